"""ZDT (Zitzler, Deb and Thiele, 2000) and DTLZ (Deb, Thiele, Laumanns and Zitzler, 2005).

Each has variables that give the position on the front, and others whose function g gives the
distance from it. The numbers of variables are the papers'.
"""

import functools
import math
from collections.abc import Callable

import numpy as np

from .definition import Definition, Point, Values

_UNIT = (0.0, 1.0)


def _mean_distance(x: Point) -> float:
    return 1 + 9 * np.sum(x[1:]) / (len(x) - 1)


def zdt1(x: Point) -> Values:
    g = _mean_distance(x)
    return x[0], g * (1 - np.sqrt(x[0] / g))


def zdt2(x: Point) -> Values:
    g = _mean_distance(x)
    return x[0], g * (1 - (x[0] / g) ** 2)


def zdt3(x: Point) -> Values:
    g = _mean_distance(x)
    return x[0], g * (1 - np.sqrt(x[0] / g)) - x[0] * np.sin(10 * np.pi * x[0])


def zdt4(x: Point) -> Values:
    g = 1 + np.sum(10 + x[1:] ** 2 - 10 * np.cos(4 * np.pi * x[1:]))
    return x[0], g * (1 - np.sqrt(x[0] / g))


def zdt5(x: Point) -> Values:
    """30 bits are followed by ten strings of 5. Each rewards zeros, unless it has none."""
    first, ones = 1 + np.sum(x[:30]), x[30:].reshape(10, 5).sum(axis=1)
    return first, np.sum(np.where(ones < 5, 2 + ones, 1.0)) / first


def zdt6(x: Point) -> Values:
    first = 1 - np.exp(-4 * x[0]) * np.sin(6 * np.pi * x[0]) ** 6
    g = 1 + 9 * (np.sum(x[1:]) / (len(x) - 1)) ** 0.25
    return first, g * (1 - (first / g) ** 2)


def _zdt(
    function: Callable[[Point], Values], title: str, bounds: list[tuple[float, float]]
) -> Definition:
    bits = [True] * len(bounds) if function is zdt5 else None
    name = function.__name__.upper()
    return Definition(name, title, bounds, function, math.nan, integrality=bits, objectives=2)


ZDT = (
    _zdt(zdt1, "A convex front", [_UNIT] * 30),
    _zdt(zdt2, "A concave front", [_UNIT] * 30),
    _zdt(zdt3, "A front in five pieces", [_UNIT] * 30),
    _zdt(zdt4, "Many local fronts", [_UNIT] + [(-5.0, 5.0)] * 9),
    _zdt(zdt5, "Deceptive bits", [_UNIT] * 80),
    _zdt(zdt6, "An uneven density", [_UNIT] * 10),
)


def _rippled(y: Point) -> float:
    return 100 * np.sum(1 + (y - 0.5) ** 2 - np.cos(20 * np.pi * (y - 0.5)))


def _squares(y: Point) -> float:
    return np.sum((y - 0.5) ** 2)


def _products(size: float, kept: Point, turned: Point) -> Values:
    """Each position splits what is left of ``size``, and a later objective gets one part."""
    values = []
    for keep, turn in zip(kept, turned, strict=True):
        values.append(size * turn)
        size = size * keep
    return (size, *reversed(values))


def _sphere(g: float, positions: Point) -> Values:
    return _products(1 + g, np.cos(np.pi / 2 * positions), np.sin(np.pi / 2 * positions))


def _curve(g: float, positions: Point) -> Values:
    return _sphere(g, np.concatenate([positions[:1], (0.5 + g * positions[1:]) / (1 + g)]))


def _pieces(positions: Point, y: Point) -> Values:
    size = 2 + 9 * np.sum(y) / len(y)
    waves = np.sum(positions * (1 + np.sin(3 * np.pi * positions)))
    return (*positions, size * (len(positions) + 1) - waves)


# By number: the title, the variables of g, and the objectives from the positions and those.
_DTLZ: dict[int, tuple[str, int, Callable[[Point, Point], Values]]] = {
    1: ("A plane behind local fronts", 5, lambda p, y: _products((1 + _rippled(y)) / 2, p, 1 - p)),
    2: ("A sphere", 10, lambda p, y: _sphere(_squares(y), p)),
    3: ("A sphere behind local fronts", 10, lambda p, y: _sphere(_rippled(y), p)),
    4: ("A sphere of uneven density", 10, lambda p, y: _sphere(_squares(y), p**100)),
    5: ("A curve", 10, lambda p, y: _curve(_squares(y), p)),
    6: ("A curve that is hard to reach", 10, lambda p, y: _curve(np.sum(y**0.1), p)),
    7: ("A front in pieces", 20, _pieces),
}
DTLZ_OBJECTIVES = 3  # Unless the name says otherwise.


def _dtlz(number: int, positions: int, x: Point) -> Values:
    return _DTLZ[number][2](x[:positions], x[positions:])


def dtlz(number: int, objectives: int = DTLZ_OBJECTIVES) -> Definition:
    """Return one of the seven."""
    name = f"DTLZ{number}" + f"-{objectives}" * (objectives != DTLZ_OBJECTIVES)
    title, distances, _ = _DTLZ[number]
    bounds = [_UNIT] * (objectives - 1 + distances)
    function = functools.partial(_dtlz, number, objectives - 1)
    return Definition(name, title, bounds, function, math.nan, objectives=objectives)


DTLZ = tuple(map(dtlz, _DTLZ))
