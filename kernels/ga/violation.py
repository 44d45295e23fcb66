"""Constraint violation measures (section 5.1.1)."""

import math
from typing import Any

from numpy import uint32

from ..core.batch import Batch, excess_at
from ..plumbing.arrays import LANES, Reals
from ..plumbing.jit import inline, kernel, polynomial, seldom
from ..plumbing.vectors import lane_bits, load, spread, store, where


@seldom
def _logarithms_on_overflow(batch: Batch, count: int, out: Reals) -> None:
    overflows = False
    for i in range(count):
        overflows |= (not out[i] < math.inf) & (batch.violation[i] >= 0.0)
    for i in range(count if overflows else 0):
        out[i] = 0.0
        for row in range(batch.g.shape[0]):
            out[i] += math.log1p(excess_at(batch, row, i))


@polynomial
def _times(product: Any, g: Any, zero: float) -> Any:
    """Return (1 + product) (1 + v) - 1, for the excess v of g."""
    v = where(g > zero, g, zero)
    return product * (1.0 + v) + v


@inline
def _products(batch: Batch, count: int, out: Reals) -> bool:
    """Overwrite ``out`` with prod (1 + v) - 1, and return whether any may not be finite."""
    g, blemish = batch.g, spread(0.0, LANES)
    zero = min(batch.tolerance, 0.0)  # With a constant, a maximum takes two instructions.
    for i in range(0, count, LANES):
        product = 0.0 * load(batch.violation, i, LANES)  # It carries any NaN.
        for row in range(batch.inequalities):
            product = _times(product, load(g[row], i, LANES), zero)
        for row in range(uint32(batch.inequalities), len(g)):
            h = load(g[row], i, LANES)
            product = _times(product, where(h < 0.0, 0.0 - h, h) - batch.tolerance, zero)
        store(out, i, product)
        blemish += product
    return lane_bits(0.0 * blemish != 0.0) != 0


@kernel
def product_measure(batch: Batch, count: int, out: Reals) -> None:
    """Overwrite ``out`` with values in the order of equation 6's C = 1 - prod 1 / (1 + v).

    C itself rounds to 0 for tiny violations and to 1 for large ones. This is prod (1 + v) - 1,
    built up without ever subtracting 1, or its logarithm if any point of the batch overflows.
    """
    if _products(batch, count, out):
        _logarithms_on_overflow(batch, count, out)
