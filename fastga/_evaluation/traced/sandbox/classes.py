"""Copies of the user's classes, whose methods run in the sandbox, and of their instances."""

import abc
import functools
import types
import typing
from collections.abc import Callable
from typing import Any

from ...._support.reach.holdings import MISSING, attribute, attributes, parts
from ...._support.reach.origins import is_library, origin
from ..symbols.opaque import Opaque
from ..tape.record import refuse
from .instances import ORIGINAL, Copied, fields, is_outer
from .watch import Watch

_DROPPED_BASES = object, abc.ABC, typing.Generic, typing.Protocol
_KEPT = frozenset(("__dataclass_fields__", "__dataclass_params__", "__annotations__", "__doc__"))
_DROPPED = frozenset(
    str.split(
        "__dict__ __weakref__ __slots__ __slotnames__ __del__ __init_subclass__"
        " __subclasshook__ __abstractmethods__ _abc_impl __orig_bases__ __parameters__"
        " __annotate_func__ __annotations_cache__ __classdictcell__ __getstate__ __setstate__"
    )
)


class Original:
    """The link from a copy to the real instance."""

    def __init__(self, real: Any, copy: Copied, classes: "Classes") -> None:
        self._real, self._classes, self._own = real, classes, fields(copy, "__dict__")
        self._loaded: dict[str, Any] = {}
        self._own[ORIGINAL] = self
        classes.reads.add(lambda: (type(real),))
        classes.copies.add(self._strays, ("it changes an outer object", None))

    def _strays(self) -> list[str]:
        own, loaded = self._own, self._loaded
        return [
            n
            for n in {*own, *loaded}
            if own.get(n, MISSING) is not loaded.get(n, MISSING) and n != ORIGINAL
        ]

    def load(self, name: str) -> None:
        """Copy one attribute, if the real instance has it."""
        if name not in self._loaded:
            self._classes.reads.add(lambda: (attribute(self._real, name),))
            value = attribute(self._real, name)
            self._loaded[name] = MISSING
            if value is not MISSING:
                self._own[name] = self._loaded[name] = self._classes.copy(value)

    def everything(self) -> dict[str, Any]:
        """Return copies of all attributes."""
        self._classes.reads.add(lambda: attributes(self._real))
        names = attributes(self._real)
        for name in names:
            self.load(name)
        return {name: self._own[name] for name in names if name in self._own}


def _members(kind: type) -> Callable[[], list[Any]]:
    return lambda: [value for name, value in vars(kind).items() if name not in _DROPPED]


class Classes:
    """Copies classes and instances for a sandbox."""

    def __init__(self, copy: Callable[[Any], Any], done: Any, reads: Watch, copies: Watch) -> None:
        self.copy, self.done, self.reads, self.copies = copy, done, reads, copies

    def kind(self, real: type) -> Any:
        """Return a copy of a class."""
        bases = [base for base in real.__bases__ if base not in _DROPPED_BASES]
        bases = [base if base is tuple else self.copy(base) for base in bases]
        plain = type(real) in (type, abc.ABCMeta, type(typing.Protocol))
        if (
            not plain
            or "__getattribute__" in vars(real)
            or not all(
                isinstance(b, type) and issubclass(b, Copied | tuple | BaseException) for b in bases
            )
        ):
            return Opaque(f"uses the class {real.__name__}, which the tape cannot see into")
        if not any(issubclass(base, Copied | BaseException) for base in bases):
            bases.insert(0, Copied)
        copy = self.done(real, type(real.__name__, tuple(bases), {}))
        for name, member in list(vars(real).items()):
            if name not in _DROPPED and not isinstance(member, types.MemberDescriptorType):
                setattr(copy, name, member if name in _KEPT else self.member(member))
        if "__del__" in vars(real):
            copy.__new__ = lambda *_, **__: refuse(f"it makes a {real.__name__}, which has __del__")
        self.reads.add(_members(real))
        self.copies.add(_members(copy), (f"it changes the class {real.__name__}", None))
        return copy

    def member(self, member: Any) -> Any:
        """Return a copy of an attribute of a class."""
        kind = type(member)
        if kind in (staticmethod, classmethod, property):
            return kind(*map(self.copy, parts(member) or ()))
        if kind is functools.cached_property:
            return _Uncached(self.copy(member.func), member.attrname)
        return member if kind.__name__ == "_tuplegetter" else self.copy(member)

    def instance(self, real: Any) -> Any:
        """Return a copy of an instance."""
        kind: Any = Namespace if is_library(origin(real)) else self.copy(type(real))
        if type(kind) is Opaque or not issubclass(kind, Copied):
            return Opaque(f"uses a {type(real).__name__} object, which the tape cannot see into")
        items = isinstance(real, tuple)
        copy = tuple.__new__(kind, map(self.copy, real)) if items else object.__new__(kind)
        Original(real, copy, self)
        return copy


class Namespace(Copied):
    """The class of a copied ``SimpleNamespace``."""


class _Uncached:
    """A cached property, which stores nothing in an outer instance."""

    def __init__(self, function: Callable[[Any], Any], name: str) -> None:
        self._function, self._name = function, name

    def __get__(self, instance: Any, _: Any = None) -> Any:
        value = self._function(instance)
        if not is_outer(instance):
            fields(instance, "__dict__")[self._name] = value
        return value
