"""The truncated sphere of Ben Hamida and Petrowski (2000), section 4.1."""

import math
import operator

import numpy as np

from .definition import Definition, Point


def sphere_objective(x: Point) -> float:
    return -1 / (1 + np.sqrt(np.sum(x * x)))


def sphere_inequalities(x: Point) -> Point:
    return 1 - x


def truncated_sphere(n: int) -> Definition:
    """Minimise -1 / (1 + |x|) over ``n`` variables, subject to every x_i >= 1.

    The paper maximises the opposite. It states no box, so [-5, 5] is fastga's own choice. The
    optimum is (1, ..., 1), where every constraint is active.
    """
    n = operator.index(n)
    if n < 1:
        raise ValueError(f"the truncated sphere needs at least one variable, got n={n}")
    return Definition(
        name=f"sphere{n}",
        title=f"Truncated sphere, n = {n}",
        bounds=((-5.0, 5.0),) * n,
        objective=sphere_objective,
        inequalities=sphere_inequalities,
        linear=tuple(range(n)),
        best_known=-1 / (1 + math.sqrt(n)),
    )
