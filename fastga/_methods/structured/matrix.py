"""Sparse matrices as triplets, and products that round alike with any number of BLAS threads."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...kernels.plumbing.arrays import Reals
from ...kernels.sparse.rows import add_times

Positions = NDArray[np.intp]
Mask = NDArray[np.bool_]
EPSILON = float(np.finfo(float).eps)


def dot(a: Reals, b: Reals) -> float:
    """Return the inner product."""
    return (a * b).sum()


def join(*vectors: Reals) -> Reals:
    """Return the vectors end to end, more quickly than ``np.r_``."""
    return np.concatenate(vectors)


def power_of_two(values: Reals) -> Reals:
    """Return factors near the values, which scale without rounding; 1 for 0, infinity or NaN."""
    usable = (values > 1e-300) & (values < np.inf)
    return np.ldexp(0.5, np.frexp(np.where(usable, values, 1.0))[1])


class Matrix(NamedTuple):
    """No position occurs twice. SciPy's classes cost more to build than an iteration's products."""

    rows: Positions
    columns: Positions
    entries: Reals
    shape: tuple[int, int]

    def times(self, x: Reals) -> Reals:
        """Return the matrix times a vector."""
        total = np.zeros(self.shape[0])
        add_times(self.rows, self.columns, self.entries, np.array(x), total)
        return total

    def weighted(self, weights: Reals) -> Reals:
        """Return a weighted sum of the rows."""
        return Matrix(self.columns, self.rows, self.entries, self.shape[::-1]).times(weights)

    def magnitudes(self) -> "Matrix":
        """Return the absolute values."""
        return self._replace(entries=np.abs(self.entries))

    def lengths(self, units: Reals) -> Reals:
        """Return the Euclidean length of each row, with the columns in these units."""
        return np.sqrt(self._replace(entries=self.entries**2).times(units**2))

    def where(self, kept: Mask) -> "Matrix":
        """Return the matrix with only these entries."""
        return Matrix(self.rows[kept], self.columns[kept], self.entries[kept], self.shape)

    def plus(self, other: "Matrix") -> "Matrix":
        """Return the other matrix with these entries added, in places where it has none."""
        rows, columns = np.r_[self.rows, other.rows], np.r_[self.columns, other.columns]
        return Matrix(rows, columns, join(self.entries, other.entries), other.shape)

    def split(self) -> tuple[Reals, "Matrix"]:
        """Return the first row in full, and the matrix of the others."""
        rest, first = self.rows > 0, np.zeros(self.shape[1])
        first[self.columns[~rest]] = self.entries[~rest]
        shape = self.shape[0] - 1, self.shape[1]
        return first, Matrix(self.rows[rest] - 1, self.columns[rest], self.entries[rest], shape)


def empty(rows: int, columns: int) -> Matrix:
    """Return a matrix of zeros."""
    return Matrix(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0), (rows, columns))
