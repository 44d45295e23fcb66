"""Method 7: parents and children are ranked under two penalties, and survive from each in turn."""

import math
from typing import NamedTuple

import numpy as np

from ..core.batch import Batch
from ..ga.pool import Pool, new_pool
from ..plumbing.arrays import Indices, Reals, aligned, copy_point
from ..plumbing.jit import inline, invoke, kernel
from ..plumbing.references import by_reference
from .evolver import Evolver
from .penalties import penalised, sum_powers


@by_reference
class Segregation(NamedTuple):
    """In the merged population the children come first, and then their parents."""

    evolver: Evolver
    light: float
    heavy: float
    parents: Reals  # (genes, width)
    values: Reals  # (3, 2 * size) The merged population's f, violation and sum of v^2.
    scratch_light: Pool  # The merged population's two rankings. They hold no points.
    scratch_heavy: Pool
    scratch_taken: Indices  # (2 * size,)


def new_segregation(evolver: Evolver, light: float, heavy: float) -> Segregation:
    """Return the state before the first generation, whose missing parents are NaN."""
    pool = evolver.breeder.pool
    merged, row = 2 * pool.size, 2 * len(pool.f)
    light_list, heavy_list = (
        new_pool(merged, pool.rng, pool.lower, pool.upper, aligned(0, row), aligned(row), 1.0)
        for _ in range(2)
    )
    values, taken = np.full((3, merged), math.nan), np.zeros(merged, np.uint32)
    return Segregation(evolver, light, heavy, pool.x.copy(), values, light_list, heavy_list, taken)


@inline
def _take_in_turn(state: Segregation, size: int, survivors: Indices) -> None:
    """List the best not yet taken from the heavy ranking, then from the light one, and so on."""
    taken, heavy, light = state.scratch_taken, 0, 0
    for i in range(2 * size):
        taken[i] = 0
    for k in range(size):
        while taken[state.scratch_heavy.order[heavy]]:
            heavy += 1
        while taken[state.scratch_light.order[light]]:
            light += 1
        survivors[k] = (
            state.scratch_light.order[light] if k % 2 else state.scratch_heavy.order[heavy]
        )
        taken[survivors[k]] = 1


@kernel
def segregated(state: Segregation, batch: Batch) -> None:
    """The order in which the survivors are taken is their rank."""
    pool, values = state.evolver.breeder.pool, state.values
    size, light, heavy = pool.size, state.scratch_light, state.scratch_heavy
    sum_powers(batch, size, 2.0, values[2])
    for i in range(size):
        values[0, i], values[1, i] = batch.f[i], batch.violation[i]
    for i in range(2 * size):
        f, violation, squares = values[0, i], values[1, i], values[2, i]
        light.f[i], light.violation[i] = penalised(f, violation, state.light * squares)
        heavy.f[i], heavy.violation[i] = penalised(f, violation, state.heavy * squares)
    invoke(state.evolver.rank, light)
    invoke(state.evolver.rank, heavy)
    _take_in_turn(state, size, pool.order)

    # A child keeps its column, where operators remember it. A parent takes a dead child's.
    vacant = 0
    for k in range(size):
        survivor = column = int(np.int64(pool.order[k]))
        if survivor >= size:
            while state.scratch_taken[vacant]:
                vacant += 1
            column, vacant = vacant, vacant + 1
            copy_point(state.parents, survivor - size, pool.x, column)
            copy_point(values, survivor, values, column)
        pool.order[k] = column
        pool.f[column], pool.violation[column] = heavy.f[survivor], heavy.violation[survivor]
    for i in range(size):
        copy_point(pool.x, i, state.parents, i)
        copy_point(values, i, values, size + i)
    invoke(state.evolver.breed, state.evolver.breeder)
