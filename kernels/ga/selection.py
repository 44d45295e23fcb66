"""Stochastic universal sampling (Baker, 1987) on the fitness of each rank."""

import numpy as np

from ..core.generator import fill_bits, uniform
from ..plumbing.arrays import Reals, padded
from ..plumbing.jit import inline, kernel
from .pool import Pool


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
def tabulate_shares(eligible: int, size: int, pressure: float, shares: Reals) -> None:
    """Overwrite ``shares`` with the cumulative fitness of the eligible ranks."""
    for k in range(eligible):
        shares[k] = rank_fitness(k + 1, eligible, pressure)
    accumulate(shares, eligible, size)


@kernel
def select(pool: Pool) -> None:
    """Overwrite ``pool.chosen`` with parents sampled by ``pool.order``, in random order."""
    size, selection = pool.size, pool.selection[0]
    if selection.tabulated != selection.eligible:
        tabulate_shares(selection.eligible, size, selection.pressure, pool.shares)
        selection.tabulated = selection.eligible

    # Evenly spaced pointers fall on the cumulative shares. ends[r] of them precede rank r + 1.
    ends, marks, swaps = pool.scratch.indices[0], pool.scratch.indices[1], pool.scratch.indices[2]
    offset = uniform(pool.rng)
    fill_bits(pool.rng, swaps, padded(size))
    for k in range(padded(size)):
        ends[k] = np.int32(pool.shares[k] + offset)
        marks[k] = 0
        swaps[k] = (np.uint64(swaps[k]) * np.uint64(k + 1)) >> np.uint64(32)
    for r in range(size):
        marks[ends[r]] = r + 1

    # Each pointer takes the latest rank marked so far, and a Fisher-Yates shuffle places it.
    chosen, rank = pool.chosen, np.uint32(0)
    for k in range(size):
        rank = max(rank, marks[k])
        chosen[k] = chosen[swaps[k]]
        chosen[swaps[k]] = pool.order[rank]
