"""Reading and writing items, also at places that depend on x."""

import copy
import functools
import math
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..symbols.arrays import Array, as_array, cast, in_cells, is_numeric, perhaps_view, settled
from ..symbols.base import RULES, Symbol
from ..symbols.broadcast import Selection, decided, each, is_number
from ..symbols.cells import cell, storage
from ..symbols.complexes import Complex
from ..symbols.scalars import (
    BOOLEANS,
    Scalar,
    apply,
    convert,
    either,
    guard,
    is_whole,
    kind_of,
    kinds_of,
    select,
    typed,
)
from ..tape.record import current, refuse, refuse_subtlety
from .dispatch import call, check_writeable, depends, rule, unwrap, wrap
from .layout import has_layout, note_order
from .rearranging import rearranged
from .rows import ArrayRow
from .ufuncs import choose

_COPIES_OVERLAP = np.lib.NumpyVersion(np.__version__) >= "2.1.0"  # Before, it read as it wrote.


def position(index: Any, length: int) -> Any:
    """Return an index as a float in ``range(length)``, even where Python would raise."""
    if not is_whole(kind_of(index)) or np.bool_ in kinds_of(index) or not length:
        refuse("it indexes with a number that is no integer")
    if type(index) is not Scalar:
        return float(range(length)[index])
    index = convert(index, np.float64)
    low, high = current().range(index.node) or (-math.inf, math.inf)
    if low < -length or high >= length:
        valid = (index >= -length) & (index < length)
        guard("not", valid, raises=True)
        index = select(valid, index, np.float64(0))
    return select(index < 0, index + length, index) if low < 0 else index


def look_up(table: Any, place: Any, kind: type = np.float64) -> Any:
    """Return the item of some real numbers at a `position`, or at each of an array of them."""
    start = current().store(table)

    def one(k: Any) -> Any:
        return apply("lookup", kind, k + start) if type(k) is Scalar else kind(table.flat[int(k)])

    return each(one, place)


def pick(items: Sequence[Any], place: Any) -> Any:
    """Return one of some numbers and symbols, at a `position`."""
    if type(place) is not Scalar:
        return items[int(place)]
    kinds = {kind for value in items for kind in kinds_of(value)}
    if kinds & {Complex, complex, np.complex128}:
        return functools.reduce(lambda z, k: choose(place == k, items[k], z), range(len(items)), 0j)
    if not depends(items):
        if any(is_whole(type(value)) and abs(int(value)) >= 2**53 for value in items):
            refuse("it computes with integers beyond 2**53")
        return typed(look_up(np.array(items, float), place), kinds)
    chosen = items[0]
    for k in range(1, len(items)):
        chosen = either(place == k, items[k], chosen)
    return chosen


@functools.lru_cache(maxsize=2)
def _places(shape: tuple[int, ...]) -> Any:
    return np.arange(math.prod(shape), dtype=float).reshape(shape)


def _gather(array: Array, key: tuple[Any, ...]) -> Any:
    """Index with integers that depend on x: find flat places, and then the items there."""
    moving = [k for k, part in enumerate(key) if isinstance(part, Symbol | list | tuple | range)]
    if any(part is None or part is ... for part in key[: moving[-1]]):
        refuse("it indexes with None or ... before an index that depends on x")
    if any(map(_is_truth, key)) or array.dtype.kind not in "biufc":
        refuse("it indexes by x with a truth value, or in an array that holds no numbers")
    shape, offset = array.shape, None
    for k in moving:
        stride = math.prod(shape[k + 1 :])
        part = each(lambda i, k=k: position(i, shape[k]), key[k]) * stride
        offset = part if offset is None else offset + part
    offset = as_array(offset)
    # Zeros in their place show where NumPy puts the axes of the indices.
    zeros = np.zeros(offset.shape, int) if offset.ndim else 0
    fixed = tuple(zeros if k in moving else part for k, part in enumerate(key))
    base = _places(shape)[fixed]
    advanced = [
        k for k, part in enumerate(fixed) if isinstance(part, int | np.integer | np.ndarray)
    ]
    before = advanced[0] if advanced[-1] - advanced[0] == len(advanced) - 1 else 0
    if offset.ndim:
        offset = offset[(..., *[None] * (np.ndim(base) - before - offset.ndim))]
        base = base[(*[slice(None)] * before, *[slice(1)] * zeros.ndim)]  # type: ignore[union-attr]
    places = offset + base if np.any(base) or np.shape(base) != offset.shape else settled(offset)
    current().reordered |= has_layout(as_array(places))
    if array.dtype.kind in "biuf" and array.dtype.itemsize <= 8 and not array.symbolic:
        if array.dtype.kind in "iu" and np.abs(np.asarray(array, float)).max() >= 2**53:
            refuse("it computes with integers beyond 2**53")
        return look_up(np.asarray(array), places, array.dtype.type)
    return each(functools.partial(pick, array.entries()), places)


def _is_truth(part: Any) -> bool:
    """Whether a part of a key is, or may be, one or more truth values."""
    if isinstance(part, list | tuple):
        return any(map(_is_truth, part))
    if isinstance(part, Symbol) and type(part) is not Scalar:
        return as_array(part).dtype == bool
    return any(kind in BOOLEANS for kind in kinds_of(part))


def _is_mask(key: Any) -> bool:
    return type(key) is Array and key.dtype == bool


def _without_masks(key: Any) -> Any:
    """Take a path for each value of any mask in a key."""
    parts = key if isinstance(key, tuple) else (key,)
    return tuple(decided(part) if _is_mask(part) and part.symbolic else part for part in parts)


@rule(operator.getitem)
def _get(array: Array, key: Any) -> Any:
    if (
        type(key) is Scalar
        and array.ndim == 2
        and array.size
        and id(array.cells) in current().outer
    ):
        return ArrayRow(array, key, (array.dtype.type,))
    if depends(key):
        if _is_mask(key) and key.shape == array.shape and not array.may_be_whole:
            return Selection(copy.copy(array), copy.copy(key))
        if depends(key := _without_masks(key)):
            found = _gather(array, key)
            if any(part is ... for part in key):
                found = as_array(found)
            is_view = not any(
                isinstance(part, Symbol | list) and as_array(part).ndim for part in key
            )
            return perhaps_view(found, array) if type(found) is Array and is_view else found
    key = unwrap(key)
    if array.cells.dtype == array.dtype and not array.symbolic:
        return wrap(array.cells[key], [array])
    found = rearranged(lambda cells: cells[key], [array])
    has_ellipsis = any(part is ... for part in (key if isinstance(key, tuple) else (key,)))
    return found if has_ellipsis else settled(found)


def _to_store(value: Any, array: Array) -> Array:
    """Return a copy of a value in an array's type."""
    if depends(value):
        return cast(as_array(value), array.dtype)
    return Array(np.array(unwrap(value), array.dtype))


def _replace(array: Array, value: Array) -> None:
    """Give all of an array new items, keeping a long axis."""
    if value.shape != array.shape:
        value = each(
            lambda new, _: new, value, np.broadcast_to(0.0, array.shape), dtype=array.dtype
        )
    if value.shape != array.shape:
        refuse("it assigns an array of another shape")
    note_order(array.cells, value.cells)
    array.cells, array.long = value.cells, value.long


def _set_at_symbol(array: Array, key: tuple[Any, ...], value: Any) -> None:
    """Assign at integers that depend on x, one after another."""
    if any(map(_is_truth, key)):
        refuse("it assigns at a truth value that depends on x")
    if any(isinstance(part, slice) or part is None or part is ... for part in key):
        key = tuple(operator.index(part) if type(part) is Scalar else part for part in key)
        return (
            refuse("it assigns to slices at indices that depend on x")
            if depends(key)
            else _set(array, key, value)
        )
    key = tuple(part.copy() if type(part) is Array else part for part in key)  # It may be a view.
    indices = call(np.broadcast_arrays, *key, *([] if len(key) > 1 else [0]))[: len(key)]
    rest = array.shape[len(key) :]
    values = call(np.broadcast_to, _to_store(value, array), indices[0].shape + rest)
    for where in np.ndindex(indices[0].shape):
        hit: Any = True
        for axis, index in enumerate(indices):
            grid = np.arange(array.shape[axis]).reshape(-1, *[1] * (array.ndim - axis - 1))
            hit = hit & call(np.equal, position(index[where], len(grid)), grid)
        array[...] = call(np.where, hit, values[where], array)


def _overlaps(array: Array, key: Any, value: Any) -> bool:
    """Whether an assignment by index arrays reads what it writes."""
    indices = [
        p for p in (key if isinstance(key, tuple) else (key,)) if isinstance(p, Array | list)
    ]
    read = (part for part in (*indices, value) if type(part) is Array)
    return bool(indices) and any(np.may_share_memory(array.cells, part.cells) for part in read)


@rule(operator.setitem)
def _set(array: Array, key: Any, value: Any) -> None:
    if not array.cells.flags.writeable:
        check_writeable(array)
    if type(key) is int and array.dtype == np.float64 and not array.long and type(value) is Scalar:
        array.cells[key] = cell(value)
        return None
    if not _COPIES_OVERLAP and _overlaps(array, key, value):
        refuse_subtlety("it assigns to an array by indices, from that array itself")
    if _is_mask(key) and key.shape == array.shape and (key.symbolic or array.long):
        if type(value) is Selection and value.same_mask(key):
            return _set(array, ..., np.where(key, value.values, array))
        if is_number(value):
            return _set(array, ..., np.where(key, _to_store(value, array), array))
    if depends(key) and depends(key := _without_masks(key)):
        return _set_at_symbol(array, key, value)
    key = unwrap(key)
    if not is_numeric(array.dtype) or not (
        depends(value) or array.cells.dtype != array.dtype or array.long
    ):
        array.cells[key] = unwrap(value)
        return None
    value = _to_store(value, array)
    whole = key is ... or (isinstance(key, slice) and key == slice(None))
    if whole and not array.shared and (value.long or array.long):
        return _replace(array, value)
    if array.long or array.cells.dtype != storage(array.dtype):
        if array.shared:
            refuse("it assigns to an array of integers, or a long one, that has views")
        array.cells, array.long = in_cells(array.written_out(), array.dtype), None
    array.cells[key] = in_cells(value.written_out(), array.dtype)
    return None


@rule(np.take)
def _take(a: Any, indices: Any, axis: int | None = None) -> Any:
    if _is_truth(indices):
        raise TypeError("the indices are truth values")
    a = call(np.ravel, a) if axis is None else as_array(a)
    return a[(*[slice(None)] * ((axis or 0) % a.ndim), as_array(indices))]


@rule(np.add.at)
def _add_at(a: Array, indices: Any, b: Any) -> None:
    parts = indices if isinstance(indices, tuple) else (indices,)
    if len(parts) != a.ndim or any(map(_is_truth, parts)):
        refuse("it applies np.add.at to whole rows, or by a mask")
    shape = np.broadcast_shapes(*(as_array(part).shape for part in parts))
    columns = [as_array(call(np.broadcast_to, part, shape)).entries() for part in (*parts, b)]
    for *place, value in zip(*columns, strict=True):
        a[tuple(place)] += value


@rule(np.bincount)
def _bincount(x: Any, weights: Any = None, minlength: int = 0) -> Any:
    x = as_array(x)
    if x.symbolic:  # Python takes over where the result would be longer.
        guard("not", np.all((x >= 0) & (x < minlength)))
        hits = x[:, None] == np.arange(minlength)
        if weights is None:
            return np.sum(hits, 0)
        return np.sum(np.where(hits, as_array(weights)[:, None], 0.0), 0)
    sums = call(np.zeros, max(minlength, np.max(x) + 1))
    _add_at(sums, x, weights)
    return sums


for _function in (np.nonzero, np.flatnonzero, np.argwhere):
    RULES[_function] = lambda a, f=_function: call(f, *_without_masks(as_array(a) != 0))
