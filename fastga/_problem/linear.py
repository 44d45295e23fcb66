"""The constraints of a problem that are known to be linear."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernels.plumbing.arrays import Reals
from .catalog import BuiltIn
from .constraints import Layout
from .statement import Statement
from .values import Interpreter


class Linear(NamedTuple):
    """Row ``rows[k]`` of a batch's g is ``matrix[k] @ x + offset[k]``."""

    rows: NDArray[np.int64]
    matrix: Reals
    offset: Reals


def linear_rows(problem: Statement, layout: Layout) -> Linear:
    """Return the rows from a ``LinearConstraint``, or that a built-in problem declares.

    Values told to an `Optimizer` are laid out otherwise than the problem's own. Only the kind of
    each row, inequality or equality, then carries over.
    """
    if layout.told:
        own = Interpreter(problem).layout
        found = linear_rows(problem, own)
        shift = (found.rows >= own.inequalities) * (layout.inequalities - own.inequalities)
        return found._replace(rows=found.rows + shift)
    size = len(problem.bounds)
    if isinstance(problem, BuiltIn):
        declared = np.array(problem.definition.linear, np.int64)
        interpreter = Interpreter(problem)
        with np.errstate(all="ignore"):  # The origin and the unit vectors give the coefficients.
            g = np.array([interpreter(x, -1.0).g for x in np.eye(size + 1, size, -1)])[:, declared]
        return Linear(declared, (g[1:] - g[0]).T.copy(), g[0].copy())
    rows, matrix, offset = [], [], []
    for index, row in enumerate(layout.rows):
        coefficients = problem.constraints[row.constraint].matrix
        if coefficients is not None:
            rows.append(index)
            matrix.append(row.sign * coefficients[row.position])
            offset.append(-row.sign * row.bound)
    return Linear(np.array(rows, np.int64), np.reshape(matrix, (-1, size)), np.array(offset))
