"""Sparse linear algebra for large descents, which can pause and uses no BLAS."""
