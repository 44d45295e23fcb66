"""Regions: pieces of code whose paths join again, so that n branches do not make 2**n paths.

Each path of a region starts from the same state, which is everything changeable that the region can
reach. The final states are then merged, with a selection for each number that differs.
"""

import functools
import inspect
import types
from collections.abc import Callable, Iterable
from typing import Any

from ...._support.reach.holdings import MISSING
from ..rules.layout import note_order
from ..rules.ufuncs import choose
from ..symbols.arrays import Array, is_numeric
from ..symbols.base import USUAL
from ..symbols.broadcast import each
from ..symbols.complexes import is_complex
from ..symbols.scalars import Scalar, either, is_real, kinds_of
from ..tape.paths import decide, explore
from ..tape.record import Mode, current
from .instances import Copied, fields, is_outer
from .state import Apart, changeable, is_same, outer_functions, restore, state_of


class Merger:
    """Makes ``a if test else b`` of any two values that are alike."""

    def __init__(self, test: int, things: Iterable[Any], arrays_change: bool) -> None:
        self._test, self._old = Scalar(test, bool), {*map(id, things)}
        self._arrays_change = arrays_change
        self._made: dict[tuple[int, int], Any] = {}
        self.frozen: list[Array] = []  # Arrays whose changes the merged copy would miss.

    def state(self, thing: Any, a: Any, b: Any) -> Any:
        """Merge two states of one thing."""
        if type(thing) is types.CellType:
            return MISSING if a is MISSING or b is MISSING else self.value(a, b)
        if type(thing) is not Array:
            return self._inside(a, b)
        if is_same(thing, a, b):
            return a
        merged = self._inside(a[0], b[0])
        if a[1] is b[1] and not merged.long and merged.cells.dtype == a[1].dtype:
            return merged, a[1]
        if thing.shared:
            raise Apart
        return merged, merged.cells.copy()

    def value(self, a: Any, b: Any) -> Any:
        """Merge two values. Objects that two names share must be shared on both paths."""
        if a is b or (type(a) is type(b) is str and a == b):
            return a
        if is_real(a) and is_real(b):
            return self._number(a, b)
        if is_complex(a) and is_complex(b):
            return choose(self._test, a, b)
        if type(a) is not type(b):
            raise Apart
        if type(a) is not tuple and (id(a), id(b)) not in self._made:
            if any(id(a) in pair or id(b) in pair for pair in self._made):
                raise Apart
            self._made[id(a), id(b)] = self._fresh(a, b)
        return self._inside(a, b) if type(a) is tuple else self._made[id(a), id(b)]

    def _number(self, a: Any, b: Any) -> Any:
        kinds = {*kinds_of(a), *kinds_of(b)}
        if len(kinds) > 1 and not USUAL.issuperset(kinds):
            raise Apart
        if bool in kinds and Mode.REAL_BOOLEANS in current().modes:
            raise Apart
        return either(self._test, a, b)

    def _fresh(self, a: Any, b: Any) -> Any:
        if type(a) is not Array:
            if {id(a), id(b)} & self._old:
                raise Apart
            return self._inside(a, b)
        old = [array for array in (a, b) if array.shared or id(array) in self._old]
        if old and self._arrays_change:
            raise Apart  # It holds what the last path left in it.
        merged = self._inside(a, b)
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
            if not is_numeric(a.dtype) or a.may_be_whole or b.may_be_whole:
                raise Apart
            note_order(a.cells, b.cells)
            return each(choose, self._test, a, b, dtype=a.dtype)
        if Copied in kind.__mro__ and not (is_outer(a) or is_outer(b)):
            items = isinstance(a, tuple)
            made = tuple.__new__(kind, map(self.value, a, b)) if items else object.__new__(kind)
            fields(made, "__dict__").update(
                self.value(fields(a, "__dict__"), fields(b, "__dict__"))
            )
            return made
        raise Apart


def region(run: Callable[[], Any], *roots: Any) -> Any:
    """Return what some code gives. Paths that cannot be joined stay paths of the code around it."""
    tape = current()
    try:
        merges = Mode.MERGING in tape.modes and tape.may_merge
        things = changeable(roots or (run,)) if merges else None
    except Apart:
        things = None
    if things is None:
        return run()
    before = [*map(state_of, things)]

    def one_path() -> tuple[Any, list[Any]]:
        if tape.path.script:
            for thing, state in zip(things, before, strict=True):
                restore(thing, state)
        value = run()
        return value, [*map(state_of, things)] if tape.path.taken else []

    groups: list[tuple[Any, Any, list[Any], list[Array]]] = []
    outcomes = explore(one_path)
    if outcomes[0].condition is None:
        return outcomes[0].value[0]
    arrays_change = any(
        type(thing) is Array and not is_same(thing, old, new)
        for _, (_, states) in outcomes
        for thing, old, new in zip(things, before, states, strict=True)
    )
    for condition, (value, states) in outcomes:
        assert condition is not None
        for k, (others, other, theirs, frozen) in enumerate(groups):
            merger = Merger(condition, things, arrays_change)
            try:
                joined = merger.value(value, other), [*map(merger.state, things, states, theirs)]
            except Apart:
                continue
            groups[k] = tape.add("or", others, condition), *joined, frozen + merger.frozen
            break
        else:
            groups.append((condition, value, states, []))
    _, value, states, frozen = next((g for g in groups[:-1] if decide(g[0])), groups[-1])
    for thing, state in zip(things, states, strict=True):
        restore(thing, state)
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
        outer_functions.update((inner, joined))
    return joined


HELPERS = {"__fastga_region__": region, "__fastga_function__": function}
