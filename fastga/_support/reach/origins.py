"""Whose code a value is. The user's is looked into, and a library's is taken whole or refused."""

import functools
import sys
import types
from typing import Any

_LIBRARIES = frozenset(("numpy", "scipy", "numba", "pandas")) | sys.stdlib_module_names
_STANDARD = sys.base_prefix, sys.base_exec_prefix, functools.__file__[: -len("functools.py")]


def origin(value: Any) -> str:
    """Return the module in which a function, a class, or an object's class was written."""
    if isinstance(value, types.ModuleType):
        return value.__name__
    if isinstance(value, types.MethodType):
        return origin(value.__func__)
    if isinstance(value, types.FunctionType):
        return value.__globals__.get("__name__") or ""
    named = isinstance(value, type) or "function_or_method" in type(value).__name__  # C or Cython.
    return getattr(value if named else type(value), "__module__", None) or "builtins"


def is_library(module: str) -> bool:
    """Whether a module is a library's. A user's file may have the name of a standard one."""
    package = module.partition(".")[0]
    if package not in _LIBRARIES:
        return False
    path = getattr(sys.modules.get(package), "__file__", None)
    return package not in sys.stdlib_module_names or not path or path.startswith(_STANDARD)


def is_library_code(value: Any) -> bool:
    """Whether a value is a library's own module, or something of its own that can be called.

    A library's wrapper around the user's function is not. It takes on that function's module.
    """
    is_code = callable(value) or isinstance(value, types.ModuleType)
    if not (is_code and is_library(origin(value))):
        return False
    return is_library(str(getattr(value, "__module__", None) or "builtins"))


def is_namespace(value: Any) -> bool:
    """Whether a value only holds attributes, as ``SimpleNamespace`` and argparse's result do."""
    return type(value).__name__ in ("SimpleNamespace", "Namespace")


def is_random(value: Any) -> bool:
    """Whether a value is a module, function or object that draws random numbers."""
    owner = type(getattr(value, "__self__", None))
    return bool({"random", "_random"} & set(f"{origin(value)}.{owner.__module__}".split(".")))
