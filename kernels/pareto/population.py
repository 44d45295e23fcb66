"""A population of the default method, and its survival by hypervolume."""

import math
from typing import NamedTuple

import numpy as np

from ..core.generator import below
from ..plumbing.arrays import Fields, Reals, clip
from ..plumbing.jit import inline, seldom
from ..plumbing.references import by_reference
from .pool import Pool, Slots
from .sorting import Ranking, find_fronts
from .survival import gather, last_front, list_survivors
from .thinning import thin

# Each scaled objective gets this share of the others added. A point that is better in one only by
# rounding, and far worse in another, is then dominated.
_TILT = 1e-7
_MOST_TILTED = 100.0  # Spans. Without this cap, a front that has shrunk could not grow again.
_VOID = 1e-4, 0.5  # Of the span. If no value lies between, the higher ones are penalties.
_LEAST_SPAN = 1e-12  # Of an objective's magnitude.

_STATUS = np.dtype(
    [
        ("count", np.int64),
        ("feasible", np.int64),  # The first members, which are sorted by their first objective.
        ("in_front", np.int64),  # Those of rank 0.
    ]
)


@by_reference
class Population(NamedTuple):
    """The arrays have an entry for each member."""

    status: Fields
    slots: Slots
    rank: Slots
    score: Reals
    scale: Reals  # (2, objectives) The least values of its front, and their spans.


def new_population(size: int, objectives: int) -> Population:
    """Return one without members."""
    slots, rank = np.zeros((2, size), np.int64)
    return Population(np.zeros(1, _STATUS), slots, rank, np.zeros(size), np.zeros((2, objectives)))


@inline
def _below_penalties(
    pool: Pool, ranking: Ranking, count: int, k: int, low: float, highest: float
) -> float:
    """Return an objective's highest value, or the highest below a void that cuts off the others."""
    start, end, inner = low + _VOID[0] * (highest - low), low + _VOID[1] * (highest - low), low
    for i in range(count):
        value = pool.f[ranking.order[i], k]
        if start < value < end:
            return highest
        inner = value if inner < value <= start else inner
    return inner if inner > low else highest


@seldom
def _rescale(
    population: Population, pool: Pool, ranking: Ranking, count: int, only_front: bool
) -> None:
    """Fit the scale to the first of ``order``, or to the front among them."""
    scale, values = population.scale, ranking.values
    for k in range(values.shape[1]):
        low, high, highest = math.inf, -math.inf, -math.inf
        for i in range(count):
            slot = ranking.order[i]
            low, highest = min(low, pool.f[slot, k]), max(highest, pool.f[slot, k])
            if not only_front or ranking.rank[slot] == 0:
                high = max(high, pool.f[slot, k])
        least = _LEAST_SPAN * abs(low)
        highest = _below_penalties(pool, ranking, count, k, low + least, highest)
        high = min(high, highest)
        span = high - low if high - low > least else highest - low
        scale[0, k], scale[1, k] = low, span if least < span < math.inf else max(abs(low), 1.0)


@inline
def _write_values(population: Population, pool: Pool, ranking: Ranking, count: int) -> None:
    scale, values = population.scale, ranking.values
    for i in range(count):
        slot, total = ranking.order[i], 0.0
        for k in range(values.shape[1]):
            values[slot, k] = (pool.f[slot, k] - scale[0, k]) / scale[1, k]
            total += clip(values[slot, k], -_MOST_TILTED, _MOST_TILTED)
        for k in range(values.shape[1]):
            values[slot, k] += _TILT * total


@seldom
def survive(population: Population, pool: Pool, ranking: Ranking, new: int, level: float) -> None:
    """Choose the next members among the present ones and the new points.

    A point counts as feasible if its violation is at most ``level``.
    """
    status = population.status[0]
    total = status.count + new
    feasible = gather(pool, ranking, population.slots, status.count, new, level)
    if feasible and not status.feasible:
        _rescale(population, pool, ranking, feasible, False)
    _write_values(population, pool, ranking, feasible)
    fronts = find_fronts(ranking, feasible)
    if feasible:
        _rescale(population, pool, ranking, feasible, True)
        if pool.f.shape[1] > 2:  # Areas keep their order on any scale.
            _write_values(population, pool, ranking, feasible)
    last, room = last_front(ranking, fronts, len(population.slots))
    if last and fronts:
        thin(ranking, 0, total)  # For the scores.
    if last < fronts:
        thin(ranking, last, room)
    status.count = list_survivors(pool, ranking, feasible, total, last, population.slots)
    status.feasible = min(feasible, status.count)
    status.in_front = ranking.sizes[0] if fronts else 0
    for i in range(status.count):
        population.rank[i] = ranking.rank[population.slots[i]]
        population.score[i] = ranking.score[population.slots[i]]


@inline
def squared_distance(population: Population, pool: Pool, a: int, b: int) -> float:
    """Return that between two feasible members, in their scaled objectives."""
    total, first, second = 0.0, population.slots[a], population.slots[b]
    for k in range(pool.f.shape[1]):
        total += ((pool.f[first, k] - pool.f[second, k]) / population.scale[1, k]) ** 2
    return total


@seldom
def near(population: Population, pool: Pool, member: int, reach: int) -> int:
    """Return another member that is about among the ``reach`` nearest in its objectives."""
    status, rng = population.status[0], pool.rng
    if member >= status.feasible or status.feasible < 3:
        return below(rng, status.count)
    if pool.f.shape[1] == 2:  # The members lie in their order.
        first = max(min(member - reach // 2, status.feasible - 1 - reach), 0)
        other = first + below(rng, min(reach, status.feasible - 1))
        return other + (other >= member)
    nearest, least = member, math.inf
    for _ in range(2 * status.feasible // reach + 1):
        other = below(rng, status.feasible)
        squares = squared_distance(population, pool, member, other)
        if other != member and squares < least:
            nearest, least = other, squares
    return nearest
