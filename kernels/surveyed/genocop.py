"""Methods 10 and 4: Genocop, and Genocop II, which adds an annealed penalty to it.

The pool holds only the free genes. The linear equalities give the others.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.batch import Batch
from ..ga.ranking import precedes
from ..plumbing.arrays import Fields, Reals, clip, copy_point
from ..plumbing.jit import inline, invoke, kernel
from ..plumbing.references import by_reference
from .evolver import Evolver, score_by_feasibility
from .penalties import penalise, sum_powers
from .polytope import pull_back

_COOLING = np.dtype(
    [
        ("temperature", np.float64),
        ("age", np.int64),  # Generations since the stage began.
        ("f", np.float64),  # With violation, the scores of the stage's best point.
        ("violation", np.float64),
    ]
)


@by_reference
class Elimination(NamedTuple):
    """How a whole point follows from its free genes."""

    free: NDArray[np.int64]
    dependent: NDArray[np.int64]
    solution: Reals  # (dependent, free + 1) Each dependent gene's coefficients and offset.
    integer: NDArray[np.bool_]  # (genes,)
    lower: Reals  # (genes,)
    upper: Reals  # (genes,)


@by_reference
class Confined(NamedTuple):
    """A population that never leaves the linear constraints."""

    evolver: Evolver
    elimination: Elimination
    rows: Reals  # The inequalities that children are pulled back into; none for Genocop's own.
    scratch_anchors: Reals  # (free, width)


@by_reference
class Anneal(NamedTuple):
    """Genocop II. Each stage is a run of Genocop at one temperature."""

    confined: Confined
    factor: float
    final: float
    stage_length: int
    cooling: Fields
    best: Reals  # (free, 1)


def new_anneal(
    confined: Confined, temperature: float, factor: float, final: float, stage_length: int
) -> Anneal:
    """Return the state before the first generation."""
    cooling = np.zeros(1, _COOLING)
    cooling[0] = temperature, 0, math.nan, math.nan
    best = confined.evolver.breeder.pool.x[:, :1].copy()
    return Anneal(confined, factor, final, stage_length, cooling, best)


@kernel
def expand(elimination: Elimination, y: Reals, count: int, x: Reals) -> None:
    """Overwrite ``x`` with the whole points whose free genes are ``y``."""
    free, lower, upper = elimination.free, elimination.lower, elimination.upper
    for k in range(len(free)):
        gene = free[k]
        for i in range(count):
            value = clip(y[k, i], lower[gene], upper[gene])
            x[gene, i] = np.rint(value) if elimination.integer[gene] else value
    for row in range(len(elimination.dependent)):
        gene = elimination.dependent[row]
        for i in range(count):
            value = elimination.solution[row, len(free)]
            for k in range(len(free)):
                value += elimination.solution[row, k] * x[free[k], i]
            x[gene, i] = clip(value, lower[gene], upper[gene])


@inline
def evolve_confined(state: Confined, batch: Batch) -> None:
    """Replace the scored pool with its children, and put them in the batch."""
    breeder = state.evolver.breeder
    pool, pulls = breeder.pool, len(state.rows) > 0
    invoke(state.evolver.rank, pool)
    for i in range(pool.size * pulls):
        copy_point(pool.x, i, state.scratch_anchors, i)
    invoke(state.evolver.breed, breeder)
    for i in range(pool.size * pulls):
        pull_back(state.rows, pool.x, i, state.scratch_anchors, int(np.int64(pool.chosen[i])))
    expand(state.elimination, pool.x, pool.size, batch.x)


@kernel
def genocop(state: Confined, batch: Batch) -> None:
    """Only rounding, to integers or in the last bit, can make a point infeasible."""
    score_by_feasibility(state.evolver.breeder.pool, batch)
    evolve_confined(state, batch)


@kernel
def annealing(state: Anneal, batch: Batch) -> None:
    """f + sum v^2 / (2 tau). Each stage starts from copies of the best point of the last."""
    pool, cooling = state.confined.evolver.breeder.pool, state.cooling[0]
    sum_powers(batch, pool.size, 2.0, pool.f)
    penalise(pool, batch, 0.5 / cooling.temperature)
    for i in range(pool.size):
        if precedes(pool.f[i], pool.violation[i], cooling.f, cooling.violation):
            cooling.f, cooling.violation = pool.f[i], pool.violation[i]
            copy_point(pool.x, i, state.best, 0)
    cooling.age += 1
    if cooling.age == state.stage_length:
        for i in range(pool.size):
            copy_point(state.best, 0, pool.x, i)
            pool.f[i], pool.violation[i] = cooling.f, cooling.violation
        cooling.temperature = max(cooling.temperature * state.factor, state.final)
        cooling.age, cooling.f, cooling.violation = 0, math.nan, math.nan
    evolve_confined(state.confined, batch)
