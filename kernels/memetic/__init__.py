"""The memetic method: local descents and a population take turns, and what pays gets more of them.

Start at `turns.take_turn`.
"""
