"""The user's containers as traced code sees them: fixed, and open to indices that depend on x."""

import operator
from collections.abc import Sequence
from typing import Any, NoReturn

from ..rules.indexing import pick, position
from ..symbols.arrays import Array, as_array
from ..symbols.scalars import Scalar, guard, is_real, select
from ..tape.record import refuse


class Opaque:
    """Stands for an object that the tape knows nothing of. Any use of it ends the trace."""

    def __init__(self, what: str) -> None:
        object.__setattr__(self, "reason", f"it {what}")

    def refuse(self, *_: Any, **__: Any) -> NoReturn:
        """End the trace."""
        refuse(object.__getattribute__(self, "reason"))

    def __getattribute__(self, name: str) -> Any:
        return Opaque if name == "__class__" else Opaque.refuse(self)


_BINARY = str.split("add sub mul truediv floordiv mod pow matmul and or xor lshift rshift")
_OTHER = (
    "call setattr delattr getitem setitem delitem iter next len contains bool hash repr format"
    " float int index complex neg pos abs invert lt le gt ge eq ne enter exit get"
)
for _name in (*_BINARY, *(f"r{name}" for name in _BINARY), *_OTHER.split()):
    setattr(Opaque, f"__{_name}__", Opaque.refuse)


def _fixed(*names: str) -> Any:
    def decorate(kind: Any) -> Any:
        plain = kind.__base__
        for name in names:
            setattr(kind, name, lambda *_, **__: refuse(f"it changes an outer {plain.__name__}"))
        kind.__reduce_ex__ = lambda self, _: (plain, (plain(self),))
        return kind

    return decorate


def _at_symbol(items: Sequence[Any], index: Scalar) -> Any:
    """Look numbers up, also through nested rows. Anything else takes a path for each index."""
    if all(map(is_real, items)):
        return pick(items, position(index, len(items)))
    first = items[0]
    if isinstance(first, Tuple | List | Array) and all(type(row) is type(first) for row in items):
        if type(first) is Array and all(
            (r.shape, r.dtype) == (first.shape, first.dtype) for r in items
        ):
            row = as_array(list(items))[index]
            row.cells.flags.writeable = False
            return row
        if all(len(row) == len(first) and all(map(is_real, row)) for row in items):
            kinds = {type(value) for row in items for value in row}
            if len(kinds) == 1:
                row = as_array([[*row] for row in items])[index].entries()
                return type(first)(Scalar(value.node, *kinds) for value in row)
            return type(first)(_at_symbol(column, index) for column in zip(*items, strict=True))
    return items[operator.index(index)]


@_fixed()
class Tuple(tuple[Any, ...]):
    """An outer tuple."""

    def __getitem__(self, key: Any) -> Any:
        return _at_symbol(self, key) if type(key) is Scalar else tuple.__getitem__(self, key)


@_fixed(*str.split("append clear extend insert pop remove reverse sort"))
@_fixed("__setitem__", "__delitem__", "__iadd__", "__imul__")
class List(list[Any]):
    """An outer list."""

    def __getitem__(self, key: Any) -> Any:
        return _at_symbol(self, key) if type(key) is Scalar else list.__getitem__(self, key)


@_fixed(*str.split("clear pop popitem setdefault update __setitem__ __delitem__ __ior__"))
class Dict(dict[Any, Any]):
    """An outer dict."""

    def __getitem__(self, key: Any) -> Any:
        if type(key) is not Scalar or not self or not all(map(is_real, self)):
            return dict.__getitem__(self, key)
        place: Any = -1
        for k, known in enumerate(self):
            place = select(key == known, k, place)
        guard("lt", place, 0)
        return _at_symbol([*self.values()], select(place < 0, 0, place))


class FillingDict(Dict):
    """An outer dict that makes up a value for a missing key."""

    def __missing__(self, key: Any) -> Any:
        refuse("it changes an outer dict")
