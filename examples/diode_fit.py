"""A diode's current, fitted over many decades. The readings are made up, with 1% of noise.

The saturation current may lie anywhere in fifteen decades, and the leak's resistance in ten.
Searched by their logarithms, every decade gets the same attention.
"""

import numpy as np

import fastga

THERMAL_VOLTAGE = 0.02585
VOLTS = np.linspace(0.02, 0.7, 35)


def current(parameters):
    saturation, ideality, leak = parameters
    return saturation * np.expm1(VOLTS / (ideality * THERMAL_VOLTAGE)) + VOLTS / leak


TRUTH = 2e-13, 1.3, 5e8
AMPERES = current(TRUTH) * np.random.default_rng(0).normal(1, 0.01, len(VOLTS))


def misfit(parameters):
    return np.sum(np.log(current(parameters) / AMPERES) ** 2)


problem = fastga.Problem(
    misfit,
    {
        "saturation": fastga.Real(1e-18, 1e-3, log=True),
        "ideality": (1, 3),
        "leak": fastga.Real(1e2, 1e12, log=True),
    },
)

if __name__ == "__main__":
    result = fastga.solve(problem, method="memetic", seed=1)
    print(result)
