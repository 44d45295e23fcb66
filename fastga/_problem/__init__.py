"""What a problem is: its variables, its constraints, and what any point is worth."""
