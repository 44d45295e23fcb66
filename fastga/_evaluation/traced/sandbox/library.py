"""Which functions of the standard library, NumPy and SciPy are pure, and what stands for them."""

import contextlib
import functools
import sys
import types
import warnings
from typing import Any

import numpy as np

from ...._support.reach.origins import is_random, origin
from ..rules.dispatch import StandIn, call, name_of
from ..symbols.base import RULES
from ..symbols.opaque import Opaque, Partial
from ..tape.record import current, refuse
from .callbacks import CALLBACKS
from .python import HARMLESS, STAND_INS
from .reading import expect_catching

# These only hand values on, so they can take symbols as they are.
_TRANSPARENT = frozenset(
    str.split(
        "_bisect _collections _functools _heapq _operator abc bisect cmath collections.abc"
        " copy dataclasses heapq itertools math numbers operator typing"
    )
)
_TRANSPARENT_NAMES = frozenset(
    str.split(
        "collections.Counter collections.OrderedDict collections.defaultdict"
        " collections.deque collections.namedtuple contextlib.nullcontext"
        " functools.partial functools.wraps types.SimpleNamespace numpy.dtype numpy.ndindex"
    )
)
# These compute on arrays and do nothing else.
_NUMERICAL = str.split(
    "numpy numpy.linalg numpy.fft numpy.polynomial.polynomial numpy.polynomial.legendre"
    " numpy.polynomial.chebyshev scipy.special scipy.linalg scipy.fft scipy.integrate"
    " scipy.spatial.distance"
)
_NUMERICAL_NAMES = {"scipy.optimize": "rosen", "numpy.lib.stride_tricks": "sliding_window_view"}
_IMPURE: tuple[str, ...] = (
    "save",
    "load",
    "set",
    "get",
    "from_",
    "show",
    "print",
    "info",
    "test",
    "memmap",
    "err",
)
_IMPURE += (
    "fromfile",
    "fromregex",
    "frombuffer",
    "genfromtxt",
    "register",
    "source",
    "who",
    "disp",
)
_EFFECTS = {"print": "prints", "open": "opens a file", "warn": "issues a warning"}


def _errstate(**modes: str) -> Any:
    if not {*modes.values()} <= {"ignore", "warn"}:
        refuse("it has NumPy raise for errors of arithmetic")
    return contextlib.nullcontext()


def _filter_warnings(action: str, *_: Any, **__: Any) -> None:
    if action != "ignore" or not current().catches_warnings:
        refuse("it changes the filters of warnings")


@contextlib.contextmanager
def _catch_warnings(action: str = "ignore") -> Any:
    tape = current()
    before, tape.catches_warnings = tape.catches_warnings, True
    _filter_warnings(action)
    try:
        yield
    finally:
        tape.catches_warnings = before


class _Joiner(Partial):
    """Stands in for ``np.r_`` or ``np.c_``."""

    def __init__(self, original: Any, join: Any) -> None:
        def concatenate(*parts: Any) -> Any:
            return original[parts]

        def traced(*parts: Any) -> Any:
            if any(isinstance(part, str) for part in parts):
                raise TypeError("it has a directive")
            return join([call(concatenate, p) if isinstance(p, slice) else p for p in parts])

        RULES[concatenate] = traced
        super().__init__(type(original), _join=concatenate)

    def __getitem__(self, key: Any) -> Any:
        return call(self._join, *(key if isinstance(key, tuple) else (key,)))


def _end_to_end(parts: list[Any]) -> Any:
    return call(np.concatenate, [call(np.atleast_1d, part) for part in parts])


def _suppress(*kinds: Any) -> Any:
    expect_catching()
    return contextlib.suppress(*kinds)


def _enumerate(array: Any) -> Any:
    array = call(np.asarray, array)
    return ((at, array[at]) for at in np.ndindex(array.shape))


_OTHERS: dict[Any, Any] = {
    np.errstate: _errstate,
    np.r_: _Joiner(np.r_, _end_to_end),
    np.c_: _Joiner(np.c_, functools.partial(call, np.column_stack)),
    np.s_: np.s_,
    np.finfo: StandIn(np.finfo),
    np.iinfo: StandIn(np.iinfo),
    np.ndenumerate: _enumerate,
    contextlib.suppress: _suppress,
    warnings.catch_warnings: _catch_warnings,
    warnings.simplefilter: _filter_warnings,
    warnings.filterwarnings: _filter_warnings,
}
_BY_IDENTITY = {id(key): value for key, value in (STAND_INS | CALLBACKS | _OTHERS).items()}
_BY_IDENTITY |= {id(value): value for value in (*HARMLESS, sys.float_info)}


def known(value: Any) -> Any:
    """Return the stand-in that is listed for an object, or None."""
    return _BY_IDENTITY.get(id(value))


def stand_in(value: Any) -> Any:
    """Return what traced code sees of a library's function, class or object."""
    module, name = origin(value), name_of(value)
    if isinstance(value, type) and issubclass(value, BaseException | np.generic):
        return value
    named = isinstance(value, type | types.FunctionType | types.BuiltinFunctionType)
    if module == "typing" or (
        named and (module in _TRANSPARENT or f"{module}.{name}" in _TRANSPARENT_NAMES)
    ):
        return value
    if callable(value) and not isinstance(value, type) and not name.startswith(_IMPURE):
        homes = [*_NUMERICAL, *(home for home, one in _NUMERICAL_NAMES.items() if one == name)]
        if any(vars(sys.modules[home]).get(name) is value for home in homes if home in sys.modules):
            return StandIn(value)
    if is_random(value):
        return Opaque("draws random numbers", effect=True)
    if name in _EFFECTS:
        return Opaque(_EFFECTS[name], effect=True)
    what = f"calls {name}" if callable(value) else f"uses a {type(value).__name__} object"
    return Opaque(f"{what}, which the tape cannot see into")
