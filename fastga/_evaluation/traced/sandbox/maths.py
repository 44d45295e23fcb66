"""What stands in for the functions of math, cmath and statistics."""

import cmath
import functools
import math
import operator
import statistics
from collections.abc import Callable
from typing import Any

import numpy as np

from ..rules.dispatch import StandIn, call, depends
from ..rules.indexing import pick, position
from ..rules.reductions import finite
from ..symbols import complexes
from ..symbols.arrays import Array, as_array
from ..symbols.base import Symbol
from ..symbols.complexes import Complex
from ..symbols.scalars import Scalar, apply, convert, guard, is_real, kinds_of, typed
from ..tape.errors import faithful
from ..tape.record import refuse

_MOST_DOUBT = 64.0  # The errors of a sum, over the sum. Their own errors are then a few ulps of it.


def one_real(value: Any) -> Any:
    """Return a number as ``float`` reads it. NumPy's versions differ on arrays of one item."""
    if type(value) is Array and (not value.ndim or _reads_single_items()):
        value = value.only()
    return (
        value if is_real(value) else refuse("it takes an array or a complex number for a real one")
    )


@functools.cache
def _reads_single_items() -> bool:
    return np.lib.NumpyVersion(np.__version__) < "2.4.0"


def _math(function: Any, traced: Callable[..., Any]) -> StandIn:
    @faithful
    def action(*args: Any, **options: Any) -> Any:
        if not any(isinstance(value, Symbol) for value in args):
            return function(*args, **options)
        return traced(*args, **options) if depends(args) else call(function, *args, **options)

    return StandIn(function, action)


def _checked(name: str, *args: Any) -> Scalar:
    """Apply a function of math, which raises where its result would not be finite."""
    args = tuple(map(one_real, args))
    value = apply(name, float, *args)
    if name in ("sqrt", "log", "log2", "log10"):
        guard("lt" if name == "sqrt" else "le", args[0], 0.0, raises=True)
    elif name in ("sin", "cos", "tan"):
        guard("wild", args[0], raises=True)
    elif name not in ("tanh", "atan", "atan2", "asinh", "erf", "erfc", "abs", "copysign", "cbrt"):
        guard("wild", value, raises=True)
    return value


def _log(x: Any, base: Any = None) -> Any:
    logs = (_checked("log", v) if depends(v) else math.log(v) for v in (x, base) if v is not None)
    return functools.reduce(operator.truediv, logs)


def _hypot(*sides: Any) -> Any:
    return functools.reduce(
        functools.partial(_checked, "hypot"), sides[1:], _checked("abs", sides[0])
    )


def _distance(p: list[Any], q: list[Any]) -> Any:
    return _hypot(*(convert(a, float) - convert(b, float) for a, b in zip(p, q, strict=True)))


def _isclose(a: Any, b: Any, *, rel_tol: float = 1e-9, abs_tol: float = 0.0) -> Any:
    a, b = (convert(one_real(value), float) for value in (a, b))
    guard("wild", a - b)
    guard("lt", np.minimum(rel_tol, abs_tol), 0.0)
    return convert(abs(a - b) <= np.maximum(rel_tol * np.maximum(abs(a), abs(b)), abs_tol), bool)


def _by_table(function: Callable[..., int], n: Any, *more: Any) -> Any:
    if depends(more):
        return function(*map(operator.index, (n, *more)))
    table = [value for k in range(64) if (value := function(k, *more)) < 2**53]
    guard("lt", n, 0)
    return pick(table, position(n, len(table)))


def _of_sequence(function: Any, traced: Callable[..., Any]) -> StandIn:
    @faithful
    def action(*sequences: Any) -> Any:
        lists = [*map(list, sequences)]
        return traced(*lists) if depends(lists) else call(function, *lists)

    return StandIn(function, action)


def _exact_sum(items: list[Any]) -> Any:
    """Sum with Knuth's two-sum, which finds each rounding error. Python takes what those hide."""
    total, *rest = (convert(one_real(value), float) for value in items)
    errors = doubt = 0.0
    for value in rest:
        before, total = total, total + value
        added = total - before
        error = (before - (total - added)) + (value - added)
        errors = errors + error
        doubt = doubt + abs(error)
    total = total + errors
    guard("not", doubt <= _MOST_DOUBT * abs(total))
    guard("wild", total)
    return total


def _statistic(formula: Callable[[Array], Any], least: int = 1) -> Callable[[list[Any]], Any]:
    """The module's results take the type of the data, which would cut those of integers."""

    def traced(items: list[Any]) -> Any:
        kinds = {kind for value in items for kind in kinds_of(value)}
        if len(items) < least or not kinds <= {float, np.float64}:
            refuse("it takes a statistic of too few numbers, or of some that are not floats")
        finite(items)
        return typed(formula(as_array(items)), {float, *kinds})

    return traced


def _mean(items: Any) -> Any:
    return _exact_sum([*items]) / len(items)


def _variance(items: Array, lost: int) -> Any:
    gaps = items - items[0]  # Equal numbers have no variance at all.
    return np.var(gaps, ddof=lost)


def _numpy_test(ufunc: np.ufunc) -> Callable[[Any], Any]:
    return lambda value: convert(ufunc(one_real(value)), bool)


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
    "pow": lambda a, b: convert(one_real(a), float) ** convert(one_real(b), float),
    "exp2": lambda a: _checked("pow", 2.0, a),
    "log": _log,
    "hypot": _hypot,
    "isclose": _isclose,
    "radians": lambda a: convert(one_real(a), float) * (math.pi / 180),
    "degrees": lambda a: convert(one_real(a), float) * (180 / math.pi),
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
    math.fsum: _exact_sum,
    math.dist: _distance,
    statistics.fmean: _mean,
    statistics.mean: _statistic(_mean),
    statistics.median: _statistic(np.median),
    statistics.pvariance: _statistic(lambda items: _variance(items, 0)),
    statistics.variance: _statistic(lambda items: _variance(items, 1), 2),
    statistics.pstdev: _statistic(lambda items: np.sqrt(_variance(items, 0))),
    statistics.stdev: _statistic(lambda items: np.sqrt(_variance(items, 1)), 2),
}
MATHS: dict[Any, Any] = {
    **{function: _of_sequence(function, traced) for function, traced in _SEQUENCES.items()},
    **{
        function: _math(function, traced)
        for module, table in ((math, _MATH), (cmath, _CMATH))
        for name, traced in table.items()
        if (function := getattr(module, name, None))
    },
}
