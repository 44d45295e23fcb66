"""Groups of variables whose columns of a Hessian one difference of gradients can tell apart."""

import numpy as np
from numpy.typing import NDArray

from ..plumbing.jit import kernel
from .ldl import Counts


@kernel
def colour_columns(
    starts: Counts, neighbours: Counts, dense: NDArray[np.bool_], colours: Counts, taken: Counts
) -> None:
    """Give each column that is not dense the lowest colour that shares no such row with it.

    The pattern is symmetric. ``colours`` and ``taken`` start as -1 throughout.
    """
    for column in range(len(colours)):
        if dense[column]:
            continue
        for p in range(starts[column], starts[column + 1]):
            row = neighbours[p]
            for q in range(starts[row], starts[row] if dense[row] else starts[row + 1]):
                if colours[neighbours[q]] >= 0:
                    taken[colours[neighbours[q]]] = column
        colour = 0
        while taken[colour] == column:
            colour += 1
        colours[column] = colour
