"""The points that a method asks to have evaluated, and their values."""

from typing import NamedTuple

import numpy as np

from ..plumbing.arrays import Fields, Reals, Words, aligned, clip, padded
from ..plumbing.jit import compiled_form_of, inline
from ..plumbing.references import by_reference
from .generator import uniform, uniforms

# What a method says of its own end.
UNSETTLED = 0
SETTLED = 1  # Its stopping rule is met, which ends a run without limits.
FINISHED = 2  # It has no more to do, whatever the limits.

_REQUEST = np.dtype(
    [
        ("size", np.int64),  # How many leading columns of x to evaluate; 0 for a pause.
        ("level", np.float64),  # The objective is called only where violation <= level.
        ("completed", np.int64),  # Whether the batch just digested ended a generation.
        ("settled", np.int64),  # One of the above.
    ]
)


@by_reference
class Batch(NamedTuple):
    """A method writes ``x`` and ``request``; the evaluator writes the rest."""

    x: Reals  # (genes, width)
    f: Reals  # (width,) To be minimised. Infinite where the objective was not called.
    g: Reals  # (constraints, width) Inequalities g <= 0 first, then equalities h = 0.
    violation: Reals  # (width,) The sum of each constraint's excess; NaN if any is NaN.
    request: Fields
    inequalities: int  # How many rows of g are inequalities.
    tolerance: float  # An equality holds while |h| <= tolerance.


def new_batch(genes: int, size: int, inequalities: int, equalities: int, tolerance: float) -> Batch:
    """Return a batch that asks for ``size`` points, and for the objective at feasible ones."""
    row = padded(size)
    request = np.zeros(1, _REQUEST)
    request[0] = size, 0.0, 1, 0
    x, g = aligned(genes, row), aligned(inequalities + equalities, row)
    return Batch(x, aligned(row), g, aligned(row), request, inequalities, tolerance)


def _sample_box_in_numpy(rng: Words, lower: Reals, upper: Reals, x: Reals, count: int) -> None:
    low, high = lower[:, np.newaxis], upper[:, np.newaxis]
    points = low + uniforms(rng, len(x) * count).reshape(len(x), count) * (high - low)
    x[:, :count] = np.fmin(np.fmax(points, low), high)


@compiled_form_of(_sample_box_in_numpy)
def sample_box(rng: Words, lower: Reals, upper: Reals, x: Reals, count: int) -> None:
    """Overwrite the first ``count`` columns of ``x`` with uniform points of the box."""
    for gene in range(x.shape[0]):
        low, high = lower[gene], upper[gene]
        for i in range(count):
            x[gene, i] = clip(low + uniform(rng) * (high - low), low, high)


@inline
def excess(value: float, equality: bool, tolerance: float) -> float:
    """Return how far one constraint is from holding: 0 if it holds, NaN if its value is."""
    value = abs(value) - tolerance if equality else value
    return 0.0 if value <= 0.0 else value


@inline
def excess_at(batch: Batch, row: int, i: int) -> float:
    """Return the excess of one constraint at one point of an evaluated batch."""
    return excess(batch.g[row, i], row >= batch.inequalities, batch.tolerance)
