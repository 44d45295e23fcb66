"""What Python functions returned, turned into the rows of a batch."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..plumbing.arrays import Reals
from ..plumbing.jit import kernel
from ..plumbing.references import by_reference
from .batch import Batch, excess

ROW = np.dtype(
    [
        ("value", np.int64),  # The row is sign * (values[value] - bound).
        ("sign", np.float64),
        ("bound", np.float64),
        ("guard", np.int64),  # Whether the objective is called only where it holds.
    ]
)
NEXT, COUNT, WANTED = range(3)


@by_reference
class Sheet(NamedTuple):
    """Python writes ``values`` and the first two of ``marks``."""

    batch: Batch
    rows: NDArray[np.void]  # (constraints,) of `ROW`
    values: Reals  # (any, at least COUNT) Those of all the constraints, a column per point.
    marks: NDArray[np.int64]  # The batch's NEXT column, the COUNT of points, and the WANTED ones.
    wanted: NDArray[np.bool_]  # (at least COUNT,) Where the objective is to be called.


@kernel
def measure(sheet: Sheet) -> None:
    """Write g, the violation and an infinite f into the next columns, and move past them."""
    batch, marks = sheet.batch, sheet.marks
    marks[WANTED] = 0
    for k in range(marks[COUNT]):
        i, total, allowed = marks[NEXT] + k, 0.0, True
        for r in range(len(sheet.rows)):
            row = sheet.rows[r]
            g = row.sign * (sheet.values[row.value, k] - row.bound)
            batch.g[r, i] = g
            total += excess(g, r >= batch.inequalities, batch.tolerance)
            allowed &= (g <= 0.0) | (row.guard == 0)
        batch.violation[i], batch.f[i] = total, math.inf
        sheet.wanted[k] = allowed & (total <= batch.request[0].level)
        marks[WANTED] += sheet.wanted[k]
    marks[NEXT] += marks[COUNT]
