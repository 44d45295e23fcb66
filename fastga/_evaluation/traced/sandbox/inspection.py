"""What stands in for Python's questions about types and attributes."""

import collections
import functools
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from ..rules.dispatch import StandIn, unwrap
from ..rules.rows import ArrayRow, Row
from ..symbols.arrays import Array
from ..symbols.base import Symbol
from ..symbols.broadcast import Selection
from ..symbols.complexes import Complex
from ..symbols.opaque import Opaque, Partial
from ..symbols.scalars import Scalar, kinds_of
from ..tape.record import refuse, refuse_subtlety
from .containers import Dict, FillingDict, List, Tuple

_REAL_TYPES: dict[type, tuple[type, ...]] = {
    **dict.fromkeys((Array, ArrayRow, Selection), (np.ndarray,)),
    Complex: (complex, np.complex128),
    List: (list,),
    Tuple: (tuple,),
    Row: (list, tuple),
    Dict: (dict,),
    FillingDict: (collections.Counter, collections.defaultdict),
}


def _real_types(value: Any) -> Collection[type]:
    """Return the types that a value may have outside the trace."""
    kind = type(value)
    if kind is Opaque:
        Opaque.refuse(value)
    if isinstance(value, Partial):
        return (value.stands_for,)
    return kinds_of(value) if kind is Scalar else _REAL_TYPES.get(kind, (kind,))


def of_type(value: Any, question: Callable[[type], Any]) -> Any:
    """Answer a question about a value's type, if the answer is the same at every point."""
    first, *others = map(question, _real_types(value))
    if any(answer is not first for answer in others):
        refuse_subtlety("it asks for the type of a value, and that depends on x")
    return first


def _isinstance(value: Any, kinds: Any) -> bool:
    return of_type(value, lambda kind: issubclass(kind, unwrap(kinds)))


def _stands_in(value: Any) -> bool:
    return type(value) in _REAL_TYPES or isinstance(value, Symbol | Partial)


def _hasattr(value: Any, name: str) -> bool:
    if isinstance(value, StandIn):
        return hasattr(value.original, name)
    if isinstance(value, Partial) and not hasattr(value.stands_for, name):
        refuse(f"it looks for {name} in a library's object")
    if _stands_in(value):
        return of_type(value, functools.partial(_instances_have, name))
    return hasattr(value, name)


def _instances_have(name: str, kind: type) -> bool:
    return any(name in vars(base) for base in kind.__mro__)


def _getattr(value: Any, name: str, *default: Any) -> Any:
    if name == "__class__":
        refuse("it asks for the __class__ of a value")
    if default and _stands_in(value):
        return getattr(value, name) if _hasattr(value, name) else default[0]
    return getattr(value, name, *default)


INSPECTIONS: dict[Any, Any] = {
    isinstance: _isinstance,
    issubclass: lambda kind, kinds: issubclass(unwrap(kind), unwrap(kinds)),
    callable: lambda value: of_type(value, functools.partial(_instances_have, "__call__")),
    hasattr: _hasattr,
    getattr: _getattr,
}
