"""Rows that are running sums, such as a store's level, made sparse by a variable for each."""

from typing import NamedTuple

import numpy as np

from ...kernels.sparse.rows import find_recurrences
from .matrix import Matrix, Positions

_DENSE = 16  # With fewer entries for each row and column, there is little to gain.


class Unfolded(NamedTuple):
    """A matrix with a new column and a new row for each of ``sums``.

    The new variable stands for that row's value, and the new row is 0 when it has that value.
    """

    matrix: Matrix
    sums: Positions


def unfold(matrix: Matrix) -> Unfolded:
    """Return a sparser matrix with the same meaning, or this one."""
    rows, columns, entries, (height, width) = matrix
    if len(entries) < _DENSE * (height + width):
        return Unfolded(matrix, rows[:0])
    if not np.where(rows[1:] == rows[:-1], columns[1:] > columns[:-1], rows[1:] > rows[:-1]).all():
        order = np.lexsort((columns, rows))
        rows, columns, entries = rows[order], columns[order], entries[order]
    parents, factors, rest = np.zeros(height, np.int64), np.empty(height), np.empty(len(entries))
    starts = np.searchsorted(rows, np.arange(height + 1)).astype(np.int64)
    find_recurrences(starts, columns, entries, parents, factors, rest)
    children = np.flatnonzero(factors)
    sums, kept = np.union1d(children, parents[children]), np.flatnonzero(rest)
    if not np.isfinite(factors).all() or 2 * len(kept) > len(entries):
        return Unfolded(matrix, rows[:0])
    new, ones, place = np.arange(len(sums)), np.ones(len(sums)), np.zeros(height, np.int64)
    place[sums] = new
    moved = np.arange(height)
    moved[sums] = height + new
    unfolded = Matrix(
        np.concatenate([moved[rows[kept]], moved[children], height + new, sums]),
        np.concatenate([columns[kept], width + place[parents[children]], width + new, width + new]),
        np.concatenate([rest[kept], factors[children], -ones, ones]),
        (height + len(sums), width + len(sums)),
    )
    return Unfolded(unfolded, sums)
