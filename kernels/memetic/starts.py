"""Where descents start, and the cheap moves that are tried without one."""

import math

import numpy as np

from ..core.batch import Batch
from ..core.generator import below, uniform
from ..core.permutations import vary
from ..ga.mutation import log_move
from ..plumbing.arrays import Reals, clip, copy_point
from ..plumbing.jit import inline, invoke, kernel, seldom
from .optima import pick
from .state import BLUR, FRESH, HOP, LEAD, VARY, Colony

HUGE = 1e7  # A range of this many times a gene's magnitude stands for no bounds at all.
_FINE = 1e6  # An integer gene with a wider range, such as one on a curved scale, moves like a real.
_DECADES = 8.0  # That a gene's magnitude is drawn from, or more if its range is above 1.
_HOP_PRECISION = 0.03  # The log mutation's least step, as a share of the range.
_TWEAK_PRECISION = 1e-3


@seldom
def any_magnitude(colony: Colony, gene: int) -> float:
    """Draw a value whose distance from 0, or from the bound nearest to 0, is log-uniform."""
    population, rng = colony.scratch_evolution.population, colony.scratch_rng
    lower, upper = population.lower[gene], population.upper[gene]
    origin = clip(0.0, lower, upper)
    end = upper if uniform(rng) * (upper - lower) < upper - origin else lower
    decades = max(_DECADES, math.log10(upper - lower) + 2.0)
    return clip(origin + (end - origin) * 10.0 ** (-decades * uniform(rng)), lower, upper)


@kernel
def reorder(colony: Colony, parent: int, mate: int, x: Reals, i: int) -> None:
    """Move a permutation of an optimum, and write it to column ``i``."""
    vary(
        colony.scratch_rng, colony.scratch_evolution.scratch, colony.places, parent, mate, x, i, 1.0
    )


@seldom
def mutate(colony: Colony, parent: int, x: Reals, i: int, precision: float) -> None:
    """Change one gene of column ``i``, or one permutation.

    Mostly that is the paper's log mutation. Otherwise the gene goes to a bound or to any
    magnitude, or it trades values with another, which keeps their sum.
    """
    population, rng = colony.scratch_evolution.population, colony.scratch_rng
    movable, reorders = colony.scratch_movable, colony.scratch_calls[VARY]
    if reorders and below(rng, len(x)) >= len(movable):
        invoke(reorders, colony, np.int64(parent), pick(colony, 1), x, np.int64(i))
        return
    if not len(movable):
        return
    gene, other = movable[below(rng, len(movable))], movable[below(rng, len(movable))]
    for _ in range(3):  # An integer is the likelier choice, as no descent moves it.
        if not population.integer[gene] and uniform(rng) < 0.5:
            gene = movable[below(rng, len(movable))]
        if population.integer[other] != population.integer[gene] or other == gene:
            other = movable[below(rng, len(movable))]
    lower, upper, value = population.lower[gene], population.upper[gene], x[gene, i]
    kind, bits = uniform(rng), np.uint32(uniform(rng) * 2.0**32)
    fits = population.lower[other] <= value <= population.upper[other]
    if kind < 0.2 and fits and lower <= x[other, i] <= upper and abs(value - x[other, i]) > 0.0:
        x[gene, i], x[other, i] = x[other, i], value
    elif population.integer[gene] and upper - lower > _FINE and kind > 0.4:
        x[gene, i] = log_move(value, lower, upper, 1e-5 * (upper - lower), bits)
    elif population.integer[gene]:
        value = np.rint(value)
        up = value + 1.0 <= upper and (kind > 0.6 or value - 1.0 < lower)
        far = np.rint(log_move(value, lower, upper, 1.0, bits))
        value = far if far != value and uniform(rng) < 0.5 else value + (1.0 if up else -1.0)
        x[gene, i] = clip(value, lower, upper)
    elif kind > 0.9:
        x[gene, i] = any_magnitude(colony, gene)
    elif kind > 0.8:
        x[gene, i] = lower if value == upper or (bits & 1 and value != lower) else upper
    else:
        span, size = upper - lower, max(abs(value), 1.0)
        if span > HUGE * size:
            span = 10.0 * size
            lower, upper = max(lower, value - span), min(upper, value + span)
        bits = bits | 1 if value == upper else bits >> 1 << 1 if value == lower else bits
        x[gene, i] = log_move(value, lower, upper, precision * span, np.uint32(bits))


@inline
def _cross(colony: Colony, x: Reals) -> int:
    """Give column 0 some genes of another optimum, the difference of two, or the mean of four.

    Returns 1 if that changes nothing.
    """
    population, rng, places = colony.scratch_evolution.population, colony.scratch_rng, colony.places
    one, other, third = pick(colony, 2), pick(colony, 1), pick(colony, 2)
    kind, scale, same = below(rng, 3), 0.5 + 0.5 * uniform(rng), 1
    for gene in colony.scratch_movable:
        value = x[gene, 0] + scale * (places[gene, one] - places[gene, other])
        if kind == 1:
            value = places[gene, other] if uniform(rng) < 0.5 else x[gene, 0]
        elif kind == 2:
            value = 0.25 * (
                x[gene, 0] + places[gene, one] + places[gene, other] + places[gene, third]
            )
        same *= abs(value - x[gene, 0]) <= 1e-9 * abs(value)
        x[gene, 0] = clip(value, population.lower[gene], population.upper[gene])
    return same


@inline
def ask_tweaks(colony: Colony, batch: Batch) -> int:
    """Write mutants of the best point, and return their number."""
    best, count = colony.status[0].best, min(len(batch.f), 8 + len(batch.x) // 2)
    for i in range(count):
        copy_point(colony.places, best, batch.x, i)
        for _ in range(1 + (uniform(colony.scratch_rng) < 0.3)):
            mutate(colony, best, batch.x, i, _TWEAK_PRECISION)
    return count


@inline
def ask_starts(colony: Colony, batch: Batch, arm: int) -> int:
    """Write the points that a descent is to start from the best of, and return their number."""
    status, errand, rng = colony.status[0], colony.errand.status[0], colony.scratch_rng
    population, x = colony.scratch_evolution.population, batch.x
    genes, count = len(x), 1
    status.parent = status.best if uniform(rng) < 0.5 else pick(colony, 2)
    errand.reach, errand.blur, errand.separable = 0.03 * 30.0 ** uniform(rng), 0.0, 0
    if arm == BLUR:  # A view past the ripples, in one of two ways.
        errand.separable = not colony.optima[status.best].smooth and uniform(rng) < 0.7
        errand.blur = 0.0 if errand.separable else 0.25 * 0.4 ** uniform(rng)
    if arm == FRESH or (arm == BLUR and not status.noise > 0.0 and status.dissent < 3):
        status.parent, scaled = -1, uniform(rng) < 0.2
        count = min(len(batch.f), int((8.0 + 4.0 * genes) ** uniform(rng)))
        for i in range(count):
            for gene in range(genes):
                lower, upper = population.lower[gene], population.upper[gene]
                x[gene, i] = clip(lower + uniform(rng) * (upper - lower), lower, upper)
                huge = upper - lower > HUGE and not population.integer[gene]
                if uniform(rng) < (0.9 if huge else 0.5 * scaled):
                    x[gene, i] = any_magnitude(colony, gene) if lower < upper else lower
    elif arm == LEAD:
        status.parent, errand.reach = -1, 0.01
        if colony.optima[status.best].raw:
            copy_point(colony.places, status.best, x, 0)
            status.parent, colony.optima[status.best].raw = status.best, 0
        else:
            status.led = population.f[population.order[0]]
            copy_point(population.x, population.order[below(rng, 3)], x, 0)
    else:
        copy_point(colony.places, status.parent, x, 0)
        moves = int((1.0 + 0.5 * genes) ** uniform(rng) + 0.5) if arm == HOP else 0
        if arm != HOP and not status.noise > 0.0:
            moves = _cross(colony, x)
        for _ in range(moves):
            mutate(colony, status.parent, x, 0, _HOP_PRECISION)
        errand.reach = 0.02 if arm != BLUR else errand.reach
    if status.noise > 0.0:
        errand.blur, errand.separable = 0.1 * 1e-3 ** uniform(rng) ** 2, 0
    return count
