"""A noisy objective: how large the noise is, and where the optimum lies beneath it.

The best single value is then mostly luck. Once the members of a population differ by no more than
the noise, their centre is a better answer than any of them. An audit evaluates it several times.
"""

import math

from ..core.batch import Batch
from ..plumbing.arrays import clip, copy_point
from ..plumbing.jit import seldom
from .state import Colony

_REPEATS = 16
_CALM = 10  # Generations, with one more for each gene.


@seldom
def keep_answer(colony: Colony, batch: Batch, i: int, f: float) -> None:
    """Make a feasible point of the batch the answer, worth ``f``."""
    colony.status[0].answered, colony.status[0].answer_f = 1, f
    copy_point(batch.x, i, colony.answer, 0)
    for row in range(len(batch.g)):
        colony.answer[len(batch.x) + row, 0] = batch.g[row, i]


@seldom
def ask_repeats(colony: Colony, batch: Batch) -> int:
    """Write the best point: once to look for noise, or several times to measure what was found."""
    count = _REPEATS if colony.status[0].noise > 0.0 else 1
    for i in range(count):
        copy_point(colony.places, colony.status[0].best, batch.x, i)
    return count


@seldom
def take_repeats(colony: Colony, batch: Batch) -> None:
    """Take the mean change from one value to the next for the noise, if it is beyond rounding."""
    status, count = colony.status[0], batch.request[0].size
    change, last = 0.0, colony.optima[status.best].f
    for i in range(count):
        change, last = change + abs(batch.f[i] - last) / count, batch.f[i]
    status.noise = change if 1e-13 * abs(last) < change < math.inf else 0.0
    status.repeated = count > 1 or not status.noise


@seldom
def is_calm(colony: Colony) -> bool:
    """After a generation: whether noise has hidden the members' differences for long enough."""
    status, population = colony.status[0], colony.scratch_evolution.population
    best, median = population.order[0], population.order[population.status[0].size // 2]
    spread = population.f[median] - population.f[best]
    young = population.status[0].age < 2 or population.measure[median] > 0.0
    status.calm = status.calm + 1 if spread < 3.0 * status.noise and not young else 0
    return status.calm >= _CALM + len(population.lower)


@seldom
def ask_audit(colony: Colony, batch: Batch) -> int:
    """Write the population's centre to even columns and its best member to odd ones."""
    population = colony.scratch_evolution.population
    half = population.status[0].size * 3 // 4
    for gene in range(len(batch.x)):
        centre = leader = population.x[gene, population.order[0]]
        for k in range(0 if population.integer[gene] else half):
            centre += (population.x[gene, population.order[k]] - leader) / half
        centre = clip(centre, population.lower[gene], population.upper[gene])
        for i in range(_REPEATS):
            batch.x[gene, i] = leader if i & 1 else centre
    return _REPEATS


@seldom
def take_audit(colony: Colony, batch: Batch) -> bool:
    """Measure the noise, and keep the better point. Returns whether the population is spent."""
    status, count = colony.status[0], _REPEATS // 2
    noise, status.calm = 0.0, 0
    for first in range(2):
        mean = squares = 0.0
        for i in range(first, _REPEATS, 2):
            mean += batch.f[i] / count if batch.violation[i] == 0.0 else math.inf
        for i in range(first, _REPEATS, 2):
            squares += (batch.f[i] - mean) * (batch.f[i] - mean)
        deviation = math.sqrt(squares / (count - 1))
        # A member has to be clearly better to take the place of a centre.
        beaten = not status.audits or mean < status.answer_f - 2.0 * first * deviation
        if abs(mean) < math.inf:
            noise = max(noise, deviation)
            if beaten:
                status.audits = (
                    1 if mean < status.answer_f - 3.0 * deviation else max(status.audits, 1)
                )
                keep_answer(colony, batch, first, mean)
    # Noise that shrinks with the objective leaves the population more to do.
    spent, status.noise = noise > 0.3 * status.noise, noise
    status.audits = status.audits + 1 if spent else 0
    status.answered = status.answer_f < math.inf and spent
    return spent
