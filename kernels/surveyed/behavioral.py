"""Method 9: behavioural memory meets the constraints one at a time, and then the objective."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.batch import Batch, excess_at
from ..ga.pool import Pool
from ..ga.selection import make_eligible
from ..plumbing.arrays import Reals
from ..plumbing.jit import inline, kernel
from ..plumbing.references import by_reference
from .evolver import Evolver, evolve


@by_reference
class Stages(NamedTuple):
    """Stage j works on row ``order[j]``. The stage after the last row works on the objective."""

    evolver: Evolver
    threshold: float
    radius: float
    order: NDArray[np.int64]
    stage: NDArray[np.int64]  # (1,)


@inline
def _count_niches(pool: Pool, radius: float, counts: Reals) -> None:
    """Overwrite ``counts`` with sum max(0, 1 - d / radius), for distances d in the unit cube."""
    squares = pool.scratch.reals[0]
    for i in range(pool.size):
        for k in range(pool.size):
            squares[k] = 0.0
        for gene in range(pool.x.shape[0]):
            span = pool.upper[gene] - pool.lower[gene]
            scale = 1.0 / span if span > 0.0 else 0.0
            for k in range(pool.size):
                squares[k] += ((pool.x[gene, k] - pool.x[gene, i]) * scale) ** 2
        counts[i] = 0.0
        for k in range(pool.size):
            counts[i] += max(0.0, 1.0 - math.sqrt(squares[k]) / radius)


@inline
def shared_score(v: float, niche: float) -> float:
    """Points that satisfy the constraint lead. Within both groups, a crowded point falls back."""
    return -1.0 / niche if v == 0.0 else v * niche


@kernel
def behavioral_memory(state: Stages, batch: Batch) -> None:
    """A point that breaks an earlier stage's constraint is no parent, unless all do."""
    pool, order = state.evolver.breeder.pool, state.order
    if len(order) > batch.g.shape[0]:
        raise ValueError("order names a constraint that the problem does not have")
    for i in range(pool.size):
        pool.violation[i] = 0.0
    for stage in range(len(order)):
        satisfied = 0
        for i in range(pool.size):
            satisfied += pool.violation[i] + excess_at(batch, order[stage], i) == 0.0
        if stage == state.stage[0]:
            if satisfied < state.threshold * pool.size:
                break
            state.stage[0] += 1
        for i in range(pool.size):
            pool.violation[i] += excess_at(batch, order[stage], i)

    stage, alive = state.stage[0], 0
    if stage < len(order):
        _count_niches(pool, state.radius, pool.f)
    for i in range(pool.size):
        if stage < len(order):
            pool.f[i] = shared_score(excess_at(batch, order[stage], i), pool.f[i])
        else:
            pool.f[i] = batch.f[i]
        alive += pool.violation[i] == 0.0 and not math.isnan(pool.f[i])
    make_eligible(pool, alive if alive else pool.size)
    evolve(state.evolver)
