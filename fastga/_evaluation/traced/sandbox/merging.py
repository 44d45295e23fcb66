"""Regions: pieces of code whose paths join again, so that n branches do not make 2**n paths.

Each path of a region starts from the same state, which is everything changeable that the region can
reach. The final states are then merged, with a selection for each number that differs.
"""

import functools
import inspect
import types
import weakref
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ..rules.dispatch import StandIn
from ..rules.rows import ArrayRow, Row
from ..rules.ufuncs import choose
from ..symbols.arrays import Array
from ..symbols.broadcast import each, is_number
from ..symbols.complexes import Complex
from ..symbols.opaque import Opaque
from ..symbols.scalars import Scalar, is_real, select
from ..tape.paths import decide, explore
from ..tape.record import current
from .classes import Copied, fields, is_outer
from .containers import Dict, FillingDict, List, Tuple
from .watch import MISSING, contents

_FIXED = {float, int, bool, complex, str, type(None), np.float64, Scalar, Complex, range, slice}
_FIXED |= {Row, ArrayRow, List, Tuple, Dict, FillingDict, Opaque, type}
_outer_functions: "weakref.WeakSet[Any]" = weakref.WeakSet()


class _Apart(Exception):
    """The paths cannot be joined here."""


def _changeable(roots: Iterable[Any]) -> list[Any]:
    """Return the cells, lists, dicts and arrays that some values lead to."""
    found, seen, waiting = [], set(), list(roots)
    while waiting:
        value = waiting.pop()
        kind = type(value)
        if kind in _FIXED or id(value) in seen:
            continue
        seen.add(id(value))
        if kind in (list, dict, types.CellType) or (kind is Array and value.cells.flags.writeable):
            found.append(value)
        if kind in (list, dict) or isinstance(value, tuple):
            items = value.values() if kind is dict else value
            waiting += () if _FIXED.issuperset(map(type, items)) else items
        elif kind is types.CellType:
            waiting += [held] if (held := contents(value)) is not MISSING else []
        elif kind is types.FunctionType:
            if value not in _outer_functions:
                waiting += *(value.__closure__ or ()), value.__defaults__, value.__kwdefaults__
        elif kind is types.MethodType:
            waiting += value.__func__, value.__self__
        elif issubclass(kind, Copied | types.SimpleNamespace):
            waiting += (
                [] if issubclass(kind, Copied) and is_outer(value) else [fields(value, "__dict__")]
            )
        elif not issubclass(kind, Array | StandIn | np.generic | int) and not hasattr(
            kind, "fixed"
        ):
            raise _Apart
    return found


def _state(thing: Any) -> Any:
    if type(thing) is types.CellType:
        return contents(thing)
    return (thing.copy(), thing.cells) if type(thing) is Array else thing.copy()


def _restore(thing: Any, state: Any) -> None:
    if type(thing) is Array:
        thing.cells, thing.long = state[1], state[0].long
        thing.cells.flags.writeable = True
        thing.cells[...] = state[0].cells
    elif type(thing) is list:
        thing[:] = state
    elif type(thing) is dict:
        thing.clear()
        thing.update(state)
    elif state is not MISSING:
        thing.cell_contents = state
    elif contents(thing) is not MISSING:
        del thing.cell_contents


class Merger:
    """Makes ``a if test else b`` of any two values that are alike."""

    def __init__(self, test: int, things: Iterable[Any]) -> None:
        self._test, self._old = Scalar(test, bool), {*map(id, things)}
        self._made: dict[tuple[int, int], Any] = {}
        self.frozen: list[Array] = []  # Arrays whose changes the merged copy would miss.

    def state(self, thing: Any, a: Any, b: Any) -> Any:
        """Merge two states of one thing."""
        if type(thing) is types.CellType:
            return MISSING if a is MISSING or b is MISSING else self.value(a, b)
        if type(thing) is not Array:
            return self._inside(a, b)
        if a[0].long == b[0].long and a[0].cells.tobytes() == b[0].cells.tobytes():
            return a
        merged = self._inside(a[0], b[0])
        if a[1] is b[1] and not merged.long and merged.cells.dtype == a[1].dtype:
            return merged, a[1]
        if thing.shared:
            raise _Apart
        return merged, merged.cells.copy()

    def value(self, a: Any, b: Any) -> Any:
        """Merge two values. Objects that two names share must be shared on both paths."""
        if a is b or (type(a) is type(b) is str and a == b):
            return a
        if is_number(a) and is_number(b):
            return (select if is_real(a) and is_real(b) else choose)(self._test, a, b)
        if type(a) is not type(b):
            raise _Apart
        if type(a) is not tuple and (id(a), id(b)) not in self._made:
            if any(id(a) in pair or id(b) in pair for pair in self._made):
                raise _Apart
            self._made[id(a), id(b)] = self._fresh(a, b)
        return self._inside(a, b) if type(a) is tuple else self._made[id(a), id(b)]

    def _fresh(self, a: Any, b: Any) -> Any:
        if type(a) is not Array:
            if {id(a), id(b)} & self._old:
                raise _Apart
            return self._inside(a, b)
        merged, old = self._inside(a, b), [s for s in (a, b) if s.shared or id(s) in self._old]
        merged.cells.flags.writeable = (
            not old and a.cells.flags.writeable and b.cells.flags.writeable
        )
        self.frozen += old
        return merged

    def _inside(self, a: Any, b: Any) -> Any:
        kind: Any = type(a)
        if kind in (list, tuple) and len(a) == len(b):
            return kind(map(self.value, a, b))
        if kind is dict and [*a] == [*b]:
            return {key: self.value(a[key], b[key]) for key in a}
        if kind is Array and (a.shape, a.dtype) == (b.shape, b.dtype) and a.ndim:
            return each(choose, self._test, a, b, dtype=a.dtype)
        if Copied in kind.__mro__ and not (is_outer(a) or is_outer(b)):
            items = isinstance(a, tuple)
            made = tuple.__new__(kind, map(self.value, a, b)) if items else object.__new__(kind)
            fields(made, "__dict__").update(
                self.value(fields(a, "__dict__"), fields(b, "__dict__"))
            )
            return made
        raise _Apart


def region(run: Callable[[], Any], *roots: Any) -> Any:
    """Return what some code gives. Paths that cannot be joined stay paths of the code around it."""
    tape = current()
    try:
        things = _changeable(roots or (run,)) if tape.merging else None
    except _Apart:
        things = None
    if things is None:
        return run()
    before = [*map(_state, things)]

    def one_path() -> tuple[Any, list[Any]]:
        if tape.path.script:
            for thing, state in zip(things, before, strict=True):
                _restore(thing, state)
        value = run()
        return value, [*map(_state, things)] if tape.path.taken else []

    groups: list[tuple[Any, Any, list[Any], list[Array]]] = []
    for condition, (value, states) in explore(one_path):
        if condition is None:
            return value
        for k, (others, other, theirs, frozen) in enumerate(groups):
            merger = Merger(condition, things)
            try:
                joined = merger.value(value, other), [*map(merger.state, things, states, theirs)]
            except _Apart:
                continue
            groups[k] = tape.add("or", others, condition), *joined, frozen + merger.frozen
            break
        else:
            groups.append((condition, value, states, []))
    _, value, states, frozen = next((g for g in groups[:-1] if decide(g[0])), groups[-1])
    for thing, state in zip(things, states, strict=True):
        _restore(thing, state)
    for array in frozen:
        array.shared = True
        tape.hold(array.cells)
    return value


def function(inner: Any, outer: bool = False) -> Any:
    """Make each call of a function a region."""
    if inner.__code__.co_flags & (inspect.CO_GENERATOR | inspect.CO_COROUTINE):
        return inner

    def joined(*args: Any, **options: Any) -> Any:
        return region(functools.partial(inner, *args, **options), inner, args, *options.values())

    joined.__name__ = inner.__name__
    if outer:
        _outer_functions.update((inner, joined))
    return joined


HELPERS = {"__fastga_region__": region, "__fastga_function__": function}
