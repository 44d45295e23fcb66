"""NSGA-II's crowding distance."""

import math

import numpy as np

from ..plumbing.jit import inline, seldom
from .sorting import Ranking, list_front, sort
from .survival import DROPPED


@seldom
def crowd(ranking: Ranking, front: int) -> None:
    """Score a front's points by the sides of the box between their neighbours, and list them."""
    values, slots = ranking.values, ranking.heap
    count = list_front(ranking, front, slots)
    for i in range(count):
        ranking.score[slots[i]] = 0.0
    for k in range(values.shape[1]):
        if k and values.shape[1] > 2:  # Two objectives have the same order, reversed.
            for i in range(count):
                ranking.key[slots[i]] = values[slots[i], k]
            sort(ranking, slots, count)
        span = values[slots[count - 1], k] - values[slots[0], k]
        if span != 0.0:
            ranking.score[slots[0]] = ranking.score[slots[count - 1]] = math.inf
            inverse = 1.0 / span
            for i in range(1, count - 1):
                side = values[slots[i + 1], k] - values[slots[i - 1], k]
                ranking.score[slots[i]] += side * inverse


@inline
def drop_crowded(ranking: Ranking, count: int, keep: int) -> None:
    """Keep the points with the largest distances, of the front that `crowd` has just listed."""
    slots, score, low, high = ranking.heap, ranking.score, 0, count
    while low < keep < high:  # Quickselect.
        middle = (low + high) // 2
        chosen = slots[middle]
        slots[middle], place = slots[high - 1], low
        for i in range(low, high - 1):
            slot = slots[np.uint64(i)]
            slots[np.uint64(i)] = slots[np.uint64(place)]
            slots[np.uint64(place)] = slot
            mine, pivot = score[np.uint64(slot)], score[chosen]
            place += (mine > pivot) | ((mine == pivot) & (slot < chosen))
        slots[high - 1] = slots[place]
        slots[place] = chosen
        low, high = (place + 1, high) if place < keep else (low, place)
    for i in range(keep, count):
        ranking.rank[slots[i]] = DROPPED
