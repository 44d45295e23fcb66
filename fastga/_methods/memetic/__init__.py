"""The memetic method: its settings, and the parts of its search that run in Python."""
