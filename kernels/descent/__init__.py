"""A local descent by sequential quadratic programming, which asks for its points in batches."""
