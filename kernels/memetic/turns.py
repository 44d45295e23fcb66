"""The memetic method's step: hand the batch to whoever asked for it, and see who is next."""

import math
from typing import Any, NamedTuple

from ..core.batch import Batch
from ..core.record import improves
from ..descent.errand import ENDED, START
from ..differential.generation import restart
from ..plumbing.arrays import copy_point
from ..plumbing.jit import inline, invoke, kernel, seldom
from ..plumbing.references import by_reference
from .budget import charge, is_hopeless, next_arm, reward, verdict
from .noise import ask_audit, ask_repeats, is_calm, take_audit, take_repeats
from .optima import SAME_PLACE, admit, distance, is_gain, ties
from .starts import ask_starts, ask_tweaks
from .state import (
    AUDIT,
    BREED,
    BREEDERS,
    DESCEND,
    DESCENT,
    EVOLVE,
    FRESH,
    INSIST,
    LINEAR,
    OPENING,
    REPEAT,
    TWEAK,
    UNSETTLED,
    WALK,
    Colony,
)
from .walk import begin_walk, walk

_SLOW = 500  # The evaluations that fit into the time of an iteration in Python.
_LONG = 5000  # A descent that has cost more lets the population have its turns meanwhile.


@by_reference
class Memetic(NamedTuple):
    """The whole state. Its type varies with the population's, so its kernel only passes it on."""

    turn: int  # The address of `take_turn`.
    colony: Colony
    descent: Any
    breeders: Any


@kernel
def memetic(state: Memetic, batch: Batch) -> None:
    """Take an evaluated batch, and ask for the next."""
    invoke(state.turn, state.colony, batch)


@seldom
def _swap_shelf(colony: Colony, batch: Batch) -> None:
    status, request = colony.status[0], batch.request[0]
    for gene in range(len(batch.x)):
        for i in range(max(request.size, status.shelved_size)):
            batch.x[gene, i], colony.shelf[gene, i] = colony.shelf[gene, i], batch.x[gene, i]
    request.size, status.shelved_size = status.shelved_size, request.size
    request.level, status.shelved_level = status.shelved_level, request.level


@seldom
def _leader(batch: Batch, count: int) -> int:
    best = 0
    for i in range(1, count):
        if improves(batch.f[i], batch.violation[i], batch.f[best], batch.violation[best]):
            best = i
    return best


@seldom
def _take_best(colony: Colony, batch: Batch, count: int) -> bool:
    """Keep the batch's best point if it is as good as any so far. Returns whether it is a gain."""
    status, i = colony.status[0], _leader(batch, count)
    f, violation, best = batch.f[i], batch.violation[i], colony.optima[status.best]
    gained = is_gain(colony, batch.x, i, f, violation)
    if improves(f, violation, best.f, best.violation):
        admit(colony, batch.x, i, f, violation, status.best if best.raw else -1)
    elif f == best.f and violation == 0.0 and not colony.free:  # It drifts along a plateau.
        copy_point(batch.x, i, colony.places, status.best)
    return gained


@inline
def _begin_descent(colony: Colony, batch: Batch, count: int) -> None:
    status, i = colony.status[0], _leader(batch, count)
    copy_point(batch.x, i, batch.x, 0)
    copy_point(batch.g, i, batch.g, 0)
    batch.f[0], batch.violation[0] = batch.f[i], batch.violation[i]
    colony.errand.status[0].phase, status.descending = START, status.turn
    status.iterations, status.doubts, status.milestone = 0, 0, math.inf


@seldom
def _end_descent(colony: Colony, returned: bool) -> None:
    """Weigh where a descent has ended. If ``returned``, it was on its way to the best point."""
    status, errand, x = colony.status[0], colony.errand.status[0], colony.errand.x
    arm, best = status.descending, colony.optima[status.best]
    gained = is_gain(colony, x, 0, errand.f, errand.violation)
    near = distance(colony, x, 0, status.best) < SAME_PLACE and errand.violation == 0.0
    if gained:
        status.dissent += status.descents > 0 and best.violation == 0.0
    elif arm == FRESH and (returned or near):
        status.agreement += 1.0
    elif arm == FRESH and errand.violation == 0.0:
        # The same value elsewhere may be a flat optimum, but it may also be a plateau.
        tied = ties(errand.f, best.f)
        status.agreement, status.dissent = status.agreement + 0.2 * tied, status.dissent + 1 - tied
    place = -1 if returned else admit(colony, x, 0, errand.f, errand.violation, status.parent)
    if place < 0 and near and ties(errand.f, best.f):
        place = status.best
    if place >= 0:
        colony.optima[place].raw = errand.hurry and place == status.best and gained
        colony.optima[place].smooth |= errand.converged
    for row in range(colony.prices.shape[1] if place == status.best else 0):
        for kind in range(2):
            colony.prices[kind, row] = colony.errand.prices[kind, row]
    reward(colony, arm, gained)
    if arm == LINEAR:
        status.linear_at, status.modelled = status.effort, status.effort * errand.converged
    status.descending, status.descents = -1, status.descents + (arm != LINEAR)


@inline
def _descend(colony: Colony, batch: Batch) -> bool:
    """Step the descent, and return whether the batch is still its own."""
    status, errand, calls = colony.status[0], colony.errand.status[0], colony.scratch_calls
    arm, returned, dropped = status.descending, False, False
    in_python = arm == LINEAR or colony.arms[arm].in_python
    if in_python:
        batch.request[0].size = 0
    else:
        invoke(calls[DESCEND], calls[DESCENT], batch)
    moved = errand.phase != START and errand.iterations > status.iterations
    if moved and arm != LINEAR:
        charge(colony, arm, colony.toll + (_SLOW if in_python and colony.toll else 0))
        colony.scratch_stepped[0] |= not in_python
        status.iterations, best = errand.iterations, colony.optima[status.best]
        if (
            best.smooth
            and not status.noise > 0.0
            and errand.f >= best.f
            and errand.violation == 0.0
        ):
            returned = distance(colony, colony.errand.x, 0, status.best) < SAME_PLACE
        dropped = returned or (not in_python and is_hopeless(colony))
    if dropped or errand.phase == ENDED:
        _end_descent(colony, returned)
        return False
    long = errand.iterations * colony.free > _LONG and not in_python
    if moved and long and colony.arms[EVOLVE].clock < colony.arms[arm].clock:
        _swap_shelf(colony, batch)
        status.turn = EVOLVE
    return True


@inline
def _evolve(colony: Colony, batch: Batch) -> bool:
    """Step the population, and return whether its generation goes on."""
    status, request, calls = colony.status[0], batch.request[0], colony.scratch_calls
    watch, gained = colony.scratch_evolution.watch[0], False
    if request.size and not status.noise > 0.0:
        gained = _take_best(colony, batch, request.size)
    if gained:
        reward(colony, EVOLVE, gained)
        status.spent = status.spent and colony.patience == 0
    best = colony.optima[status.best]
    if best.smooth and best.violation == 0.0:  # No population need converge to it or to worse.
        watch.best = min(watch.best, best.f)
    request.completed, request.settled = not status.breeding, status.spent
    invoke(calls[BREED], calls[BREEDERS], batch)
    status.spent, status.breeding = request.settled, not request.completed
    return status.breeding != 0


@seldom
def _ask(colony: Colony, batch: Batch) -> None:
    """Give the batch to the next arm."""
    status, request = colony.status[0], batch.request[0]
    best = colony.optima[status.best]
    request.size, request.level = 0, 0.0
    if not status.repeated and best.violation == 0.0 and abs(best.f) < math.inf:
        status.turn, request.size = REPEAT, ask_repeats(colony, batch)
        return
    status.turn = next_arm(colony)
    if status.turn == EVOLVE:
        _swap_shelf(colony, batch)
    elif status.turn == WALK:
        request.size, request.level = begin_walk(colony, batch), math.inf
    elif status.turn == TWEAK:
        request.size = ask_tweaks(colony, batch)
    else:
        request.size, request.level = ask_starts(colony, batch, status.turn), math.inf


@kernel
def take_turn(colony: Colony, batch: Batch) -> None:
    """Digest a batch and ask for the next."""
    status, request = colony.status[0], batch.request[0]
    turn, count, busy, bred = status.turn, request.size, False, False
    if status.proven:
        request.size, request.completed, request.settled = 0, 0, status.proven
        return
    charge(colony, turn, count)
    if colony.scratch_calls[INSIST]:
        invoke(colony.scratch_calls[INSIST], colony, batch)
    if turn == OPENING:
        _take_best(colony, batch, count)
        turn = status.turn = LINEAR if status.linear else FRESH if colony.free else TWEAK
        status.parent = status.best
    if turn == TWEAK:
        reward(colony, TWEAK, _take_best(colony, batch, count))
    elif turn == WALK and status.rounds >= 0:
        request.size = walk(colony, batch)
        if not request.size:
            request.size, status.rounds = 1, -1
        busy = status.rounds >= 0 or distance(colony, batch.x, 0, status.best) > SAME_PLACE
        if not busy:
            reward(colony, WALK, False)
    elif turn == REPEAT:
        take_repeats(colony, batch)
    elif turn == AUDIT:
        if take_audit(colony, batch):
            restart(colony.scratch_evolution, batch)
            _swap_shelf(colony, batch)
    elif turn == EVOLVE:
        busy = _evolve(colony, batch)
        if not busy:
            reward(colony, EVOLVE, False)
            bred, arm = True, status.descending
            busy = arm >= 0 and colony.arms[EVOLVE].clock < colony.arms[arm].clock
        if not busy:
            _swap_shelf(colony, batch)
            busy, status.turn = status.descending >= 0, status.descending
        if not busy and status.noise > 0.0 and is_calm(colony):
            status.turn, request.size, request.level = AUDIT, ask_audit(colony, batch), 0.0
            busy = True
    else:
        if status.descending < 0:
            _begin_descent(colony, batch, count)
        busy = _descend(colony, batch)
    if not busy:
        status.reason = verdict(colony) if status.reason == UNSETTLED else status.reason
        _ask(colony, batch)
    if colony.errand.refused[0]:
        request.level = 0.0
    due = not status.generation_at or status.effort >= status.generation_at + colony.generation
    request.completed = bred or (due and turn != EVOLVE)
    status.generation_at = status.effort if request.completed else status.generation_at
    request.settled = status.reason != UNSETTLED
