"""Non-dominated sorting. Two objectives take time n log n."""

import math
from typing import NamedTuple

import numpy as np

from ..plumbing.arrays import Reals
from ..plumbing.jit import inline, seldom
from ..plumbing.references import by_reference
from .pool import Slots

_RUN = 8  # So many entries are sorted by insertion, before runs are merged.
NONE = -1  # In place of a slot.


@by_reference
class Ranking(NamedTuple):
    """A workspace. The arrays have an entry for each slot, or for each candidate."""

    values: Reals  # (slots, objectives) Those by which points are compared.
    key: Reals  # By slot: what `sort` goes by,
    tie: Reals  # and what breaks its ties.
    rank: Slots  # By slot: the number of its front.
    score: Reals  # By slot: what the point adds to its front.
    before: Slots  # By slot: its neighbours in its front, or `NONE`.
    after: Slots
    order: Slots  # The candidates,
    spare: Slots  # and room for another list of them.
    heap: Slots
    newest: Slots  # By front.
    sizes: Slots  # By front.


def new_ranking(slots: int, objectives: int) -> Ranking:
    """Return the workspace for so many slots."""
    key, tie, score = np.zeros((3, slots))
    rank, before, after, *lists = np.zeros((8, slots), np.int64)
    return Ranking(np.zeros((slots, objectives)), key, tie, rank, score, before, after, *lists)


@inline
def _precedes(ranking: Ranking, a: int, b: int) -> bool:
    first, second = ranking.key[np.uint64(a)], ranking.key[np.uint64(b)]
    if first == second:
        return ranking.tie[np.uint64(a)] < ranking.tie[np.uint64(b)]
    return first < second


@seldom
def sort(ranking: Ranking, slots: Slots, count: int) -> None:
    """Sort the first slots of a list by their keys. It is stable, and quick on sorted stretches."""
    for i in range(count):
        slot, place = slots[i], i
        while place % _RUN and _precedes(ranking, slot, slots[place - 1]):
            slots[place] = slots[place - 1]
            place -= 1
        slots[place] = slot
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
    if values.shape[1] == 2:  # Its newest is its best in the second.
        return values[np.uint64(other), 1] <= values[np.uint64(slot), 1]
    while other != NONE:
        covers = True
        for k in range(1, values.shape[1]):
            covers &= values[np.uint64(other), k] <= values[np.uint64(slot), k]
        if covers:
            return True
        other = ranking.before[np.uint64(other)]
    return False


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
        slot, low, high = ranking.order[i], 0, fronts
        while low < high:
            middle = (low + high) // 2 if low else 0  # Most points belong to the first.
            if _is_covered(ranking, middle, slot):
                low = middle + 1
            else:
                high = middle
        if low == fronts:
            ranking.newest[low] = NONE
            ranking.sizes[low] = 0
            fronts += 1
        previous = ranking.newest[low]
        if previous != NONE:
            ranking.after[previous] = slot
        ranking.before[slot], ranking.after[slot] = previous, NONE
        ranking.rank[slot] = low
        ranking.score[slot] = math.inf
        ranking.newest[low] = slot
        ranking.sizes[low] += 1
    return fronts


@seldom
def list_front(ranking: Ranking, front: int, slots: Slots) -> int:
    """Write a front's slots, by their first value, and return their number."""
    slot = ranking.newest[front]
    for i in range(ranking.sizes[front] - 1, -1, -1):
        slots[i] = slot
        slot = ranking.before[slot]
    return ranking.sizes[front]
