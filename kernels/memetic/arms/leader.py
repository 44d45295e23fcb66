"""A descent from a leader of the population, which need not wait for that to converge."""

import math
from typing import NamedTuple

import numpy as np

from ...core.batch import Batch
from ...core.generator import below
from ...plumbing.arrays import Reals, copy_point
from ...plumbing.jit import inline
from ...plumbing.references import by_reference
from ..archive import NOWHERE
from ..local_search import ask_descent
from ..starts import NEARBY_STEP
from ..state import Shared

_YOUNG = 5  # Generations. Until then, a population's leaders are little better than random.
_LEADERS = 3


@by_reference
class Leader(NamedTuple):
    """The arm's state."""

    last_f: Reals  # (1,) The population's best objective at the last start from it.


def new_state(batch: Batch) -> Leader:
    """Return the state before any start."""
    return Leader(np.full(1, math.nan))


@inline
def ask(leader: Leader, shared: Shared, batch: Batch) -> None:
    """Ask for the start, unless the population has not advanced since the last."""
    archive, population = shared.archive, shared.scratch_evolution.population
    leading_f = population.f[population.order[0]]
    advanced = leading_f != leader.last_f[0] or archive.entries[archive.best[0]].violation != 0.0
    if advanced and population.status[0].age > _YOUNG:
        leader.last_f[0] = leading_f
        copy_point(population.x, population.order[below(population.rng, _LEADERS)], batch.x, 0)
        ask_descent(shared, batch, 1, NOWHERE, NEARBY_STEP)
