"""The logarithmic mutation (section 3), and the choice of mutants."""

import math

import numpy as np
from numpy import int32, uint32

from ..core.generator import to_single, uniform
from ..plumbing.arrays import Indices, clip
from ..plumbing.elementary import exp2, log2
from ..plumbing.jit import inline, kernel
from ..plumbing.vectors import convert, lane_bits, lane_numbers, load, reinterpret, spread, store
from .pool import Pool, Stage
from .streams import draw_bits

# For each byte: the places of its ones, then of its zeros, and the number of ones.
_BITS = np.arange(256)[:, np.newaxis] >> np.arange(8) & 1
_SET_BITS = np.column_stack([np.argsort(-_BITS, kind="stable"), _BITS.sum(axis=1)]).astype(np.uint8)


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
