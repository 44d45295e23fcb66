"""Constraint violation measures (section 5.1.1)."""

import math

from ..core.batch import Batch, excess_at
from ..plumbing.arrays import Reals, padded
from ..plumbing.jit import kernel


@kernel
def product_measure(batch: Batch, count: int, out: Reals) -> None:
    """Overwrite ``out`` with values in the order of equation 6's C = 1 - prod 1 / (1 + v).

    C itself rounds to 0 for tiny violations and to 1 for large ones. This is prod (1 + v) - 1,
    built up without ever adding 1, or its logarithm if any point of the batch overflows.
    """
    for i in range(padded(count)):
        out[i] = 0.0
    for row in range(batch.g.shape[0]):
        for i in range(padded(count)):
            v = excess_at(batch, row, i)
            out[i] += v + out[i] * v
    overflows = 0
    for i in range(padded(count)):
        overflows += (i < count) & (not out[i] < math.inf) & (batch.violation[i] >= 0.0)
    if overflows:
        for i in range(count):
            out[i] = 0.0
            for row in range(batch.g.shape[0]):
                out[i] += math.log1p(excess_at(batch, row, i))
