"""Functions that only make, move or copy items. NumPy does them itself, on the cells."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..symbols.arrays import LONG, Array, Long, as_array, cast, in_cells, resample
from ..symbols.base import RULES
from ..symbols.broadcast import as_columns, is_number
from ..symbols.cells import Cells, storage
from ..tape.record import current, refuse, refuse_subtlety
from .dispatch import call, depends, rule, unwrap
from .layout import has_layout


def rearranged(move: Callable[..., Any], arrays: Sequence[Array]) -> Any:
    """Return the arrays that ``move`` makes from the cells of some others."""
    dtype = functools.reduce(np.promote_types, {array.dtype for array in arrays})
    if (
        any(array.long for array in arrays)
        and (kept := _keep_long(move, arrays, dtype)) is not None
    ):
        return kept
    if dtype.kind not in "biu" and dtype not in (np.float64, np.complex128):
        refuse_subtlety(f"it computes in {dtype}")
    given = [in_cells(array.written_out(), dtype) for array in arrays]

    def dress(cells: Any) -> Any:
        if isinstance(cells, list | tuple):
            return type(cells)(map(dress, cells))
        result = Array(np.asarray(cells), dtype)
        for array, own in zip(arrays, given, strict=True):
            if cells is own and own is array.cells:
                return array
            if result.cells.base is not None and np.may_share_memory(cells, own):
                result.shared = array.shared = True
                if array.long:  # An assignment could not reach the original.
                    result.cells.flags.writeable = False
        return result

    return dress(move(*given))


@functools.lru_cache(maxsize=2)
def _samples(long: Long) -> Cells:
    return np.arange(long.length, dtype=float).reshape(-1, *[1] * (-long.axis - 1))


def _same_along(cells: Cells, axis: int) -> bool:
    if not cells.strides[axis]:
        return True
    planes = (cells.real, cells.imag) if cells.dtype.kind == "c" else (cells,)
    return not any(np.diff(plane.view(np.int64), axis=axis).any() for plane in planes)


def _keep_long(move: Callable[..., Any], arrays: Sequence[Array], dtype: Any) -> Array | None:
    """Move the formulas and the numbers of the samples apart, and see what is still a column."""
    first = next(array for array in arrays if array.long)
    long, shape = first.long, first.shape
    if not long or any(a.shape != shape or (a.long != long and a.symbolic) for a in arrays):
        return None
    columns: list[Cells] = [
        as_columns(array, long).astype(storage(dtype), copy=False) for array in arrays
    ]
    formulas = move(*(np.broadcast_to(own, shape) for own in columns))
    if not isinstance(formulas, np.ndarray | np.generic):
        return None
    formulas = np.asarray(formulas)
    samples = np.asarray(move(*[np.broadcast_to(_samples(long), shape)] * len(arrays)))
    result = None
    for axis in (axis for axis, length in enumerate(formulas.shape) if length >= LONG):
        lines = np.moveaxis(samples, axis, -1).reshape(-1, samples.shape[axis])
        if _same_along(formulas, axis) and _same_along(lines, 0):
            cells = np.take(formulas, [0], axis)
            if not np.array_equal(lines[0], _samples(long).ravel()):
                cells = resample(cells, lines[0].astype(np.int64))
            result = Array(cells, dtype, Long(axis - formulas.ndim, lines.shape[1]))
            break
    if result is None and formulas.size < long.length:
        current().make_room(formulas.size)
        pairs = zip(formulas.reshape(-1, 1), samples.ravel().tolist(), strict=True)
        cells = np.array([resample(own, int(k))[0] for own, k in pairs], formulas.dtype)
        result = Array(cells.reshape(formulas.shape), dtype)
    current().reordered |= result is not None and has_layout(result)
    if result is not None and np.may_share_memory(formulas, columns[0]):
        result.shared = first.shared = True
        result.cells.flags.writeable = False
    return result


def _plain(function: Any, args: Sequence[Any], options: dict[str, Any]) -> Callable[..., Any]:
    if depends([*args, *options.values()]):
        raise TypeError("only its items may depend on x")
    options = {name: unwrap(value) for name, value in options.items()}
    return lambda *cells: function(*cells, *map(unwrap, args), **options)


def _of_one(function: Any, a: Any, *args: Any, **options: Any) -> Any:
    return rearranged(_plain(function, args, options), [as_array(a)])


@rule(np.pad)
def _pad(array: Any, pad_width: Any, mode: str = "constant", **options: Any) -> Any:
    if mode not in _COPYING_MODES or options.keys() - {"constant_values"}:
        raise TypeError("this mode computes")
    array = as_array(array)
    options = {name: np.array(unwrap(value), array.dtype) for name, value in options.items()}
    return _of_one(np.pad, array, pad_width, mode, **options)


def _of_each(function: Any, *arrays: Any, **options: Any) -> Any:
    """For functions that return each of several arrays in another shape."""
    found = _of_all(function, *arrays, **options)
    if type(found) is Array:
        return found
    pairs = zip(found, map(as_array, arrays), strict=True)
    return [new if new.dtype == old.dtype else cast(new, old.dtype) for new, old in pairs]


def _of_list(function: Any, arrays: Any, *args: Any, dtype: Any = None, **options: Any) -> Any:
    join = _plain(function, args, options)
    joined = rearranged(lambda *cells: join(cells), [*map(as_array, arrays)])
    return joined if dtype is None else cast(joined, dtype)


def _of_all(function: Any, *arrays: Any, **options: Any) -> Any:
    return rearranged(_plain(function, (), options), [*map(as_array, arrays)])


_COPYING_MODES = "constant", "edge", "wrap", "reflect", "symmetric"
for _names, _handler in (
    ("reshape ravel transpose swapaxes moveaxis squeeze expand_dims broadcast_to", _of_one),
    ("flip fliplr flipud roll rot90 tile repeat resize delete", _of_one),
    ("diag diagonal diagflat tril triu split array_split hsplit vsplit", _of_one),
    ("concatenate stack vstack hstack dstack column_stack", _of_list),
    ("atleast_1d atleast_2d atleast_3d meshgrid broadcast_arrays", _of_each),
):
    for _name in _names.split():
        RULES[getattr(np, _name)] = functools.partial(_handler, getattr(np, _name))


def scipy_arrangement(name: str) -> Callable[..., Any] | None:
    """Return the rule for one of scipy.linalg's special matrices."""
    import scipy.linalg

    def arrange(*arrays: Any) -> Any:
        if any(map(np.iscomplexobj, arrays)):
            raise TypeError("some of these conjugate")
        return _of_all(getattr(scipy.linalg, name), *arrays)

    return arrange if name in ("block_diag", "circulant", "hankel", "toeplitz") else None


@rule(np.append)
def _append(arr: Any, values: Any, axis: int | None = None) -> Any:
    return _of_all(np.append, arr, values, axis=axis)


@rule(np.insert)
def _insert(arr: Any, obj: Any, values: Any, axis: int | None = None) -> Any:
    arr, places = as_array(arr), unwrap(obj)
    pair = arr, cast(as_array(values), arr.dtype)
    return rearranged(lambda a, b: np.insert(a, places, b, axis), pair)


@rule(np.block)
def _block(arrays: Any) -> Any:
    if not isinstance(arrays[0], list):
        return call(np.hstack, arrays)
    return call(
        np.vstack, [call(np.hstack, [call(np.atleast_2d, b) for b in row]) for row in arrays]
    )


@rule(np.array)
def _array(
    a: Any, dtype: Any = None, *, copy: Any = True, order: Any = None, ndmin: int = 0
) -> Any:
    fresh, a = isinstance(a, list | tuple), as_array(a)
    if (copy and (dtype is not None or not fresh)) or (
        dtype is not None and a.dtype != unwrap(dtype)
    ):
        a = cast(a, a.dtype if dtype is None else unwrap(dtype))
    if order is not None and not a.long and np.asarray(a.cells, order=order) is not a.cells:
        a = Array(np.asarray(a.cells, order=order), a.dtype)
    return a[(None,) * (ndmin - a.ndim)] if ndmin > a.ndim else a


@rule("asarray", "asanyarray")
def _asarray(a: Any, dtype: Any = None, order: Any = None, *, copy: Any = None) -> Any:
    return _array(a, dtype, copy=copy, order=order)


@rule(np.ascontiguousarray)
def _contiguous(a: Any, dtype: Any = None) -> Any:
    return _array(a, dtype, copy=False, order="C", ndmin=1)


@rule(np.full)
def _full(shape: Any, fill_value: Any, dtype: Any = None) -> Any:
    array = call(np.zeros, shape, as_array(fill_value).dtype if dtype is None else dtype)
    array[...] = fill_value
    return array


@rule(np.full_like)
def _full_like(a: Any, fill_value: Any, dtype: Any = None, *, shape: Any = None) -> Any:
    a = as_array(a)
    return _full(
        a.shape if shape is None else shape, fill_value, a.dtype if dtype is None else dtype
    )


@rule(np.zeros_like, np.empty_like)
def _zeros_like(a: Any, dtype: Any = None, *, shape: Any = None) -> Any:
    return _full_like(a, 0, dtype, shape=shape)


@rule(np.empty)
def _empty(*args: Any, **options: Any) -> Any:
    """Memory that was left as it was found might hold cells."""
    return call(np.zeros, *args, **options)


@rule(np.fill_diagonal)
def _fill_diagonal(a: Array, val: Any) -> None:
    if a.ndim != 2 or as_array(val).ndim > 1:
        refuse("it fills the diagonal of an array that is no matrix, or with a matrix")
    a[(np.arange(min(a.shape)),) * 2] = val


RULES |= {
    sliding_window_view: functools.partial(_of_one, sliding_window_view),
    np.ones_like: lambda a, dtype=None: _full_like(a, 1, dtype),
    np.copy: lambda a, order="K": _array(a, order=order),
    np.copyto: lambda dst, src: dst.__setitem__(..., src),
    np.shape: lambda a: as_array(a).shape,
    np.ndim: lambda a: as_array(a).ndim,
    np.size: lambda a, axis=None: as_array(a).size if axis is None else as_array(a).shape[axis],
    np.isscalar: is_number,
    np.iterable: lambda a: as_array(a).ndim > 0,
    np.iscomplexobj: lambda a: as_array(a).dtype.kind == "c",
    np.isrealobj: lambda a: as_array(a).dtype.kind != "c",
}
