"""The differential method's population, and how its members are scored and replaced."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.batch import Batch, excess
from ..ga.ranking import new_scratch, precedes
from ..plumbing.arrays import Fields, Indices, Reals, Scratch, Words, padded
from ..plumbing.jit import inline, kernel
from ..plumbing.references import by_reference

_TINY = float(np.finfo(np.float64).tiny)

_STATUS = np.dtype(
    [
        ("size", np.int64),
        ("age", np.int64),  # Generations that this population has completed.
        ("restarts", np.int64),
        ("level", np.float64),  # A measure up to this ranks as feasible.
        ("scheduled", np.float64),  # The level is the larger of this, which falls to 0,
        ("floor", np.float64),  # and the measure that rounding errors alone can cause.
        ("first_level", np.float64),
    ]
)


@by_reference
class Population(NamedTuple):
    """Member i is the parent of child i of a batch."""

    status: Fields
    rng: Words
    lower: Reals  # (genes,)
    upper: Reals  # (genes,)
    least: Reals  # (genes,) The smallest step of the log mutation.
    integer: NDArray[np.bool_]  # (genes,)
    x: Reals  # (genes, 2 width) The members, then from column width the ones that they replaced.
    f: Reals  # (width,)
    measure: Reals  # (width,) The weighted sum of the constraints' excesses.
    order: Indices  # (width,) The members from best to worst.
    weights: Reals  # (constraints,)
    scratch: Scratch


def new_population(
    size: int,
    rng: Words,
    lower: Reals,
    upper: Reals,
    least: Reals,
    integer: NDArray[np.bool_],
    batch: Batch,
) -> Population:
    """Return a population that waits for its first members, and can grow as wide as the batch."""
    (genes, width), rows = batch.x.shape, len(batch.g)
    status = np.array([(size, 0, 0, 0.0, 0.0, 0.0, 0.0)], _STATUS)
    x, f, measure = np.zeros((genes, 2 * width)), np.zeros(width), np.zeros(width)
    order, weights = np.zeros(width, np.uint32), np.ones(rows)
    scratch = new_scratch(width)
    return Population(
        status, rng, lower, upper, least, integer, x, f, measure, order, weights, scratch
    )


@kernel
def weigh(batch: Batch, count: int, weights: Reals) -> None:
    """Weigh each constraint by its typical size in the batch, so that its units do not matter.

    The size is the geometric mean of the values' magnitudes, to within a factor of two: the mean
    of their bits. A few huge values cannot sway it. With ``count`` 0, every weight is 1.
    """
    for row in range(len(weights)):
        total, found = np.int64(0), 0
        for i in range(count):
            value = abs(batch.g[row, i])
            usable = (value > _TINY) & (value < math.inf)
            total += np.float64(value if usable else 0.0).view(np.int64) >> 32
            found += usable
        weights[row] = 1.0 / np.int64(total // found << 32).view(np.float64) if found else 1.0


@inline
def measure_batch(population: Population, batch: Batch, count: int, out: Reals) -> None:
    """Overwrite ``out`` with the weighted violations. Each is 0 only if no constraint is broken."""
    for i in range(padded(count)):
        out[i] = 0.0
    for row in range(batch.g.shape[0]):
        weight, tolerance = population.weights[row], batch.tolerance
        for i in range(padded(count)):
            over = excess(batch.g[row, i], row >= batch.inequalities, tolerance)
            out[i] += weight * over + (_TINY if over > 0.0 else 0.0)


@inline
def relaxed(measure: float, level: float) -> float:
    """Return the violation that a point is ranked by."""
    return 0.0 if measure <= level else measure


@inline
def replace(population: Population, batch: Batch, measure: Reals, better: Reals) -> None:
    """Let each child take its parent's place, unless it ranks behind.

    ``better`` is overwritten with 1 for a child that ranks strictly before its parent, else 0.
    """
    status, x, winners = population.status[0], population.x, population.scratch.indices[0]
    level, first, width, count = status.level, status.age == 0, np.uint32(len(batch.f)), 0
    for i in range(status.size):
        f, v = batch.f[i], relaxed(measure[i], level)
        old_f, old_v = population.f[i], relaxed(population.measure[i], level)
        better[i], winners[count] = precedes(f, v, old_f, old_v), i
        count += first | (not precedes(old_f, old_v, f, v))
    for k in range(count):
        winner = winners[k]
        population.f[winner], population.measure[winner] = batch.f[winner], measure[winner]
        for gene in range(len(x)):
            x[gene, width + winner] = batch.x[gene, winner] if first else x[gene, winner]
            x[gene, winner] = batch.x[gene, winner]


@kernel
def extent(x: Reals, gene: int, members: Indices, count: int) -> float:
    """Return the width of the interval that one gene spans in the first ``count`` of members."""
    low = high = x[gene, members[0]]
    for k in range(1, count):
        value = x[gene, members[k]]
        low, high = value if value < low else low, value if value > high else high
    return high - low
