"""Stochastic universal sampling (Baker, 1987) on the fitness of each rank."""

from numpy import int32, uint32, uint64

from ..plumbing.arrays import Reals
from ..plumbing.jit import inline, kernel
from ..plumbing.vectors import convert, load, reinterpret, spread, store
from .pool import Pool
from .streams import draw_bits


@inline
def rank_fitness(rank: int, count: int, pressure: float) -> float:
    """Equations 4 and 5, for ranks from 1 to ``count``. The last rank gets 0, unless p is 0."""
    linear = 1.0 - rank / count
    return linear if pressure == 1.0 else linear**pressure


@inline
def accumulate(shares: Reals, count: int, size: int) -> None:
    """Turn the fitness of ``count`` ranks into cumulative shares that end at ``size``."""
    total = 0.0
    for k in range(size):
        total += shares[k] if k < count else 0.0
        shares[k] = total
    for k in range(size):
        shares[k] = size * (shares[k] / total) if total > 0.0 else size


@kernel
def make_eligible(pool: Pool, count: int) -> None:
    """From now on, let only so many of the leading ranks become parents."""
    selection = pool.selection[0]
    if selection.tabulated != count:
        for k in range(count):
            pool.shares[k] = rank_fitness(k + 1, count, selection.pressure)
        accumulate(pool.shares, count, pool.size)
    selection.eligible = selection.tabulated = count


@kernel
def select(pool: Pool) -> None:
    """Overwrite ``pool.chosen`` with parents sampled by ``pool.order``, in random order."""
    # Evenly spaced pointers fall on the cumulative shares. ends[r] of them precede rank r + 1.
    size, indices = pool.size, pool.scratch.indices
    ends, marks, swaps = indices[0], indices[1], indices[2]
    draw_bits(pool.streams, swaps, size)
    offset = swaps[0] * 2.0**-32  # The first of the shuffle's draws decides nothing.
    for k in range(0, size, 8):
        store(ends, k, reinterpret(convert(load(pool.shares, k, 8) + offset, int32), uint32))
        store(marks, k, spread(uint32(0), 8))
    for r in range(size):
        marks[ends[r]] = r + 1

    # Each pointer takes the latest rank marked so far, and a Fisher-Yates shuffle places it.
    chosen, rank = pool.chosen, uint32(0)
    for k in range(size):
        rank, other = max(rank, marks[k]), (swaps[k] * uint64(k + 1)) >> uint64(32)
        chosen[k] = chosen[other]
        chosen[other] = pool.order[rank]
