"""Where the optimum lies beneath the noise.

The best single value of a noisy objective is mostly luck, so an audit takes a point's mean over
several evaluations. The archive's best point gets one when descents agree on it. And once the
members of a population differ by no more than the noise, so do their centre and their leader.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.batch import Batch
from ...plumbing.arrays import Fields, clip, copy_point
from ...plumbing.jit import inline
from ...plumbing.references import by_reference
from ..answer import keep_answer
from ..repeats import summarise
from ..state import Shared, end_turn, is_noisy
from ..stopping import descents_agree

_REPEATS = 8  # Of each point,
_LEAST_VALUES = 4  # of which so many must not fail.
_LEADER = 1  # Its place in the batch, after the centre.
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
def _count_hidden_generations(audit: Audit, shared: Shared) -> int:
    status, population = audit.status[0], shared.scratch_evolution.population
    if status.age != population.status[0].age:
        status.age = population.status[0].age
        best, median = population.order[0], population.order[population.status[0].size // 2]
        hidden = population.f[median] - population.f[best] < _HIDDEN * shared.noise[0].deviation
        hidden = hidden and status.age > 1 and not population.measure[median] > 0.0
        status.hidden_generations = status.hidden_generations + 1 if hidden else 0
    return status.hidden_generations


@inline
def ask(audit: Audit, shared: Shared, batch: Batch) -> None:
    """Ask for the points that are due. The best one goes before any of a population's."""
    if not is_noisy(shared):
        return
    archive, evidence = shared.archive, shared.stopping.evidence[0]
    is_hidden = _count_hidden_generations(audit, shared) >= _GENERATIONS + len(batch.x)
    agreed = descents_agree(shared.stopping, archive, shared.budget.effort[0])
    if not evidence.best_audited and (agreed or is_hidden):
        evidence.best_audited = True
        for i in range(_REPEATS):
            copy_point(archive.x, archive.best[0], batch.x, i)
        batch.request[0].size = _REPEATS
    elif is_hidden:
        audit.status[0].hidden_generations = 0
        _ask_centre_and_leader(shared, batch)
    shared.turn[0].repeating = batch.request[0].size > 0


@inline
def _ask_centre_and_leader(shared: Shared, batch: Batch) -> None:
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


@inline
def _is_ever_infeasible(batch: Batch, first: int) -> bool:
    for i in range(first, first + _REPEATS):  # noqa: SIM110
        if batch.violation[i] > 0.0:
            return True
    return False


@inline
def take(audit: Audit, shared: Shared, batch: Batch) -> None:
    """Keep the best mean as the answer, measure the noise, and end a spent population."""
    noise, answer, evidence = shared.noise[0], shared.answer.status[0], shared.stopping.evidence[0]
    noise_now, points = math.nan, batch.request[0].size // _REPEATS
    for point in range(points):
        first = point * _REPEATS
        count, column, mean, deviation = summarise(batch, first, first + _REPEATS)
        if count < _LEAST_VALUES or _is_ever_infeasible(batch, first):
            continue
        noise_now = deviation if math.isnan(noise_now) else max(noise_now, deviation)
        margin = _LEADER_MARGIN * deviation if point == _LEADER else 0.0
        if not answer.valid or mean < answer.f - margin:
            if mean < answer.f - _NEW_OPTIMUM * deviation:
                evidence.audits = 0
            keep_answer(shared.answer, batch, column, mean)
    if points > 1:  # A population's.
        has_shrunk = noise_now < _SHRUNK * noise.deviation
        noise.restart_due = not has_shrunk
        evidence.audits = 0 if has_shrunk else evidence.audits + 1
    if noise_now > 0.0:
        noise.deviation = noise_now
    end_turn(shared, False)
