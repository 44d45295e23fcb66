"""Arguments that a box holds no better point, which stay valid under rounding.

Any nonnegative multipliers give a valid bound, so HiGHS's tolerances can only make one weak. The
idea is Neumaier and Shcherbina's safe bound. It has one limit, `_HORIZON`.
"""

import math
from typing import NamedTuple

import numpy as np

from ...kernels.plumbing.arrays import Reals
from .highs import Program
from .matrix import EPSILON, Matrix, dot
from .recognition import Affine

# Multipliers come from a factorisation, so they miss by some times the error of a single sum.
NOISE = 16.0
# The reduced cost of a basic variable is 0 but for noise, which a wide range would blow up. That
# counts only up to this many times the variable's magnitude, or 1. Farther out, a point could be
# better or feasible, but by no more than `NOISE` times the rounding of the terms there.
_HORIZON = 100.0
INTACT = 1e-9  # A coefficient with a larger relative error has suffered cancellation.


class Region(NamedTuple):
    """The bounds of the variables at a node."""

    lower: Reals
    upper: Reals


class Enclosure:
    """Rows ``matrix @ x <= limits + errors @ |x|`` that every feasible point meets exactly.

    Row 0 is the cost, whose limit the caller gives. The upper limits of the program's rows follow,
    and then their lower ones. ``errors`` cover the rounding in the problem's own functions.
    """

    def __init__(self, model: Affine, program: Program, well_scaled: bool) -> None:
        self._well_scaled = well_scaled
        (rows, columns, entries, (height, width)), margins = model.matrix, model.offset_errors[1:]
        self._two_sided = np.isfinite(program.low)
        again = np.r_[False, self._two_sided][rows]
        self._matrix = Matrix(
            np.r_[rows, rows[again] + height - 1],
            np.r_[columns, columns[again]],
            np.r_[entries, -entries[again]],
            (2 * height - 1, width),
        )
        self._errors = self._matrix._replace(entries=np.r_[model.errors, model.errors[again]])
        self._limits = np.r_[0.0, program.high, np.where(self._two_sided, -program.low, 0.0)]
        self._margins = np.r_[0.0, margins, margins] + 2 * EPSILON * np.abs(self._limits)

    def excess(
        self, weight: float, cost: float, duals: Reals, region: Region, centre: Reals
    ) -> tuple[float, float]:
        """Return the least excess of a weighted sum of the rows, and what rounding took off it.

        If it is positive, no feasible point of the region has at most this cost. With a ``weight``
        of 0 on the cost, that is Farkas's certificate that none is feasible.
        """
        weights = np.r_[weight, np.maximum(-duals, 0), np.maximum(duals, 0) * self._two_sided]
        matrix, limits = self._matrix, np.r_[cost if weight else 0.0, self._limits[1:]]
        reduced = matrix.weighted(weights)
        addends = np.bincount(matrix.columns, weights[matrix.rows] > 0, len(reduced))
        sizes = matrix.magnitudes().weighted(weights)
        rounding = EPSILON * (addends + 2) * sizes
        errors = rounding + self._errors.weighted(weights)

        noisy = (np.abs(reduced) <= NOISE * rounding) & (errors <= INTACT * sizes)
        # Among numbers of very different sizes, what looks like noise may be real.
        noisy &= self._well_scaled | np.isinf(region.upper - region.lower)
        reach = np.where(noisy, _HORIZON * np.maximum(np.abs(centre), 1.0), np.inf)
        ends = np.maximum(region.lower, centre - reach), np.minimum(region.upper, centre + reach)
        terms, x = _least_terms(reduced, errors, *ends)
        margin = dot(weights, self._margins) + EPSILON * weight * abs(limits[0])
        parts = np.r_[terms, -weights * limits, -margin]
        if not np.isfinite(np.abs(parts).sum()):
            return -math.inf, 0.0
        return math.fsum(parts), dot(errors, np.abs(x)) + margin

    def propagate(self, cost: float, region: Region) -> Region | None:
        """Return the bounds that single rows imply for points of at most this cost, or None."""
        (rows, columns, entries, (height, _)), errors = self._matrix, self._errors.entries
        terms, _ = _least_terms(entries, errors, region.lower[columns], region.upper[columns])
        endless = ~np.isfinite(terms)
        terms[endless] = 0.0
        limits = np.r_[cost, self._limits[1:]] + self._margins
        sizes = np.bincount(rows, np.abs(terms), height) + np.abs(limits)
        rounding = EPSILON * (np.bincount(rows, minlength=height) + 2) * sizes
        slacks = limits - np.bincount(rows, terms, height) + rounding
        open_ends = np.bincount(rows, endless, height)
        if ((slacks < 0) & (open_ends == 0)).any():
            return None

        # Each entry's term is at most what the least values of the row's other terms leave.
        ends = (slacks[rows] + terms) / entries
        ends += np.sign(entries) * np.abs(ends) * 2 * (errors / np.abs(entries) + EPSILON)
        usable = (open_ends[rows] == endless) & (2 * errors < np.abs(entries)) & np.isfinite(ends)
        lower, upper = region.lower.copy(), region.upper.copy()
        np.maximum.at(lower, columns[usable & (entries < 0)], ends[usable & (entries < 0)])
        np.minimum.at(upper, columns[usable & (entries > 0)], ends[usable & (entries > 0)])
        return Region(lower, upper)


def _least_terms(slopes: Reals, errors: Reals, lower: Reals, upper: Reals) -> tuple[Reals, Reals]:
    """Return the minima of ``slopes * x - errors * |x|``, and the ends at which they lie."""
    idle = (slopes == 0) & (errors == 0)
    lower, upper = np.where(idle, 0.0, lower), np.where(idle, 0.0, upper)
    left, right = ((slopes - errors * np.sign(end)) * end for end in (lower, upper))
    return np.minimum(left, right), np.where(left <= right, lower, upper)
