"""log2 and exp2 in single precision, as polynomials: calls to the C library do not vectorise.

They only shape random steps, where six digits are plenty and twice as many lanes fit in a vector.
Each takes a number or a vector.
"""

import math
from typing import Any

from numpy import float32, int32

from .jit import polynomial
from .vectors import convert, reinterpret

_ONE = float32(1.0)
_ROOT_HALF = float32(math.sqrt(0.5)).view(int32)
_ROUNDER = float32(1.5 * 2.0**23)  # Adding it leaves the nearest integer in the lowest bits.
_A1, _A3, _A5, _A7 = (float32(2.0 / math.log(2.0) / k) for k in (1, 3, 5, 7))
_E1, _E2, _E3, _E4, _E5, _E6 = (float32(math.log(2) ** k / math.factorial(k)) for k in range(1, 7))


@polynomial
def log2(x: Any) -> Any:
    """Return log2(x) for a positive normal number, from the series of atanh."""
    bits = reinterpret(convert(x, float32), int32)
    exponent = convert((bits - _ROOT_HALF) >> 23, int32)
    mantissa = reinterpret(convert(bits - (exponent << 23), int32), float32)  # From 0.71 to 1.42.
    s = (mantissa - _ONE) / (mantissa + _ONE)
    t = s * s
    return convert(exponent, float32) + s * (_A1 + t * (_A3 + t * (_A5 + t * _A7)))


@polynomial
def exp2(x: Any) -> Any:
    """Return 2**x for |x| < 125, from its Taylor series."""
    x = convert(x, float32)
    rounded = x + _ROUNDER
    r = x - (rounded - _ROUNDER)
    power = _ONE + r * (_E1 + r * (_E2 + r * (_E3 + r * (_E4 + r * (_E5 + r * _E6)))))
    bits = reinterpret(power, int32) + (reinterpret(rounded, int32) << 23)
    return reinterpret(convert(bits, int32), float32)
