"""Adaptive differential evolution with restarts, and its Newton repair."""
