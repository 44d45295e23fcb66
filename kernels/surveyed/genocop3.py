"""Method 8: Genocop III scores an infeasible point at a repaired one, nearer a reference point."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.batch import Batch
from ..core.generator import below, uniform
from ..plumbing.arrays import Fields, Reals, copy_point
from ..plumbing.jit import inline, kernel
from ..plumbing.references import by_reference
from .evolver import first_usable, score_by_feasibility, usable
from .genocop import Confined, evolve_confined, expand

_ROUND = np.dtype(
    [
        ("started", np.int64),  # Whether there are reference points yet.
        ("tries", np.int64),  # Batches of repairs so far in this generation.
    ]
)


@by_reference
class Repair(NamedTuple):
    """Column k of a batch is ``trials[:, k]``, on the way from an individual to its reference."""

    confined: Confined
    replacement: float
    most_tries: int
    round: Fields
    references: Reals  # (free, references)
    reference_f: Reals
    trials: Reals  # (free, width)
    individual: NDArray[np.int64]  # (size,) For each column of the batch.
    reference: NDArray[np.int64]
    share: Reals  # 0 at the reference, 1 at the individual.


def new_repair(confined: Confined, references: int, replacement: float, tries: int) -> Repair:
    """Return the state before the first generation."""
    pool = confined.evolver.breeder.pool
    return Repair(
        confined=confined,
        replacement=replacement,
        most_tries=tries,
        round=np.zeros(1, _ROUND),
        references=np.zeros((len(pool.x), references)),
        reference_f=np.zeros(references),
        trials=np.zeros_like(pool.x),
        individual=np.zeros(pool.size, np.int64),
        reference=np.zeros(pool.size, np.int64),
        share=np.zeros(pool.size),
    )


@inline
def _adopt_references(state: Repair, batch: Batch) -> None:
    """Fill the references with the batch's feasible points, repeated as often as needed."""
    pool, i = state.confined.evolver.breeder.pool, 0
    for r in range(len(state.reference_f)):
        while not usable(batch, i % pool.size):
            i += 1
        copy_point(pool.x, i % pool.size, state.references, r)
        state.reference_f[r] = batch.f[i % pool.size]
        i += 1


@inline
def _pair_with_references(state: Repair) -> None:
    """Make each individual its own first trial, and give it the better of two references."""
    pool, count = state.confined.evolver.breeder.pool, len(state.reference_f)
    for i in range(pool.size):
        a, b = below(pool.rng, count), below(pool.rng, count)
        state.reference[i] = a if state.reference_f[a] <= state.reference_f[b] else b
        state.individual[i], state.share[i] = i, 1.0
        copy_point(pool.x, i, state.trials, i)


@inline
def _digest_trials(state: Repair, batch: Batch) -> int:
    """Score the individuals whose trial is feasible. Move the rest up, and return how many."""
    pool, waiting = state.confined.evolver.breeder.pool, 0
    for k in range(batch.request[0].size):
        i, r = state.individual[k], state.reference[k]
        if batch.violation[k] != 0.0:
            state.individual[waiting], state.reference[waiting] = i, r
            state.share[waiting] = state.share[k]
            waiting += 1
            continue
        pool.f[i], pool.violation[i] = batch.f[k], 0.0
        if batch.f[k] < state.reference_f[r]:
            state.reference_f[r] = batch.f[k]
            copy_point(state.trials, k, state.references, r)
        if uniform(pool.rng) < state.replacement:
            copy_point(state.trials, k, pool.x, i)
    return waiting


@inline
def _draw_trials(state: Repair, waiting: int, last: bool) -> None:
    """Draw each trial between the reference and the trial that failed. The last is the reference.

    Where the feasible part of the segment is one piece, the repaired point is uniform on it.
    """
    pool = state.confined.evolver.breeder.pool
    for k in range(waiting):
        state.share[k] *= 0.0 if last else uniform(pool.rng)
        for gene in range(pool.x.shape[0]):
            start, end = (
                state.references[gene, state.reference[k]],
                pool.x[gene, state.individual[k]],
            )
            state.trials[gene, k] = start + state.share[k] * (end - start)


@kernel
def genocop3(state: Repair, batch: Batch) -> None:
    """Until a point is feasible, the feasibility ranking looks for one."""
    pool, request, now = state.confined.evolver.breeder.pool, batch.request[0], state.round[0]
    if now.tries == 0:
        score_by_feasibility(pool, batch)
        if not now.started and first_usable(batch, pool.size) >= 0:
            now.started = 1
            _adopt_references(state, batch)
        _pair_with_references(state)
    waiting = _digest_trials(state, batch) if now.started else 0
    if waiting and now.tries < state.most_tries:
        now.tries += 1
        _draw_trials(state, waiting, now.tries == state.most_tries)
        expand(state.confined.elimination, state.trials, waiting, batch.x)
        request.size, request.completed = waiting, 0
    else:
        evolve_confined(state.confined, batch)
        now.tries, request.size, request.completed = 0, pool.size, 1
