"""Values and first derivatives by the continuous variables, while the others stay as they are."""

import numpy as np

from ...kernels.plumbing.arrays import Reals
from .matrix import EPSILON, Matrix, Positions
from .resumable import Journal, Work
from .space import Space

_STEP = EPSILON**0.5


def differences(
    journal: Journal, x: Reals, values: Reals, columns: Positions, moved: Reals
) -> Work[Matrix]:
    """Return the slopes from ``x`` to where one variable at a time has its ``moved`` value."""

    def some(first: int) -> Work[Reals]:
        these, there = columns[first : first + journal.width], moved[first : first + journal.width]
        points = np.tile(x, (len(these), 1))
        points[np.arange(len(these)), these] = there
        changes = (yield from journal.evaluate(points)) - values
        k, rows = np.nonzero(changes)
        return np.array([rows, first + k, changes[k, rows] / (there - x[these])[k]])

    parts = [np.empty((3, 0))]
    for first in range(0, len(columns), journal.width):
        parts.append((yield from journal.remember(some(first))))
    rows, places, entries = np.ascontiguousarray(np.concatenate(parts, axis=1))
    return Matrix(
        rows.astype(np.intp), places.astype(np.intp), entries, (len(values), len(columns))
    )


class Slopes:
    """The problem as a function of its continuous variables y."""

    def __init__(self, space: Space, journal: Journal, x: Reals) -> None:
        self.space, self.journal, self._x = space, journal, x
        self.free = np.flatnonzero(space.continuous)
        self.lower, self.upper = space.lower[self.free], space.upper[self.free]
        self._places = np.cumsum(space.continuous) - 1

    def whole(self, y: Reals) -> Reals:
        """Return the full point, or a row per point."""
        if len(self.free) == len(self._x):
            return np.minimum(np.maximum(y, self.lower), self.upper)
        x = np.tile(self._x, (*y.shape[:-1], 1))
        x[..., self.free] = np.clip(y, self.lower, self.upper)
        return x

    def sizes(self, y: Reals) -> Reals:
        """Return the distance over which each variable is taken to matter."""
        least = np.where(self.space.logarithmic[self.free], np.abs(y), 1.0)
        return np.minimum(self.upper - self.lower, np.maximum(np.abs(y) / 4, least))

    def inwards(self, y: Reals, lengths: Reals) -> Reals:
        """Return steps of about these lengths, towards the farther bounds."""
        lengths = np.maximum(lengths, 4 * np.spacing(np.abs(y)))
        there = y + np.where(self.upper - y >= y - self.lower, lengths, -lengths)
        return np.clip(there, self.lower, self.upper) - y

    def values(self, y: Reals) -> Work[Reals]:
        """Evaluate one point."""
        return (yield from self.journal.evaluate(self.whole(y)[np.newaxis]))[0]

    def exact(self, y: Reals) -> Matrix | None:
        """Return the exact Jacobian of f and the rows, whose unknown entries are not finite."""
        full = self.space.differentiate(self.whole(y))
        if full is None:
            return None
        if len(self.free) < len(self._x):
            full = full.where(self.space.continuous[full.columns])
            shape = full.shape[0], len(self.free)
            full = full._replace(columns=self._places[full.columns], shape=shape)
        # A user's jac lists every zero. A few zeros are by chance, and stay to keep the pattern.
        nonzero = full.entries != 0
        return full.where(nonzero) if 4 * np.count_nonzero(nonzero) < len(nonzero) else full

    def secants(self, y: Reals, values: Reals, steps: Reals) -> Work[Matrix]:
        """Return the Jacobian by one-sided differences."""
        moved = np.clip(y + steps, self.lower, self.upper)
        return (yield from differences(self.journal, self.whole(y), values, self.free, moved))

    def jacobian(self, y: Reals, values: Reals) -> Work[tuple[Matrix, bool]]:
        """Return a finite Jacobian at an evaluated point, and whether it is exact."""
        found = self.exact(y)
        if found is not None and np.isfinite(found.entries).all():
            return found, True
        steps = self.inwards(y, _STEP * np.maximum(self.sizes(y), np.minimum(np.abs(y), 1e3)))
        ahead = yield from self.secants(y, values, steps)
        wanted = np.isfinite(values)[ahead.rows]  # The objective may be refused here.
        broken = np.unique(ahead.columns[wanted & ~np.isfinite(ahead.entries)])
        found = ahead.where(wanted & ~np.isin(ahead.columns, broken))
        moved = np.clip(y - steps, self.lower, self.upper)[broken]
        back = yield from differences(self.journal, self.whole(y), values, self.free[broken], moved)
        back = back._replace(columns=broken[back.columns]).where(np.isfinite(back.entries))
        return back.plus(found), False
