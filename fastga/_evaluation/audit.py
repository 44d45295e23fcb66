"""Comparisons with Python while a run goes on, at points that the search may well reject.

An error that makes a good region look bad would never show at the result. The points are chosen by
count, ever more rarely, and by the first visit to either side of an ``if``, for as many sides as
the trace has kept. Auditing never alters the search.
"""

import math

import numpy as np

from .._problem.values import Interpreter, Values
from ..kernels.plumbing.arrays import Reals
from .agreement import batch_for, compare, failure_of, in_python
from .evaluator import Evaluator

_FIRST, _GROWTH = 32, 6  # The counts of evaluations at which points are compared,
SAMPLE = 64  # and how many of the pending ones they are chosen from.


class Audit:
    """One run's comparisons. Each raises `Uncompilable` if the values differ."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator, self._by_objective = evaluator, False
        self._interpreter = Interpreter(evaluator.problem, evaluator.layout)
        self.is_needed = evaluator.typical is not None  # Not for a built-in problem.
        # The sides of branches that still wait for a comparison.
        self.unseen = np.full(evaluator.sides, self.is_needed)
        if self.is_needed:
            self._routine, self._batch = evaluator.open(), batch_for(evaluator, SAMPLE)

    def next_sample(self, evaluations: int) -> float:
        """Return the first count after this one at which a point is compared."""
        count = _FIRST if self.is_needed else math.inf
        while count <= evaluations:
            count *= _GROWTH
        return count

    def check(self, x: Reals, level: float) -> Values:
        """Compare any point, and return Python's values. The user's exception passes through."""
        with np.errstate(all="ignore"):
            expected = self._interpreter(x, level)
        if self.is_needed and self._vouches(x, level):
            compare(self._evaluator, self._batch, 0, expected, level)
        return expected

    def sample(self, points: Reals, level: float) -> None:
        """Compare one of some columns: a point that looks worst, by turns in f and in violation."""
        batch, count = self._batch, points.shape[1]
        batch.x[:, :count] = points
        if failure_of(self._routine, batch, 0, count, level):  # Python takes some of them anyway.
            any(self._try_to_compare(x, level) for x in points.T)
            return
        wanted = batch.violation[:count] <= level
        self._by_objective = not self._by_objective
        badness = batch.violation[:count]
        if wanted.all() or (self._by_objective and wanted.any()):
            badness = np.where(wanted, batch.f[:count], -math.inf)
        self._compare(int(badness.argmax()), level)

    def visit(self, x: Reals, level: float) -> None:
        """Compare a point if it is on a side of a branch that is unseen."""
        fresh = self.unseen & self._evaluator.sides_at(x)
        if not fresh.any():
            return
        # Only a pure function has sides, so its objective may be tried at any point.
        for tried in math.inf, level:
            if self._try_to_compare(x, tried):
                violation, rows = self._batch.violation[0], self._batch.g[:, 0].tolist()
                if not self._interpreter.wanted(violation, rows, tried):
                    fresh[self._evaluator.constraint_sides :] = False
                self.unseen &= ~fresh
                return

    def _try_to_compare(self, x: Reals, level: float) -> bool:
        """Compare a point, and return True; or False if the routine leaves it to Python."""
        vouches = self._vouches(x, level)
        if vouches:
            self._compare(0, level)
        return vouches

    def _vouches(self, x: Reals, level: float) -> bool:
        """Evaluate a point in the first column, and say if the routine has."""
        self._batch.x[:, 0] = x
        return failure_of(self._routine, self._batch, 0, 1, level) is None

    def _compare(self, column: int, level: float) -> None:
        expected = in_python(self._interpreter, self._batch.x[:, column].copy(), level)
        compare(self._evaluator, self._batch, column, expected, level)
