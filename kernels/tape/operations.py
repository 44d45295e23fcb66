"""What each operation of a tape computes. Truth is 1 and falsehood is 0."""

import functools
import math
import operator
from collections.abc import Callable
from typing import NamedTuple

from . import elementary
from .emitter import REAL, SHORT, WIDTH, WORD, Value


class Operation(NamedTuple):
    """An operation on each lane of its operands."""

    operands: int
    emit: Callable[..., Value]
    cost: int = 1  # Roughly, in instructions of LLVM.


def larger(a: Value, b: Value) -> Value:
    """Return the maximum, or NaN if either is."""
    return ((a > b) | a.differs(a)).choose(a, b)


def add_excess(total: Value, row: Value, equality: bool, tolerance: Value) -> Value:
    """Add a constraint to a violation, as `batch.excess` defines it."""
    row = abs(row) - tolerance if equality else row
    return total + (row < 0.0).choose(0.0, row)


def look_up(data: Value, index: Value) -> Value:
    """Return items of the tape's data. Unused lanes hold anything, so each index is clipped."""
    last = data[0].splat()
    index = (index > 0.0).choose((index < last).choose(index, last), 0.0)
    return data.out.vector([data[index.lane(k).cast("fptosi", WORD)] for k in range(WIDTH)])


def _foreign(address: Value, *arguments: Value) -> Value:
    """Call a function of scipy.special.cython_special, which ends with a flag of Cython's."""
    out = address.out
    target, flag = address.lane(0).cast("fptosi", WORD), out.value(0, SHORT)
    lanes = ([a.lane(k) for a in arguments] for k in range(WIDTH))
    return out.vector([out.call(target, REAL, *lane, flag) for lane in lanes])


def _exact(name: str, operands: int = 1) -> Operation:
    return Operation(operands, lambda a, *others: a.intrinsic(name, *others))


def _library(operands: int, names: str) -> dict[str, Operation]:
    return {
        name: Operation(operands, functools.partial(elementary.each_lane, name), 16)
        for name in names.split()
    }


OPERATIONS: dict[str, Operation] = {
    "add": Operation(2, operator.add),
    "sub": Operation(2, operator.sub),
    "mul": Operation(2, operator.mul),
    "div": Operation(2, operator.truediv),
    "neg": Operation(1, operator.neg),
    "abs": _exact("fabs"),
    **{name: _exact(name) for name in ("sqrt", "floor", "ceil", "trunc", "rint")},
    "copysign": _exact("copysign", 2),
    "max": Operation(2, larger, 3),
    "min": Operation(2, lambda a, b: ((a < b) | a.differs(a)).choose(a, b), 3),
    "lt": Operation(2, lambda a, b: (a < b).number()),
    "le": Operation(2, lambda a, b: (a <= b).number()),
    "eq": Operation(2, lambda a, b: a.equals(b).number()),
    "ne": Operation(2, lambda a, b: a.differs(b).number()),
    "and": Operation(2, lambda a, b: (a.truth() & b.truth()).number()),
    "or": Operation(2, lambda a, b: (a.truth() | b.truth()).number()),
    "not": Operation(1, lambda a: (a.truth() ^ 1).number()),
    "wild": Operation(1, lambda a: ((abs(a) < math.inf) ^ 1).number()),  # Infinite or NaN.
    "select": Operation(3, lambda test, a, b: test.truth().choose(a, b)),
    # A product in which 0 beats NaN and infinity: a side not taken adds nothing to a derivative.
    "chain": Operation(2, lambda a, b: (a.equals(0.0) | b.equals(0.0)).choose(0.0, a * b), 4),
    "exp": Operation(1, elementary.exp, 30),
    "log": Operation(1, elementary.log, 40),
    "tanh": Operation(1, elementary.tanh, 30),
    "sin": Operation(1, lambda a: elementary.sine(a, 0), 50),
    "cos": Operation(1, lambda a: elementary.sine(a, 1), 50),
    "near_sin": Operation(1, lambda a: elementary.near_sine(a, 0), 30),
    "near_cos": Operation(1, lambda a: elementary.near_sine(a, 1), 30),
    **_library(1, "tan asin acos atan sinh cosh asinh acosh atanh"),
    **_library(1, "expm1 log1p log2 log10 cbrt erf erfc tgamma lgamma"),
    "pow": Operation(2, elementary.power, 100),
    **_library(2, "fmod atan2 hypot"),
    **{f"foreign{count}": Operation(count + 1, _foreign, 16) for count in range(1, 5)},
}

# Each with its neutral number.
REDUCTIONS = {"total": (operator.add, 0.0), "peak": (larger, -math.inf)}
# These read the tape's data or steer the replay. `program.py` gives their formats.
_OTHERS = "lookup", "dot", "column", *REDUCTIONS, "loop", "end"
NAMES = (*OPERATIONS, *_OTHERS)
OPCODES = {name: opcode for opcode, name in enumerate(NAMES)}
