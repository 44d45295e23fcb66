"""The noise in a few values along a short line, in the manner of Moré and Wild (2011).

A divided difference of high order removes a smooth function, and leaves the noise. ``line`` has
the values in its row `VALUES`, and their places in `PLACES`.
"""

import math

import numpy as np

from ..plumbing.arrays import Reals
from ..plumbing.jit import inline, seldom

VALUES, PLACES = range(2)
# Uneven, so that rounding errors form no pattern. The second is all but the first: its *twin*.
NODES = np.array([0.0, 1e-5, 1.0, 1.83, 3.07, 3.94, 5.21, 6.0])
TWIN = 1
ORDER = 4

# A value is a failure, and not noise, if its distance from the median
_OUTLIER = 30.0  # is this many times the median distance,
_LEAST_OUTLIER = 0.1  # and this share of the median.


@seldom
def _median(line: Reals, centre: float, of_distances: bool) -> float:
    """Return a median of the finite values, or of their distances from a centre."""
    median = math.inf
    for j in range(len(NODES)):
        item = abs(line[VALUES, j] - centre) if of_distances else line[VALUES, j]
        balance = 0
        for k in range(len(NODES)):
            other = abs(line[VALUES, k] - centre) if of_distances else line[VALUES, k]
            balance += 1 if other <= item else -1 if other < math.inf else 0
        if balance > 0 and item < median:
            median = item
    return median


@inline
def keep_usable(line: Reals) -> int:
    """Move the values to the front, without the twin and any failures. Returns their number."""
    centre = _median(line, 0.0, False)
    allowed = max(_OUTLIER * _median(line, centre, True), _LEAST_OUTLIER * abs(centre))
    count = 0
    for j in range(len(NODES)):
        if j != TWIN and abs(line[VALUES, j] - centre) <= allowed < math.inf:
            line[VALUES, count], line[PLACES, count] = line[VALUES, j], NODES[j]
            count += 1
    return count


@inline
def deviation_of(line: Reals, count: int) -> float:
    """Return the root mean square of the divided differences, each scaled to unit variance."""
    order, squares = min(ORDER, count - 2), 0.0
    for first in range(count - order):
        difference = variance = 0.0
        for j in range(first, first + order + 1):
            weight = 1.0
            for k in range(first, first + order + 1):
                weight /= line[PLACES, j] - line[PLACES, k] if k != j else 1.0
            difference += weight * (line[VALUES, j] - line[VALUES, 0])
            variance += weight * weight
        squares += difference * difference / variance
    return math.sqrt(squares / (count - order))


@inline
def first_slope(line: Reals) -> float:
    """Return the slope, at the first place, of the cubic through the first four values."""
    slope = 0.0
    for j in range(1, 4):
        weight = 1.0 / (line[PLACES, j] - line[PLACES, 0])
        for k in range(1, 4):
            if k != j:
                weight *= (line[PLACES, 0] - line[PLACES, k]) / (line[PLACES, j] - line[PLACES, k])
        slope += weight * (line[VALUES, j] - line[VALUES, 0])
    return slope
