"""Elementary functions of vectors, to two or three units in the last place.

The C library takes one number at a time, and would be most of the cost of a curve fit.
"""

import functools
import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from .emitter import REAL, WIDTH, Value

NEAR = 1e6  # Up to here, the reduction of an angle is exact enough.

_ROUNDER = 1.5 * 2.0**52  # Adding it leaves the nearest integer in the lowest bits.
# Constants in parts. The leading ones are short, so their multiples are exact (Cody and Waite).
_LN2_HIGH = math.floor(math.log(2) * 2**32) / 2**32
_LN2_LOW = (math.log(2) - _LN2_HIGH) + 2.3190468138462996e-17  # What math.log(2) lacks.
_PI_HIGH = math.floor(math.pi * 2**28) / 2**28
_PI_PARTS = _PI_HIGH, math.pi - _PI_HIGH, 1.2246467991473532e-16
_PEAK = (math.pi / 2 - 2e-8) ** 2  # From here on, the rounded series might miss or pass 1.
_ROOT_HALF = 0x3FE6A09E667F3BCD  # The bits of sqrt(1/2).

# Each series by its k-th coefficient, the interval that it serves, and the terms that are kept.
_SERIES: dict[str, tuple[Callable[[int], Fraction], float, float, int]] = {
    "exp": (lambda k: Fraction(1, math.factorial(k + 2)), -0.347, 0.347, 11),
    "log": (lambda k: Fraction(2, 2 * k + 3), 0.0, 0.0295, 7),
    "sin": (lambda k: Fraction(-((-1) ** k), math.factorial(2 * k + 3)), 0.0, 2.4675, 8),
}


@functools.cache
def _coefficients(name: str) -> list[float]:
    """Shorten a Taylor series by Chebyshev's economisation, in exact arithmetic."""
    term, low, high, kept = _SERIES[name]
    series = [term(k) for k in range(kept + 5)]
    middle, radius = Fraction(low + high) / 2, Fraction(high - low) / 2
    chebyshev: list[list[Any]] = [[Fraction(1)], [-middle / radius, 1 / radius]]
    while len(chebyshev) < len(series):
        older, last = chebyshev[-2:]
        columns = zip([0, *last], [*last, 0], [*older, 0, 0], strict=True)
        chebyshev.append([2 * (up - middle * same) / radius - old for up, same, old in columns])
    while len(series) > kept:
        top = chebyshev[len(series) - 1]
        series = [c - series[-1] / top[-1] * t for c, t in zip(series, top, strict=True)][:-1]
    return [float(c) for c in series]


def _series(name: str, t: Value) -> Value:
    """Sum a series by Estrin's scheme, in which few operations wait for each other."""
    terms = [*map(t.like, _coefficients(name))]
    while len(terms) > 1:
        pairs = zip(terms[::2], terms[1::2], strict=False)
        terms = [high.times_plus(t, low) for low, high in pairs] + terms[len(terms) // 2 * 2 :]
        t = t * t
    return terms[0]


def each_lane(name: str, *arguments: Value) -> Value:
    """Apply a function of the C library."""
    out = arguments[0].out
    return out.vector([out.call(name, REAL, *(a.lane(k) for a in arguments)) for k in range(WIDTH)])


def _reduced_exp(x: Value, low: Value | None = None) -> tuple[Value, Value]:
    """Return k plus the rounder, and exp(r) - 1, where x + low = k log(2) + r."""
    rounded = x.times_plus(1 / math.log(2), _ROUNDER)
    k = rounded - _ROUNDER
    r = k.times_plus(-_LN2_LOW, k.times_plus(-_LN2_HIGH, x))
    r = r + low if low else r
    return rounded, (r * r).times_plus(_series("exp", r), r)


def exp(x: Value) -> Value:
    """Return the exponential."""
    x = (x < -746.0).choose(-746.0, x)
    rounded, rest = _reduced_exp((x > 710.0).choose(710.0, x))
    biased = rounded.bits() + 2 * 1023  # Two factors reach the subnormal numbers and infinity.
    half = biased >> 1
    return (rest + 1.0) * (half << 52).bits() * ((biased - half) << 52).bits()


def tanh(x: Value) -> Value:
    """Return the hyperbolic tangent, from exp(2 |x|) - 1."""
    size = abs(x)
    rounded, rest = _reduced_exp((size > 20.0).choose(40.0, size + size))
    power = ((rounded.bits() + 1023) << 52).bits()
    grown = rest.times_plus(power, power - 1.0)
    return (grown / (grown + 2.0)).intrinsic("copysign", x)


def _reduced_log(x: Value, bias: Value | float) -> tuple[Value, Value]:
    """Return k and f, where a normal x = 2**(k + bias) (1 + f) and sqrt(1/2) <= 1 + f < sqrt(2)."""
    biased = (x.bits() + ((1023 << 52) - _ROOT_HALF)) >> 52
    f = (x.bits() - ((biased - 1023) << 52)).bits() - 1.0
    return (biased | (1075 << 52)).bits() - (bias + (2.0**52 + 1023)), f


def log(x: Value) -> Value:
    """Return the natural logarithm, from the series of atanh."""
    tiny = x < 2.0**-1022
    k, f = _reduced_log(tiny.choose(x * 2.0**54, x), tiny.choose(54.0, 0.0))
    s, half_square = f / (f + 2.0), f * f * 0.5
    t = s * s
    small = s.times_plus(t.times_plus(_series("log", t), half_square), k * _LN2_LOW)
    value = k.times_plus(_LN2_HIGH, f - (half_square - small))
    special = x.equals(0.0).choose(-math.inf, (x < 0.0).choose(math.nan, x))
    return ((x > 0.0) & (x < math.inf)).choose(value, special)


def power(a: Value, b: Value) -> Value:
    """Return ``a ** b`` as exp(b log a), with the logarithm in two parts.

    That takes fused multiplications. The C library keeps what is special or should be exact.
    """
    if not a.out.fuses:
        return each_lane("pow", a, b)
    k, f = _reduced_log(a, 0.0)
    s = f / (f + 2.0)
    t, whole, twice = s * s, k * _LN2_HIGH, s + s
    lost = (-s).times_plus(f, f - twice) * (1.0 - s)  # Twice the error of s.
    rest = (s * t).times_plus(_series("log", t), k.times_plus(_LN2_LOW, lost))
    high = whole + twice
    low = ((whole - high) + twice) + rest
    logarithm = high + low
    y = b * logarithm
    rounded, grown = _reduced_exp(
        y, b.times_plus((high - logarithm) + low, b.times_plus(logarithm, -y))
    )
    value = (grown + 1.0) * ((rounded.bits() + 1023) << 52).bits()
    plain = (a > 2.0**-1022) & (a < math.inf) & (abs(b) < 32.0) & (abs(y) < 700.0)
    other = (plain & b.differs(b.intrinsic("rint"))) ^ 1
    return a.out.amend(
        other.any(), value, lambda: other.choose(each_lane("pow", a, b), value), True
    )


def near_sine(x: Value, quarters: int) -> Value:
    """Return sin(x + quarters * pi / 2) for |x| <= NEAR, from the series at the nearest zero."""
    rounded = (
        x.times_plus(1 / math.pi, 0.5) + _ROUNDER
        if quarters
        else x.times_plus(1 / math.pi, _ROUNDER)
    )
    k, r = rounded - _ROUNDER, x
    k = k - 0.5 if quarters else k
    for part in _PI_PARTS:
        r = k.times_plus(-part, r)
    t, r = r * r, (r.bits() ^ (rounded.bits() << 63)).bits()
    value = (r * t).times_plus(_series("sin", t), r)
    return (t > _PEAK).choose(1.0, value).intrinsic("copysign", r)


def sine(x: Value, quarters: int) -> Value:
    """As `near_sine`, for any x."""
    far, near = abs(x) > NEAR, near_sine(x, quarters)
    name = "cos" if quarters else "sin"
    return x.out.amend(far.any(), near, lambda: far.choose(each_lane(name, x), near), rare=True)
