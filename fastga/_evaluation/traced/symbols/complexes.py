"""A symbol for a complex number. Singular points go to Python, whichever type it has there."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from ..tape.record import refuse
from .base import RULES, Symbol
from .scalars import Scalar, apply, convert, guard, select, typed


def _of_either_type(value: Any) -> Any:
    """What comes of a complex number is Python's or NumPy's, as that is."""
    if type(value) is not Scalar:
        return value
    return typed(value, (bool, np.bool_) if value.kind is np.bool_ else (float, np.float64))


class Complex(Symbol, NDArrayOperatorsMixin):
    """Two parts, each a number or a `Scalar`."""

    def __init__(self, real: Any, imag: Any) -> None:
        self.real, self.imag = (_of_either_type(convert(part, float)) for part in (real, imag))

    def __abs__(self) -> Any:
        return _of_either_type(size(self))

    def __eq__(self, other: object) -> Any:
        return _of_either_type(np.equal(self, other))  # type: ignore[call-overload]

    def __ne__(self, other: object) -> Any:
        return _of_either_type(np.not_equal(self, other))  # type: ignore[call-overload]

    def __bool__(self) -> bool:
        return bool(self != 0)

    def __getattr__(self, name: str) -> Any:
        return RULES["attribute"](self, name)


for _name in ("add", "sub", "mul", "truediv", "pow"):  # A number is not changed in place.
    setattr(Complex, f"__i{_name}__", getattr(Complex, f"__{_name}__"))


def is_complex(value: Any) -> bool:
    """Whether a value is one complex number, or a symbol for one."""
    return isinstance(value, Complex | complex | np.complexfloating)


def parts(value: Any) -> tuple[Any, Any]:
    """Return the real and imaginary parts of any number or symbol."""
    real, imag = (value.real, value.imag) if is_complex(value) else (value, 0.0)
    return convert(real, np.float64), convert(imag, np.float64)


def _f(name: str, *operands: Any) -> Scalar:
    return apply(name, np.float64, *operands)


def _regular(real: Any, imag: Any) -> Complex:
    guard("wild", real + imag)
    return Complex(real, imag)


def _is_absent(part: Any) -> bool:
    return type(part) is not Scalar and part == 0


def _times(a: Any, b: Any) -> Any:
    """Multiply two parts. The part that a real or an imaginary number lacks stays 0."""
    return np.float64(0.0) if _is_absent(a) or _is_absent(b) else a * b


def _multiply(z: Any, w: Any) -> Complex:
    (a, b), (c, d) = parts(z), parts(w)
    if (_is_absent(a) and _is_absent(b)) or (_is_absent(c) and _is_absent(d)):
        guard("wild", a + b + c + d)  # No part of the product would show it.
    return _regular(_times(a, c) - _times(b, d), _times(a, d) + _times(b, c))


def _square_size(z: Any) -> Any:
    a, b = parts(z)
    size = a * a + b * b
    guard("not", (size < 1e290) & ((size > 1e-290) | ((a == 0) & (b == 0))))
    return size


def _divide(z: Any, w: Any) -> Complex:
    (a, b), (c, d), size = parts(z), parts(w), _square_size(w)
    return _regular((_times(a, c) + _times(b, d)) / size, (_times(b, c) - _times(a, d)) / size)


def size(z: Any) -> Scalar:
    """Return the absolute value."""
    return apply("sqrt", float, _square_size(z))


def angle(z: Any) -> Scalar:
    """Return the argument. On the cut it hangs on the sign of a zero, which Python decides."""
    a, b = parts(z)
    if is_complex(z):
        guard("and", a <= 0, b == 0)
    return apply("atan2", float, b, a)


def _exp(z: Any) -> Complex:
    a, b = parts(z)
    scale = np.exp(a)
    return _regular(scale * _f("cos", b), scale * _f("sin", b))


def _log(z: Any) -> Complex:
    return _regular(_f("log", size(z)), angle(z))


def _sqrt(z: Any) -> Complex:
    a, b = parts(z)
    guard("and", a <= 0, b == 0)
    large = _f("sqrt", (size(z) + abs(a)) * 0.5)
    small = abs(b) / large * 0.5
    return _regular(select(a >= 0, large, small), _f("copysign", select(a >= 0, small, large), b))


def _power(z: Any, w: Any) -> Any:
    if isinstance(w, Symbol) or w.imag or w.real != round(w.real) or not 0 < abs(w) <= 16:
        return _exp(_multiply(_log(Complex(*parts(z))), w))
    value = z
    for bit in bin(abs(round(w.real)))[3:]:
        value = _multiply(value, value)
        value = _multiply(value, z) if bit == "1" else value
    return _regular(*parts(value)) if w.real > 0 else _divide(1.0, value)


def _sinh(z: Any) -> Complex:
    a, b = parts(z)
    return _regular(_f("sinh", a) * _f("cos", b), _f("cosh", a) * _f("sin", b))


def _cosh(z: Any) -> Complex:
    a, b = parts(z)
    return _regular(_f("cosh", a) * _f("cos", b), _f("sinh", a) * _f("sin", b))


def _turned(function: Callable[[Any], Complex]) -> Callable[[Any], Complex]:
    return lambda z: _multiply(function(_multiply(z, 1j)), -1j)


def _each(function: Callable[..., Any]) -> Callable[..., Complex]:
    return lambda *numbers: Complex(*map(function, *map(parts, numbers)))


def _tanh(z: Any) -> Complex:
    return _divide(_sinh(z), _cosh(z))


def _equal(z: Any, w: Any) -> Any:
    (a, b), (c, d) = parts(z), parts(w)
    return (a == c) & (b == d)


_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.add: _each(lambda a, b: a + b),
    np.subtract: _each(lambda a, b: a - b),
    np.negative: _each(lambda a: -a),
    np.positive: lambda z: z,
    np.multiply: _multiply,
    np.true_divide: _divide,
    np.reciprocal: lambda z: _divide(1.0, z),
    np.square: lambda z: _multiply(z, z),
    np.power: _power,
    np.conjugate: lambda z: Complex(z.real, -z.imag),
    np.absolute: size,
    np.exp: _exp,
    np.log: _log,
    np.log10: lambda z: _multiply(_log(z), 1 / math.log(10)),
    np.sqrt: _sqrt,
    np.sinh: _sinh,
    np.cosh: _cosh,
    np.tanh: _tanh,
    np.sin: _turned(_sinh),
    np.cos: lambda z: _cosh(_multiply(z, 1j)),
    np.tan: _turned(_tanh),
    np.equal: _equal,
    np.not_equal: lambda z, w: ~_equal(z, w),
    np.isfinite: lambda z: np.isfinite(z.real) & np.isfinite(z.imag),
    np.isnan: lambda z: np.isnan(z.real) | np.isnan(z.imag),
}


def complex_function(ufunc: np.ufunc, *numbers: Any) -> Any:
    """Apply a ufunc to numbers of which one is complex."""
    if ufunc not in _FUNCTIONS:
        refuse(f"it applies {ufunc.__name__} to complex numbers")
    return _FUNCTIONS[ufunc](*numbers)
