"""Symbols inside ordinary arrays of floats, as NaNs whose spare bits hold the number of a node.

NumPy can then index, reshape and join them, with its own rules for views and copies. Cells never
reach arithmetic, or the user's code.
"""

import struct
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..tape.record import current
from .complexes import Complex
from .scalars import Scalar

Cells = NDArray[Any]
_MARK = 0x7FFC5EED  # The upper half of a quiet NaN that no arithmetic makes.
_BASE = _MARK << 32
_as_bytes, _as_float = struct.Struct("q").pack, struct.Struct("d").unpack


def marked(cells: Cells) -> NDArray[np.bool_]:
    """Return which cells of floats are symbols."""
    return cells.view(np.int64) >> 32 == _MARK


def holds_symbols(cells: Cells) -> bool:
    """Whether any cell of any array is a symbol."""
    if cells.dtype == np.complex128:
        return holds_symbols(cells.real) or holds_symbols(cells.imag)
    return cells.dtype == np.float64 and bool(np.count_nonzero(marked(cells)))


def of_nodes(nodes: Any) -> Cells:
    """Return the cells of some nodes."""
    return (np.asarray(nodes, np.int64) + _BASE).view(np.float64)


def to_nodes(cells: Cells) -> list[int]:
    """Return the node of each real cell, in order. A number becomes a constant."""
    flat, constant = cells.astype(float, copy=False).ravel(), current().constant
    pairs = zip(flat.view(np.int64).tolist(), flat.tolist(), strict=True)
    return [bits - _BASE if bits >> 32 == _MARK else constant(value) for bits, value in pairs]


def cell(value: Any) -> Any:
    """Return the cell of a number or a symbol."""
    if type(value) is Scalar:
        return _as_float(_as_bytes(_BASE + value.node))[0]
    return complex(cell(value.real), cell(value.imag)) if type(value) is Complex else value


def item(value: Any, kind: type) -> Any:
    """Return the number or symbol in a cell."""
    if value == value:
        return kind(value)
    if isinstance(value, complex):
        real, imag = item(value.real, float), item(value.imag, float)
        return Complex(real, imag) if Scalar in (type(real), type(imag)) else kind(value)
    bits = int(np.float64(value).view(np.int64))
    return Scalar(bits - _BASE, kind) if bits >> 32 == _MARK else kind(value)


def to_items(cells: Cells, kind: type) -> list[Any]:
    """Return the numbers and symbols in some cells, in order."""
    flat = cells.ravel()
    if cells.dtype != np.float64:
        return [item(value, kind) for value in flat.tolist()]
    pairs = zip(flat.view(np.int64).tolist(), flat.tolist(), strict=True)
    return [Scalar(bits - _BASE, kind) if bits >> 32 == _MARK else kind(v) for bits, v in pairs]


def of_items(items: Sequence[Any], shape: tuple[int, ...], dtype: np.dtype[Any]) -> Cells:
    """Return the cells of numbers and symbols that have some type."""
    return np.array([*map(cell, items)], storage(dtype)).reshape(shape)


def storage(dtype: np.dtype[Any]) -> type:
    """Return the type of the cells that can hold symbols of some type."""
    return complex if dtype.kind == "c" else float
