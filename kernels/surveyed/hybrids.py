"""Section 2.4: COMOGA, and the coevolution of solutions and constraints."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.batch import Batch, excess_at
from ..core.generator import below, uniform
from ..ga.generation import apply
from ..plumbing.arrays import Reals, Words
from ..plumbing.jit import inline, invoke, kernel
from ..plumbing.references import by_reference
from .evolver import Evolver, score_by_feasibility


@by_reference
class Tournaments(NamedTuple):
    """COMOGA."""

    evolver: Evolver
    target: float  # The share of the population that should be feasible.
    rate: float
    probability: Reals  # (1,) That a tournament compares objectives.
    scratch_excess: Reals  # (constraints, size)
    scratch_dominators: NDArray[np.int64]  # (size,)


@by_reference
class Encounters(NamedTuple):
    """Coevolution. A constraint's fitness is how many of its last encounters it won."""

    evolver: Evolver
    history: NDArray[np.bool_]  # (constraints, encounters) Rings; true where it was violated.
    met: NDArray[np.int64]  # (constraints,) Encounters so far.
    fitness: NDArray[np.int64]  # (constraints,)


@inline
def _or_worst(value: float) -> float:
    return math.inf if math.isnan(value) else value


@inline
def _pareto_ranks(state: Tournaments, batch: Batch, size: int) -> None:
    """Count for each point how many others violate no constraint more, and some constraint less."""
    excess, marks = state.scratch_excess, state.evolver.breeder.pool.scratch.indices[0]
    for row in range(len(excess)):
        for i in range(size):
            undefined = math.isnan(batch.violation[i])
            excess[row, i] = math.inf if undefined else excess_at(batch, row, i)
    for i in range(size):
        for k in range(size):
            marks[k] = 0
        for row in range(len(excess)):
            own = excess[row, i]
            for k in range(size):
                marks[k] |= (excess[row, k] < own) + 2 * (excess[row, k] > own)
        dominators = 0
        for k in range(size):
            dominators += marks[k] == 1
        state.scratch_dominators[i] = dominators


@kernel
def comoga(state: Tournaments, batch: Batch) -> None:
    """Binary tournaments compare the objective or the Pareto rank. The other breaks a tie."""
    breeder, ranks, p = state.evolver.breeder, state.scratch_dominators, state.probability[0]
    pool, feasible = breeder.pool, 0
    for i in range(pool.size):
        feasible += batch.violation[i] == 0.0
    if feasible < state.target * pool.size:
        p *= 1.0 - state.rate
    elif feasible > state.target * pool.size:
        p += state.rate * (1.0 - p)
    state.probability[0] = p

    _pareto_ranks(state, batch, pool.size)
    for k in range(pool.size):
        a, b = below(pool.rng, pool.size), below(pool.rng, pool.size)
        f, other = _or_worst(batch.f[a]), _or_worst(batch.f[b])
        by_objective = f != other and (ranks[a] == ranks[b] or uniform(pool.rng) < p)
        pool.chosen[k] = a if (f < other if by_objective else ranks[a] <= ranks[b]) else b
    score_by_feasibility(pool, batch)  # For operators that adapt to their success.
    invoke(state.evolver.rank, pool)
    apply(breeder.crossover, pool)
    apply(breeder.mutation, pool)


@inline
def _pick_constraint(rng: Words, fitness: NDArray[np.int64]) -> int:
    a, b = below(rng, len(fitness)), below(rng, len(fitness))
    return a if fitness[a] >= fitness[b] else b


@kernel
def coevolution(state: Encounters, batch: Batch) -> None:
    """Infeasible points rank by the encounters that they lose, and then by violation."""
    pool, (constraints, encounters) = state.evolver.breeder.pool, state.history.shape
    score_by_feasibility(pool, batch)
    for i in range(pool.size):
        if batch.violation[i] > 0.0:
            lost = 0
            for _ in range(encounters):
                lost += excess_at(batch, _pick_constraint(pool.rng, state.fitness), i) != 0.0
            v = min(batch.violation[i], 1e300)
            pool.violation[i] = lost + v / (1.0 + v)
    invoke(state.evolver.rank, pool)

    # The fitter solutions and the fitter constraints meet, which renews the constraints' scores.
    for _ in range(pool.size if constraints else 0):
        i = pool.order[min(below(pool.rng, pool.size), below(pool.rng, pool.size))]
        row = _pick_constraint(pool.rng, state.fitness)
        slot, won = state.met[row] % encounters, excess_at(batch, row, i) != 0.0
        state.fitness[row] += int(won) - int(state.history[row, slot])
        state.history[row, slot] = won
        state.met[row] += 1
    invoke(state.evolver.breed, state.evolver.breeder)
