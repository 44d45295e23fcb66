"""One generation of the differential method."""

import math
from typing import NamedTuple

import numpy as np

from ..core.batch import Batch, sample_box
from ..core.generator import below, uniform
from ..core.permutations import Permutations, new_permutations, vary
from ..ga.ranking import rank
from ..plumbing.arrays import Fields, clip, padded
from ..plumbing.jit import inline, invoke, kernel
from ..plumbing.references import by_reference
from .children import MEMORIES, Variation, breed, forget, learn, mutate
from .population import Population, extent, measure_batch, relaxed, replace, weigh
from .restarts import ALIVE, CREEPING, REVIEW_EVERY, SPENT, conclude, review

_GROWTH = 1.5  # Of the population at a restart.
_WIDENING = 100.0  # Of a creeping population's extent.
_ADOPTION = 0.05  # The probability that a child starts from an elite's permutations.
_QUANTILE = 0.2  # Of the first members' violations, where the level starts.

# Populations are bold and careful in turn.
_BOLD_CR = 0.8  # Where CR starts.
_CAREFUL_CR = 0.4
_BOLD_SPAN = 20  # The generations over which the level falls to 0.
_CAREFUL_SPAN = 100


@by_reference
class Evolution(NamedTuple):
    """A population, and what renews and restarts it."""

    population: Population
    variation: Variation
    watch: Fields
    largest: int  # No restart makes the population larger than this.
    patience: int
    scratch: Permutations = new_permutations(())
    permute: int = 0  # The address of that kernel, if there are permutations.


@inline
def _lower_level(population: Population, span: int) -> None:
    """The level starts at a quantile of the first members' violations, and falls to the floor."""
    status = population.status[0]
    if status.age == 0:
        start = population.measure[population.order[int(_QUANTILE * status.size)]]
        status.first_level, status.floor = start if start < math.inf else 0.0, 0.0
    status.scheduled = status.first_level * max(1.0 - status.age / span, 0.0) ** 5
    status.level = max(status.scheduled, status.floor)


@inline
def _objective_level(population: Population) -> float:
    """Return a plain violation that no point exceeds if it ranks as feasible."""
    most = 0.0
    for weight in population.weights:
        most = max(most, population.status[0].level / weight)
    return most


@inline
def _widen(population: Population, children: Batch) -> None:
    """Ask for new members around the best one, which stays."""
    size, best = population.status[0].size, population.order[0]
    for gene in range(len(population.lower)):
        centre = population.x[gene, best]
        reach = _WIDENING * extent(population.x, gene, population.order, size // 2 + 1)
        low = max(centre - reach, population.lower[gene])
        high = min(centre + reach, population.upper[gene])
        for i in range(size):
            children.x[gene, i] = clip(low + uniform(population.rng) * (high - low), low, high)
    for i in range(size):
        if i != best:
            population.measure[i] = math.nan  # Any child replaces it.


@inline
def restart(evolution: Evolution, batch: Batch) -> None:
    """Ask for a new population."""
    population, request = evolution.population, batch.request[0]
    status = population.status[0]
    status.age, status.restarts = 0, status.restarts + 1
    sample_box(population.rng, population.lower, population.upper, batch.x, status.size)
    request.size = status.size
    request.level = math.inf if len(batch.g) > batch.inequalities else 0.0


@kernel
def permute(evolution: Evolution, batch: Batch) -> None:
    """Give each child its parent's permutations, or an elite's, with a move that suits them."""
    population, permutations = evolution.population, evolution.scratch
    size, rng, keys = population.status[0].size, population.rng, 0
    for block in range(len(permutations.blocks)):
        keys += permutations.blocks[block, 1]
    rate = 1.0 if keys == len(batch.x) else 0.5
    for i in range(size):
        elite = np.int64(population.order[below(rng, max(size // 4, 2))])
        parent, mate = (elite, below(rng, size)) if uniform(rng) < _ADOPTION else (i, elite)
        vary(rng, permutations, population.x, parent, mate, batch.x, i, rate)  # type: ignore[arg-type]


@kernel
def generation(evolution: Evolution, batch: Batch) -> None:
    """Take an evaluated batch into the population, and ask for its children or for a new one."""
    population, variation, watch = evolution.population, evolution.variation, evolution.watch[0]
    status, request = population.status[0], batch.request[0]
    size, careful = status.size, status.restarts % 2 == 1
    equalities = len(batch.g) > batch.inequalities
    measure, better = population.scratch.reals[1], population.scratch.reals[2]
    if status.age == 0:
        forget(variation, _CAREFUL_CR if careful else _BOLD_CR)
        # If nothing is feasible, the answer is the least plain sum of the excesses.
        weigh(batch, 0 if careful and watch.least > 0.0 else size, population.weights)
    for i in range(size if watch.least > 0.0 else 0):
        watch.least = batch.violation[i] if batch.violation[i] < watch.least else watch.least
    measure_batch(population, batch, size, measure)
    replace(population, batch, measure, better)
    if status.age:
        learn(variation, better, size, status.age % MEMORIES)
    if equalities:
        if status.age == 0:
            rank(population.f, population.measure, size, population.scratch, population.order)
        _lower_level(population, _CAREFUL_SPAN if careful else _BOLD_SPAN)
    for i in range(padded(size)):
        measure[i] = relaxed(population.measure[i], status.level)
    rank(population.f, measure, size, population.scratch, population.order)
    status.age += 1

    due = status.age % REVIEW_EVERY == 0 and status.scheduled == 0.0
    verdict = review(population, evolution.watch, request.settled != 0) if due else ALIVE
    request.level = _objective_level(population) if equalities else 0.0
    if verdict == SPENT:
        request.settled |= conclude(population, evolution.watch, evolution.patience)
        if request.settled or watch.disputed:  # While all agree, a larger one is a waste.
            status.size = min(int(_GROWTH * size), evolution.largest)
        restart(evolution, batch)
    elif verdict == CREEPING:
        _widen(population, batch)
        watch.stage = -1
    else:
        breed(population, variation, batch.x)
        mutate(population, variation.mutation_rate, batch.x)
        if evolution.permute:
            invoke(evolution.permute, evolution, batch)
    request.size, request.completed = status.size, 1
