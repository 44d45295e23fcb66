"""The structure of a function and of all that it reads, without the data.

Machine code depends on parts alone. The data are laid out beside them: each part has an address,
and a part with members is a row of its members' addresses.
"""

import dataclasses
import functools
import types
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from ...kernels.plumbing.references import pin
from ...kernels.plumbing.sources import digest

_CODE = "code consts names varnames freevars cellvars argcount kwonlyargcount flags exceptiontable"


@dataclass(frozen=True, eq=False)
class Part:
    """Two parts with one key compile to the same code, in any process."""

    @functools.cached_property
    def key(self) -> str:
        values = (getattr(self, f.name) for f in dataclasses.fields(self) if f.repr)
        return digest(_spell((type(self).__name__, *values)).encode())


def _spell(value: Any) -> str:
    if isinstance(value, Part):
        return value.key
    if isinstance(value, types.CodeType):
        return _spell_code(value)
    if isinstance(value, tuple):
        return f"({','.join(map(_spell, value))})"
    return str(sorted(map(_spell, value))) if isinstance(value, frozenset) else repr(value)


@functools.lru_cache(maxsize=1024)
def _spell_code(code: types.CodeType) -> str:
    return digest(_spell(tuple(getattr(code, f"co_{f}", None) for f in _CODE.split())).encode())


@dataclass(frozen=True, eq=False)
class Constant(Part):
    """A value that is compiled in, such as a string or a function of NumPy's."""

    name: str
    value: Any = field(repr=False)


@dataclass(frozen=True, eq=False)
class Numbers(Part):
    """A number, an array, or a list of numbers or of such lists, which is held as an array."""

    form: Literal["number", "array", "list"]
    dtype: np.dtype[Any]
    ndim: int


@dataclass(frozen=True, eq=False)
class Group(Part):
    """A tuple, with the names of its fields if it has any."""

    items: tuple[Part, ...]
    fields: tuple[str, ...] | None = None


@dataclass(frozen=True, eq=False)
class Scope(Part):
    """A module, an object, a dict or a function: whatever has members with names.

    A function's are called "global a", "cell a" or "default a", a dict's "item a", and a property's
    getter "get a". The first ``bound`` parameters of a function always take their defaults.
    """

    members: tuple[tuple[str, Part], ...]
    code: types.CodeType | None = None
    bound: int = 0
    outer: bool = False  # Whether fastga alone reads what the function returns.


class Owner(Part):
    """The ``self`` of a method that is a member of that same object."""


OWNER = Owner()


class Taken(NamedTuple):
    """A part, with its data: an array, a list of its members' data, `OWNER`, or None."""

    part: Part
    data: Any = None


class Memory:
    """Copies of some data, as compiled code reads them."""

    def __init__(self) -> None:
        self._held: list[Any] = []
        self._addresses: dict[int, int] = {}

    def store(self, data: Any, above: tuple[int, ...] = ()) -> int:
        """Return the address of a copy. ``above`` has those of the rows that lead to it."""
        if data is None or data is OWNER:
            return 0 if data is None else above[-2]
        if id(data) not in self._addresses:
            if isinstance(data, list):
                row = np.zeros(len(data), np.int64)
                address = row.ctypes.data
                row[:] = [self.store(item, (*above, address)) for item in data]
                self._held += data, row
            else:
                address = pin((data.copy(),))
                self._held += data, address
            self._addresses[id(data)] = address
        return self._addresses[id(data)]
