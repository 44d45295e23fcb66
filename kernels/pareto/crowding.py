"""NSGA-II's crowding distance."""

import math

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
    slots = ranking.heap
    for i in range(count):
        ranking.key[slots[i]] = -ranking.score[slots[i]]
    sort(ranking, slots, count)
    for i in range(keep, count):
        ranking.rank[slots[i]] = DROPPED
