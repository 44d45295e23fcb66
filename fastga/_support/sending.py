"""Sending functions to another process, so that they compute there what they compute here.

A pickle names a module's functions, and the other process imports the module afresh. Whatever the
caller has set in it since the import must therefore travel too.
"""

import contextlib
import hashlib
import importlib
import os
import pickle
import sys
import types
from collections.abc import Iterable
from typing import Any

from .reach.bytecode import names_in, nested
from .reach.walk import Reach

_CURE = (
    "Make the object inside the function, or at the top of a module that the workers can import,"
    " or use workers=1"
)


def pack(contents: Any, functions: Iterable[Any]) -> bytes:
    """Pickle ``contents``, with the data that ``functions`` read from modules and classes."""
    import cloudpickle

    settings, code = [], []
    for owner, name, value in Reach(functions).bindings():
        if not (place := _importable(owner)) or isinstance(value, types.ModuleType):
            continue
        if _importable(value) == (place[0], f"{place[1]}.{name}".lstrip(".")):
            if isinstance(value, types.FunctionType):
                code.append((place, name, _code_digest(value)))
        elif not isinstance(value, property | staticmethod | classmethod):
            with contextlib.suppress(Exception):  # A lock or a connection is made by the import.
                cloudpickle.dumps(value)
                settings.append((place, name, value))
    try:
        return cloudpickle.dumps((contents, settings, code))
    except Exception as error:
        raise pickle.PicklingError(
            f"the problem cannot be sent to other processes: {error}. {_CURE}"
        ) from error


def unpack(parcel: bytes) -> Any:
    """Return what `pack` was given, and make this process's modules like the sender's."""
    contents, settings, code = pickle.loads(parcel)
    for place, name, digest in code:
        function = vars(_find(*place)).get(name)
        if digest and (
            not isinstance(function, types.FunctionType) or _code_digest(function) != digest
        ):
            raise RuntimeError(
                f"a worker imported another {name} from {place[0]} than the caller has: the file"
                " has changed since it was imported. Reload the module, or use workers=1"
            )
    for place, name, value in settings:
        with contextlib.suppress(AttributeError, TypeError):  # An enumeration's members are fixed.
            setattr(_find(*place), name, value)
    return contents


def surroundings(functions: Iterable[Any]) -> Any:
    """Return what a process takes over only as it starts. One is reused while this is equal."""
    code = {
        (value.__module__, value.__qualname__, _code_digest(value))
        for value in Reach(functions).objects.values()
        if isinstance(value, types.FunctionType) and _importable(value)
    }
    return dict(os.environ), os.getcwd(), list(sys.path), code


def _importable(value: Any) -> tuple[str, str] | None:
    """Return the module and the name under which another process would find a definition."""
    if isinstance(value, types.ModuleType):
        module, name = value.__name__, ""
    else:
        module, name = getattr(value, "__module__", ""), getattr(value, "__qualname__", None)  # type: ignore[assignment]
    if isinstance(name, str) and module in sys.modules and module != "__main__":
        with contextlib.suppress(AttributeError):
            if getattr(sys.modules[module], "__file__", None) and _find(module, name) is value:
                return module, name
    return None


def _find(module: str, name: str) -> Any:
    found = importlib.import_module(module)
    for part in filter(None, name.split(".")):
        found = getattr(found, part)
    return found


def _code_digest(function: types.FunctionType) -> str:
    """Return "" for a function whose assertions pytest has rewritten, which it does only here."""
    if any(name.startswith("@py") for name in names_in(function.__code__)):
        return ""
    codes = list(nested(function.__code__))
    numbers = [c for code in codes for c in code.co_consts if isinstance(c, int | float)]
    return hashlib.sha256(
        repr((numbers, [(c.co_code, c.co_names) for c in codes])).encode()
    ).hexdigest()
