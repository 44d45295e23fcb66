"""The change of one gene, or of one permutation, that leads from an optimum to a nearby basin."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.generator import below, uniform
from ..core.permutations import Permutations
from ..descent.state import HUGE
from ..ga.mutation import log_move
from ..plumbing.arrays import Reals, Words, clip
from ..plumbing.jit import inline, invoke, seldom
from ..plumbing.references import by_reference
from .archive import Archive, tournament

_UNBOUNDED_REACH = 10.0  # A gene with a huge range moves by at most this times its magnitude.
_DECADES = 8.0  # That a magnitude is drawn from, or as many as reach down to 0.01.
_FINE = 1e6  # An integer gene with a wider range, such as one on a curved scale, moves like a real,
_FINE_PRECISION = 1e-5  # by at least this share of its range.
_REDRAWS = 3  # In search of an integer gene.

# Probabilities of the special moves. The others are the paper's log mutation, or an integer's step.
_TO_BOUND = 0.12
_TO_ANY_MAGNITUDE = 0.12
_FINE_MOVE = 0.75


@by_reference
class Mutator(NamedTuple):
    """The box, and what moves in it."""

    rng: Words
    lower: Reals
    upper: Reals
    integer: NDArray[np.bool_]
    movable: NDArray[np.int64]  # The genes that are neither fixed nor in a permutation.
    permutations: Permutations
    vary: int  # The address of that kernel, if there are permutations.


@seldom
def log_uniform(rng: Words, low: float, high: float) -> float:
    """Draw a number whose logarithm is uniform."""
    return low * (high / low) ** uniform(rng)


@seldom
def any_magnitude(mutator: Mutator, gene: int) -> float:
    """Draw a value whose distance from 0, or from the bound nearest to 0, is log-uniform."""
    lower, upper, rng = mutator.lower[gene], mutator.upper[gene], mutator.rng
    origin = clip(0.0, lower, upper)
    end = upper if uniform(rng) * (upper - lower) < upper - origin else lower
    decades = max(_DECADES, math.log10(upper - lower) + 2.0)
    return clip(origin + (end - origin) * 10.0 ** (-decades * uniform(rng)), lower, upper)


@seldom
def mutate(
    mutator: Mutator, archive: Archive, parent: int, x: Reals, i: int, precision: float
) -> None:
    """Change column ``i``, which comes from the archive's entry ``parent``.

    ``precision`` is the log mutation's least step, as a share of the range.
    """
    rng = mutator.rng
    if mutator.vary and below(rng, len(x)) >= len(mutator.movable):
        mate, column = tournament(archive, rng, 1), np.int64(i)
        invoke(mutator.vary, rng, mutator.permutations, archive.x, parent, mate, x, column, 1.0)
        return
    if not len(mutator.movable):
        return
    gene = _draw_gene(mutator)
    if mutator.integer[gene]:
        x[gene, i] = _move_integer(mutator, gene, x[gene, i])
    else:
        x[gene, i] = _move_real(mutator, gene, x[gene, i], precision)


@inline
def _draw_gene(mutator: Mutator) -> int:
    """An integer is the likelier choice, as no descent moves it."""
    rng, movable = mutator.rng, mutator.movable
    gene = movable[below(rng, len(movable))]
    for _ in range(_REDRAWS):
        if not mutator.integer[gene] and uniform(rng) < 0.5:
            gene = movable[below(rng, len(movable))]
    return gene


@inline
def _random_bits(rng: Words) -> np.uint32:
    return np.uint32(uniform(rng) * 2.0**32)


@inline
def _move_integer(mutator: Mutator, gene: int, value: float) -> float:
    """Return another whole number: by the log mutation half of the time, and else a neighbour."""
    lower, upper, rng = mutator.lower[gene], mutator.upper[gene], mutator.rng
    if upper - lower > _FINE and uniform(rng) < _FINE_MOVE:
        return log_move(value, lower, upper, _FINE_PRECISION * (upper - lower), _random_bits(rng))
    value = np.rint(value)
    far = np.rint(log_move(value, lower, upper, 1.0, _random_bits(rng)))
    if far != value and uniform(rng) < 0.5:
        return clip(far, lower, upper)
    up = value + 1.0 <= upper and (value - 1.0 < lower or uniform(rng) < 0.5)
    return clip(value + 1.0 if up else value - 1.0, lower, upper)


@inline
def _move_real(mutator: Mutator, gene: int, value: float, precision: float) -> float:
    lower, upper, kind = mutator.lower[gene], mutator.upper[gene], uniform(mutator.rng)
    if kind < _TO_ANY_MAGNITUDE:
        return any_magnitude(mutator, gene)
    down = value == upper or (value != lower and uniform(mutator.rng) < 0.5)
    if kind < _TO_ANY_MAGNITUDE + _TO_BOUND:
        return lower if down else upper
    span, size = upper - lower, max(abs(value), 1.0)
    if span > HUGE * size:
        span = _UNBOUNDED_REACH * size
        lower, upper = max(lower, value - span), min(upper, value + span)
    bits = _random_bits(mutator.rng) >> 1 << 1 | down  # Its lowest bit is the direction.
    return log_move(value, lower, upper, precision * span, np.uint32(bits))
