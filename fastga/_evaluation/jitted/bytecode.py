"""What a function's code shows before it is compiled."""

import dis
import functools
import sys
import types
from typing import Any, NamedTuple

from ..._support.reach import nested
from ..evaluator import Uncompilable

_UNCHECKED = frozenset(("flat", "ctypes", "carray", "farray", "stride_tricks", "as_strided"))
_LIBRARIES = frozenset(("numpy", "numba", "scipy")) | sys.stdlib_module_names


class Mentions(NamedTuple):
    """The words in a function, and in those that it defines."""

    read: tuple[str, ...]  # Its globals.
    names: frozenset[str]  # Its globals and attributes.
    texts: frozenset[str]  # Its strings.
    assigned: str | None  # An outer variable or an attribute that it sets.
    imported: str | None


@functools.lru_cache(maxsize=1024)
def _mentions(code: types.CodeType) -> Mentions:
    steps = [step for inner in nested(code) for step in dis.get_instructions(inner)]
    assigned = (
        step.argval
        for step in steps
        if step.opname in ("STORE_GLOBAL", "STORE_ATTR")
        or (step.opname == "STORE_DEREF" and step.argval in code.co_freevars)
    )
    return Mentions(
        tuple(sorted({step.argval for step in steps if step.opname == "LOAD_GLOBAL"})),
        frozenset(name for inner in nested(code) for name in inner.co_names),
        frozenset(c for inner in nested(code) for c in inner.co_consts if isinstance(c, str)),
        next(assigned, None),
        next((step.argval for step in steps if step.opname == "IMPORT_NAME"), None),
    )


def place_of(code: types.CodeType, name: str | None = None) -> tuple[str, int]:
    """Return the file and line where the code first mentions a name, or else where it begins."""
    for inner in nested(code):
        if inner.co_name == name:
            return inner.co_filename, inner.co_firstlineno
        for step in dis.get_instructions(inner):
            if name is not None and step.argval == name:
                for start, stop, line in inner.co_lines():
                    if line and start <= step.offset < stop:
                        return inner.co_filename, line
    return code.co_filename, code.co_firstlineno


def vet(function: types.FunctionType, label: str) -> tuple[Mentions, list[Any]]:
    """Return what a function mentions and the values in its closure, or raise `Uncompilable`."""
    code = function.__code__
    found = _mentions(code)
    if found.assigned:
        reason = f"{label} assigns to {found.assigned}, an outer variable or an attribute"
        raise Uncompilable(reason, place_of(code, found.assigned))
    if "print" in found.read:
        raise Uncompilable(f"{label} prints", place_of(code, "print"))
    if any(inner.co_name == "<genexpr>" for inner in nested(code)):
        reason = f"{label} has a generator expression; put it in brackets, as in sum([...])"
        raise Uncompilable(reason, place_of(code, "<genexpr>"))
    if found.imported:
        raise Uncompilable(f"{label} imports {found.imported}", place_of(code, found.imported))
    for name in sorted(_UNCHECKED & found.names):
        reason = f"{label} uses {name}, whose indices Numba does not check"
        raise Uncompilable(reason, place_of(code, name))
    try:
        return found, [cell.cell_contents for cell in function.__closure__ or ()]
    except ValueError:
        reason = f"{label} reads a variable that has no value yet"
        raise Uncompilable(reason, place_of(code)) from None


def origin(value: Any) -> str:
    """Return the name of the module that defines a value or its type, or that it is."""
    is_module = isinstance(value, types.ModuleType)
    name = value.__name__ if is_module else getattr(value, "__module__", None)
    return str(name or type(value).__module__)


def is_from_library(value: Any) -> bool:
    """Whether this is a function or module of Python, NumPy, SciPy or Numba."""
    is_code = callable(value) or isinstance(value, types.ModuleType)
    return is_code and origin(value).partition(".")[0] in _LIBRARIES


def is_random(value: Any) -> bool:
    """Whether a value is a module, function or object that draws random numbers."""
    owner = type(getattr(value, "__self__", None))
    return bool({"random", "_random"} & set(f"{origin(value)}.{owner.__module__}".split(".")))
