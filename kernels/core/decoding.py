"""From the genes that methods search to the values that a problem's functions get."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..plumbing.arrays import Reals, clip
from ..plumbing.jit import inline, invoke, kernel
from ..plumbing.references import by_reference
from .batch import Batch
from .derivatives import Derivatives, differentiate
from .permutations import Order, read_order

PLAIN, LOG, STRETCHED, CHOICE, PERMUTED = range(5)

SCALE = np.dtype(
    [
        ("kind", np.int64),
        ("whole", np.int64),  # Whether the value is rounded.
        ("place", np.int64),  # Of a choice's first number. A permutation's length, at its start.
        ("unit", np.float64),  # Of a log or stretched gene.
        ("origin", np.float64),  # A stretched value is origin + size * stretch(gene / unit).
        ("size", np.float64),
        ("first", np.float64),  # The ends of the gene's interval,
        ("last", np.float64),
        ("lower", np.float64),  # and the values that they stand for exactly.
        ("upper", np.float64),
    ]
)


@by_reference
class Scales(NamedTuple):
    """How each gene is read."""

    genes: NDArray[np.void]  # (genes,) of `SCALE`
    numbers: Reals  # Those of all choices.
    order: Order  # Scratch, as long as the longest permutation.


def plain_scales(genes: int) -> Scales:
    """Return the scales under which each gene is its own value."""
    return Scales(np.zeros(genes, SCALE), np.zeros(0), np.zeros(0, np.int64))


@inline
def stretch(u: float) -> float:
    """Map [-1, 1] to about 1.6e16 either way, and its middle half to about 7 either way."""
    return math.sinh(u * (3.0 + 35.0 * (u * u) * (u * u)))


@inline
def steepness(u: float) -> float:
    """Return the slope of `stretch`'s inverse hyperbolic sine."""
    return 3.0 + 175.0 * (u * u) * (u * u)


@inline
def _snapped(value: float, size: float) -> float:
    """Let numbers of few bits, such as 4, be hit exactly: a vertex may be all that is feasible."""
    split = value * (2.0**23 + 1.0)  # Veltkamp's splitting, which keeps 30 bits.
    short = split - (split - value)
    return short if abs(value - short) <= 2.0**-43 * size else value


@kernel
def decode(scales: Scales, genes: Reals, x: Reals, start: int, stop: int) -> None:
    """Overwrite some columns of ``x`` with the values of the same columns of ``genes``."""
    for gene in range(len(genes)):
        scale = scales.genes[gene]
        for i in range(start, stop):
            value = genes[gene, i]
            if scale.kind == PERMUTED:
                read_order(genes, i, gene, scale.place, scales.order)
                for place in range(scale.place):
                    x[gene + place, i] = scales.order[place]
            elif scale.kind == CHOICE:
                index = int(np.rint(clip(value, scale.first, scale.last)))
                x[gene, i] = scales.numbers[scale.place + index]
            else:
                if scale.kind != PLAIN:
                    u = value / scale.unit
                    far = (
                        math.exp(u) if scale.kind == LOG else scale.origin + scale.size * stretch(u)
                    )
                    far = _snapped(far, max(abs(far), abs(scale.origin)))
                    far = scale.upper if value >= scale.last else far
                    value = (
                        scale.lower if value <= scale.first else clip(far, scale.lower, scale.upper)
                    )
                x[gene, i] = np.rint(value) + 0.0 if scale.whole else value


@by_reference
class Decoder(NamedTuple):
    """An evaluator of genes, around one of values."""

    scales: Scales
    inner: NDArray[np.int64]  # Its address and its context.
    shadow: Batch  # The batch, with an x of its own.
    guards: NDArray[np.int64]  # The rows that must hold wherever the objective is called.


@kernel
def decoded(decoder: Decoder, batch: Batch, start: int, stop: int) -> None:
    """Evaluate a batch of genes."""
    decode(decoder.scales, batch.x, decoder.shadow.x, start, stop)
    invoke(decoder.inner[0], decoder.inner[1], decoder.shadow, start, stop)
    for row in decoder.guards:
        for i in range(start, stop):
            batch.f[i] = batch.f[i] if batch.g[row, i] <= 0.0 else math.inf


@by_reference
class Chain(NamedTuple):
    """Derivatives by the genes, around those by the values."""

    scales: Scales
    inner: Derivatives
    genes: Reals  # (genes, 1) The outer x.
    x: Reals  # (genes, 1) The inner x.
    slopes: Reals  # (genes,)
    valid: NDArray[np.int64]  # (1,) Cleared when the problem's data have changed.


@kernel
def chained(chain: Chain) -> None:
    """Apply the chain rule, in the inner entries."""
    inner = chain.inner
    decode(chain.scales, chain.genes, chain.x, 0, 1)
    differentiate(inner)
    for gene in range(len(chain.slopes)):
        scale, x = chain.scales.genes[gene], chain.x[gene, 0]
        slope = 1.0 if scale.kind == PLAIN else x / scale.unit if scale.kind == LOG else 0.0
        if scale.kind == STRETCHED:
            u = chain.genes[gene, 0] / scale.unit
            slope = math.hypot(scale.size, x - scale.origin) * (steepness(u) / scale.unit)
        chain.slopes[gene] = slope if chain.valid[0] else math.nan
    for k in range(len(inner.entries)):
        inner.entries[k] *= chain.slopes[inner.columns[k]]
