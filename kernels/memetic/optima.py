"""The few good points, each in a basin of its own, that further descents start near."""

import math

import numpy as np

from ..core.generator import uniform
from ..core.record import improves
from ..plumbing.arrays import Reals, copy_point
from ..plumbing.jit import inline, seldom
from .state import Colony

SAME_PLACE = 1e-3
_SAME_VALUE = 1e-10


@seldom
def distance(colony: Colony, x: Reals, i: int, k: int) -> float:
    """Return the largest difference between column ``i`` and optimum ``k``, in a gene's own size.

    That size is its magnitude, but at least 1 and at most its range. Integers differ by 0 or 1.
    """
    population, most = colony.scratch_evolution.population, 0.0
    for gene in range(len(x)):
        here, there = x[gene, i], colony.places[gene, k]
        size = min(population.upper[gene] - population.lower[gene], max(abs(there), 1.0))
        if population.integer[gene]:
            here, there, size = np.rint(here), np.rint(there), 1.0
        most = max(most, abs(here - there) / size)
    return most


@inline
def ties(f: float, best: float) -> bool:
    """Whether only rounding and the last digits of a descent separate two objectives."""
    return abs(f - best) <= _SAME_VALUE * abs(best) + 1e-14


@seldom
def admit(colony: Colony, x: Reals, i: int, f: float, violation: float, parent: int) -> int:
    """Let column ``i`` replace its twin, else its parent, else the worst optimum, if it is better.

    Returns its place, or -1.
    """
    optima, status = colony.optima, colony.status[0]
    worst, twin = 0, -1
    for k in range(len(optima)):
        if improves(optima[worst].f, optima[worst].violation, optima[k].f, optima[k].violation):
            worst = k
        if twin < 0 and optima[k].violation >= 0.0 and distance(colony, x, i, k) < SAME_PLACE:
            twin = k
    place = twin if twin >= 0 else worst
    if twin < 0 <= parent and improves(f, violation, optima[parent].f, optima[parent].violation):
        place = parent
    optimum, best = optima[place], optima[status.best]
    if not improves(f, violation, optimum.f, optimum.violation):
        return -1
    if improves(f, violation, best.f, best.violation):
        status.best = place
    if not ties(f, optimum.f):
        optimum.raw, optimum.smooth = 1, 0
    optimum.f, optimum.violation = f, violation
    copy_point(x, i, colony.places, place)
    return place


@seldom
def is_gain(colony: Colony, x: Reals, i: int, f: float, violation: float) -> bool:
    """Whether column ``i`` is better than the best point by more than a refinement of it."""
    k = colony.status[0].best
    best = colony.optima[k]
    if best.violation != 0.0 or violation != 0.0:
        return violation < 0.9 * best.violation or (
            violation < math.inf and not best.violation < math.inf
        )
    better = improves(f, violation, best.f, best.violation) and not ties(f, best.f)
    return better and distance(colony, x, i, k) > 0.1 * SAME_PLACE


@seldom
def pick(colony: Colony, entrants: int) -> int:
    """Return the best of some optima drawn at random. An empty place stands for the best one."""
    optima, chosen = colony.optima, -1
    for _ in range(entrants):
        k = int(uniform(colony.scratch_rng) * len(optima))
        k = k if optima[k].violation >= 0.0 else colony.status[0].best
        rival = optima[chosen]
        if chosen < 0 or improves(optima[k].f, optima[k].violation, rival.f, rival.violation):
            chosen = k
    return chosen
