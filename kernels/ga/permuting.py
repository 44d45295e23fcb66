"""A step around a generation, for problems with permutations. Others never meet it."""

from typing import Any, NamedTuple

from ..core.batch import Batch
from ..core.permutations import Permutations, vary
from ..plumbing.arrays import Reals
from ..plumbing.jit import invoke, kernel
from ..plumbing.references import by_reference
from .pool import Pool


@by_reference
class Permuting(NamedTuple):
    """A search whose every step replaces ``pool.x`` with the children of ``pool.chosen``."""

    step: int
    inner: Any  # The step's state.
    rate: float
    scratch_pool: Pool  # It is part of inner.
    scratch_parents: Reals
    scratch_permutations: Permutations


@kernel
def permuting_generation(state: Permuting, batch: Batch) -> None:
    """Breed, and then give each child its first parent's permutations, moved at the rate."""
    pool, parents, permutations = (
        state.scratch_pool,
        state.scratch_parents,
        state.scratch_permutations,
    )
    for gene in range(len(parents)):
        for i in range(pool.size):
            parents[gene, i] = pool.x[gene, i]
    invoke(state.step, state.inner, batch)
    for k in range(pool.size):
        parent, mate = pool.chosen[k], pool.chosen[min(k ^ 1, pool.size - 1)]
        rate = state.rate if k >= pool.selection[0].survivors else 0.0
        vary(pool.rng, permutations, parents, parent, mate, pool.x, k, rate)
