"""The derivatives that a user has written, for kernels to call."""

import ctypes
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._problem.constraints import Layout
from ..._problem.statement import Statement
from ..._problem.values import Interpreter
from ...kernels.core.derivatives import Derivatives
from ...kernels.plumbing.arrays import Reals
from ...kernels.plumbing.references import pin

# Numba's convention: places for a result and for an exception, then the arguments.
_KERNEL = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64)


def given_derivatives(
    problem: Statement, layout: Layout, errors: list[BaseException]
) -> Derivatives | None:
    """Return dense derivatives, unknown in rows without a ``jac``; or None if no row has one.

    They are unknown too at a point where a ``jac`` returns None.
    No exception can pass through a kernel, so they are put in ``errors``.
    """
    if problem.jac is None and not any(c.jac for c in problem.constraints):
        return None
    size, height = len(problem.bounds), 1 + len(layout.rows)
    x, entries, linear = np.zeros(size), np.full((height, size), math.nan), np.zeros(height, bool)
    gradient = _guarded(problem, layout) if problem.jac and layout.kept_feasible else problem.jac
    sources = [("the objective", gradient, problem.args, 1, [0], [0], [[problem.sign]])]
    for k, (c, count) in enumerate(zip(problem.constraints, layout.sizes, strict=True)):
        rows = [1 + r for r, row in enumerate(layout.rows) if row.constraint == k]
        positions = [layout.rows[r - 1].position for r in rows]
        signs = [[layout.rows[r - 1].sign] for r in rows]
        if rows and c.matrix is not None:
            entries[rows], linear[rows] = np.multiply(signs, c.matrix[positions]), True
        elif rows:
            sources.append((c.label, c.jac, c.args, count, rows, positions, signs))

    def differentiate(*_: Any) -> int:
        try:
            for label, jac, args, count, rows, positions, signs in sources:
                if jac is not None:
                    entries[rows] = math.nan
                    if (returned := None if errors else jac(x.copy(), *args)) is not None:
                        matrix = _matrix(label, returned, count, size)
                        entries[rows] = np.multiply(signs, matrix[positions])
        except BaseException as error:
            errors.append(error)
        return 0

    callback = _KERNEL(differentiate)
    address, context = ctypes.cast(callback, ctypes.c_void_p).value or 0, pin((0,))
    vars(context)["callback"] = callback  # It must live as long as the context does.
    starts, columns = size * np.arange(height + 1), np.tile(np.arange(size), height)
    indices = starts.astype(np.int64), columns.astype(np.int64)
    return Derivatives(address, context, x, entries.reshape(-1), *indices, linear)


def _guarded(problem: Statement, layout: Layout) -> Callable[..., Any]:
    """Return the gradient for points where the objective may be called, and elsewhere None."""
    interpreter, jac = Interpreter(problem, layout), problem.jac
    assert jac is not None

    def gradient(x: Reals, *args: Any) -> Any:
        _, g = interpreter.measure(interpreter.returned(x))
        return jac(x, *args) if interpreter.wanted(0.0, g, 0.0) else None

    return gradient


def _matrix(label: str, returned: Any, count: int, size: int) -> np.ndarray:
    matrix = np.asarray(returned.toarray() if hasattr(returned, "toarray") else returned, float)
    if matrix.size != count * size or (min(count, size) > 1 and matrix.shape != (count, size)):
        raise ValueError(
            f"the jac of {label} returned the shape {matrix.shape}; it needs a row for each of"
            f" {count} values and a column for each of {size} variables"
        )
    return matrix.reshape(count, size)
