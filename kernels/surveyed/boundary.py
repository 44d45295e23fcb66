"""Method 11: operators that keep the product of the genes, or the sum of their squares, constant.

Both surfaces are planes once each gene is `flattened`, so one crossover and one mutation serve
both. Each stage's first setting is the kind of surface.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.batch import Batch
from ..core.generator import below, uniform
from ..ga.crossover import gather_parents
from ..ga.pool import Pool, Stage
from ..plumbing.arrays import Reals, clip, copy_point
from ..plumbing.jit import inline, invoke, kernel
from ..plumbing.references import by_reference
from .evolver import Evolver, evolve, score_by_feasibility

PRODUCT, SPHERE = 0, 1
_AGREEMENT = 1e-9  # Relative, between a constraint and the formula that it is taken for.
_MARGIN = 1e-11  # The population stays this far on an inequality's feasible side, relatively.
_TINY = 1e-300


@by_reference
class Surface(NamedTuple):
    """The first batch holds the population, then the box's lower corner and points towards it."""

    evolver: Evolver
    kinds: NDArray[np.int64]  # The kinds of surface to look for.
    refuse: int  # The address of a kernel that raises, for when there is none.
    started: NDArray[np.bool_]  # (1,)
    scratch_measures: Reals  # (width,)


@inline
def flattened(value: float, kind: float) -> float:
    """Return a gene's term in the sum that the surface holds constant."""
    return math.log(max(value, _TINY)) if kind == PRODUCT else value * value


@inline
def restored(term: float, kind: float) -> float:
    """The inverse of `flattened`."""
    return math.exp(term) if kind == PRODUCT else math.sqrt(max(term, 0.0))


@kernel
def surface_crossover(pool: Pool, stage: Stage) -> None:
    """Geometrical crossover, x^a y^(1 - a), or spherical crossover, sqrt(a x^2 + (1 - a) y^2)."""
    x, parents, kind = pool.x, pool.scratch_parents, stage.settings[0]
    gather_parents(pool)
    for k in range(pool.size):
        copy_point(parents, k, x, k)
    for k in range(0, pool.size - 1, 2):
        if uniform(pool.rng) < stage.rate:
            share = uniform(pool.rng)
            for gene in range(x.shape[0]):
                a, b = flattened(x[gene, k], kind), flattened(x[gene, k + 1], kind)
                lower, upper, shift = pool.lower[gene], pool.upper[gene], share * (b - a)
                x[gene, k] = clip(restored(a + shift, kind), lower, upper)
                x[gene, k + 1] = clip(restored(b - shift, kind), lower, upper)


@inline
def _trade(pool: Pool, i: int, up: int, kind: float, precision: float) -> None:
    """Scale one gene up and another down. The step is log-uniform, up to all the room there is."""
    x, lower, upper, genes = pool.x, pool.lower, pool.upper, pool.x.shape[0]
    down = (up + 1 + below(pool.rng, genes - 1)) % genes
    a, b = flattened(x[up, i], kind), flattened(x[down, i], kind)
    room = min(flattened(upper[up], kind) - a, b - flattened(lower[down], kind))
    step = room * precision ** uniform(pool.rng)
    x[up, i] = clip(restored(a + step, kind), lower[up], upper[up])
    x[down, i] = clip(restored(b - step, kind), lower[down], upper[down])


@inline
def _redraw(pool: Pool, i: int, drawn: int, kind: float) -> None:
    """Draw one gene afresh. The rest return to the surface along its normal, if the box allows."""
    x, lower, upper, moved = pool.x, pool.lower, pool.upper, pool.scratch_parents
    value, total = lower[drawn] + uniform(pool.rng) * (upper[drawn] - lower[drawn]), 0.0
    for gene in range(x.shape[0]):
        slope = 1.0 / x[gene, i] if kind == PRODUCT else x[gene, i]
        moved[gene, 0] = 0.0 if gene == drawn else (slope * (upper[gene] - lower[gene])) ** 2
        total += moved[gene, 0]
    shift = (flattened(x[drawn, i], kind) - flattened(value, kind)) / total
    for gene in range(x.shape[0]):
        term = flattened(x[gene, i], kind) + shift * moved[gene, 0]
        if not flattened(lower[gene], kind) <= term <= flattened(upper[gene], kind):
            return
        moved[gene, 0] = value if gene == drawn else restored(term, kind)
    for gene in range(x.shape[0]):
        x[gene, i] = clip(moved[gene, 0], lower[gene], upper[gene])


@kernel
def surface_mutation(pool: Pool, stage: Stage) -> None:
    """The further settings are `_trade`'s precision, and the share of mutants that `_redraw`."""
    for i in range(pool.size):
        if uniform(pool.rng) < stage.rate:
            gene = below(pool.rng, pool.x.shape[0])
            if uniform(pool.rng) < stage.settings[2]:
                _redraw(pool, i, gene, stage.settings[0])
            else:
                _trade(pool, i, gene, stage.settings[0], stage.settings[1])


@kernel
def _measure(x: Reals, i: int, scale: float, lower: Reals, upper: Reals, kind: int) -> float:
    """Return the product, or the sum of squares, of a point that is scaled and clipped."""
    total = 1.0 if kind == PRODUCT else 0.0
    for gene in range(x.shape[0]):
        value = clip(scale * max(x[gene, i], 1e-30 * upper[gene]), lower[gene], upper[gene])
        total = total * value if kind == PRODUCT else total + value * value
    return total


@inline
def _level(batch: Batch, row: int, measures: Reals, count: int) -> float:
    """Return the measure at which a row just holds, or NaN unless it is affine in the measure."""
    g, least, most = batch.g[row], count - 1, count - 1
    for i in range(count):
        least = i if measures[i] < measures[least] else least
        most = i if measures[most] < measures[i] < math.inf else most
    slope = (g[most] - g[least]) / (measures[most] - measures[least])
    offset = g[least] - slope * measures[least]
    for i in range(count):
        term = slope * measures[i]
        close = abs(offset + term - g[i]) <= _AGREEMENT * (abs(offset) + abs(term))
        if not close and measures[i] < math.inf:
            return math.nan
    margin = math.copysign(_MARGIN, slope) if row < batch.inequalities else 0.0
    return -offset / slope * (1.0 - margin)


@inline
def _project(pool: Pool, i: int, kind: int, level: float) -> None:
    """Scale a point onto the surface, by bisection: genes that meet a bound stay there."""
    low, high = -200.0, 200.0
    for _ in range(64):
        middle = 0.5 * (low + high)
        short = _measure(pool.x, i, math.exp(middle), pool.lower, pool.upper, kind) < level
        low, high = (middle, high) if short else (low, middle)
    for gene in range(pool.x.shape[0]):
        value = math.exp(high) * max(pool.x[gene, i], 1e-30 * pool.upper[gene])
        pool.x[gene, i] = clip(value, pool.lower[gene], pool.upper[gene])


@inline
def _recognise(state: Surface, batch: Batch) -> tuple[int, float]:
    """Return the kind and level of a surface that crosses the box, equalities first, or -1."""
    pool, count = state.evolver.breeder.pool, batch.request[0].size
    rows, measures = batch.g.shape[0], state.scratch_measures
    for turn in range(rows):
        for kind in state.kinds:
            for i in range(count):
                measures[i] = _measure(batch.x, i, 1.0, pool.lower, pool.upper, kind)
            level = _level(batch, (turn + batch.inequalities) % rows, measures, count)
            least = _measure(batch.x, 0, 0.0, pool.lower, pool.upper, kind)
            if least < level < _measure(batch.x, 0, 1e80, pool.lower, pool.upper, kind):
                return kind, level
    return -1, math.nan


@kernel
def boundary(state: Surface, batch: Batch) -> None:
    """The feasibility ranking deals with the constraints other than the surface."""
    breeder, request = state.evolver.breeder, batch.request[0]
    pool = breeder.pool
    if state.started[0]:
        score_by_feasibility(pool, batch)
        evolve(state.evolver)
    else:
        kind, level = _recognise(state, batch)
        if kind < 0:
            invoke(state.refuse, kind)
        breeder.crossover.settings[0] = breeder.mutation.settings[0] = kind
        for i in range(pool.size):
            _project(pool, i, kind, level)
    for i in range(pool.size):
        copy_point(pool.x, i, batch.x, i)
    request.size, request.completed = pool.size, state.started[0]
    state.started[0] = True
