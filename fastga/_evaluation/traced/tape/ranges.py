"""Bounds on a node over the whole box. They settle branches and guards that can go only one way.

Rounding keeps order, so the basic operations need no margin.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ....kernels.plumbing.arrays import Reals
from ....kernels.tape.program import Node

Pair = tuple[float, float]
Range = Pair | None  # None if the value may be infinite or NaN.

_TRUTHS = frozenset(("lt", "le", "eq", "ne", "and", "or", "not", "wild"))


def _span(*values: float) -> Pair:
    return min(values), max(values)


def _size(a: Pair) -> Pair:
    return max(a[0], -a[1], 0.0), max(-a[0], a[1])


def _rising(function: Callable[[float], float], margin: float = 0.0) -> Callable[[Pair], Pair]:
    def rule(a: Pair) -> Pair:
        low, high = function(a[0]), function(a[1])
        return low - abs(low) * margin, high + abs(high) * margin

    return rule


def _equal(a: Pair, b: Pair) -> Pair:
    return a[0] == a[1] == b[0] == b[1], a[0] <= b[1] and b[0] <= a[1]


def _negation(a: Pair) -> Pair:
    return _equal(a, (0.0, 0.0))


_RULES: dict[str, Callable[..., Range]] = {
    "add": lambda a, b: (a[0] + b[0], a[1] + b[1]),
    "sub": lambda a, b: (a[0] - b[1], a[1] - b[0]),
    "mul": lambda a, b: _span(a[0] * b[0], a[0] * b[1], a[1] * b[0], a[1] * b[1]),
    "div": lambda a, b: None if b[0] <= 0 <= b[1] else _span(*(p / q for p in a for q in b)),
    "neg": lambda a: (-a[1], -a[0]),
    "abs": _size,
    "max": lambda a, b: (max(a[0], b[0]), max(a[1], b[1])),
    "min": lambda a, b: (min(a[0], b[0]), min(a[1], b[1])),
    "fmod": lambda a, b: (-b[1] * (a[0] < 0), b[1]) if b[0] > 0 else None,
    "sqrt": _rising(math.sqrt),
    "floor": _rising(math.floor),
    "ceil": _rising(math.ceil),
    "trunc": _rising(math.trunc),
    "rint": _rising(round),
    "exp": lambda a: _rising(math.exp, 1e-14)(a) if a[0] > -700 else (0.0, math.exp(a[1]) + 1),
    "log": _rising(math.log, 1e-14),
    **dict.fromkeys(("sin", "cos", "near_sin", "near_cos", "tanh", "erf"), lambda a: (-1.0, 1.0)),
    "lt": lambda a, b: (a[1] < b[0], a[0] < b[1]),
    "le": lambda a, b: (a[1] <= b[0], a[0] <= b[1]),
    "eq": _equal,
    "ne": lambda a, b: _negation(_equal(a, b)),
    "not": _negation,
    "and": lambda a, b: (min(a[0], b[0]), min(a[1], b[1])),
    "or": lambda a, b: (max(a[0], b[0]), max(a[1], b[1])),
    "wild": lambda a: (0.0, 0.0),
    "select": lambda test, a, b: _span(*a, *b),
    "peak": lambda a: a,
}


def _weighted(terms: Sequence[Range], weights: Reals) -> Range:
    """Return bounds on a weighted sum, whatever the order of its roundings."""
    if None in terms:
        return None
    ends = np.array(terms) * weights[:, None]
    margin = 2 * len(terms) * math.ulp(1.0) * np.abs(ends).sum()
    return float(ends.min(1).sum() - margin), float(ends.max(1).sum() + margin)


def range_of(node: Node, ranges: Sequence[Range], data: Callable[[], Reals]) -> Range:
    """Return the range of a node that is no input, from those of the nodes before it."""
    name = node[0]
    found: Range = None
    if name == "const":
        found = node[1], node[1]
    elif name == "column":
        samples = data()[node[1] : node[1] + node[2]]
        found = float(samples.min()), float(samples.max())
    elif name == "dot":
        found = _weighted([ranges[k] for k in node[1]], data()[node[2] :][: len(node[1])])
    elif name in _RULES:
        operands = [ranges[k] for k in node[1:]]
        if None in operands:
            return (0.0, 1.0) if name in _TRUTHS else None
        try:
            if name == "mul" and node[1] == node[2]:
                operands = [_size(operands[0])] * 2  # type: ignore[arg-type]
            found = _RULES[name](*operands)
        except (ArithmeticError, ValueError):
            return None
    return found if found and math.isfinite(found[1] - found[0]) else None
