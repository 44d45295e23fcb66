"""Thinning a front by dropping, one at a time, the point that adds least to it.

What a point adds is the hypervolume that it alone dominates. Beyond three objectives, where that is
too costly, it is the least distance by which another point is worse (Li, Yang and Liu's shift-based
density). Either can only grow when a point is dropped, so a score is brought up to date only when
it is the least.
"""

import math

import numpy as np

from ..plumbing.jit import inline, seldom
from .sorting import NONE, Ranking, list_front
from .survival import DROPPED

REFERENCE = 1.15  # In each objective, where the front spans 0 to 1.


@inline
def _area(ranking: Ranking, slot: int) -> float:
    values, before, after = ranking.values, ranking.before[slot], ranking.after[slot]
    return (values[after, 0] - values[slot, 0]) * (values[before, 1] - values[slot, 1])


@seldom
def _volume(ranking: Ranking, slot: int) -> float:
    """Sweep along the first objective, and keep the area in the others that is the point's alone.

    That area is a box, less a staircase of other points, which ``spare`` lists in order.
    """
    values, stairs = ranking.values, ranking.spare
    x, y, z = values[slot, 0], values[slot, 1], values[slot, 2]
    right, top, far = max(REFERENCE, y), max(REFERENCE, z), max(REFERENCE, x)
    steps, volume, area, is_behind = 0, 0.0, -1.0, True
    other = ranking.before[slot]
    while True:
        if other == NONE and is_behind:
            other, is_behind = ranking.after[slot], False
        here = far if other == NONE else min(values[np.uint64(other), 0], far)
        cuts = other == NONE or (
            values[np.uint64(other), 1] < right and values[np.uint64(other), 2] < top
        )
        if cuts and not is_behind:
            area, edge, height = 0.0, y, top
            for i in range(steps):
                if values[stairs[i], 1] < right and values[stairs[i], 2] < height:
                    area += (values[stairs[i], 1] - edge) * (height - z)
                    edge, height = values[stairs[i], 1], values[stairs[i], 2]
            volume += (area + (right - edge) * (height - z)) * (here - x)
            x = here
        if other == NONE:
            return volume
        if cuts:
            left, below = values[other, 1] <= y, values[other, 2] <= z
            if left and below:
                return volume
            if left:
                top = values[other, 2]
            elif below:
                right = values[other, 1]
            else:
                place = steps
                while place and values[stairs[place - 1], 1] > values[other, 1]:
                    stairs[place] = stairs[place - 1]
                    place -= 1
                stairs[place] = other
                steps += 1
        other = ranking.before[np.uint64(other)] if is_behind else ranking.after[np.uint64(other)]


@seldom
def _shifted_distance(ranking: Ranking, slot: int, front: int) -> float:
    values, least, other = ranking.values, math.inf, ranking.newest[front]
    while other != NONE:
        squares = 0.0
        for k in range(values.shape[1]):
            worse = max(values[np.uint64(other), k] - values[np.uint64(slot), k], 0.0)
            squares += worse * worse
        least = min(least, squares) if other != slot else least
        other = ranking.before[np.uint64(other)]
    return least


@inline
def contribution(ranking: Ranking, slot: int) -> float:
    """Return what a point adds to its front. With two objectives it is no end of that."""
    if ranking.values.shape[1] == 2:
        return _area(ranking, slot)
    if ranking.values.shape[1] == 3:
        return _volume(ranking, slot)
    return _shifted_distance(ranking, slot, ranking.rank[slot])


@seldom
def _sift(ranking: Ranking, place: int, count: int) -> None:
    """Move an entry of the heap down to its place. The least score is on top."""
    heap, score = ranking.heap, ranking.score
    slot = heap[place]
    while 2 * place + 1 < count:
        child = 2 * place + 1
        child += child + 1 < count and score[heap[child + 1]] < score[heap[child]]
        if not score[heap[child]] < score[slot]:
            break
        heap[place], place = heap[child], child
    heap[place] = slot


@inline
def _drop(ranking: Ranking, slot: int) -> None:
    before, after = ranking.before[slot], ranking.after[slot]
    if before != NONE:
        ranking.after[before] = after
    if after != NONE:
        ranking.before[after] = before
    else:
        ranking.newest[ranking.rank[slot]] = before
    ranking.sizes[ranking.rank[slot]] -= 1
    ranking.rank[slot] = DROPPED


@seldom
def thin(ranking: Ranking, front: int, keep: int) -> None:
    """Score a front, and drop all but ``keep`` of it. The best in each objective go last."""
    values, heap, score = ranking.values, ranking.heap, ranking.score
    count = list_front(ranking, front, heap)
    for i in range(count):
        score[heap[i]] = 0.0
    for k in range(values.shape[1]):
        best = heap[0]
        for i in range(count):
            best = heap[i] if values[heap[i], k] < values[best, k] else best
        score[best] = math.inf
    for i in range(count):
        if score[heap[i]] == 0.0:
            score[heap[i]] = contribution(ranking, heap[i])
    for place in range(count // 2 - 1, -1, -1):
        _sift(ranking, place, count)
    while count > keep:
        slot = heap[0]
        now = contribution(ranking, slot) if score[slot] < math.inf else math.inf
        if now > score[slot]:
            score[slot] = now
        else:
            _drop(ranking, slot)
            count -= 1
            heap[0] = heap[count]
        _sift(ranking, 0, count)
