"""The sandbox: it copies each thing as the traced code first reaches it, and watches the original.

A copy of a function has the same code and other globals, so no module is ever patched.
"""

import collections
import enum
import functools
import operator
import sys
import types
from typing import Any

import numpy as np

from ...._support.reach.bytecode import outer_assignments, place_of
from ...._support.reach.holdings import MISSING, contents, parts
from ...._support.reach.origins import is_library, is_namespace, origin
from ..symbols.arrays import Array
from ..symbols.cells import holds_symbols
from ..symbols.opaque import Opaque
from ..tape.errors import faithful
from ..tape.record import Mode, current, refuse, refuse_effect
from .callbacks import vectorized
from .classes import Classes
from .containers import Dict, FillingDict, List, Tuple
from .library import known, stand_in
from .reading import prepare_for
from .scopes import Globals, Module
from .state import outer_functions
from .watch import Watch, entries

_ATOMS = frozenset((float, int, bool, complex, str, bytes, type(None), np.float64, np.int64))
_IMMUTABLE = np.number, np.bool_, np.dtype, np.str_, slice, range, type(...), type(NotImplemented)
_COPIES: dict[type, Any] = {list: List, set: set, dict: Dict, collections.OrderedDict: Dict}
_COPIES |= dict.fromkeys((collections.defaultdict, collections.Counter), FillingDict)
_CACHED = type(functools.cache(len))


class Sandbox:
    """The copies for one trace."""

    def __init__(self) -> None:
        self.reads = Watch()  # Over the originals: a change there outdates the tape.
        self._copies = Watch()  # A change here is a side effect.
        self.helpers: dict[str, Any] = {}  # What rewritten code calls.
        self._made: dict[int, tuple[Any, Any]] = {}
        self._scopes: dict[int, Globals] = {}
        self._codes: list[types.CodeType] = []
        self._classes = Classes(self.copy, self._done, self.reads, self._copies)

    def copy(self, value: Any) -> Any:
        """Return what traced code sees in place of a value."""
        if type(value) in _ATOMS:
            return value
        if id(value) in self._made:
            return self._made[id(value)][1]
        listed = known(value)
        return self._done(value, self._copy(value) if listed is None else listed)

    @faithful
    def imported(self, name: str, scope: Any = None, _: Any = None, *details: Any) -> Any:
        """Stand in for ``__import__``."""
        module = __import__(name, getattr(scope, "real", None), None, *details)
        self.reads.add(lambda: (sys.modules.get(module.__name__),))
        return self.copy(module)

    def check_effects(self) -> None:
        """Refuse the trace if it has changed a copy, or has been refused before."""
        if failure := current().failure:  # The code has caught it.
            raise failure
        for name in (name for scope in self._scopes.values() for name in scope.strays()):
            refuse_effect(f"it assigns to the global {name}", self._assignment(name))
        for reason, name in self._copies.changes():
            refuse_effect(reason, name and self._assignment(name))

    def _assignment(self, name: str) -> tuple[str, int] | None:
        codes = (code for code in self._codes if name in outer_assignments(code))
        return next((place_of(code, name, "STORE") for code in codes), None)

    def _done(self, value: Any, copy: Any) -> Any:
        return self._made.setdefault(id(value), (value, copy))[1]

    def _copy(self, value: Any) -> Any:
        kind = type(value)
        if kind is np.ndarray:
            return self._array(value)
        if kind in (tuple, frozenset, *_COPIES):
            return self._container(value)
        if isinstance(value, _IMMUTABLE) or kind.__name__ == "Fraction":
            return value
        if isinstance(value, types.ModuleType):
            return Module(value, self)
        if isinstance(value, enum.Enum | enum.EnumMeta):
            from .enumerations import enumeration  # What few functions need is imported late.

            if isinstance(value, enum.EnumMeta):
                return enumeration(value, self._classes)
            return self.copy(kind)  # That has entered the member's copy, which `copy` returns.
        if kind is types.MethodType and not is_library(origin(value)):
            return types.MethodType(self.copy(value.__func__), self.copy(value.__self__))
        owner = value.__self__ if kind in (types.MethodType, types.BuiltinMethodType) else None
        if owner is not None and not isinstance(owner, types.ModuleType):
            copy = self.copy(owner)
            return copy if type(copy) is Opaque else getattr(copy, value.__name__)
        if kind is functools.partial:
            function, args, options = map(self.copy, parts(value) or ())
            return function if type(function) is Opaque else kind(function, *args, **options)
        if kind is _CACHED:
            return self._cached(value)
        module = origin(value)
        if kind is types.FunctionType and (module == "collections" or not is_library(module)):
            return self._function(value)
        if is_namespace(value) or not is_library(module):
            is_class = isinstance(value, type)
            return self._classes.kind(value) if is_class else self._classes.instance(value)
        return self._library(value, module)

    def _cached(self, real: Any) -> Any:
        """The cache may hold a value from earlier data. Once a call is seen to be pure, ask it."""
        function, results = self.copy(real.__wrapped__), {}

        def cached(*args: Any, **options: Any) -> Any:
            given = *args, *options.values()
            if any(type(value).__hash__ is None for value in given):
                refuse("it hands a cached function something that cannot be hashed")
            if not _ATOMS.issuperset(map(type, given)):
                return function(*args, **options)
            key = repr((args, options))
            if key not in results:
                function(*args, **options)
                current().check_effects()
                self.reads.add(lambda: (real(*args, **options),))
                results[key] = self.copy(real(*args, **options))
            return results[key]

        outer_functions.add(cached)
        return cached

    def _library(self, value: Any, module: str) -> Any:
        if module.startswith("numba") and type(value).__name__ == "CPUDispatcher":
            return self.copy(value.py_func)
        if module.startswith("numba") and getattr(value, "__name__", "") == "prange":
            return range
        if type(value) is np.vectorize and not (value.excluded or value.signature or value.cache):
            return vectorized(self.copy(value.pyfunc), value.otypes)
        if type(value) in (operator.itemgetter, operator.attrgetter):
            return value
        if isinstance(value, types.FunctionType | types.BuiltinFunctionType | type | np.ufunc):
            return stand_in(value)
        from .objects import library_object

        found = library_object(value, self.copy, self.reads)
        return stand_in(value) if found is None else found

    def _array(self, array: np.ndarray) -> Any:
        if array.dtype.hasobject:
            return Opaque("uses an array of objects")
        cells = self.reads.snapshot(array)
        if holds_symbols(cells):  # Memory that was never filled may hold any NaN.
            cells = np.where(np.isnan(cells), np.nan, cells)
            cells.flags.writeable = False
        current().outer.add(id(cells))
        return Array(cells)

    def _items(self, items: Any) -> Any:
        return items if _ATOMS.issuperset(map(type, items)) else [*map(self.copy, items)]

    def _container(self, real: Any) -> Any:
        kind = type(real)
        if kind in (tuple, frozenset):
            return (Tuple if kind is tuple else kind)(self._items(real))
        copy = _COPIES[kind]()
        self._done(real, copy)
        if isinstance(real, dict):
            dict.update(copy, zip(self._items(real), self._items(real.values()), strict=True))
        else:
            (list.extend if kind is list else set.update)(copy, self._items(real))
        reader = entries if isinstance(real, dict) else lambda items: lambda: items
        self.reads.add(reader(real))
        self._copies.add(reader(copy), (f"it changes an outer {kind.__name__}", None))
        return copy

    def _function(self, real: types.FunctionType) -> Any:
        tape = current()
        self._codes.append(real.__code__)
        prepare_for(real)
        if id(real.__globals__) not in self._scopes:
            self._scopes[id(real.__globals__)] = Globals(real.__globals__, self)
        cells, unfilled = [], []
        for name, cell in zip(real.__code__.co_freevars, real.__closure__ or (), strict=True):
            if id(cell) not in self._made:
                unfilled.append((name, cell, self._done(cell, types.CellType())))
            cells.append(self._made[id(cell)][1])
        scope = self._scopes[id(real.__globals__)]
        outer = copy = types.FunctionType(real.__code__, scope, real.__name__, None, tuple(cells))
        if Mode.MERGING in tape.modes:
            from . import merging, rewriting

            copy.__code__, self.helpers = rewriting.rewritten(real), merging.HELPERS
            outer = merging.function(copy, outer=True)
        self._done(real, outer)
        for name, cell, own in unfilled:
            if contents(cell) is not MISSING:
                own.cell_contents = self.copy(cell.cell_contents)
            self.reads.add(functools.partial(_held, cell))
            self._copies.add(
                functools.partial(_held, own), (f"it assigns to the outer {name}", name)
            )
        copy.__defaults__ = real.__defaults__ and tuple(self.copy(real.__defaults__))
        copy.__kwdefaults__ = real.__kwdefaults__ and dict(self.copy(real.__kwdefaults__))
        vars(outer).update({name: self.copy(value) for name, value in vars(real).items()})
        self.reads.add(
            lambda: (real.__code__, real.__defaults__, real.__kwdefaults__, *vars(real).values())
        )
        self._copies.add(entries(vars(outer)), (f"it sets an attribute of {real.__name__}", None))
        return outer


def _held(cell: Any) -> tuple[Any]:
    return (contents(cell),)
