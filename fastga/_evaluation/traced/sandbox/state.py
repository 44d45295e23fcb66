"""The state of traced code: everything changeable that it can reach."""

import contextlib
import operator
import sys
import types
import weakref
from collections.abc import Callable, Collection, Iterator
from typing import Any

import numpy as np

from ...._support.reach.holdings import MISSING, contents, parts
from ...._support.reach.walk import walk
from ..rules.rows import ArrayRow, Row
from ..symbols.arrays import Array
from ..symbols.broadcast import Selection
from ..symbols.complexes import Complex
from ..symbols.opaque import Opaque, Partial
from ..symbols.scalars import Scalar
from ..tape.record import Mode, current, users_frame
from .containers import Dict, FillingDict, List, Tuple
from .instances import Copied, fields, is_outer
from .scopes import Module

_FIXED = {float, int, bool, complex, str, type(None), np.float64, Scalar, Complex, range, slice}
_FIXED |= {Row, ArrayRow, Selection, List, Tuple, Dict, FillingDict, Opaque, Module, type}
_OPEN = {list, dict, types.CellType, types.FunctionType, types.MethodType}
outer_functions: "weakref.WeakSet[Any]" = weakref.WeakSet()  # These reach nothing changeable.


class Apart(Exception):
    """A state cannot be saved, or two cannot be joined."""


def changeable(roots: Collection[Any]) -> list[Any]:
    """Return the cells, lists, dicts and arrays that some values lead to."""
    return [
        value
        for value in walk(_unfixed(roots), _step)
        if type(value) in (list, dict, types.CellType)
        or (type(value) is Array and value.cells.flags.writeable)
    ]


def _unfixed(values: Collection[Any]) -> Collection[Any]:
    if _FIXED.issuperset(map(type, values)):  # As in most lists, however long.
        return ()
    return [value for value in values if type(value) not in _FIXED]


def _step(value: Any) -> Collection[Any]:
    """Return what a value leads to, or raise `Apart` if it may have a state that is hidden."""
    kind = type(value)
    if kind is types.FunctionType and value in outer_functions:
        return ()
    if kind in _OPEN or issubclass(kind, tuple):
        return _unfixed(parts(value) or ())
    if issubclass(kind, Copied | types.SimpleNamespace):
        return () if issubclass(kind, Copied) and is_outer(value) else [fields(value, "__dict__")]
    if hasattr(kind, "__next__") or not issubclass(kind, Array | Partial | np.generic | int):
        raise Apart
    return ()


def state_of(thing: Any) -> Any:
    """Return what one of `changeable`'s things holds now."""
    if type(thing) is types.CellType:
        return contents(thing)
    if type(thing) is Array:
        return Array(thing.cells.copy(), thing.dtype, thing.long), thing.cells
    return thing.copy()


def restore(thing: Any, state: Any) -> None:
    """Put a state back."""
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


def is_same(thing: Any, a: Any, b: Any) -> bool:
    """Whether two states of a thing hold the very same items."""
    if type(thing) is Array:
        alike = (a[0].long, a[0].cells.dtype) == (b[0].long, b[0].cells.dtype)
        return alike and a[0].cells.tobytes() == b[0].cells.tobytes()
    if type(thing) is types.CellType:
        return a is b
    if type(thing) is dict:
        a, b = (*a, *a.values()), (*b, *b.values())
    return len(a) == len(b) and all(map(operator.is_, a, b))


@contextlib.contextmanager
def speculating() -> Iterator[Callable[[], None] | None]:
    """Yield None unless the block may run some of the user's code at points where Python skips it.

    That saves a path for each place at which Python might stop. If the code raises, or changes
    anything that the calling line can reach, the trace starts again and takes those paths. What is
    yielded looks for changes, for a block in which a later step might undo an earlier one's.
    """
    tape, frame = current(), users_frame(sys._getframe())
    names = dict(frame.f_locals) if frame else {}
    try:
        things = None if Mode.STEPWISE in tape.modes else changeable(names.values())
    except Apart:  # Such as an iterator, which the code may read further afterwards.
        things = None
    if things is None:
        yield None
        return
    before = [*map(state_of, things)]

    def check() -> None:
        kept = all(map(is_same, things, before, map(state_of, things)))
        if not kept or (frame and not is_same(names, names, dict(frame.f_locals))):
            tape.require(Mode.STEPWISE)

    try:
        yield check
    except Exception:
        tape.require(Mode.STEPWISE)
    check()
