"""Copies of enumerations. Their members are objects like any other, which code might change."""

import enum
from collections.abc import Iterator
from typing import Any

from ...._support.reach.origins import is_library, origin
from ..symbols.opaque import Opaque
from ..tape.record import refuse
from .classes import Classes, Original
from .instances import Copied


class _Enumeration(type):
    __members__: dict[str, Any]

    def __iter__(cls) -> Iterator[Any]:
        return (member for name, member in cls.__members__.items() if member.name == name)

    def __len__(cls) -> int:
        return len([*iter(cls)])

    def __getitem__(cls, name: str) -> Any:
        return cls.__members__[name]

    def __call__(cls, value: Any) -> Any:
        for member in cls:
            if member is value or member.value == value:
                return member
        refuse(f"it looks up a value that {cls.__name__} lacks")


class _Member(Copied):
    name = property(lambda self: self._name_)
    value = property(lambda self: self._value_)

    def __format__(self, _: str = "") -> str:
        refuse("it turns a member of an enumeration into text")

    __str__ = __repr__ = __format__


def enumeration(real: enum.EnumMeta, classes: Classes) -> Any:
    """Return a copy of an enumeration, and enter its members' copies."""
    members: Any = real.__members__
    mixed: Any = getattr(real, "_member_type_", object)
    if issubclass(real, enum.Flag) or mixed not in (object, int, float, str):
        return Opaque(f"uses the enumeration {real.__name__}, which the tape cannot see into")
    copy = classes.done(real, _Enumeration(real.__name__, (_Member, mixed), {"__members__": {}}))
    for name, member in members.items():
        own = object.__new__(copy) if mixed is object else mixed.__new__(copy, member.value)
        Original(member, own, classes)
        copy.__members__[name] = classes.done(member, own)
        setattr(copy, name, copy.__members__[name])
    for base in (base for base in reversed(real.__mro__) if not is_library(origin(base))):
        for name, member in vars(base).items():
            machinery = name.endswith("_") and not name.startswith("__")
            own_code = not is_library(origin(_code_of(member)))
            if name not in members and not machinery and own_code:
                setattr(copy, name, classes.member(member))
    return copy


def _code_of(member: Any) -> Any:
    return getattr(member, "fget", None) or getattr(member, "__func__", member)
