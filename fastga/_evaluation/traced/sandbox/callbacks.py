"""What stands in for NumPy's functions that call the user's own, or read an iterator."""

import functools
import itertools
import operator
from typing import Any

import numpy as np

from ..rules.attributes import python_item
from ..rules.dispatch import call, unwrap
from ..symbols.arrays import Array, as_array
from ..symbols.base import USUAL
from ..tape.record import current, refuse
from .state import speculating


def _type_of_first(function: Any, *args: Any) -> tuple[Any, Any]:
    """Return a result whose type NumPy gives to all the later ones, and that type."""
    tape = current()
    before, tape.may_merge = tape.may_merge, False  # Each path has its own type.
    try:
        value = function(*args)
    finally:
        tape.may_merge = before
    array = call(np.asarray, value)
    if array.may_be_whole:
        refuse("NumPy takes its first result for the type of all, and that depends on x")
    return value, array.dtype


def vectorized(function: Any, otypes: Any = None) -> Any:
    """Stand in for ``np.vectorize``, which hands its function Python's numbers."""

    def apply(*operands: Any) -> Array:
        arrays = [call(np.asarray, operand) for operand in operands]
        if otypes:
            (dtype,) = map(unwrap, otypes)
        else:
            dtype = _type_of_first(function, *(array.flat[0] for array in arrays))[1]
        arrays = call(np.broadcast_arrays, *arrays)
        columns = (map(python_item, array.flat) for array in arrays)
        return call(np.array, [*map(function, *columns)], dtype).reshape(arrays[0].shape)

    return apply


def _apply_along_axis(func1d: Any, axis: int, arr: Any, *args: Any, **kwargs: Any) -> Array:
    lines = call(np.moveaxis, arr, axis, -1)
    places = [*np.ndindex(lines.shape[:-1])]
    if not places:
        refuse("it applies a function along an axis of an empty array")
    first, dtype = _type_of_first(lambda: func1d(lines[places[0]], *args, **kwargs))
    if np.ndim(first) > 1:
        refuse("it applies a function along an axis that returns a matrix")
    found = call(np.zeros, lines.shape[:-1] + np.shape(first), dtype)
    found[places[0]] = first
    for at in places[1:]:
        found[at] = func1d(lines[at], *args, **kwargs)
    return call(np.moveaxis, found, -1, axis) if np.ndim(first) else found


def _piecewise(x: Any, condlist: Any, funclist: Any, *args: Any, **kw: Any) -> Array:
    """Each function gets only its own piece, and is not called for an empty one."""
    x = call(np.asarray, x)
    several = isinstance(condlist, list | tuple) or np.ndim(condlist) > x.ndim
    tests = [call(np.asarray, test, bool) for test in (condlist if several else [condlist])]
    if len(funclist) == len(tests) + 1:
        tests.append(as_array(~functools.reduce(operator.or_, tests)))
    if len(funclist) != len(tests) or any(test.shape != x.shape for test in tests):
        refuse("it gives np.piecewise conditions that do not fit")
    found = call(np.zeros_like, x)
    for test, piece in zip(tests, funclist, strict=True):
        with speculating() as anyway:
            if not callable(piece):
                found[test] = piece
            elif (anyway and test.symbolic) or np.any(test):
                found[test] = piece(x[test], *args, **kw)
    return found


def _fromiter(iter: Any, dtype: Any, count: int = -1) -> Array:
    items = [*itertools.islice(iter, None if count < 0 else count)]
    array = call(np.array, items, dtype)
    if array.shape != (max(count, len(items)),) or array.dtype.type not in {*USUAL, np.int32}:
        refuse("the tape lacks this use of fromiter")
    return array


CALLBACKS: dict[Any, Any] = {
    np.vectorize: vectorized,
    np.apply_along_axis: _apply_along_axis,
    np.piecewise: _piecewise,
    np.fromiter: _fromiter,
}
