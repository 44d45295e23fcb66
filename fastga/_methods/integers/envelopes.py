"""Planes that enclose a nonlinear term w of one or two operands."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..algebraic.graph import Graph
from ..algebraic.intervals import Interval, meet

FAR = 1e9  # A range that reaches beyond counts as open.
_FIRST_CUTS = 6
_REACH = 100.0  # They cover an open side up to this many times the other's magnitude, or 1.
_PUSHES = 0.0, 1e-6, 1e-3  # Off the end of a range, at which a slope may be infinite.


class Plane(NamedTuple):
    """The row ``first * a + second * b + term * w + constant <= 0``."""

    first: float
    second: float
    term: float
    constant: float

    def is_usable(self) -> bool:
        """Whether HiGHS can be expected to cope with it."""
        return abs(self.first) < FAR and abs(self.second) < FAR and math.isfinite(self.constant)


class Curve(NamedTuple):
    """A function of one node, which is convex or concave over that node's range."""

    operand: int
    sign: float  # 1 if it is convex, and -1 if concave.
    value: Callable[[np.float64], float]
    slope: Callable[[np.float64], float]
    domain: Interval

    def tangents(self, t: float) -> list[Plane]:
        """Return the plane that touches it at or next to a point, if there is a usable one."""
        low, high = self.domain
        inwards = min(high - low, 1.0) * (1 if t - low < high - t else -1)
        for push in _PUSHES:
            at = np.float64(min(max(t, low), high) + push * inwards)
            slope = self.sign * self.slope(at)
            plane = Plane(slope, 0.0, -self.sign, self.sign * self.value(at) - slope * at)
            if plane.is_usable():
                return [plane]
        return []

    def first_tangents(self) -> list[Plane]:
        """Return some that are spread over the domain, more densely near 0."""
        centre = min(max(0.0, self.domain[0]), self.domain[1])
        reach = _REACH * max(abs(centre), 1.0)
        ends = [
            end if abs(end) < FAR else centre + math.copysign(reach, end) for end in self.domain
        ]
        points = np.sinh(
            np.linspace(math.asinh(ends[0]), math.asinh(ends[1]), _FIRST_CUTS)
        ).tolist()
        return [plane for t in points for plane in self.tangents(t)]

    def secants(self) -> list[Plane]:
        """Return the plane through both its ends, if there is a usable one."""
        low, high = map(np.float64, self.domain)
        slope = self.sign * (self.value(high) - self.value(low)) / (high - low)
        plane = Plane(-slope, 0.0, self.sign, slope * low - self.sign * self.value(low))
        return [plane] if high - low < FAR and plane.is_usable() else []


def as_curve(graph: Graph, k: int) -> Curve | None:
    """Return a term as a curve, if it is one."""
    name, a, *others = graph.nodes[k]
    if name == "exp":
        return _exponential(graph, a, 1.0)
    if name == "log":
        return Curve(a, -1.0, np.log, np.reciprocal, meet(graph.ranges[a], (0.0, math.inf)))
    if name in ("square", "sqrt"):
        return _power(graph, a, 1.0, 2.0 if name == "square" else 0.5)
    if name not in ("div", "pow"):
        return None
    first, second = graph.value(a), graph.value(others[0])
    if name == "div":
        return None if first is None else _power(graph, others[0], first, -1.0)
    if second is not None:
        return _power(graph, a, 1.0, second)
    return _exponential(graph, others[0], math.log(first)) if first and first > 0 else None


def _exponential(graph: Graph, a: int, rate: float) -> Curve:
    return Curve(
        a, 1.0, lambda t: np.exp(rate * t), lambda t: rate * np.exp(rate * t), graph.ranges[a]
    )


def _power(graph: Graph, a: int, factor: float, power: float) -> Curve | None:
    low, high = meet(graph.ranges[a], (0.0 if power % 1 else -math.inf, math.inf))
    if low < 0 < high and not (power > 0 and power % 2 == 0):
        return None
    mirrored = high <= 0 and power % 2 == 1
    sign = math.copysign(1.0, factor * power * (power - 1)) * (-1 if mirrored else 1)
    value, slope = lambda t: factor * t**power, lambda t: factor * power * t ** (power - 1)
    return Curve(a, sign, value, slope, (low, high))


def mccormick(first: Interval, second: Interval) -> Iterator[Plane]:
    """Yield the planes of a product, one for each corner of its operands' ranges."""
    for a, side in zip(first, (1.0, -1.0), strict=True):
        for b, other in zip(second, (1.0, -1.0), strict=True):
            sign = side * other
            if (plane := Plane(sign * b, sign * a, -sign, -sign * a * b)).is_usable():
                yield plane
