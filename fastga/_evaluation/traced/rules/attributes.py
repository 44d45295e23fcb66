"""The methods and properties of NumPy's arrays and of numbers."""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..symbols.arrays import Array, as_array, cast
from ..symbols.base import RULES
from ..symbols.broadcast import Selection
from ..symbols.opaque import Partial
from ..symbols.scalars import Scalar, convert, kinds_of
from ..tape.errors import faithful
from ..tape.record import refuse
from .dispatch import call, unwrap

# These are NumPy's functions of the same names.
_AS_FUNCTIONS = str.split(
    "all any argmax argmin argsort clip conj conjugate cumprod cumsum diagonal dot max mean min"
    " nonzero prod ravel repeat round searchsorted squeeze std sum swapaxes take trace var"
)


def python_item(value: Any) -> Any:
    """Return ``value.item()``."""
    if type(value) is Scalar:
        return convert(value, type(np.dtype(value.kind).type(0).item()))
    return value.item() if isinstance(value, np.generic) else value


def _to_list(array: Array) -> Any:
    if array.ndim > 1:
        return [*map(_to_list, array)]
    return array.entries() if array.ndim else array.only()


def _lengths(given: tuple[Any, ...]) -> Any:
    return given[0] if len(given) == 1 else given or None


def _astype(array: Array, dtype: Any, *, copy: bool = True) -> Any:
    return cast(array, unwrap(dtype)) if copy or array.dtype != unwrap(dtype) else array


def _item(array: Array, *at: Any) -> Any:
    at = at[0] if len(at) == 1 and isinstance(at[0], tuple) else at
    return np.ravel(array)[at[0]] if len(at) == 1 else array[at] if at else array.only()


_OWN_METHODS: dict[str, Callable[..., Any]] = {
    "astype": _astype,
    "copy": lambda a, order="C": call(np.array, a, order=order),
    "fill": lambda a, value: a.__setitem__(..., value),
    "flatten": lambda a, order="C": call(np.array, np.ravel(a, order)),
    "item": _item,
    "reshape": lambda a, *shape, order="C": np.reshape(a, _lengths(shape), order=order),
    "sort": lambda a, *args, **options: a.__setitem__(..., np.sort(a, *args, **options)),
    "tolist": _to_list,
    "transpose": lambda a, *axes: np.transpose(a, _lengths(axes)),
}
_PROPERTIES: dict[str, Any] = {"T": np.transpose, "real": np.real, "imag": np.imag}


def _on_array(method: Callable[..., Any], value: Any, *args: Any, **options: Any) -> Any:
    return method(as_array(value), *args, **options)


@functools.cache
def _as_function(name: str) -> Callable[..., Any]:
    """Return a function that uses an attribute of its first argument, and enter its rule."""

    @faithful
    def function(value: Any, *args: Any, **options: Any) -> Any:
        found = getattr(value, name)
        return found if name in _PROPERTIES else found(*args, **options)

    function.__name__ = name
    if name in _OWN_METHODS:
        RULES[function] = functools.partial(_on_array, _OWN_METHODS[name])
    else:
        RULES[function] = functools.partial(call, _PROPERTIES.get(name) or getattr(np, name))
    return function


class _Flat(Partial):
    """``array.flat``, to be indexed or read through once."""

    def __getitem__(self, key: Any) -> Any:
        found = self.array.flatten()[key]
        return found.copy() if type(found) is Array else found

    def __setitem__(self, key: Any, value: Any) -> None:
        items = self.array.flatten()
        items[key] = value
        self.array[...] = items.reshape(self.array.shape)

    def __iter__(self) -> Iterator[Any]:
        return self

    def __next__(self) -> Any:
        return self.array[next(self.unread)]


def attribute(value: Any, name: str) -> Any:
    """Return an attribute that NumPy's arrays or Python's numbers have."""
    kinds = kinds_of(value) if type(value) is Scalar else (np.ndarray,)
    if name.startswith("__") or not all(hasattr(kind, name) for kind in kinds):
        raise AttributeError(f"{next(iter(kinds)).__name__!r} object has no attribute {name!r}")
    if name == "is_integer":
        return lambda: convert(np.floor(convert(value, float)) - value == 0, bool)
    if name in _PROPERTIES:
        return call(_as_function(name), value)
    if name in _OWN_METHODS or name in _AS_FUNCTIONS:
        return functools.partial(call, _as_function(name), value)
    if type(value) is Selection and name == "size":
        return convert(np.count_nonzero(value.mask), int)
    array = as_array(value)
    if name == "flat":
        return _Flat(np.flatiter, array=array, unread=np.ndindex(array.shape))
    if name in ("shape", "ndim", "size") or (name == "dtype" and not _dtype_varies(value)):
        return getattr(array, name)
    refuse(f"it uses {name} of an array")


def _dtype_varies(value: Any) -> bool:
    if type(value) is Scalar:
        return len({*map(np.dtype, kinds_of(value))}) > 1
    return as_array(value).may_be_whole


RULES["attribute"] = attribute
