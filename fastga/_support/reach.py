"""What a function can read besides its arguments, found by the names that its code mentions."""

import dis
import functools
import sys
import types
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

_MOST = 20_000  # Objects to visit.
_NUMERIC = frozenset(("numpy", "scipy", "numba", "math", "cmath", "operator", "itertools"))
_LIBRARIES = _NUMERIC | sys.stdlib_module_names | {"pandas", "fastga"}
_READERS = {
    *("open", "eval", "exec", "globals", "vars", "getattr", "__import__", "__dict__"),
    *("load", "loadtxt", "genfromtxt", "fromfile", "memmap", "loadmat"),
}
SCALARS = (bool, int, float, complex, str, bytes, type(None), range, slice, np.generic)


def package_of(value: Any) -> str:
    """Return the top package of a module, or of whatever defines a function, class or object."""
    is_module = isinstance(value, types.ModuleType)
    name = value.__name__ if is_module else getattr(value, "__module__", None)
    return str(name or type(value).__module__).partition(".")[0]


def nested(code: types.CodeType) -> Iterator[types.CodeType]:
    """Yield a code object and all those that it defines."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from nested(constant)


class Reach:
    """The objects within reach of some functions. Well-known libraries are not entered."""

    def __init__(self, roots: Iterable[Any]) -> None:
        self.objects: dict[int, Any] = {}
        self.places: dict[tuple[int, str], Any] = {}  # By their owner's id and their name.
        self.complete = True  # False if they might read what no name shows, such as a file.
        self._names = {"__call__", "__getitem__", "__getattr__", "__iter__"}
        self._owners: dict[int, Any] = {}
        waiting, visited = list(roots), set()
        while waiting and len(self.objects) < _MOST:
            value = waiting.pop()
            if not isinstance(value, SCALARS) and id(value) not in visited:
                visited.add(id(value))
                self.objects[id(value)] = value
                waiting += self._inside(value)
            if not waiting:  # New code has brought new names to look for.
                waiting = [
                    v for owner in self._owners.values() for v in self._named(owner, self._names)
                ]
        self.complete &= not waiting and not _READERS & self._names

    def _named(self, owner: Any, names: Iterable[str]) -> Iterator[Any]:
        scope = owner if isinstance(owner, dict) else vars(owner)
        for name in scope.keys() & names:
            if (id(owner), name) not in self.places:
                self.places[id(owner), name] = scope[name]
                yield scope[name]

    def _inside(self, value: Any) -> list[Any]:
        if isinstance(value, dict | list | tuple | set | frozenset):
            items = value.values() if isinstance(value, dict) else value
            return [item for item in items if not isinstance(item, SCALARS)]
        if isinstance(value, types.MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, functools.partial):
            return [value.func, value.args, value.keywords]
        if isinstance(value, property):
            return [value.fget]
        if isinstance(value, staticmethod | classmethod):
            return [value.__func__]
        if isinstance(value, types.CellType):
            try:
                self.places[id(value), "cell_contents"] = value.cell_contents
            except ValueError:  # It has no value yet.
                return []
            return [value.cell_contents]
        if isinstance(value, np.ndarray):
            self.complete &= not value.dtype.hasobject
            return []
        package = package_of(value)
        if package in _LIBRARIES and not isinstance(value, types.SimpleNamespace):
            harmless = callable(value) or isinstance(value, types.ModuleType)
            self.complete &= harmless and (package in _NUMERIC or isinstance(value, type))
            wrapped = getattr(value, "__wrapped__", None)
            return [wrapped] if callable(value) and wrapped else []
        if isinstance(value, types.FunctionType):
            return self._code(value)
        if not hasattr(value, "__dict__"):
            self.complete = False
            return []
        classes = () if isinstance(value, types.ModuleType) else type(value).__mro__
        classes = value.__mro__ if isinstance(value, type) else classes
        own = [kind for kind in classes if package_of(kind) not in _LIBRARIES]
        for owner in (value, *own):
            self._owners[id(owner)] = self.objects[id(owner)] = owner
        self.complete &= not any({"__slots__", "__pyx_vtable__"} & vars(k).keys() for k in own)
        # Only a class that the code names can be called, and with that its constructor.
        makers = ("__init__", "__post_init__") if isinstance(value, type) else ()
        return [found for kind in own for found in self._named(kind, makers)]

    def _code(self, function: types.FunctionType) -> list[Any]:
        codes = list(nested(function.__code__))
        names = {name for code in codes for name in code.co_names}
        self._names |= names | {c for code in codes for c in code.co_consts if isinstance(c, str)}
        module = sys.modules.get(function.__globals__.get("__name__", ""))
        scope = module if getattr(module, "__dict__", None) is function.__globals__ else None
        owner = scope or function.__globals__
        self.objects.setdefault(id(owner), owner)
        if scope:
            self._owners[id(scope)] = scope
        imported = [sys.modules[n] for code in codes for n in _imports(code) if n in sys.modules]
        defaults = function.__defaults__, function.__kwdefaults__
        return [*self._named(owner, names), *(function.__closure__ or ()), *defaults, *imported]

    def state(self) -> list[Any]:
        """Return something that is equal again only if nothing within reach has changed."""
        state: list[Any] = [_mark(_read(self.objects[owner], name)) for owner, name in self.places]
        for value in self.objects.values():
            if isinstance(value, np.ndarray):
                state.append(hash(value.tobytes()))
            elif isinstance(value, dict):
                state.append([(_mark(key), _mark(item)) for key, item in value.items()])
            elif isinstance(value, list | set):
                state.append(list(map(_mark, value)))
        return state + [self._names & vars(owner).keys() for owner in self._owners.values()]


def _read(owner: Any, name: str) -> Any:
    if isinstance(owner, types.CellType):
        return owner.cell_contents
    return (owner if isinstance(owner, dict) else vars(owner)).get(name)


def _mark(value: Any) -> Any:
    return repr(value) if isinstance(value, SCALARS) else id(value)


@functools.lru_cache(maxsize=1024)
def _imports(code: types.CodeType) -> list[str]:
    if dis.opmap["IMPORT_NAME"] not in code.co_code[::2]:
        return []
    return [step.argval for step in dis.get_instructions(code) if step.opname == "IMPORT_NAME"]
