"""Interval arithmetic, with infinite ends. An interval holds all of a node's values but NaN.

Rounding keeps order, so sums and products need no margin on the way from operands to results.
"""

import math
import sys
from collections.abc import Callable, Sequence

Interval = tuple[float, float]

ALL: Interval = -math.inf, math.inf
TRUTH: Interval = 0.0, 1.0
_POSITIVE: Interval = 0.0, math.inf
_MARGIN = 1e-12  # Relative. It covers the rounding of a function, or of a sum in another order.
_LARGEST_EXPONENT = math.log(sys.float_info.max)


def meet(a: Interval, b: Interval) -> Interval:
    """Return the intersection. If that is empty, its ends have crossed."""
    return b[0] if b[0] > a[0] else a[0], b[1] if b[1] < a[1] else a[1]


def hull(a: Interval, b: Interval) -> Interval:
    """Return the least interval that holds both."""
    return min(a[0], b[0]), max(a[1], b[1])


def inwards(a: Interval) -> Interval:
    """Return the outermost whole numbers."""
    low, high = a
    return (
        float(math.ceil(low)) if math.isfinite(low) else low,
        float(math.floor(high)) if math.isfinite(high) else high,
    )


def widened(low: float, high: float, margin: float = _MARGIN) -> Interval:
    """Move the ends outwards by a share of their sizes."""
    return low * (1 - math.copysign(margin, low)), high * (1 + math.copysign(margin, high))


def _sum(a: Interval, b: Interval) -> Interval:
    return meet(ALL, (a[0] + b[0], a[1] + b[1]))  # That turns NaN into an open end.


def _negated(a: Interval) -> Interval:
    return -a[1], -a[0]


def difference(a: Interval, b: Interval) -> Interval:
    """Return the range of a - b."""
    return _sum(a, _negated(b))


def _size(a: Interval) -> Interval:
    return max(a[0], -a[1], 0.0), max(-a[0], a[1])


def product(a: Interval, b: Interval) -> Interval:
    """Return the range of a * b."""
    corners = [p * q if p and q else 0.0 for p in a for q in b]
    return min(corners), max(corners)


def _quotient(a: Interval, b: Interval) -> Interval:
    if b[0] < 0 < b[1] or b[0] == b[1] == 0:
        return ALL
    inverse = 1 / b[1] if b[1] else -math.inf, 1 / b[0] if b[0] else math.inf
    return widened(*product(a, inverse))


def _exp(value: float) -> float:
    return math.exp(value) if value < _LARGEST_EXPONENT else math.inf


def _log(value: float) -> float:
    return math.log(value) if value > 0 else -math.inf


def _rising(function: Callable[[float], float]) -> Callable[[Interval], Interval]:
    return lambda a: widened(function(a[0]), function(a[1]))


def _rounded(function: Callable[[float], float]) -> Callable[[Interval], Interval]:
    def end(value: float) -> float:
        return float(function(value)) if math.isfinite(value) else value

    return lambda a: (end(a[0]), end(a[1]))


_exponential, _logarithm = _rising(_exp), _rising(_log)
_root = _rising(lambda value: math.sqrt(max(value, 0.0)))


def _power(a: Interval, b: Interval) -> Interval:
    is_fixed = b[0] == b[1]
    signed = a[0] < 0 and (not is_fixed or b[0] % 1 == 0)
    sizes = _exponential(product(b, _logarithm(_size(a) if signed else a)))
    return (-sizes[1], sizes[1]) if signed and not (is_fixed and b[0] % 2 == 0) else sizes


def _equal(a: Interval, b: Interval) -> Interval:
    return float(a[0] == a[1] == b[0] == b[1]), float(a[0] <= b[1] and b[0] <= a[1])


def _remainder(a: Interval, b: Interval) -> Interval:
    return meet(hull(a, (0.0, 0.0)), (-_size(b)[1], _size(b)[1]))


def _with_sign(a: Interval, b: Interval) -> Interval:
    size = _size(a)
    return size if b[0] > 0 else _negated(size) if b[1] < 0 else (-size[1], size[1])


FORWARD: dict[str, Callable[..., Interval]] = {
    "add": _sum,
    "sub": difference,
    "mul": product,
    "square": lambda a: product(_size(a), _size(a)),
    "div": _quotient,
    "neg": _negated,
    "block": lambda a: a,
    "abs": _size,
    "max": lambda a, b: (max(a[0], b[0]), max(a[1], b[1])),
    "min": lambda a, b: (min(a[0], b[0]), min(a[1], b[1])),
    "fmod": _remainder,
    "copysign": _with_sign,
    "floor": _rounded(math.floor),
    "ceil": _rounded(math.ceil),
    "trunc": _rounded(math.trunc),
    "rint": _rounded(round),
    "sqrt": _root,
    "exp": _exponential,
    "log": _logarithm,
    "pow": _power,
    "atan": _rising(math.atan),
    "erf": _rising(math.erf),
    **dict.fromkeys(("sin", "cos"), lambda a: (-1.0, 1.0)),
    "wild": lambda a: TRUTH,
    "lt": lambda a, b: (float(a[1] < b[0]), float(a[0] < b[1])),
    "le": lambda a, b: (float(a[1] <= b[0]), float(a[0] <= b[1])),
    "eq": _equal,
    "not": lambda a: (1 - a[1], 1 - a[0]),
    "and": lambda a, b: (min(a[0], b[0]), min(a[1], b[1])),
}


def weighted(terms: Sequence[Interval], weights: Sequence[float]) -> Interval:
    """Return the range of a weighted sum."""
    parts = [product(term, (w, w)) for term, w in zip(terms, weights, strict=True)]
    return _total([part[0] for part in parts], -1.0), _total([part[1] for part in parts], 1.0)


def _total(ends: list[float], outwards: float) -> float:
    total = sum(ends) + outwards * _MARGIN * sum(map(abs, ends))
    return total if math.isfinite(total) else outwards * math.inf


def _addend(z: Interval, other: Interval) -> Interval:
    return _total([z[0], -other[1]], -1.0), _total([z[1], -other[0]], 1.0)


def _factor(z: Interval, other: Interval) -> Interval:
    return ALL if z[0] <= 0 <= z[1] and other[0] <= 0 <= other[1] else _quotient(z, other)


def _either_sign(size: Interval, a: Interval) -> Interval:
    return size if a[0] > -size[0] else _negated(size) if a[1] < size[0] else (-size[1], size[1])


def _base(z: Interval, a: Interval, b: Interval) -> Interval:
    is_monotonic = b[0] == b[1] != 0 and (a[0] >= 0 or b[0] % 1 != 0)
    return _power(meet(z, _POSITIVE), (1 / b[0], 1 / b[0])) if is_monotonic else ALL


# What a result that is not NaN says of its operands.
BACKWARD: dict[str, Callable[..., tuple[Interval, ...]]] = {
    "add": lambda z, a, b: (_addend(z, b), _addend(z, a)),
    "sub": lambda z, a, b: (_addend(z, _negated(b)), _negated(_addend(z, a))),
    "neg": lambda z, a: (_negated(z),),
    "mul": lambda z, a, b: (_factor(z, b), _factor(z, a)),
    "div": lambda z, a, b: (_dividend(z, b), _factor(a, z)),
    "square": lambda z, a: (_either_sign(_root(z), a),),
    "abs": lambda z, a: (_either_sign(z, a),),
    "max": lambda z, a, b: ((-math.inf, z[1]),) * 2,
    "min": lambda z, a, b: ((z[0], math.inf),) * 2,
    "sqrt": lambda z, a: (widened(*product(z, z)),),
    "exp": lambda z, a: (_addend(_logarithm(z), (-_MARGIN, _MARGIN)),),
    "log": lambda z, a: (_exponential(z),),
    "pow": lambda z, a, b: (_base(z, a, b), ALL),
}


def _dividend(z: Interval, b: Interval) -> Interval:
    """A divisor of 0 or infinity hides it."""
    hidden = (b[0] <= 0 <= b[1] and _size(z)[1] == math.inf) or (
        z[0] <= 0 <= z[1] and _size(b)[1] == math.inf
    )
    return ALL if hidden else widened(*product(z, b))


def addends(z: Interval, terms: Sequence[Interval], weights: Sequence[float]) -> list[Interval]:
    """Return what the range of a weighted sum says of each term."""
    parts = [product(term, (w, w)) for term, w in zip(terms, weights, strict=True)]
    lows, highs = (_all_but_one([part[side] for part in parts], 2.0 * side - 1) for side in (0, 1))
    return [
        _quotient(_addend(z, others), (w, w))
        for others, w in zip(zip(lows, highs, strict=True), weights, strict=True)
    ]


def _all_but_one(ends: list[float], outwards: float) -> list[float]:
    finite = [end for end in ends if math.isfinite(end)]
    total, open_ends = _total(finite, outwards), len(ends) - len(finite)
    if not open_ends:
        return [total - end for end in ends]
    endless = outwards * math.inf
    return [total if open_ends == 1 and not math.isfinite(end) else endless for end in ends]
