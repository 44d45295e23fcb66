"""The memetic method: descents and a population take turns, and what pays gets more of them."""
