"""The settings of the paper's genetic algorithm. Its loop is in ``kernels/ga``."""
