"""What traced code sees in place of every NumPy array, whether or not it depends on x."""

import functools
import math
import operator
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from ....kernels.tape.program import needed
from ..tape.errors import faithful
from ..tape.record import current, refuse, refuse_subtlety
from .base import RULES, Symbol
from .cells import (
    Cells,
    cell,
    holds_symbols,
    item,
    marked,
    of_items,
    of_nodes,
    storage,
    to_items,
    to_nodes,
)
from .complexes import Complex
from .scalars import EXACT, Scalar, convert

LONG = 32  # Samples from which data is worth a loop on the tape.
_FIELDS = "cells", "long", "shared", "may_be_whole"


class Long(NamedTuple):
    """An axis along which an array is one formula of columns of data. It has one cell."""

    axis: int  # From the end, so that broadcasting leaves it alone.
    length: int


class Array(Symbol, NDArrayOperatorsMixin):
    """Cells, and the type that they stand for. Plain numbers may be kept as that type itself."""

    def __init__(self, cells: Cells, dtype: Any = None, long: Long | None = None) -> None:
        self.cells, self.long = cells, long
        self.dtype = cells.dtype if dtype is None else np.dtype(dtype)
        self.shared = False  # Whether another array is a view of the same items.
        self.may_be_whole = False  # Whether these floats are integers at some points.

    @property
    def shape(self) -> tuple[int, ...]:
        """The lengths of the axes."""
        if not self.long:
            return self.cells.shape
        shape = list(self.cells.shape)
        shape[self.long.axis] = self.long.length
        return tuple(shape)

    ndim = property(lambda self: self.cells.ndim)
    size = property(lambda self: math.prod(self.shape))

    @property
    def symbolic(self) -> bool:
        """Whether any item may depend on x."""
        return self.long is not None or holds_symbols(self.cells)

    def written_out(self) -> "Array":
        """Return the array with a cell for every item."""
        if not self.long:
            return self
        parts = (self.cells.real, self.cells.imag) if self.dtype.kind == "c" else (self.cells,)
        steps = max(len(_formula(current(), tuple(to_nodes(part)))) for part in parts)
        current().make_room(max(self.size, steps * self.long.length))
        rows = [resample(self.cells, k) for k in range(self.long.length)]
        return Array(np.concatenate(rows, self.long.axis), self.dtype)

    def entries(self) -> list[Any]:
        """Return all numbers and symbols, in order."""
        return to_items(self.written_out().cells, self.dtype.type)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Cells:
        if self.symbolic:
            refuse("it hands an array that depends on x to code that needs plain numbers")
        if self.cells.dtype != self.dtype and not self.shared:  # Its last symbol has gone.
            writeable, self.cells = self.cells.flags.writeable, self.cells.astype(self.dtype)
            self.cells.flags.writeable = writeable
        plain = self.cells
        if plain.dtype != self.dtype:
            plain = perhaps_view(Array(plain.astype(self.dtype)), self).cells
        return plain.astype(dtype or self.dtype, copy=bool(copy))

    def __len__(self) -> int:
        if not self.ndim:
            raise TypeError("len() of unsized object")
        return self.shape[0]

    def __iter__(self) -> Iterator[Any]:
        whole = self.written_out() if self.ndim == 1 and not self.may_be_whole else self
        self.shared |= whole is not self  # It must not change under the iterator.
        return map(whole.__getitem__, range(len(self)))

    @faithful
    def __getitem__(self, key: Any) -> Any:
        if self.may_be_whole:
            return RULES["call"](operator.getitem, self, key)
        if type(key) is int and self.cells.ndim == 1 and not self.long and is_numeric(self.dtype):
            return item(self.cells.item(key), self.dtype.type)
        return RULES[operator.getitem](self, key)

    def __setitem__(self, key: Any, value: Any) -> None:
        RULES[operator.setitem](self, key, value)

    def __contains__(self, value: Any) -> bool:
        return bool(np.any(self == value))

    def __bool__(self) -> bool:
        return bool(self.only())

    def __index__(self) -> int:
        return operator.index(self[()])

    def __copy__(self, _: Any = None) -> "Array":
        if self.may_be_whole:
            return self  # It cannot change.
        return Array(self.cells.copy("K"), self.dtype, self.long)

    __deepcopy__ = __copy__

    def __getattr__(self, name: str) -> Any:
        return RULES["attribute"](self, name)

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in _FIELDS and (name != "dtype" or name in vars(self)):
            refuse(f"it sets the {name} of an array")
        vars(self)[name] = value

    def only(self) -> Any:
        """Return the one item."""
        if self.size != 1:
            refuse(f"it takes an array of {self.size} items for one number")
        return self.entries()[0]


def perhaps_view(array: Array, source: Array) -> Array:
    """Return an array that NumPy may have made a view or a copy. Neither may change any more."""
    view = Array(array.cells.view(), array.dtype, array.long)
    view.cells.flags.writeable, view.may_be_whole = False, array.may_be_whole
    view.shared = source.shared = True
    current().hold(source.cells)
    return view


def in_cells(array: Array, dtype: np.dtype[Any]) -> Cells:
    """Return an array's items in cells that can also hold symbols of some type."""
    cells = array.cells
    if dtype.kind in "iu" and cells.dtype.kind in "iu" and (np.abs(cells * 1.0) >= EXACT).any():
        refuse("it computes with integers beyond 2**53")
    return cells.astype(storage(dtype), copy=False)


def is_numeric(dtype: np.dtype[Any]) -> bool:
    """Whether arrays of a type hold numbers."""
    return dtype.kind in "biufc"


def resample(cells: Cells, samples: Any) -> Cells:
    """Return formulas of columns at one sample, or for an array of samples."""
    if cells.dtype == np.complex128:
        both = np.empty(cells.shape, complex)
        both.real, both.imag = resample(cells.real, samples), resample(cells.imag, samples)
        return both
    tape, results = current(), to_nodes(cells)
    renamed: dict[int, int] = {}
    for k in _formula(tape, tuple(results)):
        name, *operands = tape.nodes[k]
        if name != "column":
            renamed[k] = tape.add(name, *map(renamed.get, operands, operands))
        elif isinstance(samples, int):
            renamed[k] = tape.constant(tape.data().item(operands[0] + samples))
        else:
            renamed[k] = tape.column(tape.data()[operands[0] + samples])
    fresh = of_nodes([renamed.get(k, k) for k in results]).reshape(cells.shape)
    return np.where(marked(cells), fresh, cells)


def _formula(tape: Any, results: tuple[int, ...]) -> list[int]:
    if results not in tape.formulas:
        order = needed(tape.nodes, results, tape.sampled)
        tape.formulas[results] = [k for k in order if k in tape.sampled]
    return tape.formulas[results]


def from_items(
    items: list[Any], shape: tuple[int, ...], dtype: Any = None, long: Any = None
) -> Array:
    """Return an array of numbers and symbols, by default of the type that NumPy would choose."""
    if dtype is None:
        dtype = functools.reduce(np.promote_types, {*map(_dtype_of, items)} or [np.dtype(float)])
    dtype = np.dtype(dtype)
    if dtype.kind in "fc" and dtype.type not in (np.float64, np.complex128):
        refuse_subtlety(f"it computes in {dtype}")
    if dtype.kind in "iu" and any(type(v) is not Scalar and abs(int(v)) >= EXACT for v in items):
        refuse("it computes with integers beyond 2**53")
    return Array(of_items(items, shape, dtype), dtype, long)


def _dtype_of(value: Any) -> np.dtype[Any]:
    kind = (
        value.kind if type(value) is Scalar else complex if type(value) is Complex else type(value)
    )
    dtype = np.dtype(kind)
    if not is_numeric(dtype):
        refuse(f"it puts a {kind.__name__} in an array with values that depend on x")
    return dtype


def as_array(value: Any) -> Array:
    """Return ``np.asarray(value)``."""
    if type(value) is Array:
        return value
    if type(value) in (Scalar, Complex):
        return Array(np.array(cell(value)), _dtype_of(value))
    if isinstance(value, Symbol):
        return value.as_array()  # type: ignore[attr-defined]
    if isinstance(value, np.ndarray) and value.dtype.hasobject:
        return as_array(value.tolist())
    if not isinstance(value, list | tuple) or not contains(value, Symbol):
        return Array(np.asarray(value))
    if not any(isinstance(part, list | tuple | Array) for part in value):
        return from_items(list(value), (len(value),))
    return RULES[np.stack](value)


def contains(value: Any, kind: Any) -> bool:
    """Whether nested lists and tuples hold an instance."""
    if isinstance(value, list | tuple):
        return any(contains(part, kind) for part in value if type(part) is not float)
    return isinstance(value, kind)


def cast(array: Array, dtype: Any) -> Array:
    """Return a copy of another type."""
    dtype = np.dtype(dtype)
    if dtype.hasobject or (array.symbolic and not is_numeric(dtype)):
        refuse(f"it makes an array of {dtype}")
    if not array.symbolic:
        return Array(array.cells.astype(array.dtype).astype(dtype, copy=False))
    if dtype in (array.dtype, np.complex128) or (dtype == np.float64 and array.dtype.kind != "c"):
        return Array(array.cells.astype(complex if dtype.kind == "c" else float), dtype, array.long)
    items = [convert(value, dtype.type) for value in to_items(array.cells, array.dtype.type)]
    return from_items(items, array.cells.shape, dtype, array.long)


def settled(array: Any) -> Any:
    """Return an array, or its item if it has no axes, as NumPy's functions do."""
    return array if array.ndim else array.only()
