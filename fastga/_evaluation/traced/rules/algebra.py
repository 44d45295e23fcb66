"""Small linear algebra, written out. Python takes the matrices that are singular."""

import functools
import itertools
import math
from typing import Any

import numpy as np

from ..symbols.arrays import Array, as_array, from_items
from ..symbols.complexes import is_complex
from ..symbols.scalars import guard
from ..tape.record import current
from .dispatch import call, depends, rule
from .reductions import finite, kept, squares
from .ufuncs import choose

Rows = list[list[Any]]
# A pivot that has cancelled to this share of its entries may be 0 with LAPACK's rounding.
_CANCELLED = 1e-12
_SWEEPS = 7  # Of Jacobi's method, which doubles its digits with each of the last.


@rule(np.linalg.norm)
def _norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    x = kept(x) * 1.0
    matrix = type(x) is Array and (x.ndim if axis is None else np.size(axis)) > 1
    if ord in (None, "fro") or (ord == 2 and not matrix):
        return np.sqrt(np.sum(squares(x), axis, keepdims=keepdims))
    if matrix:
        if x.ndim != 2 or keepdims or axis is not None:
            raise ValueError("only one matrix at a time")
        if ord == 2 and x.dtype.kind != "c":
            return np.sqrt(_eigvalsh(x.T @ x)[-1])
        return np.max(np.sum(abs(x), {1: 0, math.inf: 1}[ord]))
    if ord == 0:
        return np.count_nonzero(x, axis, keepdims=keepdims) * 1.0
    if abs(ord) == math.inf:
        return (np.max if ord > 0 else np.min)(abs(x), axis, keepdims=keepdims)
    return np.sum(abs(x) ** ord, axis, keepdims=keepdims) ** (1 / ord)


def _rows(a: Any) -> Rows:
    a = as_array(a) * 1.0
    if a.ndim != 2 or a.shape[0] != a.shape[1]:
        raise ValueError("the matrix must be square")
    current().make_room(len(a) ** 3 // 3)
    finite(a)
    return [row.entries() for row in a]


def _matrix(rows: Rows) -> Array:
    return from_items([*itertools.chain(*rows)], (len(rows), -1))


def _is_zero(value: Any) -> bool:
    return not depends(value) and value == 0


def _size(value: Any) -> Any:
    return abs(value.real) + abs(value.imag) if is_complex(value) else abs(value)


def _eliminate(rows: Rows) -> Any:
    """Make the rows upper triangular, with partial pivoting, and return the sign of the swaps."""
    sign: Any = np.float64(1)
    columns = ([_size(row[k]) for row in rows if not _is_zero(row[k])] for k in range(len(rows)))
    scales = [functools.reduce(np.maximum, column, 0.0) for column in columns]
    for k, top in enumerate(rows):
        below = [row for row in rows[k + 1 :] if not _is_zero(row[k])]
        for row in below:
            swaps = np.greater(_size(row[k]), _size(top[k]))
            sign = choose(swaps, -sign, sign)
            for j in range(k, len(row)):
                top[j], row[j] = choose(swaps, row[j], top[j]), choose(swaps, top[j], row[j])
        guard("not", _size(top[k]) > _CANCELLED * scales[k])
        for row in below:
            factor = row[k] / top[k]
            for j in range(k + 1, len(row)):
                row[j] = row[j] if _is_zero(top[j]) else row[j] - factor * top[j]
    return sign


@rule(np.linalg.solve)
def _solve(a: Any, b: Any) -> Array:
    b = as_array(b) * 1.0
    finite(b)
    if not depends(a):
        return call(np.linalg.inv, a) @ b
    if b.ndim > 2:
        raise ValueError("only one system at a time")
    sides = np.reshape(b, (len(b), -1))
    rows = [row + side.entries() for row, side in zip(_rows(a), sides, strict=True)]
    _eliminate(rows)
    size = len(rows)
    for k in reversed(range(size)):
        row = rows[k]
        for j in range(size, len(row)):
            known = (row[i] * rows[i][j] for i in range(k + 1, size) if not _is_zero(row[i]))
            row[j] = (row[j] - sum(known)) / row[k]
    return _matrix([row[size:] for row in rows]).reshape(b.shape)


@rule(np.linalg.inv)
def _inv(a: Any) -> Array:
    return _solve(a, np.eye(len(a)))


@rule(np.linalg.det)
def _det(a: Any) -> Any:
    rows = _rows(a)
    sign = _eliminate(rows)
    return math.prod((row[k] for k, row in enumerate(rows)), start=sign)


@rule(np.linalg.slogdet)
def _slogdet(a: Any) -> Any:
    rows = _rows(a)
    sign = _eliminate(rows)
    pivots = _matrix([[row[k] for k, row in enumerate(rows)]])
    named = type(np.linalg.slogdet(np.eye(1)))
    return named(sign * np.prod(np.sign(pivots)), np.sum(np.log(abs(pivots))))


def _real_rows(a: Any) -> Rows:
    """Return a symmetric matrix from its lower triangle, as LAPACK reads it."""
    if as_array(a).dtype.kind == "c":
        raise TypeError("the matrix is complex")
    rows = _rows(a)
    return [[rows[max(i, j)][min(i, j)] for j in range(len(rows))] for i in range(len(rows))]


@rule(np.linalg.cholesky)
def _cholesky(a: Any) -> Any:
    rows = _real_rows(a)
    for i, row in enumerate(rows):
        for j in range(i + 1):
            rest = row[j] - sum(row[k] * rows[j][k] for k in range(j))
            if i == j:
                guard("not", rest > _CANCELLED * abs(row[j]))
            row[j] = np.sqrt(rest) if i == j else rest / rows[j][j]
    return np.tril(_matrix(rows))


@rule(np.linalg.eigvalsh)
def _eigvalsh(a: Any) -> Any:
    """Jacobi's rotations, as many at every point. Python takes over if they have not converged."""
    m = _real_rows(a)
    pairs = [*itertools.combinations(range(len(m)), 2)]
    for p, q in pairs * (_SWEEPS if len(m) > 2 else 1):
        gap, off = (m[q][q] - m[p][p]) * 0.5, m[p][q]
        scale = gap + np.copysign(np.sqrt(gap * gap + off * off), gap)
        t = choose(scale == 0, 0.0, off / scale)
        c = 1 / np.sqrt(1 + t * t)
        s = t * c
        m[p][p], m[q][q] = m[p][p] - t * off, m[q][q] + t * off
        m[p][q] = m[q][p] = np.float64(0)
        for k in (k for k in range(len(m)) if k not in (p, q)):
            m[k][p], m[k][q] = c * m[k][p] - s * m[k][q], s * m[k][p] + c * m[k][q]
            m[p][k], m[q][k] = m[k][p], m[k][q]
    values = _matrix([[row[k] for k, row in enumerate(m)]])[0]
    size = np.max(abs(values))
    settled = sum(abs(m[p][q]) for p, q in pairs) <= 1e-14 * size
    guard("not", settled & (size < 1e150) & (size > 1e-130))
    return np.sort(values)


@rule(np.linalg.cond)
def _cond(a: Any) -> Any:
    """NumPy divides singular values, and the least of a nearly singular matrix is only rounding."""
    condition = _norm(a, 2) * _norm(_inv(a), 2)
    guard("not", condition < 1 / _CANCELLED)
    return condition
