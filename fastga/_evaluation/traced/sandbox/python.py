"""What stands in for Python's built-in functions."""

import builtins
import functools
import opcode
import operator
import types
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ..rules.dispatch import StandIn, call, depends, unwrap
from ..rules.indexing import pick, position
from ..rules.rows import ArrayRow, Row
from ..symbols import complexes
from ..symbols.arrays import Array, as_array, cast, settled
from ..symbols.broadcast import Selection
from ..symbols.complexes import Complex
from ..symbols.opaque import Opaque
from ..symbols.scalars import Scalar, apply, convert, guard, is_real, select, truth
from ..tape.record import current, refuse
from .containers import Dict, FillingDict, List, Tuple
from .maths import MATHS, one_real

_CHANGES = {"add", "append", "extend", "insert", "pop", "popleft", "remove", "setdefault", "update"}
_STORE = opcode.opmap["STORE_DEREF"]
_REAL_TYPES: dict[type, type] = {
    Array: np.ndarray,
    Selection: np.ndarray,
    Complex: complex,
    List: list,
    Tuple: tuple,
}
_REAL_TYPES |= {ArrayRow: np.ndarray, Row: list, Dict: dict, FillingDict: dict}


class Kind(StandIn):
    """Stands in for a type that converts numbers."""

    dtype = property(lambda self: np.dtype(self.original))  # So that a dtype can equal it.

    def __or__(self, other: Any) -> Any:
        return self.original | unwrap(other)

    __ror__ = __or__


def _converter(kind: Any, *args: Any) -> Any:
    if not depends(args):
        return call(kind, *args)
    value = args[0]
    if issubclass(kind, complex):
        return Complex(*complexes.parts(value)) + (1j * args[1] if args[1:] else 0)
    if type(value) is not Scalar and issubclass(kind, np.generic):
        return settled(cast(as_array(value), kind))
    return convert(one_real(value), kind)


def real_type(value: Any) -> type:
    """Return the type that a value has outside the trace."""
    kind = type(value)
    if kind is Opaque:
        Opaque.refuse(value)
    if isinstance(value, StandIn):
        return type(value.original)
    return value.kind if kind is Scalar else _REAL_TYPES.get(kind, kind)


def _type(value: Any, *more: Any) -> Any:
    kind = refuse("it makes a class") if more else real_type(value)
    _isinstance(value, int)  # This refuses a number whose type varies.
    return STAND_INS.get(kind, kind)


def _isinstance(value: Any, kinds: Any) -> bool:
    kinds = unwrap(kinds)
    mixed = type(value) is Scalar and value.kind is float and value.node in current().mixed
    if mixed and issubclass(int, kinds) != issubclass(float, kinds):
        refuse("it asks for the type of a number that is an int at some points, and else a float")
    return issubclass(real_type(value), kinds)


def _extreme(beats: Callable[[Any, Any], Any], plain: Any, *args: Any, **options: Any) -> Any:
    """As ``max`` and ``min``, in which a later item replaces the best only if it beats it."""
    whole = type(args[0]) is Selection or (
        type(args[0]) is Array and args[0].long and args[0].ndim == 1
    )
    if whole and len(args) == 1 and not options:
        found = (np.max if plain is max else np.min)(args[0])
        guard("ne", found, found)
        return found
    items, key = list(args[0] if len(args) == 1 else args), options.pop("key", None)
    keys = items if key is None else [*map(key, items)]
    if not (depends(keys) and all(map(is_real, keys))):
        return (
            items[plain(range(len(items)), key=keys.__getitem__)] if items else plain((), **options)
        )
    best, index = keys[0], 0
    for k, value in enumerate(keys[1:], 1):
        better = beats(value, best)
        best, index = (
            select(better, value, best),
            index if key is None else select(better, k, index),
        )
    return best if key is None else _item(items, index)


def _item(items: list[Any], index: Any) -> Any:
    return pick(items, position(index, len(items))) if all(map(is_real, items)) else items[index]


def _sorted(values: Iterable[Any], *, key: Any = None, reverse: bool = False) -> list[Any]:
    items = list(values)
    keys = items if key is None else [*map(key, items)]
    if not (depends(keys) and all(map(is_real, keys))):
        return [items[k] for k in sorted(range(len(items)), key=keys.__getitem__, reverse=reverse)]
    order = call(np.argsort, [-convert(k, float) for k in keys] if reverse else keys, kind="stable")
    return [_item(items, convert(k, int)) for k in order]


def _may_have_effects(values: Any) -> bool:
    """Whether it may show how far an iterable has been read."""
    code = getattr(values, "gi_code", None) if isinstance(values, types.GeneratorType) else None
    changes = code and (_CHANGES & {*code.co_names} or _STORE in code.co_code[::2])
    return current().real_iterators or bool(changes)


def _any_is(wanted: bool, values: Any) -> Any:
    """Whether any item has some truth. Later items are looked at even where Python would stop."""
    if type(values) in (Array, Selection) and getattr(values, "values", values).ndim == 1:
        return convert(np.any(values) if wanted else ~np.all(values), bool)
    if _may_have_effects(values):
        return any(bool(value) is wanted for value in values)
    found: Any = False
    for value in map(truth, values):
        if value is wanted:
            return True
        if type(value) is Scalar:
            found = apply("or", bool, found, value if wanted else apply("not", bool, value))
    return found


def _all(values: Iterable[Any]) -> Any:
    fails = _any_is(False, values)
    return apply("not", bool, fails) if type(fails) is Scalar else not fails


def _sum(values: Any, /, start: Any = 0) -> Any:
    whole = type(values) is Selection or (type(values) is Array and values.ndim and values.symbolic)
    return (
        start + np.sum(values, None if type(values) is Selection else 0)
        if whole
        else sum(values, start)
    )


def _len(value: Any) -> Any:
    return convert(value.size, int) if type(value) is Selection else len(value)


_CONVERTERS = float, int, complex, *{np.dtype(c).type for c in "?fdD" + np.typecodes["AllInteger"]}

STAND_INS: dict[Any, Any] = {
    **{kind: Kind(kind, functools.partial(_converter, kind)) for kind in _CONVERTERS},
    **MATHS,
    type: Kind(type, _type),
    np.ndarray: Kind(np.ndarray, lambda *_, **__: refuse("it calls np.ndarray")),
    isinstance: _isinstance,
    issubclass: lambda kind, kinds: issubclass(unwrap(kind), unwrap(kinds)),
    max: functools.partial(_extreme, operator.gt, max),
    min: functools.partial(_extreme, operator.lt, min),
    any: functools.partial(_any_is, True),
    all: _all,
    sorted: _sorted,
    sum: _sum,
    len: _len,
}
HARMLESS = frozenset(
    getattr(builtins, name)
    for name in str.split(
        "abs bin bool bytes callable chr classmethod delattr dict divmod enumerate filter"
        " format frozenset getattr hasattr hash iter list map next object ord pow property"
        " range repr reversed round set setattr slice staticmethod str super tuple vars zip"
        " __build_class__"
    )
)
