"""Tabu search among the integers, by unit moves and pairs of them that keep the linear rows.

Only rows of integers alone count here. They say how variables can change together, as in an
assignment, where no single one can.
"""

import dataclasses
import math

import numpy as np

from ...kernels.plumbing.arrays import Reals
from ..algebraic.lifting import Lifted
from ..structured.resumable import Work, nothing
from .local import LocalSolver, row_limits

_MOST_INTEGERS = 500  # The pairs are held in a dense table.
_NEIGHBOURS = 400  # The most that are evaluated for one step,
_SOLVED_NEIGHBOURS = 12  # or that get a local solve, if there are real variables.
_SWAPS = 200  # Of one pair of moves with another.
_TENURE = 3, 10  # Steps for which a variable may not move again.
_PATIENCE = 60  # Steps without a gain, after which the walk goes back to the incumbent.
_SLACK = 1e-9
_STEP_COST, _ENTRY_COST = 150.0, 0.004  # Rough microseconds.


@dataclasses.dataclass
class Walk:
    """The tabu search between its steps."""

    position: Reals = dataclasses.field(default_factory=nothing)
    barred: Reals = dataclasses.field(default_factory=nothing)  # For so many steps, by integer.
    idle_steps: int = 0


class Exchanges:
    """The moves of one model."""

    def __init__(self, space: Lifted, local: LocalSolver) -> None:
        self._space, self._local = space, local
        self._places = np.flatnonzero((space.whole & (space.lower < space.upper))[: space.own])
        self.applies = 0 < len(self._places) <= _MOST_INTEGERS
        rows, columns, entries, (height, _) = local.pattern
        is_foreign = ~np.isin(columns, self._places) & (space.lower < space.upper)[columns]
        self._rows = np.flatnonzero(space.linear & (np.bincount(rows, is_foreign, height) == 0))
        self._matrix = np.zeros((len(self._rows), len(self._places) * self.applies))
        own = np.isin(rows, self._rows) & np.isin(columns, self._places) & self.applies
        at = np.searchsorted(self._rows, rows[own]), np.searchsorted(self._places, columns[own])
        self._matrix[at] = entries[own]
        self._limits = np.array(row_limits(space))[:, self._rows, np.newaxis]
        self._is_paired = np.abs(self._matrix.T) @ np.abs(self._matrix) > 0  # They share a row.

    def _neighbours(self, x: Reals, rng: np.random.Generator) -> Reals:
        """Return changes of the integers, a row for each, that keep the bounds and the rows."""
        space, count, y = self._space, len(self._places), x[self._places]
        units = np.r_[np.eye(count), -np.eye(count)]
        allowed = np.flatnonzero(
            np.r_[y < space.upper[self._places], y > space.lower[self._places]]
        )
        variables = allowed % count
        first, second = np.nonzero(np.triu(self._is_paired[np.ix_(variables, variables)], 1))
        drawn = rng.permutation(len(first))[: 4 * _NEIGHBOURS]
        changes = np.r_[
            units[allowed], units[allowed[first[drawn]]] + units[allowed[second[drawn]]]
        ]
        changes = changes[changes.any(axis=1)]
        values = space.functions.values(x)[1 + self._rows, np.newaxis]
        kept = changes[self._holds(values, changes)]
        return np.r_[kept, self._swaps(y, values, changes[len(allowed) :], rng)]

    def _holds(self, values: Reals, changes: Reals) -> np.ndarray:
        after, (low, high) = values + self._matrix @ changes.T, self._limits
        return ((low - _SLACK <= after) & (after <= high + _SLACK)).all(axis=0)

    def _swaps(self, y: Reals, values: Reals, pairs: Reals, rng: np.random.Generator) -> Reals:
        pairs = pairs[pairs.sum(axis=1) == 0]
        if not len(pairs):
            return pairs
        changes = pairs[rng.integers(len(pairs), size=(2, _SWAPS))].sum(axis=0)
        changes = changes[(np.abs(changes).max(axis=1) == 1) & (np.abs(changes).sum(axis=1) == 4)]
        return changes[self._holds(values, changes)]

    def step(
        self, walk: Walk, incumbent: Reals, best: float, rng: np.random.Generator
    ) -> Work[Reals | None]:
        """Go to the best neighbour that is not tabu, and return it if it beats the incumbent."""
        if not walk.position.size or walk.idle_steps > _PATIENCE:
            walk.position, walk.idle_steps = incumbent, 0
            walk.barred = np.zeros(len(self._places))
        changes = self._neighbours(walk.position, rng)
        changes = changes[rng.permutation(len(changes))[:_NEIGHBOURS]]
        is_tabu = (changes != 0) @ (walk.barred > 0)
        if self._space.has_reals:
            changes, is_tabu = (
                changes[~is_tabu][:_SOLVED_NEIGHBOURS],
                np.zeros(_SOLVED_NEIGHBOURS, bool),
            )
        points = np.tile(walk.position, (len(changes), 1))
        points[:, self._places] += changes
        self._local.cost += _STEP_COST + _ENTRY_COST * 4 * _NEIGHBOURS * len(self._places)
        values = yield from self._values(points)
        values[is_tabu[: len(values)] & (values >= best)] = math.inf
        walk.idle_steps += _SOLVED_NEIGHBOURS if self._space.has_reals else 1
        walk.barred = np.maximum(walk.barred - 1, 0)
        if not (values < math.inf).any():
            return None
        k = values.argmin()
        walk.position = points[k]
        walk.barred = np.where(changes[k] != 0, rng.integers(*_TENURE), walk.barred)
        if values[k] >= best:
            return None
        walk.idle_steps = 0
        return points[k]

    def _values(self, points: Reals) -> Work[Reals]:
        """Complete some points, and return their objectives. Infeasible ones get infinity."""
        space, values = self._space, np.full(len(points), math.inf)
        if self._space.has_reals:
            for k, x in enumerate(points):
                point = yield from self._local.with_integers(space.completed(x))
                if point and point.is_feasible:
                    points[k], values[k] = point.x, point.values[0]
        elif len(points):
            points[:] = space.completed(points)
            found, (low, high) = space.functions.values(points), row_limits(space)
            is_feasible = ((low - _SLACK <= found[:, 1:]) & (found[:, 1:] <= high + _SLACK)).all(
                axis=1
            )
            values = np.where(is_feasible & np.isfinite(found[:, 0]), found[:, 0], math.inf)
        return values
