"""The differential method under the rules of ``scipy.optimize.differential_evolution``."""
