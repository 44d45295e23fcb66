"""Evaluation by calling the functions as they are: point by point, by columns, or in workers."""
