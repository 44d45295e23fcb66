"""The loop of a descent: probe, plan a step, try it, and if that fails, see what else helps."""

import math

from ..core.batch import Batch
from ..core.derivatives import differentiate
from ..plumbing.jit import inline, kernel, seldom
from .errand import ENDED, RUNNING, START
from .model import PULL, STEP, lagrangian_slopes, learn, plan
from .quadratic import SOLVED, solve
from .slopes import ask_probes, load_slopes, take_probes
from .state import (
    AIMING,
    ARRIVED,
    DECIDING,
    FAST,
    FORWARD,
    PLANNING,
    PROBING,
    ROUNDING,
    SOLVING,
    TRYING,
    Descent,
)
from .trials import aim, judge, propose, read_point

_DONE, _DIFFERENTIATING = -1, -2  # Further stages.
_FIRMNESS = 1e4
_FIRMEST = 1e10
_GENEROUS = 1e7  # A range of this many times a gene's magnitude says nothing of its scale.
_SHARPENING = 0.2  # Below this share of its first width, the blur is dropped.
_STILL = 1e-6  # A step this short, as a share of each gene's size, shows a smooth optimum.
_MOST_FAILURES = 6
_ITERATIONS = 200  # The most, with 10 more for each gene.


@seldom
def _measure(descent: Descent, own: bool) -> None:
    """Scale each gene by its range, or by its ``own`` magnitude."""
    first = len(descent.terms) - len(descent.genes)
    for k in range(len(descent.genes)):
        gene, term = descent.genes[k], descent.terms[first + k]
        span, magnitude = term.upper - term.lower, abs(term.value)
        gene.unit, gene.floor, gene.column = span, min(0.01 * span, 100.0), -1
        if own or span > _GENEROUS * max(magnitude, 1.0):
            gene.floor = min(0.01 * span, 1.0)
            gene.unit = min(span, 10.0 * max(magnitude, gene.floor))


@seldom
def _begin(descent: Descent, batch: Batch) -> int:
    status, errand = descent.status[0], descent.errand.status[0]
    errand.phase, errand.iterations, errand.converged, errand.promise = RUNNING, 0, 0, math.inf
    errand.hurry = status.starved = 0
    status.central = status.moved = status.stalls = status.failures = 0
    status.blur, status.margin, status.firmness = errand.blur, ROUNDING, _FIRMNESS
    status.updates, status.stalled_at, status.violation = -1, math.inf, batch.violation[0]
    status.walled, status.restoring = descent.errand.refused[0], not abs(batch.f[0]) < math.inf
    for i in range(len(descent.terms)):
        term = descent.terms[i]
        term.value = term.trial
        if term.exact:
            term.upper = 0.0 if errand.exact else batch.tolerance
            term.lower = -term.upper
    _measure(descent, False)
    usable = status.violation < math.inf and (status.violation > 0.0 or not status.restoring)
    return ARRIVED if usable else _DONE


@seldom
def _advance(descent: Descent) -> int:
    """Move to the best trial."""
    status, terms, errand = descent.status[0], descent.terms, descent.errand.status[0]
    first = len(terms) - len(descent.genes)
    lagrangian_slopes(descent, PULL)
    for i in range(len(terms)):
        if i >= first:
            descent.vectors[STEP, i - first] = terms[i].kept - terms[i].value
        terms[i].value = terms[i].kept
    status.violation, errand.iterations = status.kept_violation, errand.iterations + 1
    status.starved = status.starved % FAST + 1 if status.violation > 0.0 else 0
    late = errand.hurry or errand.iterations > _ITERATIONS + 10 * len(descent.genes)
    if late and not status.restoring:
        if status.violation == 0.0:
            return _DONE
        status.stalls, status.restoring, status.updates, status.blur = 3, 1, -1, 0.0
    if status.restoring:
        if status.violation == 0.0:
            status.restoring, status.updates = 0, -1
            if status.stalls > 2 or not abs(terms[0].value) < math.inf:
                return _DONE
            status.gaps |= not status.stalls  # The objective's slopes may never have been known.
        elif status.kept_merit > 0.99 * status.merit:
            status.failures += 1
            if status.failures > _MOST_FAILURES + len(descent.genes):
                return _DONE
    if status.kept_extent < FORWARD and not status.gaps:
        return PLANNING
    status.moved = status.updates >= 0 and not status.gaps
    return ARRIVED


@seldom
def _stall(descent: Descent) -> int:
    """No step helps. Try the next remedy, and return the stage that it starts from."""
    status, f = descent.status[0], descent.terms[0].value
    if status.blur > 0.0:
        coarse = status.blur > _SHARPENING * descent.errand.status[0].blur
        status.blur = 0.3 * status.blur if coarse else 0.0
        return ARRIVED
    if status.restoring:  # No margin, for rows that leave no room, and then ever wider ones.
        status.failures += 1
        status.margin = 0.0 if status.failures == 1 else max(100.0 * status.margin, 1e-13)
        status.updates = -1
        return PLANNING if status.failures < _MOST_FAILURES and status.margin < 1e-5 else _DONE
    if status.violation > 0.0:
        status.restoring, status.updates, status.margin = 1, -1, 2.0 * status.margin
        status.stalls += 1
        if status.yielded:
            status.firmness = min(1e3 * status.firmness, _FIRMEST)
        return PLANNING
    if f < status.stalled_at - 1e3 * status.noise - 1e-9 * abs(f):
        status.stalls = 0
    status.stalls, status.stalled_at = status.stalls + 1, min(f, status.stalled_at)
    descent.errand.status[0].converged |= status.trials == 1 or status.first_extent < _STILL
    cornered = descent.program.status[0].rank == len(descent.genes) and status.trials == 1
    if status.stalls < 3 and not cornered:
        if not (status.central or status.exact or status.walled > 0):
            status.central = 1
            return ARRIVED
        _measure(descent, status.stalls > 1 or not status.exact)
        status.updates = -1
        return PLANNING
    if status.walled > 0:
        status.walled = -1
        return PLANNING
    return _DONE


@inline
def proceed(descent: Descent, batch: Batch) -> bool:
    """Go on until points or a pause are needed. Returns true if exact derivatives are."""
    status, errand, request = descent.status[0], descent.errand.status[0], batch.request[0]
    stage, before, count = status.stage, errand.iterations, 0
    if errand.phase == START or stage == TRYING:
        read_point(descent, batch, errand.phase == START)
        stage = _begin(descent, batch) if errand.phase == START else judge(descent, batch)
    elif stage == PROBING:
        take_probes(descent, batch)
    while stage != _DONE:
        if stage == ARRIVED and descent.scratch.address and not status.blur:
            first, x = len(descent.terms) - len(descent.genes), descent.scratch.x
            for gene in range(len(x)):
                x[gene] = descent.errand.x[gene, 0]
            for k in range(len(descent.genes)):
                x[descent.genes[k].index] = descent.terms[first + k].value
            status.stage = _DIFFERENTIATING
            return True
        if stage <= ARRIVED:
            load_slopes(descent, stage != ARRIVED)
            stage = PROBING
        if stage == PROBING:
            count = ask_probes(descent, batch)
            if count:
                break
            if status.moved and not status.gaps:
                learn(descent)
            stage, status.moved = PLANNING, 0
        if stage == PLANNING:
            plan(descent)
        if PLANNING <= stage <= AIMING:
            aim(descent)
            stage = SOLVING
        if stage == SOLVING:
            solve(descent.program)
            if descent.program.status[0].entering != SOLVED:
                descent.program.status[0].work = 0
                break
            stage = propose(descent, batch)
        if stage == TRYING:
            count = 1
            break
        if stage == DECIDING:
            stage = _advance(descent) if status.kept_length else _stall(descent)
    status.stage, errand.phase = stage, ENDED if stage == _DONE else RUNNING
    request.size, request.level = count, 0.0 if descent.errand.refused[0] else math.inf
    request.completed, request.settled = errand.iterations > before, 2 * (stage == _DONE)
    return False


@kernel
def descend(descent: Descent, batch: Batch) -> None:
    """Take the points that were asked for, and ask for the next."""
    while proceed(descent, batch):
        differentiate(descent.scratch)
