"""Reading a user's function, and all that it can reach, into parts and data."""

import builtins
import cmath
import contextlib
import functools
import hashlib
import inspect
import math
import types
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._support.reach.bytecode import names_in, operands, place_of, words_in
from ..._support.reach.holdings import MISSING, attribute, unwrapped
from ..._support.reach.origins import is_library_code, is_random, origin
from ..evaluator import Uncompilable
from .parts import OWNER, Constant, Group, Numbers, Scope, Taken
from .vetting import vet

_NUMBERS = (int, float, complex, np.number, np.bool_)
_LONGEST_GROUP = 64  # Longer tuples are slow to compile.
_LONGEST_SHAPE = 8  # A shorter tuple of integers may be a shape or an index, and stays a tuple.
# Numba is not asked about any other library: merely starting it takes a second.
_KNOWN = ("builtins", "cmath", "heapq", "_heapq", "math", "numba", "numpy", "scipy.special")
_LASTING = builtins, cmath, math, np, np.linalg  # Their members are the same in every process.


# These replace Numba's own, whose arithmetic would go unchecked.
def _sum(values: Any, start: Any = 0) -> Any:
    for value in values:
        start = start + value
    return start


_BUILT_INS = {
    "abs": np.abs,  # Numba's abs refuses arrays.
    "divmod": lambda a, b: (a // b, a % b),
    "pow": lambda a, b: a**b,
    "sum": _sum,
}


class Reader:
    """Reads one function. Raises `Uncompilable`.

    ``literal`` makes integers constants and lists tuples. That suits code which needs them so, as
    for picking from a tuple of mixed types, but other values then compile anew.
    """

    def __init__(self, label: str, literal: bool) -> None:
        self._label, self._literal = label, literal
        self._words: set[str] = set()  # Only members that some code mentions are read.

    def read(self, function: Any, args: tuple[Any, ...]) -> Taken:
        """Return a scope of the function and its ``args``, and set the attributes below."""
        while True:
            self.state = hashlib.sha256()  # Of the data.
            self.lasting = True  # Whether the key means the same in another process.
            self._done: dict[int, tuple[int, Any, Taken | None]] = {}
            known = len(self._words)
            called = self._value("the function", function)
            if not (isinstance(called.part, Scope) and called.part.code):
                raise Uncompilable(f"{self._label} is not written in Python")
            outer = Scope(called.part.members, called.part.code, called.part.bound, outer=True)
            with self._at(called.part.code):
                extra = self._group("one of args", args)
            if len(self._words) == known:
                return _scope({"function": Taken(outer, called.data), "args": extra})

    @contextlib.contextmanager
    def _at(self, code: types.CodeType, name: str | None = None) -> Iterator[None]:
        try:
            yield
        except Uncompilable as error:
            error.place = error.place or place_of(code, name)
            raise

    def _value(self, name: str, value: Any) -> Taken:
        if value is None or isinstance(value, str | bytes):
            return Taken(Constant(repr(value), value))
        if isinstance(value, int) and (self._literal or abs(value) >= 2**63):
            return Taken(Constant(repr(value), value))
        if isinstance(value, _NUMBERS):
            return self._numbers("number", np.array(value, np.int64 if _is_int(value) else None))
        if type(value) is np.ndarray and not value.dtype.hasobject:
            return self._numbers("array", value)
        if type(value) in (list, tuple) and (table := self._table(value)) is not None:
            return self._numbers("list", table)
        if id(value) in self._done:
            order, _, taken = self._done[id(value)]
            if taken is None:
                raise Uncompilable(f"in {self._label}, {name} refers to itself")
            self.state.update(b"as %d" % order)
            return taken
        order = len(self._done)
        self._done[id(value)] = order, value, None
        taken = self._compound(name, value)
        self._done[id(value)] = order, value, taken
        return taken

    def _numbers(self, form: Any, array: np.ndarray) -> Taken:
        self.state.update(repr(array.shape).encode())
        self.state.update(array.tobytes())
        return Taken(Numbers(form, array.dtype, array.ndim), array)

    def _table(self, value: Any) -> np.ndarray | None:
        """Return numbers in lists as an array, so that the code does not depend on their count."""
        short = _LONGEST_GROUP if self._literal else _LONGEST_SHAPE
        is_shape = type(value) is tuple and all(map(_is_int, value))
        if (self._literal or is_shape) and len(value) <= short:
            return None
        leaves = value
        for _ in range(3):
            kinds = set(map(type, leaves))
            if all(issubclass(kind, _NUMBERS) for kind in kinds):
                table = np.array(value)
                whole = bool(kinds) and kinds <= {int, bool}
                if whole:  # Windows' NumPy 1 chooses 32 bits, and too large a one makes floats.
                    return table.astype(np.int64) if table.dtype.kind in "bi" else None
                return None if table.dtype.hasobject else table
            if not kinds <= {list, tuple} or len(set(map(len, leaves))) > 1:
                break
            leaves = [leaf for row in leaves for leaf in row]
        return None

    def _compound(self, name: str, value: Any) -> Taken:
        if isinstance(value, tuple) or type(value) is list:
            return self._group(name, value)
        if type(value) is dict:
            keys = sorted(self._words & value.keys())
            return _scope({f"item {k}": self._value(f"{name}[{k!r}]", value[k]) for k in keys})
        if is_random(value):
            raise self._random(name)
        function, leading, named = unwrapped(value)
        if isinstance(function, types.FunctionType) and not is_library_code(function):
            return self._function(function, [self._value(name, item) for item in leading], named)
        if type(value) is functools.partial:
            raise self._unknown(name, function)
        if is_library_code(value):
            return self._library(name, value)
        return self._object(name, value)

    def _group(self, name: str, value: Any) -> Taken:
        if len(value) > _LONGEST_GROUP:
            raise Uncompilable(f"{self._label} uses {name}, a long list; make it a NumPy array")
        items = [self._value(name, item) for item in value]
        part = Group(tuple(item.part for item in items), getattr(value, "_fields", None))
        return Taken(part, [item.data for item in items])

    def _function(self, function: Any, leading: list[Taken], named: dict[str, Any]) -> Taken:
        code = function.__code__
        found = vet(function, self._label)
        self._words |= words_in(code)
        if code.co_flags & inspect.CO_VARKEYWORDS or (
            code.co_flags & inspect.CO_VARARGS and (leading or code.co_kwonlyargcount)
        ):
            reason = f"{self._label} takes any number of arguments in {function.__name__}"
            raise Uncompilable(reason, place_of(code))
        parameters = code.co_varnames[: code.co_argcount]
        loaded = operands(code, "LOAD_GLOBAL")
        replaced = {name: ours for name, ours in _BUILT_INS.items() if name in loaded}
        members = {f"default {n}": item for n, item in zip(parameters, leading, strict=False)}
        for kind, values in (
            ("global", replaced | found.globals),
            ("cell", found.cells),
            ("default", found.defaults | named),
        ):
            for name, value in values.items():
                with self._at(code, "random" if value is np else name):
                    if value is np and "random" in names_in(code):
                        raise self._random(name)
                    members.setdefault(f"{kind} {name}", self._value(name, value))
        return _scope(members, code, len(leading))

    def _library(self, name: str, value: Any) -> Taken:
        module = origin(value)
        if not any(f"{module}.".startswith(f"{known}.") for known in _KNOWN):
            raise Uncompilable(f"{self._label} uses {name}, from {module}, which Numba lacks")
        kinds = types.ModuleType, type, np.ufunc
        is_fixed = isinstance(value, kinds) or inspect.isroutine(value) or module[:5] == "numba"
        owner = getattr(value, "__self__", None)
        if value is print or not is_fixed or not isinstance(owner, types.ModuleType | None):
            raise self._unknown(name, value)
        title = getattr(value, "__name__", "")
        for home in _LASTING:
            if value is home or attribute(home, title) is value:
                return Taken(Constant(f"{home.__name__} {title}", value))
        self.lasting = False
        return Taken(Constant(f"object {id(value)}", value))

    def _object(self, name: str, value: Any) -> Taken:
        kind = type(value)
        is_plain = kind in (types.ModuleType, types.SimpleNamespace, type) or not any(
            is_library_code(base) or "__getattribute__" in vars(base)
            for base in kind.__mro__
            if base.__module__ not in ("abc", "typing") and base is not object
        )
        call = inspect.getattr_static(kind, "__call__", None) if callable(value) else None
        is_opaque = call and kind is not type and not isinstance(call, types.FunctionType)
        if not is_plain or is_opaque or hasattr(kind, "__getitem__"):
            raise self._unknown(name, value)
        members = {}
        for word in sorted(self._words):
            found = inspect.getattr_static(value, word, MISSING)
            if found is MISSING:
                continue
            of_class = kind is not type and word not in getattr(value, "__dict__", ())
            if of_class and isinstance(found, property):
                members[f"get {word}"] = self._method(f"{name}.{word}", found.fget)
            elif of_class and isinstance(found, types.FunctionType):
                members[word] = self._method(f"{name}.{word}", found)
            elif isinstance(found, staticmethod | types.MemberDescriptorType):
                members[word] = self._value(f"{name}.{word}", getattr(value, word, None))
            elif of_class and hasattr(type(found), "__get__"):
                raise self._unknown(f"{name}.{word}", found)
            else:
                members[word] = self._value(f"{name}.{word}", found)
        scope = _scope(members)
        if not isinstance(call, types.FunctionType):
            return scope
        return _joined(self._function(call, [scope], {}), scope)

    def _method(self, name: str, function: Any) -> Taken:
        if not isinstance(function, types.FunctionType):
            raise self._unknown(name, function)
        return self._function(function, [Taken(OWNER, OWNER)], {})

    def _unknown(self, name: str, value: Any) -> Uncompilable:
        return Uncompilable(f"{self._label} uses {name}, a {type(value).__name__}")

    def _random(self, name: str) -> Uncompilable:
        return Uncompilable(
            f"{self._label} draws random numbers through {name}, and compiled code would draw"
            " different ones"
        )


def _is_int(value: Any) -> bool:
    return isinstance(value, int) and not isinstance(value, bool)


def _scope(members: dict[str, Taken], *function: Any) -> Taken:
    parts = tuple((name, taken.part) for name, taken in members.items())
    return Taken(Scope(parts, *function), [taken.data for taken in members.values()])


def _joined(function: Any, scope: Any) -> Taken:
    """Return an object that can be called, and has attributes too. Those come first in its row."""
    part = Scope(scope.part.members + function.part.members, function.part.code, 1)
    return Taken(part, scope.data + function.data)
