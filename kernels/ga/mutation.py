"""The logarithmic mutation (section 3)."""

import math
from typing import Any

import numpy as np
from numpy import float32, float64, int32, uint32, uint64

from ..core.generator import to_single, uniform
from ..plumbing.arrays import Indices, Reals, clip
from ..plumbing.elementary import exp2, log2
from ..plumbing.jit import inline, kernel
from ..plumbing.vectors import (
    convert,
    flattened,
    lane_bits,
    lane_numbers,
    load,
    reinterpret,
    spread,
    store,
    where,
)
from .pool import Pool, Stage
from .streams import draw_bits, to_singles

_BLOCK = 256  # The most genes that one pass moves; no scratch row is shorter.
_FAR = float32(2**29)  # A gap beyond any population.
_WIDE = 32
# For each byte: the places of its ones, then of its zeros, and the number of ones.
_BITS = np.arange(256)[:, np.newaxis] >> np.arange(8) & 1
_SET_BITS = np.column_stack([np.argsort(-_BITS, kind="stable"), _BITS.sum(axis=1)]).astype(np.uint8)
_VALUES, _BOUNDS = _GAPS, _PLACES = 0, _BLOCK
_RATIOS = 2 * _BLOCK


@inline
def _growth(ratio: np.float32, u: np.float32) -> np.float32:
    """Return (M / m)^u, or 1 where M < m."""
    return exp2(u * log2(ratio if ratio > np.float32(1) else np.float32(1)))


@inline
def log_step(least: float, most: float, u: np.float32) -> float:
    """Equation 3: m (M / m)^u. Where M < m it returns m, which the caller clips to the bound."""
    return least * np.float64(_growth(np.float32(most / least), u))


@inline
def _room(value: float, lower: float, upper: float, bits: np.uint32) -> float:
    """Return M fitted to the bounds (section 3.2). The lowest random bit is the direction."""
    return value - lower if bits & 1 else upper - value


@inline
def _moved(value: float, lower: float, upper: float, step: float, bits: np.uint32) -> float:
    return clip(value - step if bits & 1 else value + step, lower, upper)


@inline
def log_move(value: float, lower: float, upper: float, least: float, bits: np.uint32) -> float:
    """Equation 1. The random bits give the step's sign and size."""
    step = log_step(least, _room(value, lower, upper, bits), to_single(bits))
    return _moved(value, lower, upper, step, bits)


@inline
def confine(value: float, lower: float, upper: float, bounces: bool) -> float:
    """Section 3.2: truncate a value to the interval, or let it bounce between the bounds."""
    period = 2.0 * (upper - lower)
    folded = lower + abs(value - lower - period * np.rint((value - lower) / period))
    return clip(folded if bounces & ((value < lower) | (value > upper)) else value, lower, upper)


@inline
def pick_mutants(pool: Pool, rate: float, mutants: Indices) -> int:
    """List in ``mutants`` each child with probability ``rate``, and return how many."""
    bits, threshold = pool.scratch.indices[5], int(rate * 2.0**30)
    index, count = lane_numbers(spread(int32(0), 8)), 0
    draw_bits(pool.streams, bits, pool.size)
    for i in range(0, pool.size, 8):
        drawn = reinterpret(load(bits, i, 8) >> 2, int32) < threshold
        picked = lane_bits(drawn & (index >= pool.selection[0].survivors) & (index < pool.size))
        store(mutants, count, convert(load(_SET_BITS[picked], 0, 8), uint32) + i)
        count += _SET_BITS[picked, 8]
        index += 8
    return count


def divider(genes: int) -> tuple[int, int]:
    """Return a factor and a shift that divide by ``genes``, exactly for numbers up to 2**28."""
    shift = 28 + genes.bit_length()
    return 2**shift // genes + 1, shift


def step_table(lower: Reals, upper: Reals, least: Reals, probability: float) -> Reals:
    """Return the constants of `log_mutation`.

    Each gene has its upper bound, 1 / m, its lower bound and -1 / m. Then come the `divider`, and
    the s for which floor(s log2 U) is the number of genes that stay before one moves.
    """
    scale = math.log(2.0) / math.log1p(-max(probability, 1e-30)) if probability < 1.0 else 0.0
    sides = np.array([upper, 1.0 / least, lower, -1.0 / least]).T
    return np.append(sides, [*divider(len(lower)), scale])


@inline
def _draw_gaps(pool: Pool, scale: float, gaps: Indices, count: int) -> None:
    """Overwrite ``gaps`` with 4 times the distance to the next gene that moves, + 2 if down."""
    draw_bits(pool.streams, gaps, count)
    for k in range(0, count, _WIDE):
        bits = load(gaps, k, _WIDE)
        gap = scale * log2(to_singles(bits))
        whole = reinterpret(convert(where(gap < _FAR, gap, _FAR), int32), uint32)
        store(gaps, k, (whole << 2) + (bits & 2) + 4)


@inline
def _share_of_room(ratio: Any, u: Any) -> Any:
    """Equation 3 over M, from M / m: (m / M)^u. Where M < m it is 1, which ends on the bound."""
    return exp2((0.0 - u) * log2(where(ratio > 1.0, ratio, 1.0)))


@kernel
def _list_genes(pool: Pool, table: Reals, position: int, total: int, count: int) -> tuple[int, int]:
    """Follow up to ``count`` gaps through the mutants' genes. Return how many, and where to."""
    x, reals, indices = (
        flattened(pool.x),
        flattened(pool.scratch.reals),
        flattened(pool.scratch.indices),
    )
    genes, width, mutants = (
        uint64(pool.x.shape[0]),
        uint64(pool.x.shape[1]),
        pool.scratch.indices[4],
    )
    reciprocal, shift = uint64(int(table[-3])), uint64(int(table[-2]))
    for k in range(count):
        gap = indices[_GAPS + k]
        position += gap >> 2
        if position >= total:
            return k, position
        mutant = (uint64(position) * reciprocal) >> shift
        gene = uint64(position) - mutant * genes
        place, side = gene * width + mutants[mutant], uint64(4) * gene + uint64(gap & 2)
        value, bound = x[place], table[side]
        indices[_PLACES + k], reals[_VALUES + k], reals[_BOUNDS + k] = place, value, bound
        indices[_RATIOS + k] = float32((bound - value) * table[side + uint64(1)]).view(uint32)
    return count, position


@inline
def _move_genes(pool: Pool, count: int) -> None:
    """Equation 1, for the genes that `_list_genes` has listed."""
    x, reals, indices = (
        flattened(pool.x),
        flattened(pool.scratch.reals),
        flattened(pool.scratch.indices),
    )
    draw_bits(pool.streams, indices, count)
    for k in range(0, count, _WIDE):
        ratio = reinterpret(load(indices, _RATIOS + k, _WIDE), float32)
        share = _share_of_room(ratio, to_singles(load(indices, k, _WIDE)))
        store(indices, _RATIOS + k, reinterpret(share, uint32))
    for k in range(0, count, 8):
        share = convert(reinterpret(load(indices, _RATIOS + k, 8), float32), float64)
        value, bound = load(reals, _VALUES + k, 8), load(reals, _BOUNDS + k, 8)
        store(reals, _VALUES + k, where(share < 1.0, value + share * (bound - value), bound))
    for k in range(count):
        x[indices[_PLACES + k]] = reals[_VALUES + k]


@kernel
def log_mutation(pool: Pool, stage: Stage) -> None:
    """Move each gene of each mutant with probability ``stage.settings[0]``.

    The mutants' genes are laid end to end and geometric gaps jump from one that moves to the next,
    so the cost follows the number moved.
    """
    table, position = stage.scratch_table, -1
    total = len(pool.x) * pick_mutants(pool, stage.rate, pool.scratch.indices[4])
    while position < total - 1:
        expected = int((total - 1 - position) * stage.settings[0])
        count = min(expected + 4 + _WIDE, _BLOCK) & -_WIDE
        _draw_gaps(pool, table[-1], pool.scratch.indices[0], count)
        count, position = _list_genes(pool, table, position, total, count)
        _move_genes(pool, count)


@kernel
def unfitted_log_mutation(pool: Pool, stage: Stage) -> None:
    """As `log_mutation`, but M is the gene's range. ``stage.settings[1]`` says if steps bounce."""
    mutants, probability, bounces = pool.scratch.indices[0], stage.settings[0], stage.settings[1]
    count = pick_mutants(pool, stage.rate, mutants)
    for gene in range(pool.x.shape[0]):
        lower, upper, least = pool.lower[gene], pool.upper[gene], stage.memory[0, gene]
        for k in range(count):
            if uniform(pool.rng) < probability:
                u = 2.0 * uniform(pool.rng) - 1.0
                step = math.copysign(log_step(least, upper - lower, np.float32(abs(u))), u)
                i = mutants[k]
                pool.x[gene, i] = confine(pool.x[gene, i] + step, lower, upper, bounces != 0.0)
