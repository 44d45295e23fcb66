"""Crossovers (section 4.2). Each replaces ``pool.x`` with the children of ``pool.chosen``.

BLX works on two genes at a time. It first stores each individual's two side by side, so that one
load fetches them for a parent, and a vector holds those of four parents.
"""

from typing import Any

from numpy import float64, int32

from ..plumbing.arrays import Indices, Reals
from ..plumbing.jit import inline, kernel
from ..plumbing.vectors import convert, evens, join, load, odds, reinterpret, spread, store, where
from .pool import Pool, Stage
from .streams import draw_bits


@inline
def gather_parents(pool: Pool) -> None:
    """Overwrite ``pool.scratch_parents`` with the chosen individuals."""
    for gene in range(pool.x.shape[0]):
        for k in range(pool.size):
            pool.scratch_parents[gene, k] = pool.x[gene, pool.chosen[k]]


@inline
def _locate_parents(pool: Pool, places: Indices) -> None:
    """Overwrite ``places`` with where `_blend` puts each parent: of 8, the even ones first."""
    for k in range(0, pool.size, 8):
        i = load(pool.chosen, k, 8)
        store(places, k, i + (i & -8) + 7 * (i & 1))


@inline
def _clip(values: Any, lower: Any, upper: Any) -> Any:
    values = where(values > lower, values, lower)
    return where(values < upper, values, upper)


@inline
def _fetch(parents: Reals, places: Indices, k: int) -> Any:
    """Return the two genes of parents k, k + 2, k + 4 and k + 6."""
    low = join(load(parents, places[k], 2), load(parents, places[k + 2], 2))
    return join(low, join(load(parents, places[k + 4], 2), load(parents, places[k + 6], 2)))


@inline
def _blend(pool: Pool, gene: int, places: Indices, weights: Reals) -> None:
    """Give each pair two genes of its children: (1 - w) a + w b and its mirror image, clipped.

    Pair k has weights 2k and 2k + 1 for them. The last of an odd number of genes counts twice.
    """
    other = min(gene + 1, len(pool.x) - 1)
    first, second, parents = pool.x[gene], pool.x[other], pool.scratch.reals
    for k in range(0, pool.size, 8):
        g, h = load(first, k, 8), load(second, k, 8)
        store(parents, 2 * k, join(evens(g, h), odds(g, h)))
    lower = evens(spread(pool.lower[gene], 8), spread(pool.lower[other], 8))
    upper = evens(spread(pool.upper[gene], 8), spread(pool.upper[other], 8))
    for k in range(0, pool.size, 8):
        a, b = _fetch(parents, places, k), _fetch(parents, places, k + 1)
        shift = load(weights, k, 8) * (b - a)
        a, b = _clip(a + shift, lower, upper), _clip(b - shift, lower, upper)
        store(first, k, evens(a, b))
        store(second, k, odds(a, b))


@inline
def _uniforms(bits: Indices, k: int) -> Any:
    """Map four draws to [0, 1)."""
    return convert(reinterpret(load(bits, k, 4) >> 1, int32), float64) * 2.0**-31


@inline
def _spare_the_odd_one(size: int, weights: Reals) -> None:
    """In a population of odd size the last parent is copied."""
    weights[size & -2] = weights[size | 1] = 0.0


@kernel
def blx(pool: Pool, stage: Stage) -> None:
    """BLX with one weight per pair, mirrored children, and clipping to the box.

    ``stage.settings[0]`` is how far the weight reaches beyond [0, 1]: 0.5 for BLX-0.5, and 0 for
    arithmetic crossover.
    """
    reach, weights = stage.settings[0], pool.scratch.reals[2]
    bits, places, pairs = pool.scratch.indices[0], pool.scratch.indices[1], (pool.size + 1) >> 1
    # A uniform that falls below the rate is still uniform there, so it also gives the weight.
    scale = (1.0 + 2.0 * reach) / stage.rate
    draw_bits(pool.streams, bits, pairs)
    for k in range(0, pairs, 4):
        u = _uniforms(bits, k)
        w = where(u < stage.rate, u * scale - reach, 0.0)
        store(weights, 2 * k, evens(w, w))
        store(weights, 2 * k + 4, odds(w, w))
    _spare_the_odd_one(pool.size, weights)
    _locate_parents(pool, places)
    for gene in range(0, len(pool.x), 2):
        _blend(pool, gene, places, weights)


@kernel
def blx_per_gene(pool: Pool, stage: Stage) -> None:
    """As `blx`, with a new weight for each gene."""
    reach, weights, indices = stage.settings[0], pool.scratch.reals[2], pool.scratch.indices
    bits, places, pair_bits = indices[0], indices[1], indices[2]
    draw_bits(pool.streams, pair_bits, pool.size)
    _locate_parents(pool, places)
    for gene in range(0, len(pool.x), 2):
        draw_bits(pool.streams, bits, pool.size)
        for k in range(0, pool.size, 4):
            u, w = _uniforms(pair_bits, k), _uniforms(bits, k) * (1.0 + 2.0 * reach) - reach
            store(weights, k, where(evens(u, u) < stage.rate, w, 0.0))
        _spare_the_odd_one(pool.size, weights)
        _blend(pool, gene, places, weights)
