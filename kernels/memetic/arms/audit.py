"""Where the optimum lies beneath the noise.

The best single value of a noisy objective is mostly luck. Once the members of a population differ
by no more than the noise, their centre is a better answer than any of them. An audit evaluates the
centre and the best member several times each. Where descents agree on an optimum first, that
is the point to be audited.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.batch import Batch
from ...plumbing.arrays import Fields, clip, copy_point
from ...plumbing.jit import inline
from ...plumbing.references import by_reference
from ..answer import keep_answer
from ..state import Shared, end_turn, is_noisy
from ..stopping import descents_agree

_CENTRE, _LEADER = range(2)  # Their order in the batch.
_REPEATS = 8  # Of each.
_CENTRED = 0.75  # The share of the members, from the best, whose centre is taken.
_HIDDEN = 3.0  # Deviations. The best and the median member are within the noise if this close,
_GENERATIONS = 10  # and an audit is due after so many in a row, with one more for each gene.
_LEADER_MARGIN = 2.0  # Deviations by which the leader must be better, since luck chose it.
_NEW_OPTIMUM = 3.0  # An answer that is better by so many makes earlier audits void.
_SHRUNK = 0.3  # Noise that has fallen to this share leaves the population more to do.

_STATUS = np.dtype(
    [
        ("age", np.int64),  # Of the population, when it was last looked at.
        ("hidden_generations", np.int64),
        ("of_population", np.int64),  # Whether the audit under way is one.
    ]
)


@by_reference
class Audit(NamedTuple):
    """The arm's state."""

    status: Fields


def new_state(batch: Batch) -> Audit:
    """Return the state before any generation."""
    return Audit(np.zeros(1, _STATUS))


@inline
def _is_due(audit: Audit, shared: Shared) -> bool:
    status, population = audit.status[0], shared.scratch_evolution.population
    if status.age == population.status[0].age:
        return False
    status.age = population.status[0].age
    best, median = population.order[0], population.order[population.status[0].size // 2]
    hidden = population.f[median] - population.f[best] < _HIDDEN * shared.noise[0].deviation
    hidden = hidden and status.age > 1 and not population.measure[median] > 0.0
    status.hidden_generations = status.hidden_generations + 1 if hidden else 0
    return status.hidden_generations >= _GENERATIONS + len(population.lower)


@inline
def ask(audit: Audit, shared: Shared, batch: Batch) -> None:
    """Ask for the optimum that descents agree on, or for a population's centre and leader."""
    if not is_noisy(shared):
        return
    archive, evidence = shared.archive, shared.stopping.evidence[0]
    agreed = descents_agree(shared.stopping, archive, shared.budget.effort[0])
    audit.status[0].of_population = evidence.best_audited or not agreed
    if not audit.status[0].of_population:
        evidence.best_audited = True
        for i in range(_REPEATS):
            copy_point(archive.x, archive.best[0], batch.x, i)
        batch.request[0].size = _REPEATS
    elif _is_due(audit, shared):
        _ask_centre_and_leader(audit, shared, batch)
    shared.turn[0].repeating = batch.request[0].size > 0


@inline
def _ask_centre_and_leader(audit: Audit, shared: Shared, batch: Batch) -> None:
    population = shared.scratch_evolution.population
    members = int(_CENTRED * population.status[0].size)
    for gene in range(len(batch.x)):
        centre = leader = population.x[gene, population.order[0]]
        if not population.integer[gene]:
            for k in range(members):
                centre += (population.x[gene, population.order[k]] - leader) / members
        centre = clip(centre, population.lower[gene], population.upper[gene])
        for i in range(2 * _REPEATS):
            batch.x[gene, i] = leader if i // _REPEATS == _LEADER else centre
    batch.request[0].size = 2 * _REPEATS
    audit.status[0].hidden_generations = 0


@inline
def _mean_and_deviation(batch: Batch, first: int) -> tuple[float, float]:
    """The mean is infinite unless the point is feasible every time."""
    mean = squares = 0.0
    for i in range(first, first + _REPEATS):
        mean += batch.f[i] / _REPEATS if batch.violation[i] == 0.0 else math.inf
    for i in range(first, first + _REPEATS):
        squares += (batch.f[i] - mean) * (batch.f[i] - mean)
    return mean, math.sqrt(squares / (_REPEATS - 1))


@inline
def take(audit: Audit, shared: Shared, batch: Batch) -> None:
    """Keep the better point as the answer, measure the noise, and end a spent population."""
    noise, answer, evidence = shared.noise[0], shared.answer.status[0], shared.stopping.evidence[0]
    noise_now = math.nan
    for point in range(batch.request[0].size // _REPEATS):
        mean, deviation = _mean_and_deviation(batch, point * _REPEATS)
        if not abs(mean) < math.inf:
            continue
        noise_now = deviation if math.isnan(noise_now) else max(noise_now, deviation)
        margin = _LEADER_MARGIN * deviation if point == _LEADER else 0.0
        if not answer.valid or mean < answer.f - margin:
            if mean < answer.f - _NEW_OPTIMUM * deviation:
                evidence.audits = 0
            keep_answer(shared.answer, batch, point * _REPEATS, mean)
    if not audit.status[0].of_population:
        pass
    elif noise_now < _SHRUNK * noise.deviation:
        answer.valid = False
        evidence.audits = 0
    else:
        noise.restart_due = True
        evidence.audits += 1
    if not math.isnan(noise_now):
        noise.deviation = noise_now
    end_turn(shared, False)
