"""A program written for SciPy, in which only the import of `differential_evolution` has changed.

It places five sensors in a unit square so that the closest two are as far apart as can be, with
the first in the left half.
"""

import itertools

import numpy as np
from scipy.optimize import LinearConstraint

from fastga import differential_evolution

SENSORS = 5


def crowding(x):
    pairs = itertools.combinations(x.reshape(-1, 2), 2)
    return -min(np.hypot(*(a - b)) for a, b in pairs)


def report(intermediate_result):
    if intermediate_result.nit % 100 == 0:
        print(f"generation {intermediate_result.nit}: {-intermediate_result.fun:.4f} apart")


if __name__ == "__main__":
    result = differential_evolution(
        crowding,
        [(0, 1)] * (2 * SENSORS),
        constraints=LinearConstraint(np.eye(1, 2 * SENSORS), ub=0.5),
        popsize=10,
        tol=1e-4,
        callback=report,
        seed=1,
    )
    print(result.message, result.x.reshape(-1, 2).round(3), sep="\n")
