"""L D L' factors of a symmetric matrix, a row at a time and without pivoting.

SciPy's sparse LU gives no inertia, cannot pause, and rounds as BLAS's threads make it. A matrix
comes as the compressed columns of its upper triangle. The method is the up-looking one of Davis,
"Algorithm 849: a concise sparse Cholesky factorization package" (2005).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..plumbing.arrays import Indices, Reals
from ..plumbing.jit import kernel

Counts = NDArray[np.int64]


class Columns(NamedTuple):
    """A sparse matrix in compressed columns."""

    starts: Counts
    rows: Indices
    entries: Reals


@kernel
def count_factor(upper: Columns, parent: Counts, counts: Counts, seen: Counts) -> None:
    """Overwrite the elimination tree, and the number of entries in each column of L."""
    for k in range(len(parent)):
        parent[k], counts[k], seen[k] = -1, 0, k
        for p in range(upper.starts[k], upper.starts[k + 1]):
            i = np.int64(upper.rows[p])
            while seen[i] != k:
                if parent[i] < 0:
                    parent[i] = k
                counts[i] += 1
                seen[i] = k
                i = parent[i]


@kernel
def factor_rows(
    upper: Columns,
    parent: Counts,
    factor: Columns,
    pivots: Reals,
    row: Reals,
    work: Counts,
    first: int,
    effort: int,
) -> int:
    """Compute rows from ``first`` for about ``effort`` multiplications, and return the next row.

    ``row`` starts as zeros. It and ``work``, of shape (3, size), carry over between calls.
    """
    ends, seen, stack, size = work[0], work[1], work[2], len(pivots)
    rows, entries = factor.rows, factor.entries
    for k in range(first, size):
        if effort < 0:
            return k
        top, ends[k], seen[k] = size, factor.starts[k], k
        for p in range(upper.starts[k], upper.starts[k + 1]):
            i, length = np.int64(upper.rows[p]), 0
            row[i] += upper.entries[p]
            while seen[i] != k:
                stack[length], seen[i] = i, k
                i, length = parent[i], length + 1
            for back in range(length):
                stack[top - 1 - back] = stack[length - 1 - back]
            top -= length
        pivot, row[k] = row[k], 0.0
        for place in range(top, size):
            i = stack[place]
            value, row[i] = row[i], 0.0
            start, stop = np.uint64(factor.starts[i]), np.uint64(ends[i])
            for p in range(start, stop):
                row[rows[p]] -= entries[p] * value
            rows[stop], entries[stop] = k, value / pivots[i]
            pivot -= entries[stop] * value
            ends[i] += 1
            effort -= ends[i] - factor.starts[i]
        pivots[k] = pivot
    return size


@kernel
def solve_factored(factor: Columns, pivots: Reals, x: Reals) -> None:
    """Overwrite the right-hand side ``x`` with the solution."""
    for k in range(len(x)):
        value = x[k]
        for p in range(np.uint64(factor.starts[k]), np.uint64(factor.starts[k + 1])):
            x[factor.rows[p]] -= factor.entries[p] * value
    for k in range(len(x) - 1, -1, -1):
        value = x[k] / pivots[k]
        for p in range(np.uint64(factor.starts[k]), np.uint64(factor.starts[k + 1])):
            value -= factor.entries[p] * x[factor.rows[p]]
        x[k] = value


@kernel
def add_product(upper: Columns, x: Reals, total: Reals) -> None:
    """Add the symmetric matrix times ``x`` to ``total``."""
    for k in range(len(x)):
        for p in range(np.uint64(upper.starts[k]), np.uint64(upper.starts[k + 1])):
            i = upper.rows[p]
            total[i] += upper.entries[p] * x[k]
            if i != k:
                total[k] += upper.entries[p] * x[i]
