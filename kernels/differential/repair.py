"""Newton repair: children that break the constraints are moved onto them before they compete.

All children advance together, a batch at a time, and every probe and step is an evaluation.
"""

import math
from typing import NamedTuple

from ..core.batch import Batch
from ..core.generator import below, uniform
from ..plumbing.arrays import Reals, copy_point
from ..plumbing.jit import inline, invoke, kernel
from ..plumbing.references import by_reference
from .generation import Evolution
from .population import Population, extent, measure_batch
from .repair_slots import (
    IDLE,
    MOVED,
    PAUSED,
    PROBING,
    STEPPING,
    Workshop,
    ask_probes,
    ask_step,
    broyden,
    keep,
    take_exact,
    take_probes,
)

_STEPS = 20  # The most for one child.
_CONTRACTION = 0.7  # A Jacobian has failed if its step leaves more of the violation than this.
_RENEWAL_RATE = 0.3  # The probability that a child's first failed Jacobian is worth probes.
_RENEWALS = 4  # The most for one child.
_HOPE = 50  # From this age, a population with no feasible member renews ever more rarely.
_ROUNDING = 2e-16  # The error of a constraint, as a share of its terms' magnitudes.


@by_reference
class Repair(NamedTuple):
    """The differential method with a repair between evaluation and replacement."""

    evolution: Evolution
    generation: int  # The address of the kernel that takes the repaired children.
    workshop: Workshop


@inline
def _rounding_floor(population: Population, shop: Workshop, batch: Batch) -> float:
    """Return the measure that rounding can cause, beyond the tolerance, near the best member.

    Points within it rank as feasible. Otherwise, under a tolerance near 0, the few that round
    luckily would outrank all others whatever their objectives.
    """
    floor, best = 0.0, population.order[0]
    for row in range(batch.inequalities, len(batch.g)):
        terms = 0.0
        for k in range(len(shop.free)):
            terms += abs(shop.jacobians[0, row, k] * population.x[shop.free[k], best])
        floor += population.weights[row] * max(_ROUNDING * terms - batch.tolerance, 0.0)
    return floor if floor < math.inf else 0.0


@inline
def _begin(population: Population, shop: Workshop, batch: Batch, measure: Reals) -> None:
    """Set the children aside, and give the slots to those above the scheduled level."""
    status = population.status[0]
    status.floor = _rounding_floor(population, shop, batch)
    for k in range(len(shop.free)):
        spread = extent(population.x, shop.free[k], population.order, status.size)
        shop.units[k] = max(spread, 1e-12 * min(shop.upper[k] - shop.lower[k], 1.0))
    for i in range(status.size):
        keep(shop, batch, i, i)
    first = below(population.rng, status.size) if status.size > len(shop.slots) else 0
    for s in range(min(len(shop.slots), status.size)):
        slot, child = shop.slots[s], (first + s) % status.size
        if status.scheduled < measure[child] < math.inf:
            slot.task, slot.child, slot.measure = STEPPING, child, measure[child]
            slot.probed = slot.steps = slot.renewals = 0


@kernel
def _renew(population: Population, shop: Workshop, s: int) -> None:
    """A slot's Jacobian has failed: get a new one, or leave the child as it is."""
    slot, status, hope = shop.slots[s], population.status[0], 1.0
    if population.measure[population.order[0]] > status.level:
        hope = min(_HOPE / status.age, 1.0)
    draw = 0.0 if slot.renewals else uniform(population.rng)
    slot.task, slot.probed, slot.renewals = IDLE, 0, slot.renewals + 1
    if slot.renewals > _RENEWALS or draw >= hope or take_exact(shop, s):
        return
    if draw < _RENEWAL_RATE * hope:
        slot.task = PROBING


@inline
def _take(population: Population, shop: Workshop, batch: Batch, measure: Reals) -> None:
    """Give each slot its points. A step is kept if it helps, or if its Jacobian was new."""
    status, i = population.status[0], 0
    for s in range(min(len(shop.slots), status.size)):
        slot = shop.slots[s]
        if slot.asked and slot.task == PROBING:
            take_probes(shop, s, batch, i)
        elif slot.asked:
            before, after, new = slot.measure, measure[i], slot.probed > 0
            slot.steps, slot.probed = slot.steps + 1, 0
            if after < (math.inf if new else before):
                broyden(shop, s, batch, i)
                keep(shop, batch, i, slot.child)
                slot.measure = after
            if after <= status.scheduled or slot.steps >= _STEPS or (new and not after < math.inf):
                slot.task = IDLE
            elif not after < _CONTRACTION * before:
                _renew(population, shop, s)
        i, slot.asked = i + slot.asked, 0


@inline
def _ask(population: Population, shop: Workshop, batch: Batch) -> int:
    """Fill the batch with what the slots need next, as far as it has room. Returns the count.

    For a pause it returns -1. The slots that have asked then keep their points until the next call.
    """
    count = 0
    for s in range(min(len(shop.slots), population.status[0].size)):
        slot, room = shop.slots[s], len(batch.f) - count
        while slot.task != IDLE and room and not slot.asked:
            if slot.task == PROBING:
                slot.asked = min(len(shop.free) - slot.probed, room)
                ask_probes(shop, s, batch, count)
                break
            outcome = ask_step(shop, s, batch, count)
            if outcome == PAUSED:
                return -1
            if outcome == MOVED:
                slot.asked = 1
            elif slot.probed:
                slot.task = IDLE
            else:
                _renew(population, shop, s)
        count += slot.asked
    return count


@kernel
def repaired_generation(repair: Repair, batch: Batch) -> None:
    """Take a batch of children, probes or steps. When no slot needs more, end the generation."""
    population, shop, request = repair.evolution.population, repair.workshop, batch.request[0]
    status, measure = population.status[0], population.scratch.reals[1]
    if status.age:
        if request.size:
            measure_batch(population, batch, request.size, measure)
            if request.completed:
                _begin(population, shop, batch, measure)
            _take(population, shop, batch, measure)
        count = _ask(population, shop, batch)
        request.size, request.completed = max(count, 0), 0
        if count:
            return
        for i in range(status.size):
            copy_point(shop.x, i, batch.x, i)
            copy_point(shop.g, i, batch.g, i)
            batch.f[i], batch.violation[i] = shop.scores[0, i], shop.scores[1, i]
    invoke(repair.generation, repair.evolution, batch)
