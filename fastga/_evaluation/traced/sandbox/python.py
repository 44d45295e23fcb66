"""What stands in for Python's built-in functions."""

import builtins
import functools
import operator
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ..rules.dispatch import StandIn, call, depends, unwrap
from ..rules.indexing import pick, position
from ..symbols import complexes
from ..symbols.arrays import Array, as_array, cast, settled
from ..symbols.base import USUAL
from ..symbols.broadcast import Selection, is_number
from ..symbols.complexes import Complex
from ..symbols.scalars import (
    Scalar,
    apply,
    convert,
    either,
    guard,
    is_real,
    kinds_of,
    select,
    truth,
    typed,
)
from ..tape.errors import faithful
from ..tape.record import refuse
from .inspection import INSPECTIONS, of_type
from .maths import MATHS, one_real
from .state import speculating


class Kind(StandIn):
    """Stands in for a type that converts numbers."""

    dtype = property(lambda self: np.dtype(self.original))  # So that a dtype can equal it.

    def __or__(self, other: Any) -> Any:
        return self.original | unwrap(other)

    __ror__ = __or__


@faithful
def _converter(kind: Any, *args: Any) -> Any:
    if not depends(args):
        return call(kind, *args)
    value = args[0]
    if args[1:] and (kind is not complex or args[2:]):
        refuse(f"the tape lacks this use of {kind.__name__}")
    if issubclass(kind, complex) and all(map(is_number, args)):
        return Complex(*complexes.parts(value)) + (1j * args[1] if args[1:] else 0)
    if type(value) is not Scalar and issubclass(kind, np.generic):
        return settled(cast(as_array(value), kind))
    return convert(one_real(value), kind)


def _type(value: Any, *more: Any) -> Any:
    kind = refuse("it makes a class") if more else of_type(value, lambda kind: kind)
    return STAND_INS.get(kind, kind)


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
            either(better, value, best),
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


def _any_is(wanted: bool, values: Any) -> Any:
    """Whether any item has some truth."""
    if type(values) is Selection or (type(values) is Array and values.ndim == 1):
        return convert(np.any(values) if wanted else ~np.all(values), bool)
    with speculating() as check:
        found: Any = False
        for value in map(truth if check else bool, values):
            if value is wanted:
                return True
            if check and type(value) is Scalar:  # Python might stop here.
                check()
                found = apply("or", bool, found, value if wanted else apply("not", bool, value))
    return convert(found, bool)


def _all(values: Iterable[Any]) -> Any:
    fails = _any_is(False, values)
    return apply("not", bool, fails) if type(fails) is Scalar else not fails


def _sum(values: Any, /, start: Any = 0) -> Any:
    """NumPy's sum serves for an array, unless it would widen the items first."""
    items = values.values if type(values) is Selection else values
    whole = type(values) is Selection or (type(items) is Array and items.ndim and items.symbolic)
    if not (whole and type(start) in (int, float) and items.dtype.type in USUAL):
        return sum(values, start)
    total = start + np.sum(values, None if type(values) is Selection else 0)
    if type(values) is Selection and type(total) is Scalar:  # It may be empty.
        return typed(total, {type(start), *kinds_of(total)})
    return total


@faithful
def _len(value: Any) -> Any:
    return value.size if type(value) is Selection else len(value)


_CONVERTERS = float, int, complex, *{np.dtype(c).type for c in "?fdD" + np.typecodes["AllInteger"]}

STAND_INS: dict[Any, Any] = {
    **{kind: Kind(kind, functools.partial(_converter, kind)) for kind in _CONVERTERS},
    **MATHS,
    type: Kind(type, _type),
    np.ndarray: Kind(np.ndarray, lambda *_, **__: refuse("it calls np.ndarray")),
    **INSPECTIONS,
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
        "abs bin bool bytes chr classmethod delattr dict divmod enumerate filter"
        " format frozenset hash iter list map next object ord pow property"
        " range repr reversed round set setattr slice staticmethod str super tuple vars zip"
        " __build_class__"
    )
)
