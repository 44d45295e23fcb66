"""A walk from the best point, one gene at a time, with the constraints priced and not enforced.

On a constraint, nearly any move of one gene breaks it or wastes its room. The multipliers of the
last descent say what either is worth, so such moves can be compared without a descent for each.
"""

import math

from ..core.batch import Batch, excess
from ..core.generator import uniform
from ..plumbing.arrays import copy_point
from ..plumbing.jit import inline, seldom
from .starts import mutate
from .state import Colony

_PRECISION = 0.01  # The log mutation's least step, as a share of the range.
_PATIENCE = 12  # Rounds without a move, after which the walk ends.
_LONGEST = 60


@seldom
def _worth(colony: Colony, batch: Batch, i: int) -> float:
    """Return the Lagrangian, and a penalty that keeps the walk from straying far outside."""
    worth, caution = batch.f[i], colony.status[0].caution
    for row in range(len(batch.g)):
        value, multiplier, rate = batch.g[row, i], colony.prices[0, row], colony.prices[1, row]
        outside = excess(value, row >= batch.inequalities, batch.tolerance)
        worth += multiplier * value
        worth += caution * (abs(multiplier * value) if multiplier else rate * outside)
    return worth if worth == worth else math.inf


@inline
def begin_walk(colony: Colony, batch: Batch) -> int:
    """Ask for the best point, and return the size of the batch."""
    status = colony.status[0]
    status.rounds, status.idle_rounds, status.parent = 0, 0, status.best
    status.caution = 0.02 ** uniform(colony.scratch_rng)
    errand = colony.errand.status[0]
    errand.reach, errand.blur, errand.separable = 0.02, 0.0, 0
    copy_point(colony.places, status.best, batch.x, 0)
    return 1


@inline
def walk(colony: Colony, batch: Batch) -> int:
    """Move to the best of a batch if that pays. Returns the next batch's size, or 0 at the end."""
    status = colony.status[0]
    status.idle_rounds += 1
    for i in range(batch.request[0].size):
        worth = _worth(colony, batch, i)
        if not status.rounds or worth < status.worth:
            status.worth, status.idle_rounds = worth, 0
            copy_point(batch.x, i, colony.walker, 0)
    status.rounds += 1
    if status.idle_rounds >= _PATIENCE or status.rounds > _LONGEST:
        copy_point(colony.walker, 0, batch.x, 0)
        return 0
    count = min(len(batch.f), 2 * len(batch.x))
    for i in range(count):
        copy_point(colony.walker, 0, batch.x, i)
        mutate(colony, status.best, batch.x, i, _PRECISION)
    return count
