"""The record of a function's arithmetic, along each of its paths."""
