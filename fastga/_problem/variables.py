"""The kinds of variable that an entry of ``bounds`` can name."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np

from .._support.checks import flag, real, whole


@dataclass(frozen=True)
class Real:
    """A real variable. ``None`` or an infinity leaves a side open.

    With ``log=True`` it is searched by its logarithm, so that every decade gets the same attention.
    Its bounds must then be finite and above 0.
    """

    lower: float | None
    upper: float | None
    _: KW_ONLY
    log: bool = False

    def __post_init__(self) -> None:
        flag("log", self.log)


@dataclass(frozen=True)
class Integer:
    """A whole number from ``lower`` to ``upper``, both included. ``None`` leaves a side open."""

    lower: float | None
    upper: float | None


@dataclass(frozen=True)
class Choice:
    """One of some numbers. Those that are near in size count as neighbours."""

    numbers: Any

    def __post_init__(self) -> None:
        given = self.numbers
        if isinstance(given, str | bytes | Mapping) or not np.iterable(given):
            raise TypeError(f"Choice takes a list of numbers, as in Choice([1, 9]), not {given!r}")
        try:
            numbers = {real("each entry of a Choice", _plain(number)) for number in given}
        except TypeError as error:
            raise TypeError(f"{error}; for other things, let an Integer index a list") from None
        if not numbers:
            raise ValueError("a Choice needs at least one number")
        object.__setattr__(self, "numbers", tuple(sorted(numbers)))


@dataclass(frozen=True)
class Permutation:
    """``n`` places of ``x``, which always hold 0 to n - 1 in some order."""

    n: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", whole("the length of a Permutation", self.n, 1, 100_000))


Variable = Real | Integer | Choice | Permutation


def width(variable: Variable) -> int:
    """Return how many places of ``x`` a variable takes."""
    return variable.n if isinstance(variable, Permutation) else 1


def ends(variable: Variable) -> tuple[float, float]:
    """Return a variable's smallest and largest value."""
    if isinstance(variable, Choice):
        return variable.numbers[0], variable.numbers[-1]
    if isinstance(variable, Permutation):
        return 0.0, variable.n - 1.0
    lower, upper = variable.lower, variable.upper
    return -math.inf if lower is None else float(lower), math.inf if upper is None else float(upper)


def _plain(number: Any) -> Any:
    return int(number) if isinstance(number, bool | np.bool_) else number


class Place(NamedTuple):
    """Where a variable lies in x."""

    start: int
    length: int | None  # Of a permutation.
    whole: bool


def by_name(places: Mapping[Hashable, Place], x: np.ndarray) -> dict[Hashable, Any]:
    """Return each variable's value: a float, an int, or for a permutation an array of ints."""
    values: dict[Hashable, Any] = {}
    for name, (start, length, is_whole) in places.items():
        if length is None:
            values[name] = int(x[start]) if is_whole else x.item(start)
        else:
            values[name] = x[start : start + length].astype(np.int64)
    return values
