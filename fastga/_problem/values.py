"""Evaluation by calling the user's functions as they are. It defines what any point is worth."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..kernels.plumbing.arrays import Reals
from .constraints import Constraint, Layout
from .statement import Statement

_NUMBERS = frozenset((float, int, np.float64))


class Values(NamedTuple):
    """What one point is worth, as in a column of a batch."""

    f: float  # To be minimised. Infinite if the objective was not called.
    violation: float
    g: list[float]


def as_floats(value: Any, label: str) -> list[float]:
    """Flatten whatever a function returned."""
    kind = type(value)
    if kind in _NUMBERS:
        return [float(value)]
    if (kind is tuple or kind is list) and _NUMBERS.issuperset(map(type, value)):
        return list(map(float, value))
    if kind is np.ndarray and value.dtype.kind == "f":
        return value.ravel().tolist()
    if isinstance(value, bool | np.bool_):
        raise TypeError(
            f"{label} returned a boolean, which does not say how near a point is. Return a number:"
            " write x[0] + x[1] <= 1 in the form g(x) <= 0, as inequalities=lambda x:"
            " x[0] + x[1] - 1"
        )
    if not isinstance(value, str | bytes | Mapping | set | complex | np.complexfloating | None):
        if hasattr(value, "__array__") and not isinstance(value, np.generic):
            value = np.asarray(value).flat
        if isinstance(value, Iterable):
            return [number for item in value for number in as_floats(item, label)]
        if hasattr(value, "__float__"):
            return [float(value)]
    hint = "; is a return statement missing?" if value is None else ""
    raise TypeError(f"{label} must return real numbers, not {value!r}{hint}")


class Interpreter:
    """Evaluates points one at a time, and learns from the first how many constraints there are."""

    def __init__(
        self,
        problem: Statement,
        layout: Layout | None = None,
        constraints: Sequence[Constraint] | None = None,
    ) -> None:
        self.problem = problem
        self.constraints = problem.constraints if constraints is None else constraints
        layout = layout or (problem.layout if constraints is None else None)
        self.known = layout is not None
        # Until a point has been evaluated this is a guess, with rows of the right kinds.
        self.layout = layout or Layout(
            self.constraints,
            [len(c.lower if c.matrix is None else c.matrix) for c in self.constraints],
        )

    def learn(self, sizes: Sequence[int]) -> None:
        """Fix how many values each constraint returns, or check that this has not changed."""
        if not self.known:
            self.layout, self.known = Layout(self.constraints, sizes), True
        for constraint, before, now in zip(self.constraints, self.layout.sizes, sizes, strict=True):
            if before != now:
                raise ValueError(
                    f"the number of constraints changed: {constraint.label} returned {before}"
                    f" values at first and {now} later; it must return as many at every point"
                )

    def returned(self, x: Reals) -> list[list[float]]:
        """Call each constraint, on its own copy of ``x``."""
        return [as_floats(c.function(x.copy(), *c.args), c.label) for c in self.constraints]

    def measure(self, returned: Sequence[list[float]]) -> tuple[float, list[float]]:
        """Return the violation and the rows for what the constraints returned."""
        sizes = tuple(map(len, returned))
        if not self.known or sizes != self.layout.sizes:
            self.learn(sizes)
        layout = self.layout
        g = [sign * (returned[k][position] - bound) for k, position, sign, bound in layout.rows]
        violation = 0.0
        for excess in self.excesses(g) if layout.equalities else g:
            if not excess <= 0.0:
                violation += excess
        return violation, g

    def excesses(self, g: list[float]) -> list[float]:
        """Return a value per row that is positive or NaN where the row does not hold."""
        split, tolerance = self.layout.inequalities, self.problem.tolerance
        return g[:split] + [abs(h) - tolerance for h in g[split:]]

    def objective(self, x: Reals) -> float:
        """Return the value to be minimised. The objective may overwrite ``x``."""
        problem = self.problem
        if problem.objective is None:
            raise ValueError("this problem has no objective; use Optimizer's ask() and tell()")
        value = problem.objective(x, *problem.args)
        if type(value) in _NUMBERS or isinstance(value, bool | np.bool_):
            return problem.sign * float(value)
        values = as_floats(value, "the objective")
        if len(values) != 1:
            raise ValueError(f"the objective must return one number, but returned {len(values)}")
        return problem.sign * values[0]

    def __call__(self, x: Reals, level: float) -> Values:
        """Evaluate the constraints, and the objective if the violation is at most ``level``."""
        if self.known and not self.constraints:
            return Values(self.objective(x.copy()), 0.0, [])
        violation, g = self.measure(self.returned(x))
        return Values(self.objective(x.copy()) if violation <= level else math.inf, violation, g)


def agree(a: float, b: float, typical: float) -> bool:
    """Whether only rounding separates two values of a function whose size is ``typical``.

    Near a solution large terms cancel, so rounding is measured against that size too.
    """
    if not (math.isfinite(a) and math.isfinite(b)):
        return a == b or (math.isnan(a) and math.isnan(b))
    return abs(a - b) <= 1e-8 * max(abs(a), abs(b), min(typical, 1.0)) + 1e-13 * typical
