"""Local solves of a model within narrower bounds, and the way from their points to feasible ones.

They run on the model's own tape, where an integer may be fractional. Only `land` has the problem's
functions evaluated.
"""

import copy
import math
from typing import NamedTuple

import numpy as np

from ...kernels.core.batch import new_batch
from ...kernels.descent.confined import Confined, compiled_advance
from ...kernels.descent.interface import ENDED, new_interface
from ...kernels.descent.iteration import descend
from ...kernels.descent.state import new_descent
from ...kernels.plumbing.arrays import Reals
from ...kernels.plumbing.jit import address
from ...kernels.plumbing.references import pin
from ..algebraic.lifting import Lifted
from ..descent import is_small
from ..structured.certificates import Region
from ..structured.descent import solve_alone
from ..structured.incumbent import Incumbent
from ..structured.matrix import Mask, Matrix
from ..structured.recognition import Affine
from ..structured.resumable import Journal, Progress, Work, nothing
from .presolve import Presolve

# The share of an equality's tolerance that is used, if it is only for error and if it is meant.
_BAND, _GENEROUS_BAND = 0.01, 0.99
_FIRST_ITERATIONS, _ITERATIONS = 15, 100
_STEPS = 10  # Of the descent, between two pauses.
_WIDTH = 16  # Of its batch.
_PUSHES = 0.0, 1e-6, 1e-3, 1e-1  # Off the bounds, as shares of a variable's size.
_NEARLY = 1e-8  # Of its terms. A row that is off by no more is left to the landing.
_LEAST_SIZE = 1e-3  # There a variable counts as at least this.
_STEEP = 1e6  # Stands for an infinite slope.

# Rough microseconds, by which the arms share the budget: for a solve, for each evaluation, and
# for each entry of the dense subproblem with each evaluation.
_SOLVE_COST, _POINT_COST, _ENTRY_COST = 800.0, 10.0, 0.07
_SPARSE_POINT_COST = 300.0
_MOST_COST = 150_000.0  # Of a dense solve, once it has had its first iterations.


class Point(NamedTuple):
    """Where a solve has ended."""

    x: Reals
    values: Reals
    is_feasible: bool  # But for rounding.
    region: Region  # The bounds after the presolve.


def row_limits(space: Lifted) -> tuple[Reals, Reals]:
    """Return the least and the largest value that a solve allows each row."""
    band = space.tolerance * space.equality * (_GENEROUS_BAND if space.generous else _BAND)
    return np.where(space.equality, -band, -np.inf), band


def finite_slopes(space: Lifted, x: Reals) -> Matrix:
    """Return the derivatives, with 0 for those that are unknown."""
    slopes = space.slopes(x)
    return slopes._replace(entries=np.nan_to_num(slopes.entries, posinf=_STEEP, neginf=-_STEEP))


class LocalSolver:
    """Serves one model. ``cost`` and ``solves`` add up the work, until its owner resets them."""

    def __init__(self, space: Lifted) -> None:
        self.space, self.cost, self.solves = space, 0.0, 0
        self.box = Region(space.lower, space.upper)
        self._low, self._high = row_limits(space)
        origin = np.clip(0.0, *self.box)
        self.pattern = pattern = space.slopes(origin).split()[1]
        linear = pattern.where(space.linear[pattern.rows] & (pattern.entries != 0))
        offsets = space.functions.values(origin)[1:] - linear.times(origin)
        height, width = linear.shape
        mirrored = linear.where(space.equality[linear.rows])
        both = Matrix(
            mirrored.rows + height, mirrored.columns, -mirrored.entries, (2 * height, width)
        )
        band = self._high * space.generous
        limits = np.where(
            np.r_[space.linear, space.linear & space.equality],
            np.r_[band - offsets, band + offsets],
            0.0,
        )
        tolerances = np.tile(space.tolerance * space.equality, 2)
        self._presolve = Presolve(linear.plus(both), limits, tolerances, space.whole)

    def inside(self, x: Reals, region: Region) -> Reals:
        """Move a point into its bounds, and as far off them as finite values and slopes need."""
        reach = np.minimum(np.maximum(np.abs(x), 1.0), (region.upper - region.lower) / 2)
        for push in _PUSHES:
            y = np.clip(x, region.lower + push * reach, region.upper - push * reach)
            slopes = self.space.slopes(y)
            needed = np.r_[
                self.space.functions.values(y), slopes.entries[reach[slopes.columns] > 0]
            ]
            if np.isfinite(needed).all():
                break
        return y

    def with_integers(self, x: Reals) -> Work[Point | None]:
        """Solve for the real variables, with the integers of this point."""
        return self.solve(x, Region(*(np.where(self.space.whole, x, end) for end in self.box)))

    def solve(self, x: Reals, bounds: Region) -> Work[Point | None]:
        """Descend from a point. None means that the linear rows rule the region out."""
        space, pattern = self.space, self.pattern
        self.cost += _SOLVE_COST
        self.solves += 1
        if (region := self._presolve(bounds)) is None:
            return None
        x, free = self.inside(x, region), region.lower < region.upper
        # A linear row with one free variable has become a bound.
        active = np.bincount(pattern.rows, free[pattern.columns], len(self._low)) > space.linear
        if free.any():
            is_dense = is_small(int(free.sum()), len(active))
            x = yield from (self._dense if is_dense else self._sparse)(x, region, active)
        values = space.functions.values(x)
        terms = finite_slopes(space, x).magnitudes().times(np.maximum(np.abs(x), _LEAST_SIZE))
        is_near = (space.excesses(values) <= _NEARLY * terms[1:]).all()
        is_feasible = np.isfinite(values[0]) and is_near
        return Point(x, values, bool(is_feasible), region)

    def _dense(self, x: Reals, region: Region, active: Mask) -> Work[Reals]:
        space, free = self.space, np.flatnonzero(region.lower < region.upper)
        low, high = np.where(active, self._low, -np.inf), np.where(active, self._high, np.inf)
        batch, interface = (
            new_batch(len(x), _WIDTH, len(low), 0, 0.0),
            new_interface(len(x), len(low)),
        )
        descent = new_descent(interface, free, *region, batch, space.derivatives)
        descent.rows["lower"][1 : descent.first_bound] = low
        descent.rows["upper"][1 : descent.first_bound] = high
        batch.x[:, 0] = interface.x[:, 0] = x
        batch.request["size"] = 1
        routine, report = space.functions.routine, interface.report[0]
        state = Confined(
            descend=address(descend, descent, batch),
            descent=pin(descent),
            batch=batch,
            evaluate=routine.address,
            context=routine.context,
            values=new_batch(len(x), _WIDTH, 1 + len(low), 0, 0.0)._replace(x=batch.x),
            low=low,
            high=high,
            points=np.zeros(1, np.int64),
        )
        step = compiled_advance()
        each = _POINT_COST + _ENTRY_COST * len(free) * (len(free) + active.sum())
        while report["phase"] != ENDED and report["iterations"] < _ITERATIONS:
            step(state, _STEPS)
            yield None
            if state.points[0] * each > _MOST_COST and report["iterations"] >= _FIRST_ITERATIONS:
                break
        self.cost += state.points[0] * each
        x = interface.x[:, 0].copy()
        if report["violation"] > 0:  # Its last iterate says more than its least violation.
            x[free] = descent.rows["value"][descent.first_bound :]
        return x

    def _sparse(self, x: Reals, region: Region, active: Mask) -> Work[Reals]:
        narrower = copy.copy(self.space)
        narrower.lower, narrower.upper = region
        narrower.continuous = region.lower < region.upper
        idle = np.r_[False, ~active], np.r_[0.0, np.where(narrower.equality, 0.0, -1.0)]

        def values(point: Reals) -> Reals:
            self.cost += _SPARSE_POINT_COST
            return np.where(*idle, self.space.functions.values(point))

        return solve_alone(narrower, x, values)

    def land(self, x: Reals, state: Progress, journal: Journal) -> Work[None]:
        """Offer the incumbent a point next to this one that the problem's functions accept."""
        values, slopes = self.space.functions.values(x), finite_slopes(self.space, x)
        certain = np.ones(len(values), np.bool_)  # Over so short a move.
        tangent = Affine(slopes, values - slopes.times(x), certain, nothing(), nothing())
        if not np.isfinite(values).all():
            return
        incumbent = Incumbent(self.space, tangent, state, journal)
        yield from incumbent.settle(x)
        # On the very edge of a branch, the problem may have taken the other side.
        has_branches = len(x) > self.space.own
        if has_branches and math.inf > incumbent.f > values[0] + _NEARLY * abs(values[0]):
            yield from incumbent.settle_inside(x)
