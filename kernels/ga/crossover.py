"""Crossovers (section 4.2). Each replaces ``pool.x`` with the children of ``pool.chosen``."""

from typing import Any

from ..core.generator import fill_uniform
from ..plumbing.arrays import Reals, padded
from ..plumbing.jit import inline, kernel
from ..plumbing.quads import clip_each, load, pick, quad, store, swap_pairs
from .pool import Pool, Stage


@inline
def gather_parents(pool: Pool) -> None:
    """Overwrite ``pool.scratch_parents`` with the chosen individuals."""
    for gene in range(pool.x.shape[0]):
        for n in range((pool.size + 3) // 4):
            store(pool.scratch_parents[gene], n, pick(pool.x[gene], pool.chosen, n))


@inline
def _children(parents: Any, weights: Any, lower: float, upper: float) -> Any:
    return clip_each(parents + weights * (swap_pairs(parents) - parents), lower, upper)


@inline
def blend(pool: Pool, g: int, h: int, weights: Reals) -> None:
    """Give each pair genes g and h of its children: (1 - w) a + w b and its mirror image, clipped.

    Two genes to a pass share the loads of indices and weights. They may be the same gene.
    """
    x, parents, quads = pool.x, pool.scratch.reals[2:], (pool.size + 3) // 4
    for n in range(quads):
        first, second = pick(x[g], pool.chosen, n), pick(x[h], pool.chosen, n)
        store(parents[0], n, first)
        store(parents[1], n, second)
    lower_g, upper_g, lower_h, upper_h = pool.lower[g], pool.upper[g], pool.lower[h], pool.upper[h]
    for n in range(quads):
        w = quad(weights[2 * n], weights[2 * n], weights[2 * n + 1], weights[2 * n + 1])
        store(x[g], n, _children(load(parents[0], n), w, lower_g, upper_g))
        store(x[h], n, _children(load(parents[1], n), w, lower_h, upper_h))


@kernel
def blx(pool: Pool, stage: Stage) -> None:
    """BLX with one weight per pair, mirrored children, and clipping to the box.

    ``stage.settings[0]`` is how far the weight reaches beyond [0, 1]: 0.5 for BLX-0.5, and 0 for
    arithmetic crossover. In a population of odd size the last parent is copied.
    """
    pairs, reach, weights = padded(pool.size) // 2, stage.settings[0], pool.scratch.reals[0]
    # A uniform that falls below the rate is still uniform there, so it also gives the weight.
    scale = (1.0 + 2.0 * reach) / stage.rate
    fill_uniform(pool.rng, weights, pairs)
    for k in range(pairs):
        crosses = (weights[k] < stage.rate) & (k < pool.size // 2)
        weights[k] = weights[k] * scale - reach if crosses else 0.0

    genes = pool.x.shape[0]
    for k in range((genes + 1) // 2):
        blend(pool, 2 * k, min(2 * k + 1, genes - 1), weights)


@kernel
def blx_per_gene(pool: Pool, stage: Stage) -> None:
    """As `blx`, with a new weight for each gene."""
    pairs, reach = padded(pool.size) // 2, stage.settings[0]
    weights, draws = pool.scratch.reals[0], pool.scratch.reals[1]
    fill_uniform(pool.rng, draws, pairs)
    for gene in range(pool.x.shape[0]):
        fill_uniform(pool.rng, weights, pairs)
        for k in range(pairs):
            crosses = (draws[k] < stage.rate) & (k < pool.size // 2)
            weights[k] = weights[k] * (1.0 + 2.0 * reach) - reach if crosses else 0.0
        blend(pool, gene, gene, weights)
