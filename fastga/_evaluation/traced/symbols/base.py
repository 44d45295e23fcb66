"""What all symbols share: they defer to the rules, and never become plain values."""

import sys
from collections.abc import Callable, Sized
from numbers import Number
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from ..tape.errors import faithful
from ..tape.record import Untraceable, current, place_of, refuse

# The handler of each function of NumPy and SciPy that takes symbols. `rules/` fills it in.
RULES: dict[Any, Callable[..., Any]] = {}

PYTHON = float, int, bool
NUMBERS = {*PYTHON, *(np.dtype(code).type for code in "?efd" + np.typecodes["AllInteger"])}
# The types of numbers that every rule takes. With others, it matters where a function converts.
USUAL = frozenset((*PYTHON, complex, np.bool_, np.int_, np.int64, np.float64, np.complex128))
_OPERATORS: dict[np.ufunc, Callable[..., Any]] = {}


class Symbol:
    """Anything whose value depends on x. What would turn it into a plain value ends the trace."""

    __slots__ = ()
    __array_priority__ = 1000.0

    @faithful
    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        function = ufunc if method == "__call__" else getattr(ufunc, method)
        return RULES["call"](function, *inputs, **options)

    @faithful
    def __array_function__(self, function: Any, _: Any, args: Any, options: Any) -> Any:
        return RULES["call"](function, *args, **options)

    def __float__(self) -> float:
        refuse("it hands a value that depends on x to code that needs a plain number")

    __complex__ = __int__ = __float__

    def __format__(self, _: str = "") -> str:
        """Text is good only for the message of an exception, which Python will raise itself."""
        reason = "it turns a value that depends on x into text"
        current().path.spelled = Untraceable(reason, place_of(sys._getframe()))
        return "?"

    __repr__ = __format__


def operators(function: Callable[..., Any], ufunc: np.ufunc) -> tuple[Any, Any]:
    """Return the method of a `Scalar` for an operator, and its reflection."""
    _OPERATORS[ufunc] = function

    def forward(self: Any, other: Any) -> Any:
        if type(other) is type(self) or type(other) in NUMBERS:
            return function(self, other)
        return otherwise(self, other, 1)

    def reflected(self: Any, other: Any) -> Any:
        return function(other, self) if type(other) in NUMBERS else otherwise(self, other, -1)

    def otherwise(self: Any, other: Any, order: int) -> Any:
        if isinstance(other, int | float):  # A subclass, such as a member of an IntEnum.
            return function(
                *(self, int(other) if isinstance(other, int) else float(other))[::order]
            )
        if isinstance(other, NDArrayOperatorsMixin | complex | np.ndarray | np.generic):
            return RULES["call"](ufunc, *(self, other)[::order])
        in_python = {kind in PYTHON for kind in self.kinds or (self.kind,)}
        if isinstance(other, list | tuple) and len(in_python) == 1:
            spreads = in_python == {False} and ufunc is not np.multiply
            return RULES["call"](ufunc, *(self, other)[::order]) if spreads else NotImplemented
        if isinstance(other, Number | Sized) and not isinstance(other, str):
            refuse(f"it combines a number that depends on x with a {type(other).__name__}")
        return NotImplemented

    return forward, reflected


def from_the_left(self: Any, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
    """A `Scalar`'s ``__array_ufunc__``. An operator with a NumPy number on its left leads here."""
    left = inputs[0][()] if type(inputs[0]) is np.ndarray else inputs[0]
    plain = isinstance(left, np.generic) and type(left) in NUMBERS
    if plain and ufunc in _OPERATORS and method == "__call__" and not options:
        return _OPERATORS[ufunc](left, self)
    return Symbol.__array_ufunc__(self, ufunc, method, *inputs, **options)
