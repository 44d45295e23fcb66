"""Reading and writing items, also at places that depend on x."""

import functools
import math
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..symbols.arrays import Array, as_array, cast, is_numeric, settled
from ..symbols.base import RULES, Symbol
from ..symbols.broadcast import Selection, each, is_number
from ..symbols.cells import cell, storage
from ..symbols.complexes import Complex
from ..symbols.scalars import Scalar, apply, convert, guard, is_whole, kind_of, select
from ..tape.record import current, refuse, refuse_effect
from .dispatch import call, depends, rule, unwrap, wrap
from .rearranging import rearranged
from .rows import ArrayRow
from .ufuncs import choose


def position(index: Any, length: int) -> Any:
    """Return an index as a float in ``range(length)``, even where Python would raise."""
    if not is_whole(kind_of(index)) or kind_of(index) is np.bool_ or not length:
        refuse("it indexes with a number that is no integer")
    if type(index) is not Scalar:
        return float(range(length)[index])
    index = convert(index, np.float64)
    low, high = current().range(index.node) or (-math.inf, math.inf)
    if low < -length or high >= length:
        valid = (index >= -length) & (index < length)
        guard("not", valid)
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
    kinds = {*map(kind_of, items)}
    if kinds & {Complex, complex, np.complex128}:
        return functools.reduce(lambda z, k: choose(place == k, items[k], z), range(len(items)), 0j)
    if not depends(items):
        kind = kinds.pop() if len(kinds) == 1 else int if all(map(is_whole, kinds)) else float
        if is_whole(kind) and max(map(abs, items)) >= 2**53:
            refuse("it computes with integers beyond 2**53")
        return look_up(np.array(items, float), place, kind)
    chosen = items[0]
    for k in range(1, len(items)):
        chosen = select(place == k, items[k], chosen)
    return chosen


@functools.lru_cache(maxsize=2)
def _places(shape: tuple[int, ...]) -> Any:
    return np.arange(math.prod(shape), dtype=float).reshape(shape)


def _gather(array: Array, key: tuple[Any, ...]) -> Any:
    """Index with integers that depend on x: find flat places, and then the items there."""
    moving = [k for k, part in enumerate(key) if isinstance(part, Symbol | list)]
    if any(part is None or part is ... for part in key[: moving[-1]]):
        refuse("it indexes with None or ... before an index that depends on x")
    if any(as_array(key[k]).dtype == bool for k in moving):
        refuse("it indexes an array with a truth value that depends on x")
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
    if array.dtype.kind in "biuf" and not array.symbolic:
        if array.dtype.kind in "iu" and np.abs(np.asarray(array, float)).max() >= 2**53:
            refuse("it computes with integers beyond 2**53")
        return look_up(np.asarray(array), places, array.dtype.type)
    return each(functools.partial(pick, array.entries()), places)


def _is_mask(key: Any) -> bool:
    return type(key) is Array and key.dtype == bool


def _without_masks(key: Any) -> Any:
    """Take a path for each value of any mask in a key."""
    parts = key if isinstance(key, tuple) else (key,)
    return tuple(
        np.reshape([*map(bool, part.entries())], part.shape)
        if _is_mask(part) and part.symbolic
        else part
        for part in parts
    )


@rule(operator.getitem)
def _get(array: Array, key: Any) -> Any:
    if type(key) is Scalar and array.ndim == 2 and id(array.cells) in current().outer:
        return ArrayRow(array, key, array.dtype.type)
    if depends(key):
        if _is_mask(key) and key.shape == array.shape:
            return Selection(array.copy(), key.copy())
        if depends(key := _without_masks(key)):
            found = _gather(array, key)
            if type(found) is Array and not any(isinstance(part, Array | list) for part in key):
                found.cells.flags.writeable, array.shared = False, True  # NumPy would give a view.
                current().hold(array.cells)
            return found
    key = unwrap(key)
    if array.cells.dtype == array.dtype and not array.symbolic:
        return wrap(array.cells[key], [array])
    found = rearranged(lambda cells: cells[key], [array])
    return found if key is ... else settled(found)


def _replace(array: Array, value: Array) -> None:
    """Give all of an array new items, keeping a long axis."""
    if value.shape != array.shape:
        value = each(
            lambda new, _: new, value, np.broadcast_to(0.0, array.shape), dtype=array.dtype
        )
    if value.shape != array.shape:
        refuse("it assigns an array of another shape")
    array.cells, array.long = value.cells, value.long


def _set_at_symbol(array: Array, key: tuple[Any, ...], value: Any) -> None:
    """Assign at integers that depend on x, one after another."""
    if any(isinstance(part, slice) or part is None or part is ... for part in key):
        return _set(array, tuple(operator.index(k) if type(k) is Scalar else k for k in key), value)
    indices = call(np.broadcast_arrays, *key, *([] if len(key) > 1 else [0]))[: len(key)]
    rest = array.shape[len(key) :]
    values = call(np.broadcast_to, value, indices[0].shape + rest).copy()
    for where in np.ndindex(indices[0].shape):
        hit: Any = True
        for axis, index in enumerate(indices):
            grid = np.arange(array.shape[axis]).reshape(-1, *[1] * (array.ndim - axis - 1))
            hit = hit & call(np.equal, position(index[where], len(grid)), grid)
        array[...] = call(np.where, hit, values[where], array)


@rule(operator.setitem)
def _set(array: Array, key: Any, value: Any) -> None:
    if not array.cells.flags.writeable:
        if {id(array.cells), id(array.cells.base)} & current().outer:
            refuse_effect("it writes to an array that is not its own")
        refuse("it writes to an array that may be a view of another")
    if type(key) is int and array.dtype == np.float64 and not array.long and type(value) is Scalar:
        array.cells[key] = cell(value)
        return None
    if _is_mask(key) and key.shape == array.shape and (key.symbolic or array.long):
        if type(value) is Selection and value.same_mask(key):
            return _set(array, ..., np.where(key, value.values, array))
        if is_number(value):
            return _set(array, ..., np.where(key, value, array))
    if depends(key) and depends(key := _without_masks(key)):
        return _set_at_symbol(array, key, value)
    key = unwrap(key)
    if not is_numeric(array.dtype) or not (
        depends(value) or array.cells.dtype != array.dtype or array.long
    ):
        array.cells[key] = unwrap(value)
        return None
    value = cast(as_array(value), array.dtype)
    whole = key is ... or (isinstance(key, slice) and key == slice(None))
    if whole and not array.shared and (value.long or array.long):
        return _replace(array, value)
    if array.long or array.cells.dtype != storage(array.dtype):
        if array.shared:
            refuse("it assigns to an array of integers, or a long one, that has views")
        array.cells, array.long = array.written_out().cells.astype(storage(array.dtype)), None
    array.cells[key] = value.written_out().cells
    return None


@rule(np.take)
def _take(a: Any, indices: Any, axis: int | None = None) -> Any:
    a = call(np.ravel, a) if axis is None else as_array(a)
    return a[(*[slice(None)] * ((axis or 0) % a.ndim), as_array(indices))]


@rule(np.add.at)
def _add_at(a: Array, indices: Any, b: Any) -> None:
    parts = indices if isinstance(indices, tuple) else (indices,)
    if len(parts) != a.ndim:
        refuse("it applies np.add.at to whole rows")
    shape = np.broadcast_shapes(*(as_array(part).shape for part in parts))
    columns = [as_array(call(np.broadcast_to, part, shape)).entries() for part in (*parts, b)]
    for *place, value in zip(*columns, strict=True):
        a[tuple(place)] += value


@rule(np.bincount)
def _bincount(x: Any, weights: Any = None, minlength: int = 0) -> Any:
    x = as_array(x)
    if x.symbolic:  # Python takes over where the result would be longer.
        guard("not", np.all((x >= 0) & (x < minlength)))
        return np.sum(
            (x[:, None] == np.arange(minlength))
            * (1 if weights is None else as_array(weights)[:, None]),
            0,
        )
    sums = call(np.zeros, max(minlength, np.max(x) + 1))
    _add_at(sums, x, weights)
    return sums


for _function in (np.nonzero, np.flatnonzero, np.argwhere):
    RULES[_function] = lambda a, f=_function: call(f, *_without_masks(as_array(a) != 0))
