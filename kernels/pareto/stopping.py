"""Whether the front has stopped moving.

Every few generations it is compared with the best front so far, by the hypervolume on their common
scale. That is estimated from rays that leave the reference point in fixed directions.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..core.batch import SETTLED, UNSETTLED
from ..plumbing.arrays import Fields, Reals
from ..plumbing.jit import inline, seldom
from ..plumbing.references import by_reference
from .pool import Pool, Slots

_EVERY = 40  # Generations.
_RAYS = 128
_REFERENCE = 1.1
_LEAST_GAIN = 1e-4  # Of the hypervolume,
_LESS_VIOLATION = 0.99  # or while nothing is feasible, the share of the violation that is left.
_PATIENCE = 80  # Generations without such a gain,
_PATIENCE_PER_GENE = 2  # with these besides,
_IDLE_SHARE = 0.3  # and at least this share of the run.
# After so many times the patience, the least gain grows with the run. Under noise, ever luckier
# values would otherwise keep it going.
_LONG_RUN = 4
_SAME = 1e-9  # Of an objective's magnitude. Fronts that span less are one point.

_STATUS = np.dtype(
    [
        ("generations", np.int64),
        ("moved_at", np.int64),
        ("points", np.int64),  # Of the best front.
        ("violation", np.float64),  # The least, while it has none.
        ("settled", np.int64),
    ]
)


@by_reference
class Progress(NamedTuple):
    """The best front so far."""

    status: Fields
    fronts: Reals  # (2, objectives, population) That one, and the present one.
    scratch_rays: Reals  # (rays, objectives) The inverse of each direction.
    scratch_lengths: Reals  # (population,)
    scratch_scale: Reals  # (2, objectives) The reference point, and the inverse of the span.
    patience: int


@functools.cache
def _inverse_rays(objectives: int) -> Reals:
    """They are evenly spaced for two objectives, and otherwise random."""
    rays = np.abs(np.random.default_rng(0).normal(size=(_RAYS, objectives)))
    if objectives == 2:
        angles = (np.arange(_RAYS) + 0.5) * (math.pi / 2 / _RAYS)
        rays = np.c_[np.cos(angles), np.sin(angles)]
    return np.linalg.norm(rays, axis=1, keepdims=True) / rays


def new_progress(population: int, objectives: int, genes: int) -> Progress:
    """Return the state before any generation."""
    status, inverses = (
        np.array([(0, 0, 0, math.inf, UNSETTLED)], _STATUS),
        _inverse_rays(objectives),
    )
    fronts, scale = np.zeros((2, objectives, population)), np.zeros((2, objectives))
    patience = _PATIENCE + _PATIENCE_PER_GENE * genes
    return Progress(status, fronts, inverses, np.zeros(population), scale, patience)


@inline
def _set_scale(progress: Progress, present: int) -> None:
    for k in range(progress.fronts.shape[1]):
        low, high = math.inf, -math.inf
        for which in range(2):
            for i in range(present if which else progress.status[0].points):
                low = min(low, progress.fronts[which, k, i])
                high = max(high, progress.fronts[which, k, i])
        span = max(high - low, _SAME * max(abs(low), abs(high), _SAME))
        progress.scratch_scale[0, k] = low + _REFERENCE * span
        progress.scratch_scale[1, k] = 1.0 / span


@seldom
def _hypervolume(progress: Progress, which: int, count: int) -> float:
    """Return it but for a factor: the sum of the rays' lengths, to the power of the objectives."""
    lengths, total, objectives = progress.scratch_lengths, 0.0, progress.fronts.shape[1]
    for ray in range(len(progress.scratch_rays)):
        for k in range(objectives):
            values, reference = progress.fronts[which, k], progress.scratch_scale[0, k]
            factor = progress.scratch_rays[ray, k] * progress.scratch_scale[1, k]
            for i in range(count):
                length = (reference - values[i]) * factor
                lengths[i] = length if k == 0 or length < lengths[i] else lengths[i]
        longest = np.int64(0)  # Positive numbers order as their bits do, and that loop vectorises.
        for i in range(count):
            longest = max(longest, np.float64(lengths[i]).view(np.int64))
        total += np.int64(longest).view(np.float64) ** objectives
    return total


@seldom
def review(progress: Progress, pool: Pool, members: Slots, count: int) -> int:
    """Count a generation, and return whether the search has settled."""
    status, fronts = progress.status[0], progress.fronts
    status.generations += 1
    if status.generations % _EVERY or status.settled:
        return status.settled
    present, violation = 0, math.inf
    for i in range(count):
        violation = min(violation, pool.violation[members[i]])
        if pool.violation[members[i]] == 0.0:
            for k in range(fronts.shape[1]):
                fronts[1, k, present] = pool.f[members[i], k]
            present += 1
    has_moved = violation < _LESS_VIOLATION * status.violation
    if present and not has_moved:
        _set_scale(progress, present)
        best = _hypervolume(progress, 0, status.points)
        length = max(status.generations / (_LONG_RUN * progress.patience), 1.0)
        least_gain = _LEAST_GAIN * length * length
        has_moved = _hypervolume(progress, 1, present) > (1.0 + least_gain) * best
    if has_moved:
        status.moved_at = status.generations
        status.points = present
        status.violation = violation
        for k in range(fronts.shape[1]):
            for i in range(present):
                fronts[0, k, i] = fronts[1, k, i]
    idle = status.generations - status.moved_at
    if idle >= max(progress.patience, _IDLE_SHARE * status.generations):
        status.settled = SETTLED
    return status.settled
