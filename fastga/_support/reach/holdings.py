"""What one value holds: a single step of a walk. No property or ``__getattr__`` is run."""

import functools
import types
from collections.abc import Collection, Set
from typing import Any, NamedTuple

from numba.extending import is_jitted

from .bytecode import operands

MISSING = object()  # In place of a variable or an attribute that has no value.

# The attributes from which each kind of wrapper can be made again.
_WRAPPERS: dict[type, tuple[str, ...]] = {
    types.MethodType: ("__func__", "__self__"),
    functools.partial: ("func", "args", "keywords"),
    property: ("fget", "fset", "fdel"),
    staticmethod: ("__func__",),
    classmethod: ("__func__",),
}


class Variables(NamedTuple):
    """What a function reads besides its arguments, by name."""

    globals: dict[str, Any]  # In alphabetical order, and without the built-ins.
    cells: dict[str, Any]
    defaults: dict[str, Any]


def variables(function: types.FunctionType) -> Variables:
    """Return their values as they stand now."""
    code, scope = function.__code__, function.__globals__
    loaded = sorted(scope.keys() & operands(code, "LOAD_GLOBAL"))
    cells = zip(code.co_freevars, map(contents, function.__closure__ or ()), strict=True)
    parameters = code.co_varnames[: code.co_argcount]
    defaults = zip(parameters[::-1], (function.__defaults__ or ())[::-1], strict=False)
    return Variables(
        {name: scope[name] for name in loaded},
        dict(cells),
        dict(defaults) | (function.__kwdefaults__ or {}),
    )


def contents(cell: types.CellType) -> Any:
    """Return what a closure's cell holds."""
    try:
        return cell.cell_contents
    except ValueError:
        return MISSING


def parts(value: Any) -> Collection[Any] | None:
    """Return what a container, a wrapper, a cell or a function is made of. None for the rest.

    Those of a function are its cells and its defaults.
    """
    kind = type(value)
    if issubclass(kind, dict):
        return value.values()
    if issubclass(kind, (list, tuple, set, frozenset)):
        return value
    if kind is types.CellType:
        return () if contents(value) is MISSING else (value.cell_contents,)
    if kind is types.FunctionType:
        return *(value.__closure__ or ()), value.__defaults__, value.__kwdefaults__
    for base in kind.__mro__:
        if base in _WRAPPERS:
            return [getattr(value, name) for name in _WRAPPERS[base]]
    return None


def unwrapped(value: Any) -> tuple[Any, tuple[Any, ...], dict[str, Any]]:
    """Return what a method, a partial or a jitted function calls, and the arguments it binds."""
    if type(value) is types.MethodType:
        function, args, keywords = unwrapped(value.__func__)
        return function, (*args, value.__self__), keywords
    if type(value) is functools.partial:
        function, args, keywords = unwrapped(value.func)
        return function, (*args, *value.args), keywords | value.keywords
    return value.py_func if is_jitted(value) else value, (), {}


def attribute(owner: Any, name: str) -> Any:
    """Return what an object, a class or a module itself stores under a name."""
    for kind in type(owner).__mro__:
        if name in vars(kind):
            slot = vars(kind)[name]
            if type(slot) is not types.MemberDescriptorType:
                break
            try:
                return slot.__get__(owner)
            except AttributeError:
                return MISSING
    return _stored(owner).get(name, MISSING)


def attributes(owner: Any, words: Set[str] | None = None) -> dict[str, Any]:
    """Return all that it stores, or else in alphabetical order what some words name."""
    names = [*_stored(owner), *_slots(type(owner))]
    if words is not None:
        names = sorted(filter(words.__contains__, names))
    return {name: value for name in names if (value := attribute(owner, name)) is not MISSING}


def _slots(kind: type) -> list[str]:
    return [
        name
        for base in kind.__mro__
        if "__slots__" in vars(base)
        for name, member in vars(base).items()
        if type(member) is types.MemberDescriptorType
    ]


def _stored(owner: Any) -> Any:
    return object.__getattribute__(owner, "__dict__") if type(owner).__dictoffset__ else {}
