"""Globals and modules, as traced code sees them."""

import builtins
import types
from typing import Any

from ...._support.reach.holdings import MISSING
from ..tape.record import SANDBOXED, refuse_effect


class Globals(dict[str, Any]):
    """A function's globals and built-ins, copied one by one as it asks for them."""

    def __init__(self, real: dict[str, Any], sandbox: Any) -> None:
        special = {"__import__": sandbox.imported, "__build_class__": builtins.__build_class__}
        super().__init__({SANDBOXED: True, "__builtins__": special})
        self["__name__"] = real.get("__name__")
        self.real, self.sandbox, self.loaded = real, sandbox, dict(self)

    def __missing__(self, name: str) -> Any:
        if name in self.sandbox.helpers:
            return self.sandbox.helpers[name]
        real = self.real
        self.sandbox.reads.add(lambda: (real.get(name, MISSING),))
        value = real[name] if name in real else vars(builtins)[name]
        self[name] = self.loaded[name] = copy = self.sandbox.copy(value)
        return copy

    def strays(self) -> list[str]:
        """Return the names that the code has assigned."""
        return [name for name, value in self.items() if self.loaded.get(name, MISSING) is not value]


class Module:
    """A module whose attributes are copied as the code asks for them."""

    def __init__(self, real: types.ModuleType, sandbox: Any) -> None:
        vars(self)["__fastga__"] = real, sandbox

    def __getattr__(self, name: str) -> Any:
        real, sandbox = self.__fastga__
        names = vars(real)
        try:
            value = getattr(real, name)
        finally:  # An attribute that is missing may come later.
            sandbox.reads.add(lambda: (names.get(name, MISSING),))
        vars(self)[name] = copy = sandbox.copy(value)
        return copy

    def __setattr__(self, name: str, value: Any) -> None:
        refuse_effect(f"it sets {name} of a module")
