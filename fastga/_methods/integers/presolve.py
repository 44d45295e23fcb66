"""What the linear rows say of the bounds, once some integers are fixed.

Big-M rows then force many variables to a bound. A descent would find no interior in such rows.
"""

import numpy as np

from ...kernels.plumbing.arrays import Reals
from ..structured.certificates import Region
from ..structured.matrix import Mask, Matrix

_ROUNDS = 20
_CLOSED = 1e-11  # Of its terms. A row or a range with no more room has none.
_CROSSED = 1e-7  # Of its terms. A row or a range that lacks more cannot be met.
_WHOLE = 1e-6  # A bound this near to a whole number is that number.


class Presolve:
    """Rows ``matrix @ x <= limits``, each of which may be exceeded by its tolerance."""

    def __init__(self, matrix: Matrix, limits: Reals, tolerances: Reals, whole: Mask) -> None:
        self._matrix, self._limits, self._tolerances = matrix, limits, tolerances
        self._is_whole = whole[matrix.columns]

    def __call__(self, region: Region) -> Region | None:
        """Return narrower bounds, or None if no point is left."""
        for _ in range(_ROUNDS):
            before, found = region, self._once(region)
            if found is None or np.array_equal(region := found, before):
                return found
        return region

    def _once(self, region: Region) -> Region | None:
        """Only rows of one free variable, or without room, give bounds on a real variable."""
        (rows, columns, entries, (height, _)), rises = self._matrix, self._matrix.entries > 0
        best = np.where(rises, region.lower[columns], region.upper[columns])
        is_open, is_free = np.isinf(best), (region.lower < region.upper)[columns]
        terms = np.where(is_open, 0.0, entries * best)
        room = self._limits - np.bincount(rows, terms, height)
        sizes = np.bincount(rows, np.abs(terms), height) + np.abs(self._limits)
        open_ends = np.bincount(rows, is_open, height)
        if ((room < -_CROSSED * sizes - self._tolerances) & (open_ends == 0)).any():
            return None

        is_forcing = ((room <= _CLOSED * sizes) & (open_ends == 0))[rows]
        is_alone = (np.bincount(rows, is_free, height) == 1)[rows]
        usable = is_free & (open_ends[rows] == is_open) & (is_forcing | is_alone | self._is_whole)
        ends = np.where(is_forcing, best, (room[rows] + terms) / entries)
        rounded = np.where(rises, np.floor(ends + _WHOLE), np.ceil(ends - _WHOLE))
        ends = np.where(self._is_whole, rounded, ends) + 0.0
        lower, upper = region.lower.copy(), region.upper.copy()
        np.maximum.at(lower, columns[usable & ~rises], ends[usable & ~rises])
        np.minimum.at(upper, columns[usable & rises], ends[usable & rises])
        if (lower - upper > _CROSSED * np.maximum(np.abs(lower), 1.0)).any():
            return None
        is_closed = np.isfinite(lower) & (upper - lower <= _CLOSED * np.abs(lower))
        lower = np.where(is_closed, np.clip(lower, *region), lower)
        return Region(lower, np.where(is_closed, lower, upper))
