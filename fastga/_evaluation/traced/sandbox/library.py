"""Which functions of the standard library, NumPy and SciPy are pure, and what stands for them."""

import contextlib
import functools
import sys
import types
import warnings
from typing import Any

import numpy as np

from ..rules.dispatch import StandIn, call, name_of
from ..symbols.arrays import Array, as_array, cast
from ..symbols.opaque import Opaque
from ..symbols.scalars import Scalar, convert
from ..tape.record import current, refuse
from .python import HARMLESS, STAND_INS

# Their functions are never copied: each has a stand-in, or is refused.
LIBRARIES = frozenset(("numpy", "scipy", "numba", "pandas")) | sys.stdlib_module_names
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
        " collections.deque collections.namedtuple contextlib.nullcontext contextlib.suppress"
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


def vectorized(function: Any, otypes: Any = None) -> Any:
    """Stand in for ``np.vectorize``, whose first result sets the type of all."""

    def plain(*items: Any) -> Any:
        return function(
            *(convert(v, float) if type(v) is Scalar and v.kind is np.float64 else v for v in items)
        )

    def apply(*operands: Any) -> Array:
        arrays, tape = [as_array(operand).written_out() for operand in operands], current()
        merging, tape.merging = tape.merging, False
        try:
            dtype = (
                otypes[0] if otypes else as_array(plain(*(np.ravel(a)[0] for a in arrays))).dtype
            )
        finally:
            tape.merging = merging
        arrays = call(np.broadcast_arrays, *arrays)
        items = [*map(plain, *(as_array(array).entries() for array in arrays))]
        return cast(as_array(items), getattr(dtype, "original", dtype)).reshape(arrays[0].shape)

    return apply


class _Joiner:
    """Stands in for ``np.r_`` or ``np.c_``."""

    def __init__(self, original: Any) -> None:
        self._original = original

    def __getitem__(self, key: Any) -> Any:
        parts: Any = key if isinstance(key, tuple) else (key,)
        parts = [
            call(np.r_.__getitem__, p) if isinstance(p, slice | str) else as_array(p) for p in parts
        ]
        if self._original is np.c_:
            return call(np.column_stack, parts)
        return call(np.concatenate, [call(np.atleast_1d, part) for part in parts])


_OTHERS: dict[Any, Any] = {
    np.errstate: _errstate,
    np.vectorize: vectorized,
    np.r_: _Joiner(np.r_),
    np.c_: _Joiner(np.c_),
    np.s_: np.s_,
    np.finfo: StandIn(np.finfo),
    np.iinfo: StandIn(np.iinfo),
    np.ndenumerate: lambda a: zip(np.ndindex(a.shape), a.entries(), strict=True),
    warnings.catch_warnings: _catch_warnings,
    warnings.simplefilter: _filter_warnings,
    warnings.filterwarnings: _filter_warnings,
}
_BY_IDENTITY = {id(key): value for key, value in (STAND_INS | _OTHERS).items()}
_BY_IDENTITY |= {id(value): value for value in (*HARMLESS, sys.float_info)}


def origin(value: Any) -> str:
    """Return the module in which a function, a class, or an object's class was written."""
    if isinstance(value, types.FunctionType):
        return value.__globals__.get("__name__") or ""
    named = isinstance(value, type) or "function_or_method" in type(value).__name__  # C or Cython.
    return getattr(value if named else type(value), "__module__", None) or "builtins"


def is_library(module: str) -> bool:
    """Whether a module is a library's. A user's file may have the name of a standard one."""
    package = module.partition(".")[0]
    if package not in LIBRARIES:
        return False
    path = getattr(sys.modules.get(package), "__file__", None)
    return package not in sys.stdlib_module_names or not path or path.startswith(_STANDARD)


_STANDARD = sys.base_prefix, sys.base_exec_prefix, functools.__file__[: -len("functools.py")]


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
    if {"random", "_random"} & {*module.split(".")}:
        return Opaque("draws random numbers", effect=True)
    if name in _EFFECTS:
        return Opaque(_EFFECTS[name], effect=True)
    what = f"calls {name}" if callable(value) else f"uses a {type(value).__name__} object"
    return Opaque(f"{what}, which the tape cannot see into")
