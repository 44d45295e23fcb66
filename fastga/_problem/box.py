"""The variables: their bounds, which are integers, and where a search starts."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kernels.plumbing.arrays import Reals

_FORMS = "one (lower, upper) pair per variable, an (n, 2) array, or scipy.optimize.Bounds"
_ROUNDING = 1e-12  # A start this close to the box, relative to its scale, is moved into it.


@dataclass(frozen=True, eq=False)
class Box:
    """The space that methods search.

    An integer variable is searched as a real one and rounded for every evaluation. Its interval
    reaches almost half a unit past its outermost values, so that all values are equally likely.
    """

    bounds: Reals  # (n, 2), as the user gave them.
    integer: NDArray[np.bool_]
    lower: Reals
    upper: Reals

    @property
    def continuous(self) -> NDArray[np.bool_]:
        """Which variables can move by small steps."""
        return ~self.integer & (self.lower < self.upper)

    def decode(self, genes: Reals) -> Reals:
        """Return a copy of one point, or of a row per point, as the user's functions see it."""
        return np.where(self.integer, np.rint(genes) + 0.0, genes).copy(order="C")

    def starts(self, x0: Any) -> Reals:
        """Return ``x0``, a point or a row per point, as a column per point."""
        size = len(self.lower)
        if x0 is None:
            return np.empty((size, 0))
        try:
            points = np.array(x0, dtype=float, ndmin=2)
        except (TypeError, ValueError):
            raise ValueError(f"x0 must be a point or a row per point, not {x0!r}") from None
        if points.ndim != 2 or points.shape[1] != size or not len(points):
            raise ValueError(
                f"x0 has shape {np.shape(x0)}; with {size} variables it must be"
                f" ({size},) for a point or (k, {size}) for k points"
            )
        lower, upper = self.bounds.T
        slack = _ROUNDING * np.abs(self.bounds).max(axis=1)
        for row, i in np.argwhere(~((points >= lower - slack) & (points <= upper + slack))):
            where = f" in row {row}" if len(points) > 1 else ""
            raise ValueError(
                f"x0 has x[{i}] = {points[row, i]}{where}, outside its bounds"
                f" [{lower[i]}, {upper[i]}]; move it inside or widen the bounds"
            )
        return np.clip(points, self.lower, self.upper).T.copy()


def make_box(bounds: Any, integrality: Any) -> Box:
    """Check bounds and integrality as a user wrote them."""
    pairs = np.array([_interval(i, pair) for i, pair in enumerate(_pairs(bounds))])
    integer = _integer_mask(integrality, len(pairs))
    lower, upper = pairs.T.copy()
    for i in np.flatnonzero(integer):
        first, last = math.ceil(lower[i]), math.floor(upper[i])
        if first > last:
            raise ValueError(
                f"x[{i}] is an integer, but its bounds [{lower[i]}, {upper[i]}] hold none;"
                " widen them"
            )
        lower[i], upper[i] = first, last
        if first < last and max(-first, last) < 2**51:
            lower[i], upper[i] = np.nextafter([first - 0.5, last + 0.5], [last, first])
    for array in (pairs, integer, lower, upper):
        array.flags.writeable = False
    return Box(pairs, integer, lower, upper)


def _pairs(bounds: Any) -> list[Any]:
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        bounds = zip(*np.broadcast_arrays(np.ravel(bounds.lb), np.ravel(bounds.ub)), strict=True)
    if isinstance(bounds, str | dict | set) or not np.iterable(bounds):
        raise TypeError(f"bounds must be {_FORMS}, not {bounds!r}")
    pairs = list(bounds)
    if not pairs:
        raise ValueError(f"bounds is empty; give {_FORMS}")
    return pairs


def _interval(i: int, pair: Any) -> tuple[float, float]:
    try:
        if isinstance(pair, str):
            raise TypeError
        low, high = pair
        lower = -math.inf if low is None else float(low)
        upper = math.inf if high is None else float(high)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"the bounds of x[{i}] are {pair!r}; give {_FORMS}") from None
    if not (math.isfinite(lower) and math.isfinite(upper)):
        raise ValueError(
            f"the bounds of x[{i}] are ({low}, {high}), but the search samples the whole box:"
            " give finite bounds that enclose the solution"
        )
    if lower > upper:
        raise ValueError(
            f"the lower bound of x[{i}], {low}, is above its upper bound, {high}; swap them"
        )
    if max(-lower, upper) > 1e300:
        raise ValueError(
            f"the bounds of x[{i}] are ({low}, {high}); give finite bounds within 1e300 of 0"
        )
    return lower, upper


def _integer_mask(integrality: Any, size: int) -> NDArray[np.bool_]:
    mask = np.asarray(False if integrality is None else integrality)
    if mask.shape not in ((), (1,), (size,)) or not np.isin(mask, (0, 1)).all():
        raise ValueError(
            f"integrality must be True, False, or one such flag for each of the {size} variables,"
            f" not {integrality!r}"
        )
    return np.broadcast_to(mask, size).astype(bool)
