"""Passes over the entries of a Jacobian, which may be millions."""

from ..plumbing.arrays import Reals
from ..plumbing.jit import inline, kernel
from .ldl import Counts

_LONG = 12  # A shorter row is left as it is.
_ROUNDING = 4e-14  # Relative. An entry that a subtraction leaves below this is 0.


@kernel
def add_times(rows: Counts, columns: Counts, entries: Reals, x: Reals, total: Reals) -> None:
    """Add the matrix times ``x`` to ``total``."""
    for k in range(len(entries)):
        total[rows[k]] += entries[k] * x[columns[k]]


@inline
def _subtract(
    starts: Counts, columns: Counts, entries: Reals, row: int, parent: int, rest: Reals
) -> float:
    """Write to ``rest`` what a multiple of the parent leaves of the row, and return the factor.

    It is 0 if much is left, or if the parent has an entry where the row has none.
    """
    q, end, left = starts[parent], starts[parent + 1], 0
    factor = 0.0
    for p in range(starts[row], starts[row + 1]):
        rest[p] = entries[p]
        if q < end and columns[q] == columns[p]:
            factor = entries[p] / entries[q] if q == starts[parent] else factor
            difference, limit = entries[p] - factor * entries[q], _ROUNDING * entries[p]
            rest[p] = 0.0 if difference * difference <= limit * limit else difference
            q += 1
        left += rest[p] != 0.0
        if 4 * left > starts[row + 1] - starts[row]:
            return 0.0
    return factor if q == end else 0.0


@kernel
def find_recurrences(
    starts: Counts, columns: Counts, entries: Reals, parents: Counts, factors: Reals, rest: Reals
) -> None:
    """Write each row as a factor times one of the two before it, plus a short rest, if it can be.

    The rows are compressed, with ascending columns. Where it cannot, the factor is 0.
    """
    for row in range(len(parents)):
        factors[row] = 0.0
        for back in range(1, min(row, 2) + 1 if starts[row + 1] - starts[row] > _LONG else 0):
            if factors[row] == 0.0:
                parents[row] = row - back
                factors[row] = _subtract(starts, columns, entries, row, row - back, rest)
        for p in range(starts[row], starts[row + 1] if factors[row] == 0.0 else 0):
            rest[p] = entries[p]
