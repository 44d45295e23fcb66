"""Arithmetic on the rows of matrices, in an order that plain Python follows to the bit."""

import numpy as np

from ..plumbing.arrays import Reals
from ..plumbing.jit import inline


@inline
def dot(a: Reals, i: int, b: Reals, k: int) -> float:
    """Return ``a[i] . b[k]``, summed in two strands so that the additions overlap."""
    row, other, n = np.uint64(i), np.uint64(k), a.shape[1]  # Unsigned indices need no checks.
    even = a[row, n - 1] * b[other, n - 1] if n % 2 else 0.0
    odd = 0.0
    for j in range(n // 2):
        even += a[row, np.uint64(2 * j)] * b[other, np.uint64(2 * j)]
        odd += a[row, np.uint64(2 * j + 1)] * b[other, np.uint64(2 * j + 1)]
    return even + odd


@inline
def combine(a: Reals, i: int, alpha: float, b: Reals, k: int, beta: float) -> None:
    """Overwrite ``a[i]`` with ``alpha * a[i] + beta * b[k]``. An alpha of 0 clears even NaN."""
    row, other = np.uint64(i), np.uint64(k)
    for j in range(a.shape[1]):
        a[row, j] = (alpha * a[row, j] if alpha else 0.0) + beta * b[other, j]


@inline
def clear(a: Reals, i: int) -> None:
    """Overwrite ``a[i]`` with zeros."""
    for j in range(a.shape[1]):
        a[i, j] = 0.0
