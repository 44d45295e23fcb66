"""The user's containers as traced code sees them: fixed, and open to indices that depend on x."""

import functools
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..rules.indexing import pick, position
from ..rules.rows import Row
from ..symbols.arrays import Array, as_array
from ..symbols.scalars import Scalar, guard, is_real, kinds_of, select, typed
from ..tape.errors import faithful
from ..tape.record import refuse, refuse_effect

_SHORT = 8  # Items of a row that are all looked up at once.


def _fixed(*names: str) -> Any:
    def decorate(kind: Any) -> Any:
        plain = kind.__base__
        for name in names:
            setattr(
                kind, name, lambda *_, **__: refuse_effect(f"it changes an outer {plain.__name__}")
            )
        kind.__reduce_ex__ = lambda self, _: (plain, (plain(self),))
        return kind

    return decorate


def _table(rows: Any) -> tuple[Array, set[type]] | None:
    """Return rows of plain numbers as one array, with the types of its items."""
    if "table" not in vars(rows):
        alike = all(type(row) is type(rows[0]) and len(row) == len(rows[0]) for row in rows)
        kinds = {kind for row in rows for kind in map(type, row)} if alike else set()
        plain = kinds and kinds <= {int, float, np.float64}
        vars(rows)["table"] = (Array(np.array(rows)), kinds) if plain else None
    return vars(rows)["table"]


def _at_symbol(items: Sequence[Any], index: Scalar) -> Any:
    """Look numbers up, also through nested rows. Anything else takes a path for each index."""
    if all(map(is_real, items)):
        return pick(items, position(index, len(items)))
    first, index = items[0], index + 0 if bool in kinds_of(index) else index
    nested = type(items) in (Tuple, List) and type(first) in (Tuple, List)
    if nested and (table := _table(items)):
        array, kinds = table
        if len(first) > _SHORT:
            return Row(array, index, kinds)
        return type(first)(typed(value, kinds) for value in array[index].entries())
    if all(type(r) is Array and (r.shape, r.dtype) == (first.shape, first.dtype) for r in items):
        return as_array(list(items))[index]
    return items[operator.index(index)]


@_fixed()
class Tuple(tuple[Any, ...]):
    """An outer tuple."""

    @faithful
    def __getitem__(self, key: Any) -> Any:
        return _at_symbol(self, key) if type(key) is Scalar else tuple.__getitem__(self, key)


@_fixed(*str.split("append clear extend insert pop remove reverse sort"))
@_fixed("__setitem__", "__delitem__", "__iadd__", "__imul__")
class List(list[Any]):
    """An outer list."""

    @faithful
    def __getitem__(self, key: Any) -> Any:
        return _at_symbol(self, key) if type(key) is Scalar else list.__getitem__(self, key)


@_fixed(*str.split("clear pop popitem setdefault update __setitem__ __delitem__ __ior__"))
class Dict(dict[Any, Any]):
    """An outer dict."""

    def _searches(self, key: Any) -> bool:
        return type(key) is Scalar and len(self) > 0 and all(map(is_real, self))

    def __contains__(self, key: Any) -> Any:
        if not self._searches(key):
            return dict.__contains__(self, key)
        return functools.reduce(operator.or_, (key == known for known in self))

    def get(self, key: Any, default: Any = None) -> Any:
        """Return the value of a key, or a default."""
        return self[key] if key in self else default  # noqa: SIM401

    @faithful
    def __getitem__(self, key: Any) -> Any:
        if not self._searches(key):
            return dict.__getitem__(self, key)
        place: Any = -1
        for k, known in enumerate(self):
            place = select(key == known, k, place)
        guard("lt", place, 0, raises=True)
        return _at_symbol([*self.values()], select(place < 0, 0, place))


class FillingDict(Dict):
    """An outer dict that makes up a value for a missing key."""

    def __missing__(self, key: Any) -> Any:
        refuse_effect("it changes an outer dict")

    def __or__(self, _: Any) -> Any:
        refuse("it joins a Counter or a defaultdict with another dict")

    __ror__ = __or__
