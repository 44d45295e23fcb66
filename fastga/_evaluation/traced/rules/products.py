"""Products of vectors and matrices."""

import itertools
from typing import Any

import numpy as np

from ..symbols.arrays import Array, as_array, from_items, settled
from ..symbols.base import RULES
from ..symbols.broadcast import Selection
from ..tape.record import current
from .dispatch import call, on_objects, rule
from .reductions import finite, is_term, total, weighted

_TALL = 256  # Rows from which a narrow matrix of data is taken as long columns.


def times_rows(rows: Any, vector: list[Any]) -> list[Any]:
    """Return the products of a vector with plain rows, each given as its columns and weights."""
    terms = np.array([*map(is_term, vector)])
    nodes = np.array([value.node if term else 0 for value, term in zip(vector, terms, strict=True)])
    return [
        total([
            weighted(nodes[columns[own]].tolist(), weights[own]),
            *(vector[k] * w for k, w in zip(columns[~own], weights[~own], strict=True)),
        ])
        for columns, weights in rows
        for own in (terms[columns],)
    ]  # fmt: skip


def _times_matrix(matrix: Any, vector: list[Any]) -> list[Any]:
    """Zeros are left out, unless they may meet an infinity."""
    columns = np.arange(len(vector))
    if matrix.all():
        return times_rows(((columns, row) for row in matrix), vector)
    risky = np.array([not current().range(v.node) if is_term(v) else True for v in vector])
    return times_rows(
        ((columns[kept], row[kept]) for row in matrix for kept in [(row != 0) | risky]), vector
    )


def _is_data(a: Array, other: Array) -> bool:
    """Whether ``a @ other`` is plain numbers times symbols that are written out."""
    if a.symbolic or other.long or a.dtype.kind == "c" or other.dtype != np.float64:
        return False
    return a.ndim == 1 or len(a) < max(_TALL, 16 * a.shape[1]) or a.shape[1] > 64


@rule(np.matmul)
def _matmul(a: Any, b: Any) -> Any:
    if type(a) is type(b) is Selection and a.same_mask(b.mask):
        return np.sum(a * b)
    a, b = as_array(a), as_array(b)
    if a.shape[-1] != b.shape[-min(2, b.ndim)]:
        raise ValueError(f"the shapes {a.shape} and {b.shape} do not match")
    if a.dtype == b.dtype == bool:
        return _matmul(a * 1.0, b) > 0
    if max(a.ndim, b.ndim) <= 2 and a.size and b.size:
        if _is_data(a, b):
            matrix, lines = np.atleast_2d(np.asarray(a, float)), b.T if b.ndim == 2 else [b]
            items = [value for line in lines for value in _times_matrix(matrix, line.entries())]
            product = from_items(items, (*b.shape[1:], *a.shape[:-1]), float)
            return product.T.copy() if product.ndim else product.only()
        if _is_data(b.T, a):
            found = _matmul(b.T, a.T)
            return found.T.copy() if type(found) is Array else found
    if b.ndim == 1:
        return np.sum(a * b, -1)
    return np.sum(a[..., None] * (b if a.ndim == 1 else b[..., None, :, :]), -2)


@rule(np.dot)
def _dot(a: Any, b: Any) -> Any:
    if type(a) is type(b) is Selection and a.same_mask(b.mask):
        return np.sum(a * b)
    a, b = as_array(a), as_array(b)
    if not (a.ndim and b.ndim):
        return a * b
    return _matmul(a, b) if b.ndim <= 2 else call(np.tensordot, a, b, (-1, -2))


@rule(np.einsum)
def _einsum(subscripts: Any, *operands: Any, optimize: Any = False) -> Any:
    """Multiply in one operand at a time, and sum over each letter as soon as it is done with."""
    given, arrow, result = str(subscripts).replace(" ", "").partition("->")
    terms = given.split(",")
    if "." in given or len(terms) < 2 or any(len({*term}) < len(term) for term in terms):
        return on_objects(np.einsum, subscripts, *operands)
    shapes = (
        zip(term, as_array(a).shape, strict=True) for term, a in zip(terms, operands, strict=True)
    )
    if len({*itertools.chain(*shapes)}) > len({*"".join(terms)}):  # An axis is broadcast.
        finite(*operands)
    letters = sorted({*"".join(terms)})
    result = result if arrow else "".join(c for c in letters if given.count(c) == 1)
    product: Any = None
    for k, (term, operand) in enumerate(zip(terms, operands, strict=True)):
        ordered = as_array(operand).transpose([term.index(c) for c in letters if c in term])
        factor = ordered[tuple(slice(None) if c in term else None for c in letters)]
        product = factor if product is None else product * factor
        later = result + "".join(terms[k + 1 :])
        if done := tuple(letters.index(c) for c in term if c not in later):
            product = np.sum(product, done, keepdims=True)
            if k < len(terms) - 1:
                finite(*operands)  # An infinity would show the order of the sums.
    kept = [c for c in letters if c in result]
    product = as_array(product[tuple(slice(None) if c in kept else 0 for c in letters)])
    return settled(product.transpose([kept.index(c) for c in result]).copy())


RULES |= {
    np.inner: lambda a, b: _dot(a, call(np.swapaxes, b, -1, -min(2, as_array(b).ndim))),
    np.vdot: lambda a, b: _matmul(np.conj(call(np.ravel, a)), call(np.ravel, b)),
    np.outer: lambda a, b: call(np.ravel, a)[:, None] * call(np.ravel, b),
}
rule("vecdot")(lambda a, b, axis=-1: np.sum(np.conj(as_array(a)) * b, axis))
