"""A local descent by sequential quadratic programming (SQP), which asks for its points in batches.

Start at `iteration.descend`.
"""
