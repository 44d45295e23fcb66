"""What stands in for Python's built-in functions, and for those of math and cmath."""

import builtins
import cmath
import functools
import math
import operator
import statistics
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ..rules.dispatch import StandIn, call, depends, unwrap
from ..rules.indexing import pick, position
from ..rules.ordering import sorting_order
from ..symbols import complexes
from ..symbols.arrays import Array, as_array, cast, settled
from ..symbols.broadcast import Selection
from ..symbols.complexes import Complex
from ..symbols.scalars import Scalar, Symbol, apply, convert, guard, is_real, select, truth
from ..tape.record import current, refuse
from .containers import Dict, FillingDict, List, Opaque, Tuple

_REAL_TYPES = {Array: np.ndarray, Selection: np.ndarray, Complex: complex, List: list, Tuple: tuple}
_REAL_TYPES |= {Dict: dict, FillingDict: dict}


class Kind(StandIn):
    """Stands in for a type that converts numbers."""

    dtype = property(lambda self: np.dtype(self.original))  # So that a dtype can equal it.

    def __or__(self, other: Any) -> Any:
        return self.original | unwrap(other)

    __ror__ = __or__


def _converter(kind: type, *args: Any) -> Any:
    if not depends(args):
        return call(kind, *args)
    value = args[0]
    if issubclass(kind, complex):
        return Complex(*complexes.parts(value)) + (1j * args[1] if args[1:] else 0)
    if type(value) is not Scalar and issubclass(kind, np.generic):
        return settled(cast(as_array(value), kind))
    return convert(_real(value), kind)


def _real(value: Any) -> Any:
    """Return a number as ``float`` reads it. NumPy's versions differ on arrays of one item."""
    if type(value) is Array and (not value.ndim or _reads_single_items()):
        value = value.only()
    return (
        value if is_real(value) else refuse("it takes an array or a complex number for a real one")
    )


@functools.cache
def _reads_single_items() -> bool:
    return np.lib.NumpyVersion(np.__version__) < "2.4.0"


def real_type(value: Any) -> type:
    """Return the type that a value has outside the trace."""
    kind = type(value)
    if kind is Opaque:
        Opaque.refuse(value)
    if isinstance(value, StandIn):
        return type(value.original)
    return value.kind if kind is Scalar else _REAL_TYPES.get(kind, kind)


def _type(value: Any, *more: Any) -> Any:
    kind = refuse("it makes a class") if more else real_type(value)
    return STAND_INS.get(kind, kind)


def _isinstance(value: Any, kinds: Any) -> bool:
    return issubclass(real_type(value), unwrap(kinds))


def _extreme(beats: Callable[[Any, Any], Any], plain: Any, *args: Any, **options: Any) -> Any:
    """As ``max`` and ``min``, in which a later item replaces the best only if it beats it."""
    whole = type(args[0]) is Selection or (
        type(args[0]) is Array and args[0].long and args[0].ndim == 1
    )
    if whole and len(args) == 1 and not options:
        found = (np.max if plain is max else np.min)(args[0])
        guard("ne", found, found)
        return found
    items, key = list(args[0] if len(args) == 1 else args), options.pop("key", None)
    keys = items if key is None else [*map(key, items)]
    if not (depends(keys) and all(map(is_real, keys))):
        return (
            items[plain(range(len(items)), key=keys.__getitem__)] if items else plain((), **options)
        )
    best, index = keys[0], 0
    for k, value in enumerate(keys[1:], 1):
        better = beats(value, best)
        best, index = (
            select(better, value, best),
            index if key is None else select(better, k, index),
        )
    return best if key is None else _item(items, index)


def _item(items: list[Any], index: Any) -> Any:
    return pick(items, position(index, len(items))) if all(map(is_real, items)) else items[index]


def _sorted(values: Iterable[Any], *, key: Any = None, reverse: bool = False) -> list[Any]:
    items = list(values)
    keys = items if key is None else [*map(key, items)]
    if not (depends(keys) and all(map(is_real, keys))):
        return [items[k] for k in sorted(range(len(items)), key=keys.__getitem__, reverse=reverse)]
    return [_item(items, k) for k in sorted_order(keys, reverse)]


def sorted_order(keys: list[Any], reverse: bool) -> list[Any]:
    """Return the indices that sort some keys, with equal ones in their first order."""
    return sorting_order([-convert(k, float) for k in keys] if reverse else keys)


def _any_is(wanted: bool, values: Iterable[Any]) -> Any:
    """Whether any item has some truth. Later items are looked at even where Python would stop."""
    if type(values) in (Array, Selection) and getattr(values, "values", values).ndim == 1:
        return convert(np.any(values) if wanted else ~np.all(values), bool)
    found: Any = False
    for value in map(truth, values):
        if (bool(value) if current().real_iterators else value) is wanted:
            return True
        if type(value) is Scalar and not current().real_iterators:
            found = apply("or", bool, found, value if wanted else apply("not", bool, value))
    return found


def _all(values: Iterable[Any]) -> Any:
    fails = _any_is(False, values)
    return apply("not", bool, fails) if type(fails) is Scalar else not fails


def _sum(values: Any, /, start: Any = 0) -> Any:
    whole = type(values) is Selection or (type(values) is Array and values.ndim and values.symbolic)
    return (
        start + np.sum(values, None if type(values) is Selection else 0)
        if whole
        else sum(values, start)
    )


def _len(value: Any) -> Any:
    return convert(value.size, int) if type(value) is Selection else len(value)


def _math(function: Any, traced: Callable[..., Any]) -> StandIn:
    def action(*args: Any, **options: Any) -> Any:
        if not any(isinstance(value, Symbol) for value in args):
            return function(*args, **options)
        return traced(*args, **options) if depends(args) else call(function, *args, **options)

    return StandIn(function, action)


def _checked(name: str, *args: Any) -> Scalar:
    """Apply a function of math, which raises where its result would not be finite."""
    args = tuple(map(_real, args))
    value = apply(name, float, *args)
    if name in ("sqrt", "log", "log2", "log10"):
        guard("lt" if name == "sqrt" else "le", args[0], 0.0)
    elif name in ("sin", "cos", "tan"):
        guard("wild", args[0])
    elif name not in ("tanh", "atan", "atan2", "asinh", "erf", "erfc", "abs", "copysign", "cbrt"):
        guard("wild", value)
    return value


def _log(x: Any, base: Any = None) -> Any:
    logs = (_checked("log", v) if depends(v) else math.log(v) for v in (x, base) if v is not None)
    return functools.reduce(operator.truediv, logs)


def _hypot(*sides: Any) -> Any:
    return functools.reduce(
        functools.partial(_checked, "hypot"), sides[1:], _checked("abs", sides[0])
    )


def _isclose(a: Any, b: Any, *, rel_tol: float = 1e-9, abs_tol: float = 0.0) -> Any:
    guard("wild", a - b)
    return convert(abs(a - b) <= np.maximum(rel_tol * np.maximum(abs(a), abs(b)), abs_tol), bool)


def _by_table(function: Callable[..., int], n: Any, *more: Any) -> Any:
    if depends(more):
        return function(*map(operator.index, (n, *more)))
    table = [value for k in range(64) if (value := function(k, *more)) < 2**53]
    guard("lt", n, 0)
    return pick(table, position(n, len(table)))


def _of_sequence(function: Any, traced: Callable[..., Any]) -> StandIn:
    def action(*sequences: Any) -> Any:
        lists = [*map(list, sequences)]
        return convert(traced(*lists), float) if depends(lists) else function(*lists)

    return StandIn(function, action)


def _finite_sum(items: list[Any]) -> Any:
    guard("wild", total := sum(items))
    return total


def _numpy_test(ufunc: np.ufunc) -> Callable[[Any], Any]:
    return lambda value: convert(ufunc(_real(value)), bool)


def _as_complex(ufunc: np.ufunc) -> Callable[[Any], Any]:
    return lambda z: complexes.complex_function(ufunc, Complex(*complexes.parts(z)))


_ALIKE = (
    "sqrt exp sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh expm1 log1p log2"
    " log10 erf erfc lgamma copysign fmod cbrt"
)
_MATH: dict[str, Callable[..., Any]] = {
    **{name: functools.partial(_checked, name) for name in _ALIKE.split()},
    **{name: _numpy_test(getattr(np, name)) for name in ("isnan", "isinf", "isfinite")},
    **{n: functools.partial(_by_table, getattr(math, n)) for n in ("factorial", "comb", "perm")},
    **{name: getattr(math, name) for name in ("floor", "ceil", "trunc")},
    "fabs": functools.partial(_checked, "abs"),
    "gamma": functools.partial(_checked, "tgamma"),
    "pow": lambda a, b: convert(_real(a), float) ** convert(_real(b), float),
    "exp2": lambda a: _checked("pow", 2.0, a),
    "log": _log,
    "hypot": _hypot,
    "isclose": _isclose,
    "radians": lambda a: convert(_real(a), float) * (math.pi / 180),
    "degrees": lambda a: convert(_real(a), float) * (180 / math.pi),
}
_CMATH: dict[str, Callable[..., Any]] = {
    **{
        n: _as_complex(getattr(np, n))
        for n in str.split("exp log log10 sqrt sin cos tan sinh cosh tanh")
    },
    "phase": complexes.angle,
    "polar": lambda z: (complexes.size(z), complexes.angle(z)),
    "rect": lambda r, phi: Complex(r * _checked("cos", phi), r * _checked("sin", phi)),
}
_SEQUENCES: dict[Any, Callable[..., Any]] = {
    math.fsum: _finite_sum,
    math.dist: lambda p, q: _hypot(*(a - b for a, b in zip(p, q, strict=True))),
    statistics.mean: lambda items: _finite_sum(items) / len(items),
    statistics.fmean: lambda items: _finite_sum(items) / len(items),
    statistics.median: lambda items: np.median(as_array(items)),
    statistics.pvariance: lambda items: np.var(as_array(items)),
    statistics.variance: lambda items: np.var(as_array(items), ddof=1),
    statistics.pstdev: lambda items: np.std(as_array(items)),
    statistics.stdev: lambda items: np.std(as_array(items), ddof=1),
}
_CONVERTERS = float, int, complex, *{np.dtype(c).type for c in "?fdD" + np.typecodes["AllInteger"]}

STAND_INS: dict[Any, Any] = {
    **{kind: Kind(kind, functools.partial(_converter, kind)) for kind in _CONVERTERS},
    **{function: _of_sequence(function, traced) for function, traced in _SEQUENCES.items()},
    **{
        function: _math(function, traced)
        for module, table in ((math, _MATH), (cmath, _CMATH))
        for name, traced in table.items()
        if (function := getattr(module, name, None))
    },
    type: Kind(type, _type),
    np.ndarray: Kind(np.ndarray, lambda *_, **__: refuse("it calls np.ndarray")),
    isinstance: _isinstance,
    issubclass: lambda kind, kinds: issubclass(unwrap(kind), unwrap(kinds)),
    max: functools.partial(_extreme, operator.gt, max),
    min: functools.partial(_extreme, operator.lt, min),
    any: functools.partial(_any_is, True),
    all: _all,
    sorted: _sorted,
    sum: _sum,
    len: _len,
}
HARMLESS = frozenset(
    getattr(builtins, name)
    for name in str.split(
        "abs bin bool bytes callable chr classmethod delattr dict divmod enumerate filter"
        " format frozenset getattr hasattr hash iter list map next object ord pow property"
        " range repr reversed round set setattr slice staticmethod str super tuple vars zip"
        " __build_class__"
    )
)
