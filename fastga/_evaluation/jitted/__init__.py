"""Evaluation by Numba, which compiles the problem's functions themselves."""
