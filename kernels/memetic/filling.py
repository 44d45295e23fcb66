"""Points for the idle places of a round, and for a method that is stuck on points it knows.

First come those that the method is likely to want next, so that memory then serves them: the
descent's probes, and the population's children. The rest are mutants of the archive's best.
"""

from typing import NamedTuple

from ..core.batch import Batch
from ..core.record import improves
from ..plumbing.arrays import Reals, copy_point
from ..plumbing.jit import inline, invoke, kernel, seldom
from ..plumbing.references import by_reference
from .archive import NOWHERE, admit, is_gain
from .memory import UNKNOWN, find
from .mutation import mutate
from .rounds import Rounds, add_to_round, key_of
from .starts import HOP_PRECISION
from .state import DESCENDING, STARTS, Call, is_noisy
from .stopping import forget_evidence

_LONGEST_WALK = 10_000  # Mutations in search of a new point, on a grid that is nearly used up.


@by_reference
class Filling(NamedTuple):
    """A workspace, and the way to ask a descent."""

    guesses: Batch  # Only its points and their number count.
    foresee: Call  # 0 without a dense descent.


@seldom
def _offer(rounds: Rounds, batch: Batch, genes: Reals, count: int) -> None:
    """Add those of some columns that are new, while there is room."""
    for i in range(count):
        if batch.request[0].size >= max(rounds.size, 1):
            return
        key = key_of(rounds, genes, i)
        if find(rounds.memory, key) == UNKNOWN:
            add_to_round(rounds, batch, genes, i, key)


@kernel
def fill(filling: Filling, rounds: Rounds, batch: Batch) -> None:
    """Bring the round up to its size, or to one point."""
    shared, request, guesses = rounds.scratch_shared, batch.request[0], filling.guesses
    if request.size >= max(rounds.size, 1):
        return
    if filling.foresee.kernel and _serves_dense_descent(rounds):
        is_start = shared.turn[0].stage == STARTS
        invoke(filling.foresee.kernel, filling.foresee.state, rounds.wanted, is_start, guesses)
        _offer(rounds, batch, guesses.x, guesses.request[0].size)
    rounds.status[0].first_filler = request.size
    children = shared.own.population
    _offer(rounds, batch, children.x, children.status[0].size)

    best, size = shared.archive.best[0], -1
    for _ in range(_LONGEST_WALK):
        if request.size >= max(rounds.size, 1) or rounds.memory.serial[0] >= rounds.grid:
            return
        if request.size > size:  # The last mutant was new.
            copy_point(shared.archive.x, best, guesses.x, 0)
        size = request.size
        mutate(shared.scratch_mutator, shared.archive, best, guesses.x, 0, HOP_PRECISION)
        _offer(rounds, batch, guesses.x, 1)


@inline
def _serves_dense_descent(rounds: Rounds) -> bool:
    shared = rounds.scratch_shared
    turn = shared.turn[0]
    is_lone_start = turn.stage == STARTS and rounds.wanted.request[0].size == 1
    return (is_lone_start or turn.stage == DESCENDING) and not shared.scratch_arms[
        turn.arm
    ].in_python


@kernel
def show_fillers(filling: Filling, rounds: Rounds, batch: Batch) -> None:
    """Let the archive have the best of the points that no arm has asked for, if it is a gain."""
    shared, best = rounds.scratch_shared, rounds.status[0].first_filler
    for i in range(best + 1, batch.request[0].size):
        if improves(batch.f[i], batch.violation[i], batch.f[best], batch.violation[best]):
            best = i
    f, violation = batch.f[best], batch.violation[best]
    if is_gain(shared.archive, batch.x, best, f, violation) and not is_noisy(shared):
        admit(shared.archive, batch.x, best, f, violation, NOWHERE)
        forget_evidence(shared.stopping, shared.budget.effort[0])
