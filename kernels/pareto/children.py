"""How the default method makes children.

A child comes of a differential step between two of its parent's neighbours on the front, or takes
half of its genes from a mate anywhere on it. The paper's log mutation may then change one gene.
Either kind, in either population, is a *way*. Ways whose children reach the front are used more.
"""

from typing import NamedTuple

import numpy as np

from ..core.generator import below, fill_bits, uniform
from ..ga.mutation import log_move
from ..plumbing.arrays import Indices, Reals, clip, padded
from ..plumbing.jit import inline, invoke, seldom
from ..plumbing.references import by_reference
from .pool import Pool, Slots, neighbour
from .population import Population, near

STEP, EXCHANGE = range(2)
_KINDS = 2  # The scouts' ways follow those of the main population.
_WEIGHTS = 1.0, 4.5, 1.3, 5.8  # Of the ways, while they do equally well.
_LEAST_SUCCESS = 0.25  # A way counts as this much of the mean success, besides its own.
_FADING = 0.9  # Of the counts, at each brood.
_PRIOR = 0.1  # Children of the mean success, that each way is credited with at each brood.

_NEIGHBOURHOOD = 0.16  # Of the population,
_LEAST_NEIGHBOURS = 3  # but at least this many.
_STEP_FACTORS = 0.1, 0.75
_ONTO_BOUND = 85  # Of 256 genes that step out of the box. The others go half way to its bound.
_MUTATION_RATES = 0.2, 0.75  # By kind.
_COARSE, _FINE = 1e-2, 1e-5  # The precisions of a mutation, as shares of the range.
_COARSE_SHARE = 0.9
_REORDERING_RATE = 0.8  # Of a permutation.

_PARENT, _TOWARDS, _FROM = range(3)
_BORN, SURVIVED = range(2)


@by_reference
class Brood(NamedTuple):
    """Children that are evaluated together, and how each was made."""

    x: Reals  # (genes, width)
    ways: Slots  # (width,)
    counts: Reals  # (2, ways) Of each way's children, and of those that have reached the front.
    scratch_odds: Reals  # (ways,)
    scratch_partners: Slots  # (3, width)
    scratch_factors: Reals  # (width,) Of the difference. 0 stands for an exchange.
    scratch_bits: Indices  # (width,)


def new_brood(genes: int, size: int) -> Brood:
    """Return the arrays for so many children."""
    width, ways = padded(size), len(_WEIGHTS)
    return Brood(
        x=np.zeros((genes, width)),
        ways=np.zeros(width, np.int64),
        counts=np.ones((2, ways)),
        scratch_odds=np.zeros(ways),
        scratch_partners=np.zeros((3, width), np.int64),
        scratch_factors=np.zeros(width),
        scratch_bits=np.zeros(width, np.uint32),
    )


@seldom
def breed(brood: Brood, pool: Pool, main: Population, scouts: Population, count: int) -> None:
    """Overwrite the first children."""
    ways = 2 * _KINDS if scouts.status[0].count else _KINDS
    total = _set_odds(brood, ways)
    for i in range(count):
        draw, way = uniform(pool.rng) * total, 0
        for k in range(ways - 1):
            way += draw >= brood.scratch_odds[k]
        brood.ways[i] = way
        brood.counts[_BORN, way] += 1.0
        _choose_partners(brood, pool, scouts if way >= _KINDS else main, way % _KINDS, i)
    _combine(brood, pool, count)
    for i in range(count):
        if uniform(pool.rng) < _MUTATION_RATES[brood.ways[i] % _KINDS]:
            _mutate(brood, pool, i)
        if pool.vary:
            parent, mate = brood.scratch_partners[_PARENT, i], brood.scratch_partners[_TOWARDS, i]
            orders = pool.scratch_permutations
            invoke(pool.vary, pool.rng, orders, pool.x, parent, mate, brood.x, i, _REORDERING_RATE)


@inline
def _set_odds(brood: Brood, ways: int) -> float:
    """Write their running sum, let the counts fade, and return the total."""
    born, survived = brood.counts[_BORN], brood.counts[SURVIVED]
    mean, total = 1e-9, 0.0
    for way in range(ways):
        mean += survived[way] / born[way] / ways
    for way in range(ways):
        total += _WEIGHTS[way] * (_LEAST_SUCCESS + survived[way] / born[way] / mean)
        brood.scratch_odds[way] = total
        born[way] = _FADING * born[way] + _PRIOR
        survived[way] = _FADING * survived[way] + _PRIOR * mean
    return total


@inline
def _tournament(population: Population, pool: Pool) -> int:
    count, rank, score = population.status[0].count, population.rank, population.score
    a, b = np.uint64(below(pool.rng, count)), np.uint64(below(pool.rng, count))
    wins = (rank[a] < rank[b]) | ((rank[a] == rank[b]) & (score[a] > score[b]))
    return int(np.int64(a if wins else b))


@inline
def _choose_partners(brood: Brood, pool: Pool, population: Population, kind: int, i: int) -> None:
    parent, slots = _tournament(population, pool), population.slots
    if kind == STEP:
        reach = max(int(_NEIGHBOURHOOD * len(slots)), _LEAST_NEIGHBOURS)
        towards, away = near(population, pool, parent, reach), near(population, pool, parent, reach)
        least, most = _STEP_FACTORS
        factor = least + (most - least) * uniform(pool.rng)
    else:
        towards, away, factor = _tournament(population, pool), parent, 0.0
    brood.scratch_partners[_PARENT, i] = slots[parent]
    brood.scratch_partners[_TOWARDS, i] = slots[towards]
    brood.scratch_partners[_FROM, i] = slots[away]
    brood.scratch_factors[i] = factor


@inline
def _combine(brood: Brood, pool: Pool, count: int) -> None:
    partners, factors, bits = brood.scratch_partners, brood.scratch_factors, brood.scratch_bits
    for gene in range(len(brood.x)):
        row, lower, upper, out = pool.x[gene], pool.lower[gene], pool.upper[gene], brood.x[gene]
        fill_bits(pool.rng, bits, padded(count))
        for i in range(count):
            own, mates = row[np.uint64(partners[_PARENT, i])], row[np.uint64(partners[_TOWARDS, i])]
            start = mates if (factors[i] == 0.0) & (bits[i] & 256 != 0) else own
            value = start + factors[i] * (mates - row[np.uint64(partners[_FROM, i])])
            inside = clip(value, lower, upper)
            stays = (inside == value) | ((bits[i] & 255) < _ONTO_BOUND)
            out[i] = inside if stays else 0.5 * (inside + own)


@seldom
def _mutate(brood: Brood, pool: Pool, i: int) -> None:
    gene, bits = below(pool.rng, len(brood.x)), np.uint32(uniform(pool.rng) * 2.0**32)
    value, lower, upper = brood.x[gene, i], pool.lower[gene], pool.upper[gene]
    if lower == upper:
        return
    precision = _COARSE if uniform(pool.rng) < _COARSE_SHARE else _FINE
    moved = log_move(value, lower, upper, precision * (upper - lower), bits)
    if pool.integer[gene] and np.rint(moved) == np.rint(value):
        moved = neighbour(value, lower, upper, moved > value)
    brood.x[gene, i] = moved
