"""A symbol for one real number, which knows its Python type and so where Python would raise.

The type may depend on the point: ``max(0, x[0])`` is an int or a NumPy float. Such a symbol has
several ``kinds``. It computes as the one of them that raises most readily.
"""

import functools
import math
import operator
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from ....kernels.tape.elementary import NEAR
from ..tape.paths import MOST_PATHS, decide
from ..tape.record import Mode, current, refuse, refuse_subtlety
from .base import NUMBERS, PYTHON, RULES, USUAL, Symbol, from_the_left, operators

EXACT = 2.0**53  # Integers below this are floats too.
BOOLEANS = bool, np.bool_
_FLOATS = float, np.float64
_MOST_DIGITS = 22  # Higher powers of ten are not floats.
_UNITS = {"add": 0, "sub": 0, "mul": 1, "div": 1}


def kind_of(value: Any) -> type:
    """Return the type that a number or a symbol has in Python."""
    return value.kind if type(value) is Scalar else type(value)


def kinds_of(value: Any) -> Collection[type]:
    """Return all the types that a number or a symbol may have in Python."""
    return (value.kinds or (value.kind,)) if type(value) is Scalar else (type(value),)


def typed(value: Any, kinds: Collection[type]) -> Any:
    """Return a number or a symbol as one that has one of some types, as the point decides."""
    if bool in kinds and Mode.REAL_BOOLEANS in current().modes:
        return bool(value) if len(kinds) == 1 else refuse("it may ask if a NumPy value is True")
    if len(kinds) == 1:
        (kind,) = kinds
        return Scalar(value.node, kind) if type(value) is Scalar else kind(value)
    if not USUAL.issuperset(kinds):
        refuse_subtlety("the type of one of its numbers depends on x")
    kind = bool if set(kinds) <= {*BOOLEANS} else int if all(map(is_whole, kinds)) else float
    if set(kinds).isdisjoint(PYTHON):
        kind = functools.reduce(_promoted, kinds)
    return Scalar(node_of(value), kind, frozenset(kinds))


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


def guard(name: str, *operands: Any, raises: bool = False) -> None:
    """Leave to Python the points at which an operation gives true. It may be known to raise."""
    current().guard(apply(name, bool, *operands).node, raises)


@functools.cache
def _promoted(a: type, b: type, operate: Callable[[Any, Any], Any] = operator.add) -> type:
    return type(operate(a(1), b(1)))


def promote(a: Any, b: Any) -> type:
    """Return the type of the sum of two numbers."""
    kind = _promoted(kind_of(a), kind_of(b))
    if kind not in _FLOATS and not is_whole(kind):
        refuse_subtlety(f"it computes in {kind.__name__}")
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
    _exact(kind, a, b)
    return checked(apply(name, kind, a, b))


def _exact(kind: type, *numbers: Any) -> None:
    """See that the integers among some operands fit a float, and the type of the result."""
    for n in numbers:
        if type(n) is not Scalar and is_whole(type(n)) and abs(int(n)) >= EXACT:
            refuse("it computes with integers beyond 2**53")
        if kind not in USUAL and kind_of(n) is int:
            checked(Scalar(node_of(n), kind))


add, subtract, multiply = (functools.partial(_basic, name) for name in ("add", "sub", "mul"))


def divide(a: Any, b: Any) -> "Scalar":
    """Return ``a / b``."""
    kind = float if promote(a, b) in PYTHON else np.float64
    if kind is float:
        guard("eq", b, 0.0, raises=True)
    return apply("div", kind, a, b)


def divide_whole(a: Any, b: Any) -> tuple["Scalar", "Scalar"]:
    """Return ``divmod(a, b)``."""
    kind, real = promote(a, b), np.float64
    kind = np.int8 if kind is np.bool_ else kind
    _exact(kind, a, b)
    guard("eq", b, 0.0)
    rest = apply("fmod", real, a, b)
    wraps = (rest != 0) & ((rest < 0) != apply("lt", real, b, 0.0))
    quotient = apply("rint", kind, apply("sub", real, a, rest) / b - wraps)
    rest = apply("add", kind, rest, select(wraps, b, 0.0))
    if is_whole(kind):
        return checked(quotient), rest
    return apply("copysign", kind, quotient, apply("div", real, a, b)), apply(
        "copysign", kind, rest, b
    )


def power(a: Any, b: Any) -> Any:
    """Return ``a ** b``."""
    kind = promote(a, b)
    known = type(b) is not Scalar
    if is_whole(kind):
        _exact(kind, a, b)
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
        guard("wild", value, raises=known and b % 1 == 0)
    return value


def compare(name: str, a: Any, b: Any) -> Any:
    """Return a comparison."""
    kind = bool if promote(a, b) in PYTHON else np.bool_
    if any(type(n) is not Scalar and is_whole(type(n)) and float(n) != int(n) for n in (a, b)):
        refuse("it computes with integers beyond 2**53")
    return typed(apply(name, kind, a, b), (kind,))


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
    """Return ``a if test else b`` for real numbers, in their common type."""
    if type(test) is not Scalar:
        return a if test else b
    kind = kind_of(a) if kind_of(a) is kind_of(b) else promote(a, b)
    _exact(kind, a, b)
    if node_of(a) == node_of(b):
        return Scalar(node_of(a), kind) if Scalar in (type(a), type(b)) else kind(a)
    return apply("select", kind, truth(test), a, b)


def either(test: Any, a: Any, b: Any) -> Any:
    """As `select`, but as in Python: each number keeps its type."""
    if type(test) is not Scalar:
        return a if test else b
    return typed(select(test, a, b), {*kinds_of(a), *kinds_of(b)})


def _keeping_kinds(operate: Callable[[Any, Any], Any], function: Any) -> Callable[..., Any]:
    """Extend the function for one of Python's operators to symbols of several kinds."""

    def extended(a: Any, b: Any) -> Any:
        value = function(a, b)
        if not ((type(a) is Scalar and a.kinds) or (type(b) is Scalar and b.kinds)):
            return value
        kinds = {_promoted(p, q, operate) for p in kinds_of(a) for q in kinds_of(b)}
        if operate is operator.add and np.bool_ in kinds:
            guard("eq", value, 2.0)  # For NumPy, True + True is True.
        if operate is operator.pow and any(map(is_whole, kinds)):
            if any(is_whole(kind) and kind is not int for kind in kinds):
                guard("lt", b, 0.0)  # NumPy raises.
            kinds.add(kind_of(value))  # A negative power of an int is a float.
        if any(issubclass(kind, np.integer) for kind in kinds):
            guard("not", abs(Scalar(node_of(value), float)) < EXACT)  # NumPy's integers wrap.
        return typed(value, kinds)

    return extended


def convert(value: Any, kind: type) -> Any:
    """Return ``kind(value)``."""
    if type(value) is not Scalar:
        return kind(value)
    if kind in BOOLEANS:
        return typed(truth(value), (kind,))
    if kind in _FLOATS or kind is value.kind or (value.kind in BOOLEANS and kind in NUMBERS):
        return Scalar(value.node, kind)
    if not issubclass(kind, int | np.integer):
        refuse_subtlety(f"it computes in {kind.__name__}")
    return checked(apply("trunc", kind, value))


def _rounded(value: "Scalar", digits: int) -> "Scalar":
    if abs(digits) > _MOST_DIGITS or (value.kind not in _FLOATS and not is_whole(value.kind)):
        refuse(f"it rounds a {value.kind.__name__} to {digits} digits")
    if is_whole(value.kind) and digits >= 0:
        return value
    real, scale = convert(value, np.float64), 10.0 ** abs(digits)
    scaled = real * scale if digits >= 0 else real / scale
    nearest = apply("rint", np.float64, scaled)
    if value.kind is float and digits:  # Python rounds the decimal, which decides a near tie.
        guard("not", abs(abs(scaled - nearest) - 0.5) >= abs(scaled) * 1e-15)
    return convert(nearest / scale if digits >= 0 else nearest * scale, value.kind)


def _methods(name: str, ufunc: np.ufunc, function: Any) -> tuple[Any, Any]:
    return operators(_keeping_kinds(getattr(operator, name), function), ufunc)


class Scalar(Symbol):
    """A node of the tape, and the type that its value has in Python."""

    __slots__ = ("kind", "kinds", "node")

    def __init__(self, node: int, kind: type, kinds: Collection[type] = ()) -> None:
        self.node, self.kind, self.kinds = node, kind, kinds

    __add__, __radd__ = _methods("add", np.add, add)
    __sub__, __rsub__ = _methods("sub", np.subtract, subtract)
    __mul__, __rmul__ = _methods("mul", np.multiply, multiply)
    __truediv__, __rtruediv__ = _methods("truediv", np.true_divide, divide)
    __floordiv__, __rfloordiv__ = _methods(
        "floordiv", np.floor_divide, lambda a, b: divide_whole(a, b)[0]
    )
    __mod__, __rmod__ = _methods("mod", np.remainder, lambda a, b: divide_whole(a, b)[1])
    __divmod__, __rdivmod__ = operators(lambda a, b: (a // b, a % b), np.divmod)
    __pow__, __rpow__ = _methods("pow", np.power, power)
    __and__, __rand__ = _methods("and_", np.bitwise_and, functools.partial(_bitwise, "and"))
    __or__, __ror__ = _methods("or_", np.bitwise_or, functools.partial(_bitwise, "or"))
    __xor__, __rxor__ = _methods("xor", np.bitwise_xor, functools.partial(_bitwise, "ne"))
    __lt__ = _methods("lt", np.less, lambda a, b: compare("lt", a, b))[0]
    __le__ = _methods("le", np.less_equal, lambda a, b: compare("le", a, b))[0]
    __gt__ = _methods("gt", np.greater, lambda a, b: compare("lt", b, a))[0]
    __ge__ = _methods("ge", np.greater_equal, lambda a, b: compare("le", b, a))[0]
    __eq__ = _methods("eq", np.equal, lambda a, b: compare("eq", a, b))[0]
    __ne__ = _methods("ne", np.not_equal, lambda a, b: compare("ne", a, b))[0]

    __array_ufunc__ = from_the_left

    def _as(self, operate: Callable[[Any], Any], value: "Scalar") -> "Scalar":
        """Give the value of an operation its types. It raises if any kind of this number would."""
        if self.kind in _FLOATS and not self.kinds:
            return value
        return typed(value, {type(operate(kind(0))) for kind in kinds_of(self)})

    def __neg__(self) -> "Scalar":
        value = subtract(False, self) if is_whole(self.kind) else apply("neg", self.kind, self)
        return self._as(operator.neg, value)

    def __pos__(self) -> "Scalar":
        return self._as(operator.pos, self)

    def __abs__(self) -> "Scalar":
        value = apply("abs", self.kind, self)
        may_wrap = is_whole(self.kind) and self.kind not in USUAL
        return self._as(abs, checked(value) if may_wrap else value)

    def __invert__(self) -> "Scalar":
        if not is_whole(self.kind) or (np.bool_ in self.kinds):
            refuse("it inverts the bits of a number that is not always an integer")
        return apply("not", np.bool_, self) if self.kind is np.bool_ else -1 - self

    def __floor__(self) -> "Scalar":
        return self._as(math.floor, checked(apply("floor", int, self)))

    def __ceil__(self) -> "Scalar":
        return self._as(math.ceil, checked(apply("ceil", int, self)))

    def __trunc__(self) -> "Scalar":
        return self._as(math.trunc, convert(self, int))

    def __round__(self, digits: int | None = None) -> "Scalar":
        if digits is None:
            return self._as(round, checked(apply("rint", int, self)))
        digits = operator.index(digits)
        return self._as(lambda number: round(number, digits), _rounded(self, digits))

    def __bool__(self) -> bool:
        return decide(truth(self).node)

    def __index__(self) -> int:
        """Take a path for each value that the integer can have."""
        low, high = current().range(self.node) or (0, math.inf)
        if not is_whole(self.kind) or np.bool_ in kinds_of(self) or high - low >= MOST_PATHS:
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
