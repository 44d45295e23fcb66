"""Everything within reach of some functions, found by the words that their code mentions."""

import sys
import types
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Any

import numpy as np

from .bytecode import operands, words_in
from .holdings import attributes, parts
from .origins import is_library, is_library_code, is_namespace, origin

_MOST = 20_000  # Objects to visit.
_NUMERIC = frozenset(("numpy", "scipy", "numba", "math", "cmath", "operator", "itertools"))
_IMPLICIT = frozenset(("__call__", "__getitem__", "__getattr__", "__iter__"))
_CONSTRUCTORS = frozenset(("__init__", "__post_init__"))
_READERS = {
    *("open", "eval", "exec", "globals", "vars", "getattr", "__import__", "__dict__"),
    *("load", "loadtxt", "genfromtxt", "fromfile", "memmap", "loadmat"),
}
SCALARS = (bool, int, float, complex, str, bytes, type(None), range, slice, np.generic)


def walk(
    roots: Iterable[Any], step: Callable[[Any], Iterable[Any]], seen: dict[int, Any] | None = None
) -> Iterator[Any]:
    """Yield once each value that repeated steps lead to, and add it to ``seen`` by its id."""
    seen, waiting = {} if seen is None else seen, list(roots)
    while waiting:
        value = waiting.pop()
        if id(value) not in seen:
            seen[id(value)] = value
            waiting += step(value)
            yield value


class Reach:
    """The objects that some functions may read. Well-known libraries are not entered."""

    def __init__(self, roots: Iterable[Any]) -> None:
        self.objects: dict[int, Any] = {}
        self.complete = True  # False if they might read what no word shows, such as a file.
        self._words = set(_IMPLICIT)
        self._owners: dict[int, Any] = {}  # Whatever has attributes, and dicts of globals.
        self._called: set[int] = set()  # The classes whose constructors may run.
        waiting = _compound(roots)
        while waiting:
            for _ in walk(waiting, lambda value: _compound(self._step(value)), self.objects):
                if len(self.objects) >= _MOST:
                    self.complete = False
                    return
            # New code has brought new words to look for.
            named = _compound(value for _, _, value in self.bindings())
            waiting = [value for value in named if id(value) not in self.objects]
        self.complete &= not _READERS & self._words

    def bindings(self) -> Iterator[tuple[Any, str, Any]]:
        """Yield the owner, the name and the present value of each attribute or global in reach."""
        for key, owner in self._owners.items():
            words = self._words | _CONSTRUCTORS if key in self._called else self._words
            if isinstance(owner, dict):
                named = {name: owner[name] for name in sorted(words & owner.keys())}
            else:
                named = attributes(owner, words)
            yield from ((owner, name, value) for name, value in named.items())

    def state(self) -> list[Any]:
        """Return something that is equal again only if nothing within reach has changed."""
        state: list[Any] = [(name, _mark(value)) for _, name, value in self.bindings()]
        for value in self.objects.values():
            if isinstance(value, np.ndarray):
                state.append(hash(value.tobytes()))
            elif isinstance(value, dict):
                state.append([(_mark(key), _mark(item)) for key, item in value.items()])
            elif isinstance(value, list | set | types.CellType):
                state.append([*map(_mark, parts(value) or ())])
        return state

    def _step(self, value: Any) -> Collection[Any]:
        if isinstance(value, np.ndarray):
            self.complete &= not value.dtype.hasobject
            return ()
        held = parts(value)
        if held is not None and type(value) is not types.FunctionType:
            return held
        if _is_closed(value):
            return self._library(value)
        if held is not None:
            return *held, *self._function(value)
        return self._object(value)

    def _library(self, value: Any) -> Collection[Any]:
        is_numeric = origin(value).partition(".")[0] in _NUMERIC
        is_code = callable(value) or isinstance(value, types.ModuleType)
        self.complete &= isinstance(value, type) or (is_code and is_numeric)
        return _wrapped(value)

    def _function(self, function: types.FunctionType) -> Collection[Any]:
        """Take up its words, its globals and its attributes, and return the modules it imports."""
        self._words |= words_in(function.__code__)
        module = sys.modules.get(origin(function))
        scope = function.__globals__
        self._own(function, module if getattr(module, "__dict__", None) is scope else scope)
        imported = operands(function.__code__, "IMPORT_NAME")
        return [sys.modules[name] for name in imported if name in sys.modules]

    def _object(self, value: Any) -> Collection[Any]:
        if not (hasattr(value, "__dict__") or hasattr(value, "__slots__")):
            self.complete = False
            return ()
        classes = value.__mro__ if isinstance(value, type) else type(value).__mro__
        own = [kind for kind in classes if not _is_closed(kind)]
        self._own(value, *own)
        self.complete &= not any({"__slots__", "__pyx_vtable__"} & vars(k).keys() for k in own)
        if isinstance(value, type):  # Only a class that the code names can be called.
            self._called.update(map(id, own))
        return _wrapped(value)

    def _own(self, *owners: Any) -> None:
        self._owners.update((id(owner), owner) for owner in owners)


def _is_closed(value: Any) -> bool:
    """Whether a value is a library's, or fastga's own, and holds nothing of the user's by name."""
    module = origin(value)
    if module.partition(".")[0] == "fastga":
        return True
    if callable(value):
        return is_library_code(value)
    return is_library(module) and not is_namespace(value)


def _wrapped(value: Any) -> Collection[Any]:
    """Return the function behind a decorator such as ``functools.cache`` or ``numba.njit``."""
    return attributes(value, {"__wrapped__"}).values() if callable(value) else ()


def _compound(values: Iterable[Any]) -> list[Any]:
    return [value for value in values if not isinstance(value, SCALARS)]


def _mark(value: Any) -> Any:
    return repr(value) if isinstance(value, SCALARS) else id(value)
