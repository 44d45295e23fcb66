"""The logarithmic mutation of a whole population: `mutation.log_move`, for blocks of genes."""

import math
from typing import Any

import numpy as np
from numpy import float32, float64, int32, uint32, uint64

from ..plumbing.arrays import Indices, Reals
from ..plumbing.elementary import exp2, log2
from ..plumbing.jit import inline, kernel
from ..plumbing.vectors import convert, flattened, load, reinterpret, store, where
from .mutation import pick_mutants
from .pool import Pool, Stage
from .streams import draw_bits, to_singles

_BLOCK = 256  # The most genes that one pass moves; no scratch row is shorter.
_WIDE = 32  # So many lanes keep the processor busy through a polynomial's dependent steps.
_FAR = float32(2**29)  # A gap beyond any population.
# A block's lists lie at constant places in the scratch, which spares a register for each.
_VALUES, _BOUNDS = 0, _BLOCK  # In its reals.
_DRAWS, _PLACES, _RATIOS = 0, _BLOCK, 2 * _BLOCK  # In its indices; the ratios are floats' bits.
_MUTANTS_ROW = 4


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
    table = np.empty(4 * len(lower) + 3)
    table[0:-3:4], table[1:-3:4], table[2:-3:4], table[3:-3:4] = upper, 1 / least, lower, -1 / least
    table[-3:] = *divider(len(lower)), scale
    return table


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
    x, scratch = flattened(pool.x), pool.scratch
    reals, indices = flattened(scratch.reals), flattened(scratch.indices)
    genes, width = uint64(pool.x.shape[0]), uint64(pool.x.shape[1])
    mutants = scratch.indices[_MUTANTS_ROW]
    reciprocal, shift = uint64(int(table[-3])), uint64(int(table[-2]))
    for k in range(count):
        gap = indices[_DRAWS + k]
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
    x, scratch = flattened(pool.x), pool.scratch
    reals, indices = flattened(scratch.reals), flattened(scratch.indices)
    draw_bits(pool.streams, indices, count)
    for k in range(0, count, _WIDE):
        ratio = reinterpret(load(indices, _RATIOS + k, _WIDE), float32)
        share = _share_of_room(ratio, to_singles(load(indices, _DRAWS + k, _WIDE)))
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
    total = len(pool.x) * pick_mutants(pool, stage.rate, pool.scratch.indices[_MUTANTS_ROW])
    while position < total - 1:
        expected = int((total - 1 - position) * stage.settings[0])
        count = min(expected + 4 + _WIDE, _BLOCK) & -_WIDE
        _draw_gaps(pool, table[-1], pool.scratch.indices[0], count)
        count, position = _list_genes(pool, table, position, total, count)
        _move_genes(pool, count)
