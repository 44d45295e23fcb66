"""Non-dominated sorting. Two objectives take time n log n."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..plumbing.arrays import Reals, clip
from ..plumbing.jit import inline, seldom
from ..plumbing.references import by_reference
from .pool import Slots

_RUN = 128  # So many entries are sorted by counting, before runs are merged.
_LEVELS = 2**23  # To which their keys are rounded. Times `_RUN`, that fits in 31 bits.
NONE = -1  # In place of a slot.


@by_reference
class Ranking(NamedTuple):
    """A workspace. The arrays have an entry for each slot, or for each candidate."""

    values: Reals  # (slots, objectives) Those by which points are compared.
    key: Reals  # By slot: what `sort` goes by (afterwards `find_fronts` reuses it),
    tie: Reals  # and what breaks its ties.
    codes: NDArray[np.int32]  # (`_RUN`,) A run's rounded keys, made distinct by their places.
    rank: Slots  # By slot: the number of its front.
    score: Reals  # By slot: what the point adds to its front.
    before: Slots  # By slot: its neighbours in its front, or `NONE`.
    after: Slots
    order: Slots  # The candidates,
    spare: Slots  # and room for another list of them.
    heap: Slots  # One front's slots. `thin` orders them as a heap.
    newest: Slots  # By front.
    sizes: Slots  # By front.


def new_ranking(slots: int, objectives: int) -> Ranking:
    """Return the workspace for so many slots."""
    key, tie, score = np.zeros((3, slots))
    values, codes = np.zeros((slots, objectives)), np.zeros(_RUN, np.int32)
    rank, before, after, *lists = np.zeros((8, slots), np.int64)
    return Ranking(values, key, tie, codes, rank, score, before, after, *lists)


@inline
def _precedes(ranking: Ranking, a: int, b: int) -> bool:
    first, second = ranking.key[np.uint64(a)], ranking.key[np.uint64(b)]
    wins_tie = ranking.tie[np.uint64(a)] < ranking.tie[np.uint64(b)]
    return (first < second) | ((first == second) & wins_tie)


@inline
def _sort_run(ranking: Ranking, slots: Slots, count: int) -> None:
    """Count the codes below each, in a loop that vectorises. Insertion then settles the ties."""
    codes, given, low, high = ranking.codes, ranking.spare, math.inf, -math.inf
    for i in range(count):
        given[i] = slots[i]
        key = ranking.key[np.uint64(slots[i])]
        low = key if key < low else low
        high = key if high < key < math.inf else high
    factor = _LEVELS / (high - low)
    for i in range(count):
        level = clip((ranking.key[np.uint64(given[i])] - low) * factor, 0.0, _LEVELS)
        codes[i] = int(level) * _RUN + i
    for i in range(count, _RUN):
        codes[i] = (_LEVELS + 1) * _RUN
    for i in range(count):
        below, code = np.int32(0), codes[i]
        for k in range(_RUN):
            below = np.int32(below + np.int32(codes[k] < code))
        slots[np.uint64(below)] = given[i]
    for i in range(count):
        slot, place = slots[i], i
        while place and _precedes(ranking, slot, slots[place - 1]):
            slots[place] = slots[place - 1]
            place -= 1
        slots[place] = slot


@seldom
def sort(ranking: Ranking, slots: Slots, count: int) -> None:
    """Sort the first slots of a list by their keys. It is stable, and quick on sorted stretches."""
    for start in range(0, count, _RUN):
        _sort_run(ranking, slots[start:], min(count - start, _RUN))
    width, left = _RUN, ranking.spare
    while width < count:
        for start in range(0, count - width, 2 * width):
            middle, stop = start + width, min(start + 2 * width, count)
            if not _precedes(ranking, slots[middle], slots[middle - 1]):
                continue
            for i in range(width):
                left[i] = slots[start + i]
            i, k = 0, middle
            while i < width and k < stop:
                a, b = left[np.uint64(i)], slots[np.uint64(k)]
                takes_right = _precedes(ranking, b, a)
                slots[np.uint64(i + k - width)] = b if takes_right else a
                k += takes_right
                i += 1 - takes_right
            for rest in range(i, width):
                slots[rest + k - width] = left[rest]
        width *= 2


@inline
def _is_covered(ranking: Ranking, front: int, slot: int) -> bool:
    """Whether a front has a point that is no worse. All its points are no worse in the first."""
    values, other = ranking.values, ranking.newest[front]
    while other != NONE:
        covers = True
        for k in range(1, values.shape[1]):
            covers &= values[np.uint64(other), k] <= values[np.uint64(slot), k]
        if covers:
            return True
        other = ranking.before[np.uint64(other)]
    return False


@inline
def _first_open(ranking: Ranking, fronts: int, slot: int) -> int:
    """Return the first front that does not cover a point, or the number of fronts."""
    low, high = 0, fronts
    if ranking.values.shape[1] > 2:
        while low < high:
            middle = (low + high) // 2 if low else 0  # Most points belong to the first.
            if _is_covered(ranking, middle, slot):
                low = middle + 1
            else:
                high = middle
        return low
    # A front's newest point is its best in the second value. `key` now holds that by front.
    second, bests = ranking.tie[np.uint64(slot)], ranking.key
    while high > 1:  # A binary search without branches.
        half = high // 2
        low += half * (bests[np.uint64(low + half - 1)] <= second)
        high -= half
    low += (high > 0) & (bests[np.uint64(low)] <= second)
    bests[np.uint64(low)] = second
    return low


@seldom
def find_fronts(ranking: Ranking, count: int) -> int:
    """Sort the first of ``order`` by their first value, rank and link them, and count the fronts.

    Of equal points, each is taken to dominate the next.
    """
    values, fronts = ranking.values, 0
    for i in range(count):
        slot, total = ranking.order[i], 0.0
        for k in range(1, values.shape[1]):
            total += values[slot, k]
        ranking.key[slot], ranking.tie[slot] = values[slot, 0], total
    sort(ranking, ranking.order, count)
    for i in range(count):
        slot = ranking.order[i]
        front = _first_open(ranking, fronts, slot)
        if front == fronts:
            ranking.newest[front] = NONE
            ranking.sizes[front] = 0
            fronts += 1
        previous = ranking.newest[front]
        if previous != NONE:
            ranking.after[previous] = slot
        ranking.before[slot], ranking.after[slot] = previous, NONE
        ranking.rank[slot] = front
        ranking.score[slot] = math.inf
        ranking.newest[front] = slot
        ranking.sizes[front] += 1
    return fronts


@seldom
def list_front(ranking: Ranking, front: int, slots: Slots) -> int:
    """Write a front's slots, by their first value, and return their number."""
    slot = ranking.newest[front]
    for i in range(ranking.sizes[front] - 1, -1, -1):
        slots[i] = slot
        slot = ranking.before[slot]
    return ranking.sizes[front]
