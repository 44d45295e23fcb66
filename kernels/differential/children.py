"""How the differential method makes children, and learns which F and CR make good ones."""

from typing import NamedTuple

import numpy as np

from ..core.generator import below, fill_bits, to_single
from ..ga.mutation import log_move
from ..plumbing.arrays import Reals, clip, padded
from ..plumbing.jit import inline, kernel
from ..plumbing.references import by_reference
from .population import Population

MEMORIES = 4  # A power of two.
_ELITE = 0.3  # The share of the members that children move towards.
_FIRST_F = 0.6
_LEAST_F = 0.5  # Short steps succeed most often between constraints, and collapse the population.
_F_SPREAD = 0.13
_CR_SPREAD = 0.25
_LEADERS = 4  # Their mean is the point whose drift is followed.
_LAG = 0.4  # The weight of the newest value in the trail.
_PUSHED = 0.5  # The probability that a child is pushed along the drift,
_PUSHED_CR = 0.95  # if its CR is at least this: while CR is low, a push would cut exploring short.
_PUSH = 1.5  # The largest multiple of the drift that a child is pushed by.


@by_reference
class Variation(NamedTuple):
    """F scales the differences that move a parent, and CR is the share of genes that move."""

    mutation_rate: float
    memory: Reals  # (2, MEMORIES) The means of F and CR that lately made better children.
    drawn: Reals  # (2, width) F and CR of each child.
    trail: Reals  # (genes,) A moving average of where the leaders have been.


def new_variation(mutation_rate: float, genes: int, width: int) -> Variation:
    """Return the arrays for up to ``width`` children."""
    return Variation(mutation_rate, np.zeros((2, MEMORIES)), np.zeros((2, width)), np.zeros(genes))


@inline
def forget(variation: Variation, first_cr: float) -> None:
    """Reset the memory for a new population."""
    for k in range(MEMORIES):
        variation.memory[0, k], variation.memory[1, k] = _FIRST_F, first_cr


@kernel
def learn(variation: Variation, better: Reals, count: int, slot: int) -> None:
    """Remember the Lehmer means of F and CR over the children that beat their parents."""
    for control in range(2):
        total = squares = 0.0
        for i in range(count):
            value = variation.drawn[control, i] * better[i]
            total, squares = total + value, squares + value * value
        if total > 0.0:
            variation.memory[control, slot] = squares / total


@inline
def _scaled(bits: np.uint32, count: int) -> np.uint32:
    """Map 32 random bits to an integer below ``count``."""
    return np.uint32((np.uint64(bits) * np.uint64(np.uint32(count))) >> np.uint64(32))


@inline
def _draw_controls(population: Population, variation: Variation, push: Reals) -> None:
    """Draw each child's F, with heavy tails, and its CR, around a remembered pair.

    A child that gets a ``push`` above 0 moves in all its genes.
    """
    count, indices = padded(population.status[0].size), population.scratch.indices
    f, cr = variation.drawn[0], variation.drawn[1]
    for k in range(3):
        fill_bits(population.rng, indices[k], count)
    for i in range(count):  # On its own, so that the other loops vectorise.
        slot = indices[0, i] & np.uint32(MEMORIES - 1)
        f[i], cr[i] = variation.memory[0, slot], variation.memory[1, slot]
    for i in range(count):
        t = np.float32(2) * to_single(indices[0, i]) - np.float32(1)
        f[i] = clip(f[i] + _F_SPREAD * (t / (np.float32(1) - t * t)), _LEAST_F, 1.0)
    for i in range(count):
        bits, u = indices[1, i], to_single(indices[2, i])
        triangular = (np.int32(bits >> 16) - np.int32(bits & 0xFFFF)) / 65536.0
        share = clip(cr[i] + _CR_SPREAD * triangular, 0.0, 1.0)
        pushed = (u < _PUSHED) & (share >= _PUSHED_CR)
        cr[i], push[i] = 1.0 if pushed else share, pushed * u * (_PUSH / _PUSHED)


@inline
def _draw_partners(population: Population, genes: int) -> None:
    """Fill rows 1 to 4 of the scratch indices: for each child an elite member, a member that is
    not its parent, another or the one that it replaced, and a gene that is sure to move.
    """
    size, width, indices = population.status[0].size, len(population.f), population.scratch.indices
    elite, one, other, forced = indices[1], indices[2], indices[3], indices[4]
    for k in range(1, 5):
        fill_bits(population.rng, indices[k], padded(size))
    elites = max(2, int(_ELITE * size))
    for i in range(size):
        elite[i] = population.order[_scaled(elite[i], elites)]
    for i in range(padded(size)):
        first, second = _scaled(one[i], size - 1), _scaled(other[i], size - 1)
        first += first >= i
        second += second >= first
        one[i], other[i] = first, second + (width if other[i] & 1 else 0)
        forced[i] = _scaled(forced[i], genes)


@inline
def _drift(population: Population, trail: Reals, gene: int) -> float:
    """Return how far the leaders are ahead of their trail in one gene, and move the trail on."""
    centre = 0.0
    for k in range(_LEADERS):
        centre += population.x[gene, population.order[k]] / _LEADERS
    drift = centre - trail[gene] if population.status[0].age > 1 else 0.0
    trail[gene] = centre - (1.0 - _LAG) * drift
    return drift


@inline
def halfway_back(value: float, parent: float, lower: float, upper: float) -> float:
    """Put a gene that left the box halfway between its parent and the bound that it crossed."""
    inside = clip(value, lower, upper)
    return value if inside == value else parent + 0.5 * (inside - parent)


@kernel
def breed(population: Population, variation: Variation, children: Reals) -> None:
    """Overwrite ``children`` with a child of each member of a ranked population.

    Each gene, with probability CR, moves by F (elite - parent + one - other) + push * drift.
    """
    size = population.status[0].size
    reals, indices = population.scratch.reals, population.scratch.indices
    bits, elite, one, other, forced = indices[0], indices[1], indices[2], indices[3], indices[4]
    moves, push, f, cr = reals[0], reals[1], variation.drawn[0], variation.drawn[1]
    _draw_controls(population, variation, push)
    _draw_partners(population, len(children))
    for gene in range(len(children)):
        row, lower, upper = population.x[gene], population.lower[gene], population.upper[gene]
        drift = _drift(population, variation.trail, gene)
        fill_bits(population.rng, bits, padded(size))
        for i in range(size):
            moves[i] = (row[elite[i]] - row[i]) + (row[one[i]] - row[other[i]])
        for i in range(padded(size)):
            parent = row[i]
            moved = halfway_back(parent + f[i] * moves[i] + push[i] * drift, parent, lower, upper)
            crosses = (bits[i] < cr[i] * 2.0**32) | (forced[i] == gene)
            children[gene, i] = moved if crosses else parent


@kernel
def mutate(population: Population, rate: float, children: Reals) -> None:
    """Give one gene of each child, with probability ``rate``, the paper's log mutation."""
    size, rng, indices = population.status[0].size, population.rng, population.scratch.indices
    fill_bits(rng, indices[0], padded(size))
    fill_bits(rng, indices[1], padded(size))
    for i in range(size):
        if indices[0, i] < rate * 2.0**32:
            gene = below(rng, len(children))
            lower, upper = population.lower[gene], population.upper[gene]
            least, bits = population.least[gene], indices[1, i]
            children[gene, i] = log_move(children[gene, i], lower, upper, least, bits)
