"""The nonlinear program in the continuous variables y, while the others stay as they are."""

import numpy as np

from ...kernels.plumbing.arrays import Reals
from .matrix import EPSILON, Matrix, Positions
from .resumable import Journal, Work
from .space import Space

_STEP = EPSILON**0.5  # Of a forward difference. It balances truncation and rounding.
_LARGEST_MAGNITUDE = 1e3  # Beyond this, a variable's distance from 0 is taken for an offset.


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


class Nlp:
    """Values and first derivatives. The values are f, and then the constraints c."""

    def __init__(self, space: Space, journal: Journal, x: Reals) -> None:
        self.space, self.journal, self._x = space, journal, x
        self.free = np.flatnonzero(space.continuous)
        self.lower, self.upper = space.lower[self.free], space.upper[self.free]

    def whole(self, y: Reals) -> Reals:
        """Return the full point, or a row per point."""
        x = np.tile(self._x, (*y.shape[:-1], 1))
        x[..., self.free] = np.clip(y, self.lower, self.upper)
        return x

    def scales(self, y: Reals) -> Reals:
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

    def jacobian(self, y: Reals, values: Reals, steps: Reals | None) -> Work[Matrix]:
        """Differentiate over these steps, or else exactly. Unknown entries are not finite."""
        if steps is not None:
            moved = np.clip(y + steps, self.lower, self.upper)
            return (yield from differences(self.journal, self.whole(y), values, self.free, moved))
        full = self.space.differentiate(self.whole(y))
        assert full is not None
        if len(self.free) < len(self._x):
            full = full.where(self.space.continuous[full.columns])
            columns = np.searchsorted(self.free, full.columns)
            full = full._replace(columns=columns, shape=(full.shape[0], len(self.free)))
        # A user's jac lists every zero. A few zeros are by chance, and stay to keep the pattern.
        nonzero = full.entries != 0
        return full.where(nonzero) if 4 * np.count_nonzero(nonzero) < len(nonzero) else full

    def linearise(self, x: Reals, values: Reals) -> Work["Linearisation"]:
        """Differentiate at an evaluated point. A difference that is not finite is reversed."""
        y = x[self.free]
        if self.space.derivatives is not None:
            found = yield from self.jacobian(y, values, None)
            if np.isfinite(found.entries).all():
                return Linearisation(self, y, values, found, exact=True)
        magnitudes = np.minimum(np.abs(y), _LARGEST_MAGNITUDE)
        steps = self.inwards(y, _STEP * np.maximum(self.scales(y), magnitudes))
        ahead = yield from self.jacobian(y, values, steps)
        wanted = np.isfinite(values)[ahead.rows]  # The objective may be refused here.
        broken = np.unique(ahead.columns[wanted & ~np.isfinite(ahead.entries)])
        found = ahead.where(wanted & ~np.isin(ahead.columns, broken))
        moved = np.clip(y - steps, self.lower, self.upper)[broken]
        back = yield from differences(self.journal, x, values, self.free[broken], moved)
        back = back._replace(columns=broken[back.columns]).where(np.isfinite(back.entries))
        return Linearisation(self, y, values, back.plus(found), exact=False)


class Linearisation:
    """The first derivatives at one point, and the scales that follow from them."""

    def __init__(self, nlp: Nlp, y: Reals, values: Reals, derivatives: Matrix, exact: bool) -> None:
        self.nlp, self.y, self.derivatives, self.exact = nlp, y, derivatives, exact
        self.gradient, self.jacobian = derivatives.split()
        self.scales = nlp.scales(y)
        # A typical change of f over the scale of one variable. Whatever has f's unit refers to it.
        self.objective_scale = float(np.abs(self.gradient * self.scales).mean())
        self.rounding = 4 * EPSILON * (derivatives.magnitudes().times(np.abs(y)) + np.abs(values))
        self.rounding[0] *= len(y) ** 0.5  # f is most often a long sum.
