"""Evaluation by calling the user's functions as they are. It defines what any point is worth."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._support.reach.walk import Reach
from ..kernels.plumbing.arrays import Reals
from .constraints import Constraint, Layout, Miscounted
from .returns import NUMBERS, several_objectives
from .returns import as_floats as as_floats
from .statement import Statement, Unknown


class Values(NamedTuple):
    """What one point is worth, as in a column of a batch."""

    f: float  # To be minimised. Infinite if the objective was not called.
    violation: float
    g: list[float]


class Interpreter:
    """Evaluates points one at a time, and learns from the first how many constraints there are.

    Where a side is unbounded, the search tries huge values, so an overflow there counts as NaN.
    """

    lenient = False  # Whether the objective may raise at an infeasible point,
    refusal = ""  # and the first exception that it did raise there.
    independent = False  # Whether `watch` has seen that no constraint reads what it stores.

    def __init__(
        self,
        problem: Statement,
        layout: Layout | None = None,
        constraints: Sequence[Constraint] | None = None,
    ) -> None:
        self.problem = problem
        self.function: Any = problem.objective
        self.constraints = problem.constraints if constraints is None else constraints
        layout = layout or (problem.layout if constraints is None else None)
        self.known = layout is not None
        # Until a point has been evaluated this is a guess, with rows of the right kinds.
        self.layout = layout or Layout(
            self.constraints,
            [len(c.lower if c.matrix is None else c.matrix) for c in self.constraints],
        )

    def watch(self) -> None:
        """See whether the objective's next call changes anything that the constraints can read."""

        def watched(*arguments: Any) -> Any:
            self.function = self.problem.objective
            reach = Reach([(c.function, c.args) for c in self.constraints if c.matrix is None])
            before = reach.complete and reach.state()
            value = self.function(*arguments)
            self.independent = reach.complete and reach.state() == before
            return value

        self.function = watched

    def learn(self, sizes: Sequence[int]) -> None:
        """Fix how many values each constraint returns, or check that this has not changed."""
        if not self.known:
            self.layout, self.known = Layout(self.constraints, sizes), True
        for constraint, before, now in zip(self.constraints, self.layout.sizes, sizes, strict=True):
            if before != now:
                kind = "objectives" if constraint.is_objective else "constraints"
                raise ValueError(
                    f"the number of {kind} changed: {constraint.label} returned {before}"
                    f" values at first and {now} later; it must return as many at every point"
                )

    def returned(self, x: Reals) -> list[list[float]]:
        """Call each constraint, on its own copy of ``x``."""
        return self.problem.call(x)[1]

    def measure(self, returned: Sequence[list[float]]) -> tuple[float, list[float]]:
        """Return the violation and the rows for what the constraints returned."""
        if self.constraints and isinstance(returned[-1], Unknown):
            if not self.known:
                raise returned[-1].error
            returned = [*returned[:-1], [math.nan] * self.layout.sizes[-1]]
        sizes = tuple(map(len, returned))
        if not self.known or sizes != self.layout.sizes:
            self.learn(sizes)
        layout = self.layout
        g = [sign * (returned[k][position] - bound) for k, position, sign, bound in layout.rows]
        return self.violation(g), g

    def violation(self, g: list[float]) -> float:
        """Return the sum of the rows' excesses."""
        violation = 0.0
        for excess in self.excesses(g) if self.layout.equalities else g:
            if not excess <= 0.0:
                violation += excess
        return violation

    def excesses(self, g: list[float]) -> list[float]:
        """Return a value per row that is positive or NaN where the row does not hold."""
        split, tolerance = self.layout.inequalities, self.problem.tolerance
        return g[:split] + [abs(h) - tolerance for h in g[split:]]

    def objective(self, x: Reals) -> float:
        """Return the value to be minimised. The objective may overwrite ``x``."""
        problem = self.problem
        if problem.objective is None:
            raise ValueError("this problem has no objective; use Optimizer's ask() and tell()")
        return self.score(self.function(problem.shaped(x), *problem.args))

    def score(self, value: Any) -> float:
        """Return the value to be minimised for what the objective returned."""
        if type(value) in NUMBERS or isinstance(value, bool | np.bool_):
            return self.problem.sign * float(value)
        values = as_floats(value, "the objective")
        if len(values) != 1:
            raise Miscounted(several_objectives(len(values)))
        return self.problem.sign * values[0]

    def wanted(self, violation: float, g: list[float], level: float) -> bool:
        """Whether the objective is called at a point with these values."""
        return violation <= level and all(g[row] <= 0.0 for row in self.layout.kept_feasible)

    def excuse(self, error: Exception, violation: float) -> float:
        """Return the f of a point where the objective raised, or raise that again."""
        if isinstance(error, OverflowError) and self.problem.box.unbounded:
            return math.nan
        if not self.lenient or violation == 0:
            raise error
        self.refusal = self.refusal or repr(error)
        return math.inf

    def __call__(self, x: Reals, level: float) -> Values:
        """Evaluate the constraints, and the objective if the violation is at most ``level``."""
        try:
            joint, returned = self.problem.call(x)
        except OverflowError:
            if not (self.known and self.problem.box.unbounded):
                raise
            return Values(math.inf, math.nan, [math.nan] * len(self.layout.rows))
        violation, g = self.measure(returned)
        if not self.wanted(violation, g, level):
            return Values(math.inf, violation, g)
        try:
            f = self.score(joint) if self.problem.joint else self.objective(x.copy())
        except Exception as error:
            f = self.excuse(error, violation)
        return Values(f, violation, g)
