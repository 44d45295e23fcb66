"""Evaluation from a tape: the arithmetic that the functions do when they run once on symbols.

tape/      the record, and the exploration of branches
symbols/   numbers and arrays that write to it
rules/     what NumPy, SciPy, math and the built-in functions do with those
sandbox/   copies of the user's functions and data, which can touch nothing real
"""
