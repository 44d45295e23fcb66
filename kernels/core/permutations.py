"""Moves for the genes of a permutation, which mean nothing one at a time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..plumbing.arrays import Reals, Words
from ..plumbing.jit import inline, kernel
from ..plumbing.references import by_reference
from .generator import below, uniform

Order = NDArray[np.int64]


@by_reference
class Permutations(NamedTuple):
    """Where a problem's permutations are. Nothing in here survives a call."""

    blocks: Order  # (any, 2) The first gene and the length of each.
    orders: Order  # (3, the longest length)


def new_permutations(blocks: Sequence[tuple[int, int]]) -> Permutations:
    """Return the workspace for these blocks, of which there may be none."""
    table = np.array(blocks, np.int64).reshape(-1, 2)
    return Permutations(table, np.zeros((3, table[:, 1].max(initial=0)), np.int64))


@kernel
def read_order(x: Reals, i: int, first: int, length: int, order: Order) -> None:
    """Overwrite ``order`` with the rank of each key in a block of column ``i``; ties go by place.

    Keys that are a permutation already are their own ranks.
    """
    for place in range(length):
        order[place] = 0
    found = 0
    for place in range(length):
        key = x[first + place, i]
        if 0.0 <= key < length and key == int(key) and not order[int(key)]:
            order[int(key)], found = 1, found + 1
    for place in range(length):
        key, rank = x[first + place, i], 0
        for other in range(length if found < length else 0):
            rival = x[first + other, i]
            rank += rival < key or (rival == key and other < place)
        order[place] = rank if found < length else int(key)


@inline
def _reverse(order: Order, a: int, b: int) -> None:
    for step in range((b - a + 1) // 2):
        order[a + step], order[b - step] = order[b - step], order[a + step]


@inline
def _place_of(order: Order, item: int) -> int:
    place = 0
    while order[place] != item:
        place += 1
    return place


@kernel
def _move(rng: Words, order: Order, mate: Order, taken: Order, length: int) -> None:
    """Make one move. Reversals suit tours, shifts suit schedules, and swaps suit assignments."""
    kind, a, b = uniform(rng), below(rng, length), below(rng, length - 1)
    b += b >= a
    low, high = min(a, b), max(a, b)
    if kind < 0.2:  # Join two neighbours of the mate's, as in Tao and Michalewicz's inver-over.
        for step in range(length):
            place = (a + step) % length
            p, q = _place_of(order, mate[place]), _place_of(order, mate[(place + 1) % length])
            if 1 < abs(p - q) < length - 1:
                shift = below(rng, 2)
                low, high = min(p, q) + shift, max(p, q) + shift - 1
                break
    elif kind < 0.35:  # Put a stretch in the mate's order.
        for place in range(length):
            taken[order[place]] = low <= place <= high
        place, changed = low, False
        for step in range(length):
            if taken[mate[step]]:
                changed |= order[place] != mate[step]
                order[place], place = mate[step], place + 1
        if changed:
            return
    elif kind < 0.6:  # Shift up to three items, by turning the rest and then the whole.
        count = min(1 + below(rng, 5) // 2, high - low)
        cut = low + count if a < b else high + 1 - count
        _reverse(order, low, cut - 1)
        _reverse(order, cut, high)
    elif kind < 0.8:  # Swap, half of the time to where the mate has the item.
        if kind < 0.7 and order[a] != mate[a]:
            b = _place_of(order, mate[a])
        order[a], order[b] = order[b], order[a]
        return
    _reverse(order, low, high)


@kernel
def vary(
    rng: Words,
    permutations: Permutations,
    parents: Reals,
    i: int,
    mate: int,
    children: Reals,
    k: int,
    rate: float,
) -> None:
    """Give child ``k`` the permutations of parent ``i``, and with probability ``rate`` move one.

    Some moves borrow from parent ``mate``. Both arrays are (genes, any), and may be the same one.
    """
    blocks, orders = permutations.blocks, permutations.orders
    moved = below(rng, len(blocks)) if uniform(rng) < rate else -1
    for block in range(len(blocks)):
        first, length = blocks[block, 0], blocks[block, 1]
        read_order(parents, i, first, length, orders[0])
        if block == moved and length > 1:
            read_order(parents, mate, first, length, orders[1])
            _move(rng, orders[0], orders[1], orders[2], length)
            while uniform(rng) < 0.1:  # Two moves at once can leave a local optimum.
                _move(rng, orders[0], orders[1], orders[2], length)
        for place in range(length):
            children[first + place, k] = orders[0, place]
