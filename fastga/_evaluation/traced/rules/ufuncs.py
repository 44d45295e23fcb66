"""NumPy's functions of single items."""

import functools
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from ..symbols.arrays import Array, as_array, cast
from ..symbols.base import RULES, Symbol
from ..symbols.broadcast import Selection, each, each_float
from ..symbols.cells import marked
from ..symbols.complexes import Complex, angle, complex_function, is_complex, parts
from ..symbols.scalars import (
    EXACT,
    Scalar,
    apply,
    checked,
    convert,
    guard,
    is_whole,
    kind_of,
    kinds_of,
    promote,
    select,
    truth,
)
from .dispatch import call, rule

_NUMPY_KINDS = {float: np.float64, int: np.int_, bool: np.bool_}
_BASIC = {np.add: "add", np.subtract: "sub", np.multiply: "mul", np.true_divide: "div"}
_WRAPPING = frozenset((np.add, np.subtract, np.multiply, np.square, np.power))  # On integers.


def real(name: str) -> Callable[..., Scalar]:
    """Return an operation of the tape that gives a NumPy float."""
    return functools.partial(apply, name, np.float64)


def _test(name: str) -> Callable[..., Scalar]:
    return lambda *operands: apply(name, np.bool_, *map(truth, operands))


def _extreme(name: str) -> Callable[..., Scalar]:
    return lambda a, b: apply(name, promote(a, b), a, b)


def _ignoring_nan(name: str) -> Callable[..., Any]:
    return lambda a, b: select(a != a, b, select(b != b, a, _extreme(name)(a, b)))


def _log_add_exp(a: Any, b: Any) -> Any:
    return select(a == b, a + math.log(2), np.maximum(a, b) + np.log1p(np.exp(-abs(a - b))))


def _rounding(name: str) -> Callable[[Scalar], Scalar]:
    """Some versions of NumPy return an integer as it is."""
    keeps_integers = isinstance(getattr(np, name)(1), np.integer)
    return lambda a: a if keeps_integers and is_whole(a.kind) else real(name)(a)


def _reciprocal(a: Scalar) -> Scalar:
    if is_whole(a.kind):
        raise TypeError("that of an integer is no quotient")
    return 1 / a


def _fmod(a: Any, b: Any) -> Scalar:
    if is_whole(promote(a, b)):
        guard("eq", b, 0.0)
        return checked(apply("fmod", promote(a, b), a, b))
    return apply("fmod", promote(a, b), a, b)


_SPELLED_ALIKE = "sqrt exp log sin cos tan sinh cosh tanh expm1 log1p log2 log10 cbrt hypot"
ELEMENTS: dict[Any, Callable[..., Any]] = {
    **{getattr(np, name): real(name) for name in _SPELLED_ALIKE.split()},
    **{getattr(np, name): real(name) for name in ("rint", "copysign")},
    **{getattr(np, name): _rounding(name) for name in ("floor", "ceil", "trunc")},
    **{getattr(np, f"arc{n}"): real(f"a{n}") for n in str.split("sin cos tan sinh cosh tanh tan2")},
    np.add: operator.add,
    np.subtract: operator.sub,
    np.multiply: operator.mul,
    np.true_divide: operator.truediv,
    np.floor_divide: operator.floordiv,
    np.remainder: operator.mod,
    np.fmod: _fmod,
    np.power: operator.pow,
    np.float_power: lambda a, b: convert(a, np.float64) ** b,
    np.negative: operator.neg,
    np.positive: operator.pos,
    np.conjugate: operator.pos,
    np.absolute: abs,
    np.fabs: real("abs"),
    np.square: lambda a: a * a,
    np.reciprocal: _reciprocal,
    np.exp2: lambda a: real("pow")(2.0, a),
    np.sign: lambda a: convert(select(a > 0, 1.0, select(a < 0, -1.0, abs(a))), a.kind),
    np.heaviside: lambda a, b: convert(select(a == 0, b, np.maximum(np.sign(a), 0)), np.float64),
    **dict.fromkeys((np.deg2rad, np.radians), lambda a: a * (math.pi / 180)),
    **dict.fromkeys((np.rad2deg, np.degrees), lambda a: a * (180 / math.pi)),
    np.logaddexp: _log_add_exp,
    np.maximum: _extreme("max"),
    np.minimum: _extreme("min"),
    np.fmax: _ignoring_nan("max"),
    np.fmin: _ignoring_nan("min"),
    np.less: operator.lt,
    np.less_equal: operator.le,
    np.greater: operator.gt,
    np.greater_equal: operator.ge,
    np.equal: operator.eq,
    np.not_equal: operator.ne,
    np.logical_and: _test("and"),
    np.logical_or: _test("or"),
    np.logical_xor: _test("ne"),
    np.logical_not: _test("not"),
    np.bitwise_and: operator.and_,
    np.bitwise_or: operator.or_,
    np.bitwise_xor: operator.xor,
    np.invert: operator.invert,
    np.isnan: lambda a: a != a,
    np.isinf: lambda a: abs(a) == math.inf,
    np.isfinite: lambda a: abs(a) < math.inf,
    np.signbit: lambda a: real("copysign")(1.0, a) < 0,
}


def _as_numpy(value: Any) -> Any:
    if type(value) is Scalar and (value.kinds or value.kind in _NUMPY_KINDS):
        return Scalar(value.node, _NUMPY_KINDS.get(value.kind, value.kind))
    return np.float64(value) if type(value) in (np.float32, np.float16) else value


def on_items(ufunc: Any, element: Callable[..., Any], *items: Any) -> Any:
    """Apply a ufunc to one set of numbers and symbols."""
    if not any(isinstance(item, Symbol) for item in items):
        return ufunc(*items)
    if any(type(item) is not Scalar and is_complex(item) for item in items):
        return complex_function(ufunc, *items)
    value = element(*map(_as_numpy, items))
    if ufunc in _WRAPPING and not is_whole(kind_of(value)) and all(map(_may_be_whole, items)):
        guard("not", abs(value) < EXACT)  # The point decides whether these are integers.
        if ufunc is np.power:
            guard("lt", items[1], 0.0)
    return value


def _may_be_whole(value: Any) -> bool:
    return any(map(is_whole, kinds_of(value)))


def _all_symbols(array: Any) -> bool:
    floats = type(array) is Array and array.dtype == np.float64
    return floats and np.count_nonzero(marked(array.cells)) == array.cells.size


def _is_float(value: Any) -> bool:
    return value.dtype == np.float64 if type(value) is Array else isinstance(value, float)


def _ufunc(ufunc: np.ufunc, element: Callable[..., Any], *operands: Any, dtype: Any = None) -> Any:
    if ufunc is np.power and type(operands[1]) is int and operands[1] == 2:
        ufunc, element, operands = np.multiply, operator.mul, operands[:1] * 2
    elif ufunc is np.power and [*map(type, operands)] == [Array, float] and operands[1] == 0.5:
        ufunc, element, operands = np.sqrt, ELEMENTS[np.sqrt], operands[:1]  # As NumPy does.
    if dtype is not None:
        if np.dtype(dtype) not in (np.float64, np.complex128):
            raise TypeError(f"it computes in {np.dtype(dtype)}")
        operands = tuple(cast(as_array(operand), dtype) for operand in operands)
    if ufunc in _BASIC and all(map(_is_float, operands)) and any(map(_all_symbols, operands)):
        return each_float(_BASIC[ufunc], *map(as_array, operands))
    return each(functools.partial(on_items, ufunc, element), *operands)


def _outer(ufunc: np.ufunc, a: Any, b: Any) -> Any:
    a, b = as_array(a), as_array(b)
    return ufunc(a[(..., *[None] * b.ndim)], b)


for _function, _element in ELEMENTS.items():
    RULES[_function] = functools.partial(_ufunc, _function, _element)
    RULES[_function.outer] = functools.partial(_outer, _function)
RULES[np.divmod] = lambda a, b: (np.floor_divide(a, b), np.remainder(a, b))


def choose(test: Any, a: Any, b: Any) -> Any:
    """Return ``a if test else b`` for any two numbers, in NumPy's common type."""
    if is_complex(a) or is_complex(b):
        return Complex(*(select(test, p, q) for p, q in zip(parts(a), parts(b), strict=True)))
    kind = kind_of(a) if kind_of(a) is kind_of(b) else promote(a, b)
    return convert(select(test, a, b), _NUMPY_KINDS.get(kind, kind))


@rule(np.where)
def _where(test: Any, *sides: Any) -> Any:
    if not sides:
        return call(np.nonzero, test)
    chosen = each(choose, test, *sides)
    return (
        chosen
        if isinstance(chosen, Symbol) and chosen.__class__ is not Scalar
        else as_array(chosen)
    )


@rule(np.clip)
def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    low, high = a_min if min is None else min, a_max if max is None else max
    a = a if low is None else call(np.maximum, a, low)
    return a if high is None else call(np.minimum, a, high)


@rule(np.round, np.around)
def _round(a: Any, decimals: int = 0) -> Any:
    return each(lambda v: round(_as_numpy(v), decimals), a if type(a) is Selection else as_array(a))


def _part(which: int, a: Any) -> Any:
    if type(a) is Array and a.dtype.kind == "c":
        view = Array((a.cells.real, a.cells.imag)[which], None, a.long)
        view.shared = a.shared = True
        return view
    if is_complex(a) or (type(a) is Selection and a.values.dtype.kind == "c"):
        return each(lambda z: parts(z)[which], a)
    if not which:
        return a
    zeros = as_array(call(np.zeros_like, a))
    zeros.cells.flags.writeable = False
    return zeros


RULES |= {np.real: functools.partial(_part, 0), np.imag: functools.partial(_part, 1)}


@rule(np.angle)
def _angle(z: Any, deg: bool = False) -> Any:
    return each(lambda v: convert(angle(v), np.float64) * (180 / math.pi if deg else 1), z)


@rule(np.sinc)
def _sinc(x: Any) -> Any:
    y = np.pi * np.where(as_array(x) == 0, 1e-20, x)
    return np.sin(y) / y


@rule(np.nan_to_num)
def _nan_to_num(x: Any, *, nan: Any = 0.0, posinf: Any = None, neginf: Any = None) -> Any:
    if as_array(x).dtype.kind in "biu":
        return call(np.array, x)
    most = np.finfo(float).max
    high, low = most if posinf is None else posinf, -most if neginf is None else neginf
    return each(lambda v: choose(v != v, nan, choose(v > most, high, choose(v < -most, low, v))), x)


@rule(np.isclose)
def _isclose(a: Any, b: Any, rtol: Any = 1e-5, atol: Any = 1e-8) -> Any:
    def close(p: Any, q: Any) -> Any:
        return (np.less_equal(abs(p - q), atol + rtol * abs(q)) & np.isfinite(q)) | np.equal(p, q)

    return each(close, a, b)


RULES[np.allclose] = lambda *args, **options: np.all(_isclose(*args, **options))
RULES[np.fix] = RULES[np.trunc]
