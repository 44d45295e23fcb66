"""One generation of the paper's genetic algorithm."""

from typing import NamedTuple

from ..core.batch import Batch
from ..plumbing.arrays import copy_point
from ..plumbing.jit import inline, invoke, kernel
from ..plumbing.references import by_reference
from .pool import Pool, Stage
from .ranking import rank
from .selection import select
from .violation import product_measure


@by_reference
class Breeder(NamedTuple):
    """A population and the operators that renew it."""

    pool: Pool
    niching: Stage
    crossover: Stage
    mutation: Stage


@inline
def apply(stage: Stage, pool: Pool) -> None:
    """Run a stage. One at address 0 is absent."""
    if stage.address:
        invoke(stage.address, pool, stage)


@inline
def rank_pool(pool: Pool) -> int:
    """Order the pool by its scores, and return how many rank as feasible."""
    return rank(pool.f, pool.violation, pool.size, pool.scratch, pool.order)


@inline
def breed(breeder: Breeder) -> None:
    """Replace a ranked population with its children, and with those that niching keeps."""
    pool = breeder.pool
    apply(breeder.niching, pool)
    select(pool)
    apply(breeder.crossover, pool)
    for k in range(pool.selection[0].survivors):
        copy_point(breeder.niching.memory, k, pool.x, k)
        pool.chosen[k] = pool.order[k]
    apply(breeder.mutation, pool)


@kernel
def generation(breeder: Breeder, batch: Batch) -> None:
    """Turn an evaluated population into the next. The pool shares x and f with the batch."""
    product_measure(batch, breeder.pool.size, breeder.pool.violation)
    rank_pool(breeder.pool)
    breed(breeder)


@kernel
def summed_generation(breeder: Breeder, batch: Batch) -> None:
    """As `generation`, with the sum of the violations as their measure (section 5.1.1)."""
    for i in range(breeder.pool.size):
        breeder.pool.violation[i] = batch.violation[i]
    rank_pool(breeder.pool)
    breed(breeder)
