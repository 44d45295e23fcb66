"""Mutants of the best point, without a descent."""

from ...core.batch import Batch
from ...core.generator import uniform
from ...plumbing.arrays import copy_point
from ...plumbing.jit import inline
from ..archive import keep_best
from ..mutation import mutate
from ..state import Shared, end_turn

_MUTANTS = 8  # With one more for every two genes.
_PRECISION = 1e-3
_TWO_MOVES = 0.3  # The probability that a mutant has a second one.


@inline
def ask(no_state: int, shared: Shared, batch: Batch) -> None:
    """Ask for the mutants."""
    mutator, archive, request = shared.scratch_mutator, shared.archive, batch.request[0]
    request.size = min(_MUTANTS + len(batch.x) // 2, len(batch.f))
    for i in range(request.size):
        copy_point(archive.x, archive.best[0], batch.x, i)
        for _ in range(2 if uniform(mutator.rng) < _TWO_MOVES else 1):
            mutate(mutator, archive, archive.best[0], batch.x, i, _PRECISION)


@inline
def take(no_state: int, shared: Shared, batch: Batch) -> None:
    """Keep the best mutant, if it is any good."""
    end_turn(shared, keep_best(shared.archive, batch, shared.free == 0))
