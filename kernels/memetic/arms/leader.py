"""A descent from a best point that none has refined, or else from a leader of the population."""

import math
from typing import NamedTuple

import numpy as np

from ...core.batch import Batch
from ...core.generator import below
from ...plumbing.arrays import Reals, copy_point
from ...plumbing.jit import kernel
from ...plumbing.references import by_reference
from ..archive import NOWHERE
from ..local_search import ask_descent
from ..state import Shared

_FIRST_STEP = 0.01  # Of the box. These starts are near an optimum already.
_YOUNG = 5  # Generations. Until then, a population's leaders are little better than random.
_LEADERS = 3


@by_reference
class Leader(NamedTuple):
    """The arm's state."""

    last_f: Reals  # (1,) The population's best objective at the last start from it.


def new_state(batch: Batch) -> Leader:
    """Return the state before any start."""
    return Leader(np.full(1, math.nan))


@kernel
def ask(leader: Leader, shared: Shared, batch: Batch) -> None:
    """Ask for the start, unless nothing has changed since the last."""
    archive, population = shared.archive, shared.scratch_evolution.population
    best, leading_f = archive.entries[archive.best[0]], population.f[population.order[0]]
    has_news = leading_f != leader.last_f[0] or best.violation != 0.0
    if best.unrefined:
        best.unrefined = False
        copy_point(archive.x, archive.best[0], batch.x, 0)
        ask_descent(shared, batch, 1, archive.best[0], _FIRST_STEP)
    elif has_news and population.status[0].age > _YOUNG:
        leader.last_f[0] = leading_f
        copy_point(population.x, population.order[below(population.rng, _LEADERS)], batch.x, 0)
        ask_descent(shared, batch, 1, NOWHERE, _FIRST_STEP)
    shared.local[0].unhurried = True
