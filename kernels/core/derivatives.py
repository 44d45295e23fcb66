"""Exact derivatives, for the methods that can use them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..plumbing.arrays import Reals
from ..plumbing.jit import invoke, kernel
from ..plumbing.references import by_reference


@by_reference
class Derivatives(NamedTuple):
    """A sparse Jacobian in compressed rows: row 0 is a batch's f, and row 1 + k is its g[k].

    An entry that is not finite is unknown, and its caller takes finite differences. A method asks
    only at points that it has had evaluated, so derivatives add nothing to the count.
    """

    address: int  # Of a kernel (context) that reads x and overwrites entries; 0 if there is none.
    context: int  # A `pin`, which keeps its state alive.
    x: Reals  # (genes,)
    entries: Reals  # (nonzeros,)
    starts: NDArray[np.int64]  # (rows + 2,) Where each row's entries begin.
    columns: NDArray[np.int64]  # (nonzeros,) Ascending in each row.
    linear: NDArray[np.bool_]  # (rows + 1,) Rows that are affine over the whole box.
    # If a tape shows that all are: rounding moves a row from its affine model by no more than its
    # entry errors times the magnitudes of the user's x, plus its offset error. NaN is unknown.
    entry_errors: Reals = np.empty(0)  # (nonzeros,)
    offset_errors: Reals = np.empty(0)  # (rows + 1,)


@kernel
def differentiate(derivatives: Derivatives) -> None:
    """Overwrite the entries with those at ``derivatives.x``."""
    invoke(derivatives.address, derivatives.context)
