"""A walk from the best point, one gene at a time, with the constraints priced and not enforced.

On a constraint, nearly any move of one gene breaks it or wastes its room. The multipliers of the
last descent say what either is worth, so such moves can be compared without a descent for each.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.batch import Batch, excess_at
from ...plumbing.arrays import Fields, Reals, copy_point
from ...plumbing.jit import inline, kernel
from ...plumbing.references import by_reference
from ..archive import SAME_BASIN, distance
from ..local_search import ask_descent
from ..mutation import log_uniform, mutate
from ..starts import NEARBY_STEP
from ..state import Shared, end_turn

_PRECISION = 0.01  # The log mutation's least step, as a share of the range.
_IDLE_ROUNDS = 12  # Without a move, after which the walk ends.
_MOST_ROUNDS = 60
_LEAST_PENALTY = 0.02

_STATUS = np.dtype(
    [
        ("rounds", np.int64),
        ("idle_rounds", np.int64),
        ("lagrangian", np.float64),  # At the walker.
        ("penalty", np.float64),  # As a share of the multipliers.
    ]
)


@by_reference
class Walk(NamedTuple):
    """The arm's state."""

    status: Fields
    x: Reals  # (genes, 1) The walker.


def new_state(batch: Batch) -> Walk:
    """Return the state before any walk."""
    return Walk(np.zeros(1, _STATUS), np.zeros((len(batch.x), 1)))


@inline
def _lagrangian(walk: Walk, shared: Shared, batch: Batch, i: int) -> float:
    """Return the Lagrangian, with a penalty that keeps the walk from straying far outside."""
    total = batch.f[i]
    for row in range(len(batch.g)):
        multiplier, usual = shared.prices[0, row], shared.prices[1, row]
        term = multiplier * batch.g[row, i]
        straying = abs(term) if multiplier else usual * excess_at(batch, row, i)
        total += term + walk.status[0].penalty * straying
    return math.inf if math.isnan(total) else total


@kernel
def ask(walk: Walk, shared: Shared, batch: Batch) -> None:
    """Ask for the best point, if it is feasible and there are other optima."""
    archive, status = shared.archive, walk.status[0]
    feasible = archive.entries[archive.best[0]].violation == 0.0
    if feasible and shared.stopping.evidence[0].disagreements:
        status.rounds = 0
        status.penalty = log_uniform(shared.scratch_mutator.rng, _LEAST_PENALTY, 1.0)
        copy_point(archive.x, archive.best[0], batch.x, 0)
        batch.request[0].size = 1
        batch.request[0].level = math.inf


@kernel
def take(walk: Walk, shared: Shared, batch: Batch) -> None:
    """Move to the best neighbour if that pays. At the end, descend from a new place."""
    archive, status, request = shared.archive, walk.status[0], batch.request[0]
    status.idle_rounds += 1
    for i in range(request.size):
        lagrangian = _lagrangian(walk, shared, batch, i)
        if not status.rounds or lagrangian < status.lagrangian:
            status.lagrangian = lagrangian
            status.idle_rounds = 0
            copy_point(batch.x, i, walk.x, 0)
    status.rounds += 1
    if status.idle_rounds < _IDLE_ROUNDS and status.rounds <= _MOST_ROUNDS:
        request.size = min(2 * len(batch.x), len(batch.f))
        for i in range(request.size):
            copy_point(walk.x, 0, batch.x, i)
            mutate(shared.scratch_mutator, archive, archive.best[0], batch.x, i, _PRECISION)
    elif distance(archive, walk.x, 0, archive.best[0]) > SAME_BASIN:
        copy_point(walk.x, 0, batch.x, 0)
        ask_descent(shared, batch, 1, archive.best[0], NEARBY_STEP)
    else:
        end_turn(shared, False)
