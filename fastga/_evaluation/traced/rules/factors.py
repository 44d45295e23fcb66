"""Least squares, exponentials and SciPy's linear algebra, in terms of `algebra`."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..symbols.arrays import as_array
from ..symbols.base import RULES
from ..symbols.opaque import Opaque
from ..symbols.scalars import guard
from .dispatch import LATE, call, depends, rule
from .rearranging import scipy_arrangement
from .reductions import finite

_HALVINGS, _TERMS = 8, 14  # For exponentials of matrices with norms up to 100.
_WELL_POSED = 1e10  # Below this condition number, no library drops a singular value.


def _least_squares(a: Any, b: Any) -> Any:
    """By modified Gram-Schmidt. Python takes the points at which the rank is in doubt."""
    a, b = as_array(a), as_array(b)
    if "c" in (a.dtype.kind, b.dtype.kind):
        raise TypeError("the matrix is complex")
    finite(a, b)
    if not depends(a):
        if not call(np.linalg.cond, a) < _WELL_POSED:
            raise ValueError("the rank of the matrix is in doubt")
        return call(np.linalg.pinv, a) @ b
    if a.shape[1] > len(a):
        raise ValueError("the system is underdetermined")
    a = a * 1.0
    if b.ndim == 2:
        return np.stack([_least_squares(a, side) for side in b.T], 1)
    columns, size = [*a.T, b], a.shape[1]
    upper, scale = call(np.eye, size, size + 1), np.sum(a * a)
    for k in range(size):
        square = columns[k] @ columns[k]
        guard("not", square > 1e-12 * scale)
        for j in range(k + 1, size + 1):
            upper[k, j] = columns[k] @ columns[j] / square
            columns[j] = columns[j] - upper[k, j] * columns[k]
    return call(np.linalg.solve, upper[:, :size], upper[:, size])


@rule(np.linalg.lstsq)
def _lstsq(a: Any, b: Any, rcond: None = None) -> Any:
    if rcond is not None:
        raise ValueError("rcond is given")
    return _least_squares(a, b), *[Opaque("uses more of lstsq than its solution")] * 3


def _eigh(a: Any, b: Any = None, *, eigvals_only: bool = False) -> Any:
    """The signs of eigenvectors are LAPACK's own choice, so only the values can be traced."""
    if b is not None:
        root = call(np.linalg.inv, call(np.linalg.cholesky, b))
        a = root @ (call(np.tril, a) + call(np.tril, a, -1).T) @ root.T
    values = call(np.linalg.eigvalsh, a)
    return values if eigvals_only else (values, Opaque("uses eigenvectors"))


def _expm(a: Any) -> Any:
    guard("not", np.linalg.norm(as_array(a), 1) <= 100)
    small, unit = as_array(a) / 2.0**_HALVINGS, np.eye(len(a))
    growth = small / _TERMS
    for k in reversed(range(1, _TERMS)):
        growth = (small + small @ growth) / k
    exponential = growth + unit
    for _ in range(_HALVINGS):
        exponential = exponential @ exponential
    return exponential


def _solve_triangular(a: Any, b: Any, *, lower: bool = False) -> Any:
    return call(np.linalg.solve, call(np.tril if lower else np.triu, a), b)


def _cholesky(a: Any, lower: bool = False) -> Any:
    return np.linalg.cholesky(as_array(a)) if lower else np.linalg.cholesky(as_array(a).T).T


def _cho_solve(factor: Any, b: Any) -> Any:
    root = call(np.tril, factor[0]) if factor[1] else call(np.triu, factor[0]).T
    return call(np.linalg.solve, root.T, call(np.linalg.solve, root, b))


def _finite(handler: Callable[..., Any], *args: Any, **options: Any) -> Any:
    """SciPy raises for input that is not finite."""
    for value in (*args, *options.values()):
        if depends(value):
            finite(*value if type(value) is tuple else [value])
    return handler(*args, **options)


_SCIPY: dict[str, Callable[..., Any]] = {
    "solve": lambda a, b: call(np.linalg.solve, a, b),
    "inv": lambda a: call(np.linalg.inv, a),
    "det": lambda a: call(np.linalg.det, a),
    "norm": functools.partial(call, np.linalg.norm),
    "lstsq": lambda a, b: _lstsq(a, b),
    "eigh": _eigh,
    "eigvalsh": functools.partial(_eigh, eigvals_only=True),
    "expm": _expm,
    "cholesky": _cholesky,
    "cho_solve": _cho_solve,
    "solve_triangular": _solve_triangular,
}
LATE["scipy.linalg"] = lambda name: (
    functools.partial(_finite, _SCIPY[name]) if name in _SCIPY else scipy_arrangement(name)
)
RULES[np.linalg.eigh] = lambda a: _eigh(a)
RULES[np.linalg.pinv] = lambda a: _least_squares(a, np.eye(len(a)))


@rule(np.polyfit)
def _polyfit(x: Any, y: Any, deg: int) -> Any:
    powers = call(np.vander, as_array(x) * 1.0, deg + 1)
    lengths = np.sqrt(np.sum(powers * powers, 0))
    return (_least_squares(powers / lengths, y).T / lengths).T
