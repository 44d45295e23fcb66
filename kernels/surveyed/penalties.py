"""Methods 2, 3, 5 and 6: the population is ranked by its objective plus a penalty."""

import math
from typing import NamedTuple

import numpy as np

from ..core.batch import Batch, excess_at
from ..ga.pool import Pool
from ..plumbing.arrays import Fields, Reals, clip
from ..plumbing.jit import inline, kernel
from ..plumbing.references import by_reference
from .evolver import Evolver, evolve, usable

_COURSE = np.dtype(
    [
        ("generation", np.int64),  # t, which is 1 for the initial population.
        ("weight", np.float64),  # Hadj-Alouane and Bean's factor.
        ("streak", np.int64),  # Generations in a row with a feasible (+) or infeasible (-) best.
        ("best", np.float64),  # Smith and Tate's least objective, feasible or not.
        ("best_feasible", np.float64),
    ]
)
WEIGHT_LIMIT = 1e100  # An adapted weight that reached 0 or infinity could never come back.


@by_reference
class Penalty(NamedTuple):
    """All these methods have this one type of state, so that they share a compiled driver."""

    evolver: Evolver
    settings: Reals
    course: Fields


def new_penalty(evolver: Evolver, settings: Reals, weight: float = 1.0) -> Penalty:
    """Return the state before the first generation."""
    course = np.zeros(1, _COURSE)
    course[0] = 1, weight, 0, math.inf, math.inf
    return Penalty(evolver, settings, course)


@kernel
def sum_powers(batch: Batch, count: int, power: float, out: Reals) -> None:
    """Overwrite ``out`` with each point's sum of v ** power over the constraints."""
    for i in range(count):
        out[i] = 0.0
    for row in range(batch.g.shape[0]):
        for i in range(count):
            v = excess_at(batch, row, i)
            out[i] += v * v if power == 2.0 else v**power


@inline
def penalised(f: float, violation: float, penalty: float) -> tuple[float, float]:
    """Return a point's two scores for the ranking.

    Where f + penalty is not finite it says nothing, so the point ranks behind by its violation.
    """
    value = f if violation == 0.0 else f + penalty
    return value, 0.0 if math.isfinite(value) else violation


@inline
def penalise(pool: Pool, batch: Batch, weight: float) -> None:
    """Turn the unweighted penalties in ``pool.f`` into the pool's scores."""
    for i in range(pool.size):
        pool.f[i], pool.violation[i] = penalised(batch.f[i], batch.violation[i], weight * pool.f[i])


@kernel
def static(state: Penalty, batch: Batch) -> None:
    """f + sum R v^2. The settings are each band's R, then the edges between the bands."""
    pool, settings = state.evolver.breeder.pool, state.settings
    bands = (len(settings) + 1) // 2
    for i in range(pool.size):
        pool.f[i] = 0.0
        for row in range(batch.g.shape[0]):
            v, band = excess_at(batch, row, i), 0
            while band < bands - 1 and v > settings[bands + band]:
                band += 1
            pool.f[i] += settings[band] * v * v
    penalise(pool, batch, 1.0)
    evolve(state.evolver)


@kernel
def dynamic(state: Penalty, batch: Batch) -> None:
    """f + (C t)^alpha sum v^beta. The settings are C, alpha and beta."""
    pool, course = state.evolver.breeder.pool, state.course[0]
    sum_powers(batch, pool.size, state.settings[2], pool.f)
    penalise(pool, batch, (state.settings[0] * course.generation) ** state.settings[1])
    course.generation += 1
    evolve(state.evolver)


@kernel
def adaptive(state: Penalty, batch: Batch) -> None:
    """f + L sum v^2. The settings are k, and the factors by which L shrinks and grows."""
    pool, course = state.evolver.breeder.pool, state.course[0]
    sum_powers(batch, pool.size, 2.0, pool.f)
    penalise(pool, batch, course.weight)
    best, feasible = math.inf, False
    for i in range(pool.size):
        if pool.violation[i] == 0.0 and pool.f[i] < best:
            best, feasible = pool.f[i], batch.violation[i] == 0.0
    course.streak = max(course.streak, 0) + 1 if feasible else min(course.streak, 0) - 1
    if abs(course.streak) >= state.settings[0]:
        factor = 1.0 / state.settings[1] if feasible else state.settings[2]
        course.weight = clip(course.weight * factor, 1.0 / WEIGHT_LIMIT, WEIGHT_LIMIT)
        course.streak = 0
    evolve(state.evolver)


@kernel
def smith_tate(state: Penalty, batch: Batch) -> None:
    """f + (best feasible f - best f) sum (v / T)^2. The settings are T0 and its rate of decay.

    Until a point is feasible the weight is infinite, which ranks the points by violation.
    """
    pool, course = state.evolver.breeder.pool, state.course[0]
    for i in range(pool.size):
        if math.isfinite(batch.f[i]):
            course.best = min(course.best, batch.f[i])
            if batch.violation[i] == 0.0:
                course.best_feasible = min(course.best_feasible, batch.f[i])
    threshold = state.settings[0] / (1.0 + state.settings[1] * course.generation)
    sum_powers(batch, pool.size, 2.0, pool.f)
    penalise(pool, batch, (course.best_feasible - course.best) / threshold**2)
    course.generation += 1
    evolve(state.evolver)


@kernel
def superiority(state: Penalty, batch: Batch) -> None:
    """f + r sum v + theta, which puts the infeasible behind the feasible. The setting is r."""
    pool = state.evolver.breeder.pool
    for i in range(pool.size):
        pool.f[i] = batch.violation[i]
    penalise(pool, batch, state.settings[0])
    worst_feasible, best_infeasible = -math.inf, math.inf
    for i in range(pool.size):
        if usable(batch, i) and pool.f[i] < math.inf:
            worst_feasible = max(worst_feasible, pool.f[i])
        elif batch.violation[i] > 0.0 and pool.violation[i] == 0.0:
            best_infeasible = min(best_infeasible, pool.f[i])
    if best_infeasible <= worst_feasible:
        behind = np.nextafter(worst_feasible, math.inf)
        for i in range(pool.size):
            if batch.violation[i] > 0.0:
                pool.f[i] = behind + (pool.f[i] - best_infeasible)
    evolve(state.evolver)
