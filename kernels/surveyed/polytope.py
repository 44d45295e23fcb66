"""Genocop's operators, which keep a population inside linear inequalities.

``rows`` holds one inequality to a row, ``a @ x + b <= 0`` as ``(*a, b)``, scaled so that its terms
add up to at most 1. Each stage has them as its memory.
"""

from ..core.generator import below, uniform
from ..ga.crossover import gather_parents
from ..ga.pool import Pool, Stage
from ..ga.ranking import precedes
from ..plumbing.arrays import Reals, Words, clip, copy_point
from ..plumbing.jit import inline, kernel

MARGIN = 1e-14  # Moves stop this far inside, so that rounding seldom makes a point infeasible.
_HEURISTIC_TRIES = 10


@inline
def _row_value(rows: Reals, row: int, x: Reals, i: int) -> float:
    total = rows[row, x.shape[0]]
    for gene in range(x.shape[0]):
        total += rows[row, gene] * x[gene, i]
    return total


@kernel
def pull_back(rows: Reals, x: Reals, k: int, anchors: Reals, i: int) -> bool:
    """Move ``x[:, k]`` towards ``anchors[:, i]`` until it is inside. Return whether it was."""
    share = 1.0
    for row in range(rows.shape[0]):
        end = _row_value(rows, row, x, k)
        if end > -0.5 * MARGIN:
            start = _row_value(rows, row, anchors, i)
            if end > start:
                share = min(share, max(0.0, (-MARGIN - start) / (end - start)))
    if share < 1.0:
        for gene in range(x.shape[0]):
            x[gene, k] = anchors[gene, i] + share * (x[gene, k] - anchors[gene, i])
    return share == 1.0


@kernel
def feasible_interval(
    rows: Reals, x: Reals, i: int, gene: int, lower: float, upper: float
) -> tuple[float, float]:
    """Return the values that one gene can take while the others stay as they are."""
    for row in range(rows.shape[0]):
        slope = rows[row, gene]
        if slope != 0.0:
            limit = x[gene, i] + max(0.0, -MARGIN - _row_value(rows, row, x, i)) / slope
            lower, upper = (lower, min(upper, limit)) if slope > 0.0 else (max(lower, limit), upper)
    return lower, upper


@kernel
def scatter(rng: Words, rows: Reals, lower: Reals, upper: Reals, x: Reals, count: int) -> None:
    """Walk from ``x[:, 0]`` by uniform mutations of each gene in turn, and keep a point a round."""
    for i in range(count):
        copy_point(x, max(i - 1, 0), x, i)
        for gene in range(x.shape[0]):
            low, high = feasible_interval(rows, x, i, gene, lower[gene], upper[gene])
            x[gene, i] = clip(low + uniform(rng) * (high - low), low, high)


@inline
def non_uniform_share(u: float, progress: float, shape: float) -> float:
    """The share of the way to the interval's end that a step covers: 1 - u^((1 - t/T)^b)."""
    return 1.0 - u ** ((1.0 - progress) ** shape)


@kernel
def genocop_mutation(pool: Pool, stage: Stage) -> None:
    """Move one gene of each mutant by uniform, boundary or non-uniform mutation, equally often.

    The settings are T, b, and the generation t, which starts again when it reaches T.
    """
    x, settings = pool.x, stage.settings
    progress = settings[2] / settings[0]
    settings[2] = (settings[2] + 1.0) % settings[0]
    for i in range(pool.size):
        if uniform(pool.rng) >= stage.rate:
            continue
        gene, kind, u = below(pool.rng, x.shape[0]), below(pool.rng, 6), uniform(pool.rng)
        low, high = feasible_interval(stage.memory, x, i, gene, pool.lower[gene], pool.upper[gene])
        value = high if kind % 2 else low
        if kind < 2:
            value = low + u * (high - low)
        elif kind < 4:
            value = x[gene, i] + non_uniform_share(u, progress, settings[1]) * (value - x[gene, i])
        x[gene, i] = clip(value, low, high)


@inline
def _heuristic(pool: Pool, rows: Reals, child: int, better: int, worse: int) -> None:
    """Step beyond the better parent, away from the worse. If no try is inside, copy the better."""
    x, parents = pool.x, pool.scratch_parents
    for _ in range(_HEURISTIC_TRIES):
        share, inside = uniform(pool.rng), True
        for gene in range(x.shape[0]):
            value = parents[gene, better] + share * (parents[gene, better] - parents[gene, worse])
            x[gene, child] = value
            inside &= pool.lower[gene] <= value <= pool.upper[gene]
        if inside and pull_back(rows, x, child, parents, better):
            return
    copy_point(parents, better, x, child)


@kernel
def genocop_crossover(pool: Pool, stage: Stage) -> None:
    """Cross pairs by arithmetic, simple or heuristic crossover, equally often."""
    x, parents, genes = pool.x, pool.scratch_parents, pool.x.shape[0]
    gather_parents(pool)
    for k in range(pool.size):
        copy_point(parents, k, x, k)
    for first in range(0, pool.size - 1, 2):
        if uniform(pool.rng) >= stage.rate:
            continue
        kind, share, cut = below(pool.rng, 3), uniform(pool.rng), 1 + below(pool.rng, genes - 1)
        for child in range(first, first + 2):
            mate = child ^ 1
            if kind == 0:
                for gene in range(genes):
                    x[gene, child] += share * (parents[gene, mate] - parents[gene, child])
            elif kind == 1:  # The tails are swapped, as far as the constraints allow.
                for gene in range(cut, genes):
                    x[gene, child] = parents[gene, mate]
                pull_back(stage.memory, x, child, parents, child)
            else:
                a, b = pool.chosen[child], pool.chosen[mate]
                ahead = precedes(pool.f[b], pool.violation[b], pool.f[a], pool.violation[a])
                better = mate if ahead else child
                _heuristic(pool, stage.memory, child, better, better ^ 1)
