"""A user's operator, with everything that it reads as constants.

A snapshot's key covers all of them, so compiled code is reused exactly as long as nothing has
changed. Building from a snapshot gives a jitted copy, in which the plain helpers that the function
calls are jitted too. Checkpoints hold the `fingerprint` of an operator's key, so its form is fixed.
"""

import dis
import functools
import hashlib
import types
from collections.abc import Callable, Hashable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numba.extending import is_jitted

from ..._support.reach.bytecode import names_in, nested
from ..._support.reach.holdings import attributes
from ..._support.reach.origins import is_library_code, is_random
from ..evaluator import Uncompilable
from .pipeline import jit_operator
from .vetting import vet

_SCALARS = (bool, int, float, complex, str, bytes, type(None), np.number, np.bool_)
_LONGEST_LIST = 64  # Longer tuples are slow to compile.


class Frozen(NamedTuple):
    """A snapshot of one value."""

    key: Any  # Hashable.
    build: Callable[[], Any]


def fingerprint(key: Any) -> str:
    """Return a short name for a snapshot's key, which is the same in every process."""
    return hashlib.sha256(_spell(key).encode()).hexdigest()[:8]


def _spell(key: Any) -> str:
    if isinstance(key, types.CodeType):
        key = key.co_code, key.co_consts, key.co_names
    if isinstance(key, tuple):
        return f"({','.join(map(_spell, key))})"
    if isinstance(key, frozenset):
        return str(sorted(map(_spell, key)))
    return getattr(key, "__name__", None) or repr(key)


def _is_table(value: Any, depth: int = 3) -> bool:
    """Whether a value is a short list of numbers, or of such lists."""
    if type(value) is not list or not 0 < len(value) <= _LONGEST_LIST or not depth:
        return False
    return all(isinstance(item, _SCALARS) or _is_table(item, depth - 1) for item in value)


class Freezer:
    """Takes the snapshot of one operator. Raises `Uncompilable`."""

    def __init__(self, label: str) -> None:
        self._label = label
        self._done: dict[Any, Frozen] = {}
        self._open: set[Any] = set()

    def function(self, function: types.FunctionType) -> Frozen:
        if function in self._open:
            raise Uncompilable(f"in {self._label}, {function.__name__} refers to itself")
        if function not in self._done:
            self._open.add(function)
            self._done[function] = self._function(function)
            self._open.remove(function)
        return self._done[function]

    def _function(self, function: types.FunctionType) -> Frozen:
        code, found = function.__code__, vet(function, self._label)
        names, outer = names_in(code), found.globals | found.cells
        for inner in nested(code):  # It may call its own ``rng.random``, but not ``np.random``.
            for owner, attribute in pairwise(step.argval for step in dis.get_instructions(inner)):
                if attribute == "random" and isinstance(owner, str) and outer.get(owner) is np:
                    self._refuse_randomness(f"{owner}.random", np.random)
        if function.__kwdefaults__:
            raise Uncompilable(f"{self._label} has keyword-only arguments")
        cells = [self.value(name, value, names) for name, value in found.cells.items()]
        used = {name: self.value(name, value, names) for name, value in found.globals.items()}
        defaults = self.value("a default argument", function.__defaults__, names)

        @functools.cache
        def build() -> Any:
            namespace = {"__name__": __name__, "abs": np.abs}  # Numba's abs refuses arrays.
            namespace |= {name: frozen.build() for name, frozen in used.items()}
            closure = tuple(types.CellType(cell.build()) for cell in cells)
            return jit_operator(
                types.FunctionType(code, namespace, None, defaults.build(), closure)
            )

        parts = (*cells, *used.values(), defaults)
        return Frozen((code, tuple(used), *(part.key for part in parts)), build)

    def value(self, name: str, value: Any, names: frozenset[str]) -> Frozen:
        """Snapshot a value that is read by code which mentions ``names``."""
        if isinstance(value, _SCALARS):
            return Frozen((type(value), repr(value)), lambda: value)
        if type(value) is np.ndarray and not value.dtype.hasobject:
            digest = hashlib.sha256(value.tobytes()).digest()
            return Frozen((value.dtype, value.shape, digest), value.copy)
        # Code that only reads a list cannot tell it from a tuple, and other code will not compile.
        if isinstance(value, tuple) or _is_table(value):
            items = [self.value(name, item, names) for item in value]
            make = getattr(type(value), "_make", tuple)
            return Frozen(
                (type(value), *(item.key for item in items)),
                lambda: make(item.build() for item in items),
            )
        if is_jitted(value):
            return self.function(value.py_func)
        self._refuse_randomness(name, value)
        if is_library_code(value) and isinstance(value, Hashable):
            return Frozen(value, lambda: value)
        if isinstance(value, types.FunctionType):
            return self.function(value)
        if isinstance(value, types.ModuleType):
            return self._module(value, names)
        advice = "; make it a NumPy array" if isinstance(value, list) and value else ""
        raise Uncompilable(f"{self._label} uses {name}, a {type(value).__name__}{advice}")

    def _refuse_randomness(self, name: str, value: Any) -> None:
        if is_random(value):
            raise Uncompilable(
                f"{self._label} draws random numbers through {name}, which the run's seed does not"
                " control; draw them from its rng argument"
            )

    def _module(self, module: types.ModuleType, names: frozenset[str]) -> Frozen:
        """Stand in for a module of the user's, with only the attributes that the code mentions."""
        used = {
            name: self.value(f"{module.__name__}.{name}", value, names - {name})
            for name, value in attributes(module, names).items()
        }

        def build() -> types.ModuleType:
            copy = types.ModuleType(module.__name__)
            vars(copy).update({name: frozen.build() for name, frozen in used.items()})
            return copy

        return Frozen(tuple((name, frozen.key) for name, frozen in used.items()), build)
