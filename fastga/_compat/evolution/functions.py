"""The user's functions, called and counted as SciPy calls and counts them."""

import dataclasses
import functools
from collections.abc import Callable, Set
from typing import Any

import numpy as np

from ..._problem.problem import Problem
from ..._problem.returns import NUMBERS, as_floats
from ..._problem.statement import Statement
from ...kernels.plumbing.arrays import Reals

EQUALITY_TOLERANCE = 1e-8  # SciPy allows none, and so meets an equality only by chance.


@dataclasses.dataclass(eq=False)
class Functions:
    """The objective and the way to call it. ``calls`` is SciPy's nfev, for this process."""

    func: Callable[..., Any]
    args: tuple[Any, ...]
    workers: int | Callable[..., Any]
    vectorized: bool
    calls: int = 0

    def problem(self, bounds: Reals, constraints: Any, integrality: Any) -> Statement:
        """Return the problem with the functions as they are, which may compile."""
        self.constraints = constraints
        problem = Problem(
            self.func,
            bounds,
            constraints=list(constraints) if isinstance(constraints, Set) else constraints,
            integrality=np.asarray(integrality, bool) if np.any(integrality) else None,
            args=self.args,
            equality_tolerance=EQUALITY_TOLERANCE,
            compile=False if self.vectorized or callable(self.workers) else "auto",
            vectorized=self.vectorized,
        )._statement
        problem.check_parameters()
        problem.warned = True  # SciPy's user has not asked for compiling.
        return problem

    def counted(self, problem: Statement) -> Statement:
        """Return the problem as Python should evaluate it."""
        if not callable(self.workers):
            objective = self.on_columns if self.vectorized else self.on_point
            return dataclasses.replace(problem, objective=objective, args=())
        # The map gets the objective alone, and must find one number returned for each point.
        constraints = tuple(
            dataclasses.replace(c, function=functools.partial(_by_column, c.function, c.label))
            if c.matrix is None
            else c
            for c in problem.constraints
        )
        return dataclasses.replace(
            problem, objective=self.through_map, args=(), constraints=constraints, vectorized=True
        )

    def on_point(self, x: Reals) -> Any:
        """Call the objective at one point."""
        self.calls += 1
        value = self.func(x, *self.args)
        return value if type(value) in NUMBERS else _one_number(value)

    def on_columns(self, x: Reals) -> Any:
        """Call a vectorised objective."""
        self.calls += 1
        values = self.func(x, *self.args)
        if np.size(values) != x.shape[1]:
            raise RuntimeError(
                f"The vectorized function must return shape ({x.shape[1]},) for x of shape"
                f" {x.shape}, not {np.shape(values)}; sum with axis=0"
            )
        return values

    def through_map(self, x: Reals) -> Any:
        """Give the points to the user's map."""
        assert callable(self.workers)
        self.calls += x.shape[1]
        values = list(self.workers(functools.partial(_call, self.func, self.args), x.T.copy()))
        if len(values) != x.shape[1]:
            raise RuntimeError(
                f"The map-like callable returned {len(values)} values for {x.shape[1]} points"
            )
        return np.array([_one_number(value) for value in values], float)

    def value(self, x: Reals) -> float:
        """Return the objective at one point, whichever way it is called."""
        if self.vectorized:
            return float(_one_number(self.on_columns(x[:, np.newaxis])))
        return float(self.on_point(x))


def _call(func: Callable[..., Any], args: tuple[Any, ...], x: Reals) -> Any:
    return func(x, *args)


def _by_column(function: Callable[..., Any], label: str, x: Reals, *args: Any) -> Reals:
    return np.array([as_floats(function(point, *args), label) for point in x.T.copy()]).T


def _one_number(value: Any) -> Any:
    values = [value] if isinstance(value, bool | np.bool_) else as_floats(value, "func")
    if len(values) != 1:
        raise RuntimeError(f"func(x, *args) must return a scalar value, not {len(values)} values")
    return values[0]
