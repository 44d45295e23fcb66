"""Copies of the user's functions and data. Whatever they do, nothing real can notice."""
