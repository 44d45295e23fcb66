"""SciPy's result, and what a user's own polish makes of it."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._problem.constraints import Layout
from ..._problem.statement import Statement
from ..._problem.values import Values
from ...kernels.plumbing.arrays import Reals
from .functions import Functions
from .members import Members

_STEP = math.sqrt(np.finfo(float).eps)


def result_at(x: Reals, values: Values, layout: Layout, members: Members, **fields: Any) -> Any:
    """Return the result for a point, which takes the first place in the population."""
    from scipy.optimize import OptimizeResult

    population, energies = members.points(), members.energies()
    population[0], energies[0] = x, values.f if values.violation == 0 else math.inf
    result = OptimizeResult(
        x=x.copy(), fun=energies[0], population=population, population_energies=energies, **fields
    )
    if layout.sizes:
        result.constr = [np.zeros(size) for size in layout.sizes]
        for k, (row, value) in enumerate(zip(layout.rows, values.g, strict=True)):
            excess = np.maximum(value, 0.0) if k < layout.inequalities else abs(value)
            result.constr[row.constraint][row.position] += excess
        result.maxcv = result.constr_violation = np.concatenate(result.constr).max(initial=0.0)
        result.success = result.success and values.violation == 0
    return result


def own_polish(
    polish: Callable[..., Any], problem: Statement, given: Functions, x: Reals
) -> tuple[Reals | None, Any]:
    """Return the point that a user's polish arrives at, if it may be used, and its jac."""
    from scipy.optimize import Bounds, OptimizeResult

    lower, upper = (np.where(problem.box.whole, x, side) for side in problem.bounds.T)
    bounds = Bounds(lower.copy(), upper.copy())
    found = polish(given.value, x.copy(), bounds=bounds, constraints=given.constraints)
    if not isinstance(found, OptimizeResult):
        raise ValueError(
            "The result from a user defined polishing function must be an OptimizeResult, not"
            f" {type(found).__name__}"
        )
    usable = found.success and np.all((lower <= found.x) & (found.x <= upper))
    return np.array(found.x, float) if usable else None, found.get("jac")


def gradient(problem: Statement, given: Functions, x: Reals, f: float) -> Reals:
    """Return one-sided differences within the bounds. An integer's entry is 0."""
    slopes = np.zeros(len(x))
    for i in np.flatnonzero(problem.box.continuous):
        (lower, upper), near = problem.bounds[i], x.copy()
        step = min(_STEP * max(abs(x[i]), min(upper - lower, 1.0)), (upper - lower) / 2)
        near[i] += step if x[i] + step <= upper else -step
        with np.errstate(all="ignore"):
            slopes[i] = (given.value(near.copy()) - f) / (near[i] - x[i])
    return slopes
