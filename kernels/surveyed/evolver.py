"""What the surveyed methods share: ranking and breeding, compiled once and called by address."""

import math
from typing import NamedTuple

from ..core.batch import Batch
from ..ga.generation import Breeder, breed, rank_pool
from ..ga.pool import Pool
from ..plumbing.jit import address, inline, invoke, kernel
from ..plumbing.references import by_reference


@by_reference
class Evolver(NamedTuple):
    """A breeder, and the addresses of `_rank` and `_breed`."""

    breeder: Breeder
    rank: int
    breed: int


@kernel
def _rank(pool: Pool) -> None:
    rank_pool(pool)


@kernel
def _breed(breeder: Breeder) -> None:
    breed(breeder)


def new_evolver(breeder: Breeder) -> Evolver:
    """Compile the two kernels. A step that called them by name would optimise them again."""
    return Evolver(breeder, address(_rank, breeder.pool), address(_breed, breeder))


@inline
def evolve(evolver: Evolver) -> None:
    """Rank the pool by its scores, and replace it with its children."""
    invoke(evolver.rank, evolver.breeder.pool)
    invoke(evolver.breed, evolver.breeder)


@inline
def score_by_feasibility(pool: Pool, batch: Batch) -> None:
    """Give the pool the batch's own values: feasible points by f, then the rest by violation."""
    for i in range(pool.size):
        pool.f[i], pool.violation[i] = batch.f[i], batch.violation[i]


@inline
def usable(batch: Batch, i: int) -> bool:
    """Whether a point is feasible and has an objective."""
    return batch.violation[i] == 0.0 and not math.isnan(batch.f[i])


@inline
def first_usable(batch: Batch, count: int) -> int:
    """Return the first `usable` point, from which a method can start, or -1."""
    for i in range(count):
        if usable(batch, i):
            return i
    return -1
