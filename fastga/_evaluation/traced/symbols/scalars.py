"""A symbol for one real number, which knows its Python type and so where Python would raise."""

import functools
import math
import operator
from typing import Any

import numpy as np

from ....kernels.tape.elementary import NEAR
from ..tape.paths import MOST_PATHS, decide
from ..tape.record import current, refuse
from .base import NUMBERS, PYTHON, RULES, Symbol, from_the_left, operators

EXACT = 2.0**53  # Integers below this are floats too.
BOOLEANS = bool, np.bool_
_FLOATS = float, np.float64
_UNITS = {"add": 0, "sub": 0, "mul": 1, "div": 1}


def kind_of(value: Any) -> type:
    """Return the type that a number or a symbol has in Python."""
    return value.kind if type(value) is Scalar else type(value)


def is_real(value: Any) -> bool:
    """Whether a value is one real number, or a symbol for one."""
    return type(value) is Scalar or type(value) in NUMBERS


def is_whole(kind: type) -> bool:
    """Whether a type holds integers or truth values."""
    return not issubclass(kind, float | np.floating)


def node_of(value: Any) -> int:
    """Return the node of a number or a symbol."""
    if type(value) is Scalar:
        return value.node
    if type(value) not in NUMBERS:
        refuse(f"it uses a {type(value).__name__} as a real number")
    return current().constant(float(value))


def apply(name: str, kind: type, *operands: Any) -> "Scalar":
    """Record one operation of the tape."""
    tape, nodes = current(), [*map(node_of, operands)]
    if name in ("sin", "cos") and max(map(abs, tape.range(nodes[0]) or [math.inf])) <= NEAR:
        name = f"near_{name}"
    return Scalar(tape.add(name, *nodes), kind)


def guard(name: str, *operands: Any) -> None:
    """Leave to Python the points at which an operation gives true."""
    current().guard(apply(name, bool, *operands).node)


@functools.cache
def _promoted(a: type, b: type) -> type:
    return type(a(1) + b(1))


def promote(a: Any, b: Any) -> type:
    """Return the type of the sum of two numbers."""
    kind = _promoted(kind_of(a), kind_of(b))
    if kind not in _FLOATS and not is_whole(kind):
        refuse(f"it computes in {kind.__name__}")
    return kind


def checked(value: "Scalar") -> "Scalar":
    """Return an integer, guarded against growing past what its type or a float holds."""
    low, high = -EXACT, EXACT
    if value.kind is not int:
        limits = np.iinfo(value.kind)
        low, high = max(low, limits.min - 1), min(high, limits.max + 1)
    guard("not", apply("and", bool, apply("lt", bool, low, value), apply("lt", bool, value, high)))
    return apply("add", value.kind, value, 0.0)  # No integer is -0.


def _basic(name: str, a: Any, b: Any) -> Any:
    kind = promote(a, b)
    if kind is np.bool_:
        if name == "sub":
            refuse("it subtracts booleans")
        return apply("or" if name == "add" else "and", kind, a, b)
    if name != "sub" and type(a) is not Scalar:
        a, b = b, a
    if type(b) is not Scalar and b == _UNITS[name] and (name != "add" or kind not in _FLOATS):
        return Scalar(node_of(a), kind)
    if kind in _FLOATS:
        return Scalar(current().add(name, node_of(a), node_of(b)), kind)
    _exact(a, b)
    return checked(apply(name, kind, a, b))


def _exact(*numbers: Any) -> None:
    if any(type(n) is not Scalar and is_whole(type(n)) and abs(int(n)) >= EXACT for n in numbers):
        refuse("it computes with integers beyond 2**53")


add, subtract, multiply = (functools.partial(_basic, name) for name in ("add", "sub", "mul"))


def divide(a: Any, b: Any) -> "Scalar":
    """Return ``a / b``."""
    kind = float if promote(a, b) in PYTHON else np.float64
    if kind is float:
        guard("eq", b, 0.0)
    return apply("div", kind, a, b)


def divide_whole(a: Any, b: Any) -> tuple["Scalar", "Scalar"]:
    """Return ``divmod(a, b)``."""
    kind, real = promote(a, b), np.float64
    _exact(a, b)
    guard("eq", b, 0.0)
    rest = apply("fmod", real, a, b)
    wraps = (rest != 0) & ((rest < 0) != apply("lt", real, b, 0.0))
    quotient = apply("rint", kind, apply("sub", real, a, rest) / b - wraps)
    rest = apply("add", kind, rest, select(wraps, b, 0.0))
    if is_whole(kind):
        return apply("add", kind, quotient, 0.0), rest
    return apply("copysign", kind, quotient, apply("div", real, a, b)), apply(
        "copysign", kind, rest, b
    )


def power(a: Any, b: Any) -> Any:
    """Return ``a ** b``."""
    kind = promote(a, b)
    known = type(b) is not Scalar
    if kind is int and known and b < 0:
        kind = float
    if known and b == 0.5:
        guard("eq", a, -math.inf)
        value = apply("sqrt", kind, apply("add", kind, a, 0.0))  # The root of -0.0 is -0.0.
    elif known and 1 <= abs(b) <= 8 and b == int(b):
        value = base = Scalar(node_of(a), kind)
        for bit in bin(abs(int(b)))[3:]:
            value = apply("mul", kind, value, value)
            value = apply("mul", kind, value, base) if bit == "1" else value
        value = value if b > 0 else apply("div", kind, 1.0, value)
    else:
        value = apply("pow", kind, a, b)
    if is_whole(kind):
        guard("lt", b, 0.0)
        return checked(apply("rint", np.int8 if kind is np.bool_ else kind, value))
    if kind is float:  # Python raises, or turns to complex numbers.
        guard("wild", value)
    return value


def compare(name: str, a: Any, b: Any) -> Any:
    """Return a comparison."""
    kind = bool if kind_of(a) in PYTHON and kind_of(b) in PYTHON else np.bool_
    value = apply(name, kind, a, b)
    return bool(value) if kind is bool and current().real_booleans else value


def truth(value: Any) -> Any:
    """Return ``bool(value)`` without branching."""
    if type(value) is not Scalar:
        return bool(value)
    return value if value.kind in BOOLEANS else apply("ne", bool, value, 0.0)


def _bitwise(name: str, a: Any, b: Any) -> "Scalar":
    if kind_of(a) not in BOOLEANS or kind_of(b) not in BOOLEANS:
        refuse("it works on the bits of an integer that depends on x")
    return apply(name, bool if kind_of(a) is kind_of(b) is bool else np.bool_, a, b)


def select(test: Any, a: Any, b: Any) -> Any:
    """Return ``a if test else b`` for real numbers. Of two types, one that may raise wins."""
    if type(test) is not Scalar:
        return a if test else b
    kinds = kind_of(a), kind_of(b)
    kind = kinds[0]
    if kind is not kinds[1]:
        whole = is_whole(kind) and is_whole(kinds[1])
        kind = int if whole else float if set(kinds) & {*PYTHON} else promote(a, b)
        if set(kinds) == {*BOOLEANS}:
            kind = bool
    _exact(a, b)
    if node_of(a) == node_of(b):
        return Scalar(node_of(a), kind) if Scalar in (type(a), type(b)) else a
    chosen = apply("select", kind, truth(test), a, b)
    if kind is float and any(map(may_be_whole, (a, b))):
        current().mixed.add(chosen.node)
    return chosen


def may_be_whole(value: Any) -> bool:
    """Whether a real number's type is a whole one at some points."""
    return is_whole(kind_of(value)) or (type(value) is Scalar and value.node in current().mixed)


def convert(value: Any, kind: type) -> Any:
    """Return ``kind(value)``."""
    if type(value) is not Scalar:
        return kind(value)
    if kind in BOOLEANS:
        return Scalar(truth(value).node, kind)
    if kind in _FLOATS or kind is value.kind or value.kind in BOOLEANS:
        return Scalar(value.node, kind)
    if not issubclass(kind, int | np.integer):
        refuse(f"it computes in {kind.__name__}")
    return checked(apply("trunc", kind, value))


class Scalar(Symbol):
    """A node of the tape, and the type that its value has in Python."""

    __slots__ = ("kind", "node")

    def __init__(self, node: int, kind: type) -> None:
        self.node, self.kind = node, kind

    __add__, __radd__ = operators(add, np.add)
    __sub__, __rsub__ = operators(subtract, np.subtract)
    __mul__, __rmul__ = operators(multiply, np.multiply)
    __truediv__, __rtruediv__ = operators(divide, np.true_divide)
    __floordiv__, __rfloordiv__ = operators(lambda a, b: divide_whole(a, b)[0], np.floor_divide)
    __mod__, __rmod__ = operators(lambda a, b: divide_whole(a, b)[1], np.remainder)
    __divmod__, __rdivmod__ = operators(divide_whole, np.divmod)
    __pow__, __rpow__ = operators(power, np.power)
    __and__, __rand__ = operators(functools.partial(_bitwise, "and"), np.bitwise_and)
    __or__, __ror__ = operators(functools.partial(_bitwise, "or"), np.bitwise_or)
    __xor__, __rxor__ = operators(functools.partial(_bitwise, "ne"), np.bitwise_xor)
    __lt__ = operators(lambda a, b: compare("lt", a, b), np.less)[0]
    __le__ = operators(lambda a, b: compare("le", a, b), np.less_equal)[0]
    __gt__ = operators(lambda a, b: compare("lt", b, a), np.greater)[0]
    __ge__ = operators(lambda a, b: compare("le", b, a), np.greater_equal)[0]
    __eq__ = operators(lambda a, b: compare("eq", a, b), np.equal)[0]
    __ne__ = operators(lambda a, b: compare("ne", a, b), np.not_equal)[0]

    __array_ufunc__ = from_the_left

    def __neg__(self) -> "Scalar":
        return subtract(False, self) if is_whole(self.kind) else apply("neg", self.kind, self)

    def __pos__(self) -> "Scalar":
        return self

    def __abs__(self) -> "Scalar":
        return apply("abs", int if self.kind is bool else self.kind, self)

    def __invert__(self) -> "Scalar":
        if not is_whole(self.kind):
            refuse("it inverts the bits of a float")
        return apply("not", np.bool_, self) if self.kind is np.bool_ else -1 - self

    def __floor__(self) -> "Scalar":
        return checked(apply("floor", int, self))

    def __ceil__(self) -> "Scalar":
        return checked(apply("ceil", int, self))

    def __trunc__(self) -> "Scalar":
        return convert(self, int)

    def __round__(self, digits: int | None = None) -> "Scalar":
        if digits is None:
            return checked(apply("rint", int, self))
        scale = 10.0 ** abs(operator.index(digits))
        scaled = convert(self, np.float64) * scale if digits >= 0 else self / np.float64(scale)
        nearest = apply("rint", np.float64, scaled)
        if self.kind is float and digits:  # Python rounds the decimal, which decides a near tie.
            guard("lt", abs(abs(scaled - nearest) - 0.5), abs(scaled) * 1e-15)
        return convert(nearest / scale if digits >= 0 else nearest * scale, self.kind)

    def __bool__(self) -> bool:
        return decide(truth(self).node)

    def __index__(self) -> int:
        """Take a path for each value that the integer can have."""
        low, high = current().range(self.node) or (0, math.inf)
        if not is_whole(self.kind) or self.kind is np.bool_ or high - low >= MOST_PATHS:
            refuse("it counts or indexes with a number that depends on x and has many values")
        return next((k for k in range(int(low), int(high)) if self == k), int(high))

    def __hash__(self) -> int:
        *others, last = current().choices.get(self.node) or [self.__index__()]
        return hash(next((value for value in others if self == value), last))

    def __copy__(self, _: Any = None) -> "Scalar":
        return self

    __deepcopy__ = __copy__

    def __getattr__(self, name: str) -> Any:
        return RULES["attribute"](self, name)
