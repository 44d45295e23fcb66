"""How a call of a pure library function finds its rule."""

import functools
import importlib
import sys
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from ..symbols.arrays import Array, as_array, cast, settled
from ..symbols.base import RULES, Symbol
from ..symbols.broadcast import Selection
from ..symbols.scalars import Scalar, convert
from ..tape.record import refuse

Rule = TypeVar("Rule", bound=Callable[..., Any])

# Rules for libraries that only the user's code may have imported: by module, a rule for a name.
LATE: dict[str, Callable[[str], Callable[..., Any] | None]] = {}
# NumPy computes these with the items' own operators, so they run on arrays of symbols as they are.
_GENERIC = frozenset((
    np.cross, np.convolve, np.correlate, np.ediff1d, np.kron, np.polyadd, np.polyder,
    np.polymul, np.polysub, np.tensordot, np.linalg.multi_dot, np.linalg.matrix_power,
))  # fmt: skip
_SELDOM = "ordering", "algebra", "various", "special", "factors"  # Imported when a rule is missed.
# These take their rules even with plain arguments: they may call back, or leave memory unfilled.
_ALWAYS = np.fromiter, np.piecewise, np.apply_along_axis, np.empty, np.empty_like, np.fill_diagonal
_PLAIN = bool, int, float, complex, str, bytes, slice, range, type(None), np.generic, np.dtype
_METHODS = frozenset(
    str.split(
        "all any argmax argmin argsort clip conj conjugate copy cumprod cumsum diagonal dot"
        " max mean min nonzero prod ravel repeat round searchsorted squeeze std sum swapaxes"
        " take trace var"
    )
)


class StandIn:
    """What traced code sees in place of a library's function or type."""

    def __init__(self, original: Any, action: Callable[..., Any] | None = None) -> None:
        self.original, self._action = original, action or functools.partial(call, original)

    def __call__(self, *args: Any, **options: Any) -> Any:
        return self._action(*args, **options)

    def __getattr__(self, name: str) -> Any:
        value = getattr(self.original, name)
        if isinstance(self.original, np.ufunc) and callable(value):
            return StandIn(value)
        if not isinstance(value, _PLAIN):
            refuse(f"it uses {name} of {name_of(self.original)}")
        return value


def name_of(function: Any) -> str:
    """Name a function for a message."""
    return str(getattr(function, "__name__", type(function).__name__))


def rule(*functions: Any) -> Callable[[Rule], Rule]:
    """Enter a rule for some functions. A name is one of NumPy's, if this version has it."""

    def enter(handler: Rule) -> Rule:
        for function in functions:
            RULES[vars(np).get(function) if isinstance(function, str) else function] = handler
        return handler

    return enter


def depends(value: Any) -> bool:
    """Whether a value, or any item in it, may depend on x."""
    if isinstance(value, Symbol):
        return type(value) is not Array or value.symbolic
    if isinstance(value, list | tuple):
        return any(depends(part) for part in value if type(part) is not float)
    return isinstance(value, np.ndarray) and value.dtype.hasobject and depends(value.tolist())


def unwrap(value: Any) -> Any:
    """Return the real thing for a value that does not depend on x."""
    if isinstance(value, list | tuple):
        return (list if isinstance(value, list) else tuple)(map(unwrap, value))
    if isinstance(value, StandIn):
        return value.original
    return np.asarray(value) if type(value) is Array else value


def wrap(value: Any, sources: Any = ()) -> Any:
    """Return a library's result as traced code sees it, noting if it is a view of an argument."""
    if type(value) is np.ndarray:
        if value.dtype.hasobject:
            return as_array(value) if depends(value) else refuse("it makes an array of objects")
        array = Array(value)
        for source in sources:
            if type(source) is Array and np.may_share_memory(value, source.cells):
                if value is source.cells:
                    return source
                array.shared = source.shared = True
        return array
    if isinstance(value, list | tuple):
        return getattr(type(value), "_make", type(value))([wrap(part, sources) for part in value])
    if not isinstance(value, (*_PLAIN, Symbol, np.finfo, np.iinfo)):
        refuse(f"it makes a {type(value).__name__}")
    return value


def _as_objects(value: Any) -> Any:
    if not isinstance(value, Symbol | list | tuple) or not depends(value):
        return unwrap(value)
    if isinstance(value, list | tuple) and all(type(part) is Array for part in value):
        return [*map(_as_objects, value)]
    array = as_array(value)
    objects = np.empty(array.size, object)
    for k, entry in enumerate(array.entries()):
        objects[k] = entry
    return objects.reshape(array.shape)


def on_objects(function: Any, *args: Any, **options: Any) -> Any:
    """Have NumPy apply a function to arrays of symbols, item by item."""
    return wrap(function(*map(_as_objects, args), **options))


def _find(function: Any) -> Callable[..., Any]:
    if function in _GENERIC:
        return functools.partial(on_objects, function)
    for file in _SELDOM:
        if function not in RULES:
            importlib.import_module(f"{__package__}.{file}")
    if function in RULES:
        return RULES[function]
    name = name_of(function)
    for module, rules in LATE.items():
        if getattr(sys.modules.get(module), name, None) is function and (found := rules(name)):
            RULES[function] = found
            return found
    refuse(f"it calls {name}, which the tape lacks")


def call(function: Any, *args: Any, **options: Any) -> Any:
    """Call a function that has no effect but on its arguments."""
    if type(function) is np.ufunc and len(args) > function.nin:
        args, options["out"] = args[: function.nin], args[function.nin :]
    if options.get("out") is not None:
        return _into(function, args, options)
    if not (depends((*args, *options.values())) or function in _ALWAYS):
        plain = {name: unwrap(value) for name, value in options.items()}
        return wrap(function(*map(unwrap, args), **plain), args)
    options = {name: v.original if isinstance(v, StandIn) else v for name, v in options.items()}
    try:
        return (RULES.get(function) or _find(function))(*args, **options)
    except Exception as error:
        refuse(f"the tape lacks this use of {name_of(function)} ({error})")


def _into(function: Any, args: Any, options: dict[str, Any]) -> Array:
    out, where = options.pop("out"), options.pop("where", True)
    (out,) = out if isinstance(out, tuple) else (out,)
    if type(out) is not Array:
        refuse(f"the tape lacks this use of {name_of(function)}")
    value = as_array(call(function, *args, **options))
    if not np.can_cast(value.dtype, out.dtype, "same_kind"):
        refuse(f"it stores {value.dtype} in an array of {out.dtype}")
    out[...] = value if where is True else call(np.where, where, value, out)
    return out


def _python_item(value: Any) -> Any:
    if type(value) is Scalar:
        return convert(value, type(np.dtype(value.kind).type(0).item()))
    return value.item() if isinstance(value, np.generic) else value


def _to_list(array: Array) -> Any:
    if array.ndim > 1:
        return [*map(_to_list, array)]
    return [*map(_python_item, array.entries())] if array.ndim else _python_item(array.only())


def _lengths(given: tuple[Any, ...]) -> Any:
    return given[0] if len(given) == 1 else given or None


def _astype(array: Array, dtype: Any, copy: bool = True) -> Any:
    return cast(array, unwrap(dtype)) if copy or array.dtype != unwrap(dtype) else array


_OWN_METHODS: dict[str, Callable[..., Any]] = {
    "astype": _astype,
    "fill": lambda a, value: a.__setitem__(..., value),
    "flatten": lambda a, order="C": np.ravel(a, order).copy(),
    "item": lambda a, *at: _python_item(
        np.ravel(a)[at[0]] if len(at) == 1 else a[at] if at else a.only()
    ),
    "reshape": lambda a, *shape, order="C": np.reshape(a, _lengths(shape), order=order),
    "sort": lambda a, *args, **options: a.__setitem__(..., np.sort(a, *args, **options)),
    "tolist": _to_list,
    "transpose": lambda a, *axes: np.transpose(a, _lengths(axes)),
}
_PROPERTIES: dict[str, Any] = {
    "T": np.transpose,
    "real": np.real,
    "imag": np.imag,
    "flat": np.ravel,
}


def attribute(value: Any, name: str) -> Any:
    """Return an attribute that NumPy's arrays or Python's numbers have."""
    kind = value.kind if type(value) is Scalar else np.ndarray
    if name.startswith("__") or not hasattr(kind, name):
        raise AttributeError(f"{kind.__name__!r} object has no attribute {name!r}")
    if name == "real" and type(value) is Scalar:
        return value
    if name == "is_integer":
        return lambda: convert(np.floor(value) - value == 0, bool)
    if name in _METHODS:
        return functools.partial(call, getattr(np, name), value)
    if type(value) is Selection and name == "size":
        return np.count_nonzero(value.mask)
    array = as_array(value)
    if name in _OWN_METHODS:
        method = functools.partial(_OWN_METHODS[name], array)
        return method if array is value or name != "astype" else lambda *a: settled(method(*a))
    if name in _PROPERTIES:
        found = _PROPERTIES[name](array)
        if name == "flat" and not found.shared and found is not array:
            found.cells.flags.writeable = False  # It is a copy, which no assignment may reach.
        return found if array.ndim or name == "flat" else settled(as_array(found))
    if name in ("dtype", "shape", "ndim", "size"):
        return getattr(array, name)
    refuse(f"it uses {name} of an array")


RULES |= {"call": call, "attribute": attribute}
