"""The logarithmic mutation (section 3)."""

import math

import numpy as np

from ..core.generator import fill_bits, to_single, uniform
from ..plumbing.arrays import Indices, Reals, clip, padded
from ..plumbing.elementary import exp2, log2
from ..plumbing.jit import inline, kernel
from ..plumbing.quads import pick, store
from .pool import Pool, Stage

_BLOCK = 256  # The most genes that one pass moves; no scratch row is shorter.
_FAR = np.float32(2**30)  # A gap beyond any population.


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
def pick_mutants(pool: Pool, rate: float, mutants: Indices) -> np.int64:
    """List in ``mutants`` each child with probability ``rate``, and return how many."""
    fill_bits(pool.rng, mutants, padded(pool.size))
    threshold, count = np.int64(rate * 2.0**32), np.uint64(0)
    for i in range(np.uint32(pool.selection[0].survivors), np.uint32(pool.size)):
        picked = mutants[i] < threshold
        mutants[count] = i
        count += np.uint64(picked)
    return np.int64(count)


@inline
def _gap_scale(probability: float) -> float:
    """Return s such that floor(s log2 U) is the number of misses before the next hit."""
    return math.log(2.0) / math.log1p(-probability) if probability < 1.0 else 0.0


@inline
def _move_genes(pool: Pool, precisions: Reals, genes: Indices, places: Indices, count: int) -> None:
    """Apply `log_move` to ``x.flat[places[k]]``. Both lists are valid up to their padding.

    It goes in several short loops, whose passes the processor can overlap.
    """
    reals, bits, singles = pool.scratch.reals, pool.scratch.indices[1], pool.scratch.indices[4]
    values, lower, upper, least, width = reals[0], reals[1], reals[2], reals[3], padded(count)
    x = pool.x.flat
    for n in range(width // 4):
        store(values, n, pick(x, places, n))
    for n in range(width // 4):
        low, high = pick(pool.lower, genes, n), pick(pool.upper, genes, n)
        store(least, n, pick(precisions, genes, n))
        store(lower, n, low)
        store(upper, n, high)
    fill_bits(pool.rng, bits, width)
    for k in range(width):
        ratio = np.float32(_room(values[k], lower[k], upper[k], bits[k]) / least[k])
        singles[k] = ratio.view(np.uint32)
    for k in range(width):
        growth = _growth(np.uint32(singles[k]).view(np.float32), to_single(bits[k]))
        singles[k] = np.float32(growth).view(np.uint32)
    for k in range(width):
        step = least[k] * np.float64(np.uint32(singles[k]).view(np.float32))
        values[k] = _moved(values[k], lower[k], upper[k], step, bits[k])
    for k in range(count):
        x[places[k]] = values[k]


@kernel
def log_mutation(pool: Pool, stage: Stage) -> None:
    """Move each gene of each mutant with probability ``stage.settings[0]``.

    ``stage.memory[0]`` holds each gene's precision m. The mutants' genes are laid end to end and
    geometric gaps jump from one that moves to the next, so the cost follows the number moved.
    """
    indices, genes = pool.scratch.indices, pool.x.shape[0]
    mutants, gaps, rows, places = indices[0], indices[1], indices[2], indices[3]
    total = genes * pick_mutants(pool, stage.rate, mutants)
    probability, reciprocal = stage.settings[0], 1.0 / genes
    scale = np.float32(_gap_scale(probability))

    position = -1
    while position < total - 1:
        expected = (total - 1 - position) * probability
        block = min(padded(int(expected + math.sqrt(expected)) + 1), _BLOCK)
        fill_bits(pool.rng, gaps, block)
        for k in range(block):
            gap = scale * log2(to_single(gaps[k]))
            gaps[k] = np.int32(gap if gap < _FAR else _FAR) + 1
        for k in range(block):
            position += gaps[k]
            places[k] = min(position, total)
        count = np.int32(0)
        for k in range(block):
            hit = places[k] < np.uint32(total)
            count, place = np.int32(count + hit), np.int32(places[k] if hit else 0)
            mutant = np.int32((place + 0.5) * reciprocal)
            rows[k], places[k] = place - mutant * genes, mutant
        for k in range(block):
            places[k] = mutants[places[k]]
        for k in range(block):
            places[k] += rows[k] * pool.x.shape[1]
        _move_genes(pool, stage.memory[0], rows, places, int(count))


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
