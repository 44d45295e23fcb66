"""What a function's bytecode shows before it runs."""

import builtins
import dis
import enum
import itertools
import sys
import types
from numbers import Number
from typing import Any

import numpy as np

from ...._support.reach.bytecode import nested
from ...._support.reach.holdings import variables
from ..tape.record import Mode, current, refuse, refuse_subtlety

_IS = dis.opmap["IS_OP"]
_IDENTITY = "it may ask whether a number that depends on x `is` another"
_VALUES = Number, np.generic, np.ndarray, tuple, types.NoneType  # Symbols stand for such.
# These lead from a stand-in to its own type, or from an array to NumPy's types themselves.
_TELLING = frozenset(("__class__", "type"))
# Neither a FloatingPointError nor a RuntimeWarning is one of these.
_OTHER_ERRORS = frozenset(
    ("ValueError", "ZeroDivisionError", "OverflowError", "LookupError", "KeyError", "IndexError")
)


def prepare_for(function: types.FunctionType) -> None:
    """Require the modes that a function's codes need, and refuse what could detect a symbol."""
    tape = current()
    for code in nested(function.__code__):
        place = code.co_filename, code.co_firstlineno
        if code.co_name == "__exit__":
            expect_catching(place)
        elif _has_try(code):
            expect_catching(place, tape.arithmetic_raises and _may_catch_arithmetic(code))
        if "dtype" in code.co_names:
            tape.require(Mode.FIXED_DTYPES)
        if "is_" in code.co_names or "is_not" in code.co_names:
            refuse_subtlety(_IDENTITY, place)
        compares = _IS in code.co_code[::2]
        if not (compares or _TELLING.intersection(code.co_names)):
            continue
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        for k, (before, step) in enumerate(itertools.pairwise(steps), 1):
            if step.opcode == _IS and type(before.argval) is bool:
                tape.require(Mode.REAL_BOOLEANS)
            if step.opcode == _IS and (step.is_jump_target or not _is_marker(steps[:k], function)):
                refuse_subtlety(_IDENTITY, place)
            if step.argval == "__class__" and "ATTR" in step.opname and not _is_own(before):
                refuse("it asks for the __class__ of a value", place)
            if compares and (before.argval, step.argval) == ("dtype", "type"):
                refuse("it may compare the type of a dtype by identity", place)


def _is_marker(steps: list[dis.Instruction], function: types.FunctionType) -> bool:
    """Whether the last instructions load a thing that no symbol is taken for, such as a class."""
    last = steps[-1]
    if last.opname == "LOAD_CONST":
        return last.argval in (None, ...) or type(last.argval) is bool
    if last.argval == "__class__" or ("FAST" in last.opname and _is_own(last)):
        return True
    value = _loaded(steps, function)
    return isinstance(value, enum.Enum) or not isinstance(value, _VALUES)


def _loaded(steps: list[dis.Instruction], function: types.FunctionType) -> Any:
    """Return what was loaded last if it is an outer name, or in a module or class. Else None."""
    *earlier, last = steps
    if last.opname == "LOAD_GLOBAL":
        return function.__globals__.get(last.argval, getattr(builtins, last.argval, None))
    if last.opname == "LOAD_DEREF" and last.argval in function.__code__.co_freevars:
        return variables(function).cells[last.argval]
    if last.opname == "LOAD_ATTR" and not last.is_jump_target:
        owner = _loaded(earlier, function)
        return (
            getattr(owner, last.argval, None)
            if isinstance(owner, type | types.ModuleType)
            else None
        )
    return None


def _is_own(load: dis.Instruction) -> bool:
    """Whether an instruction loads an argument of a method, or of its ``__eq__``."""
    names = load.argval if isinstance(load.argval, tuple) else (load.argval,)
    return names[-1] in ("self", "other")


def _has_try(code: types.CodeType) -> bool:
    """Whether some code has a ``try`` statement. The handler of a ``with`` does not count."""
    opcodes = code.co_code[::2]
    if sys.version_info < (3, 11):
        return dis.opmap["SETUP_FINALLY"] in opcodes
    handlers = opcodes.count(dis.opmap["PUSH_EXC_INFO"])
    return handlers > opcodes.count(dis.opmap["WITH_EXCEPT_START"])


def _may_catch_arithmetic(code: types.CodeType) -> bool:
    """Whether any handler is other than a chain of ``except`` clauses that name other errors."""
    steps = list(dis.get_instructions(code))
    clauses = [step.argval for step in steps if step.opname == "SETUP_FINALLY"]  # Python 3.10.
    clauses += [b.offset for a, b in itertools.pairwise(steps) if a.opname == "PUSH_EXC_INFO"]
    while clauses:
        start = clauses.pop()
        rest = (step for step in steps if step.offset >= start and not _names_other_errors(step))
        test = next(rest)
        if test.opname == "CHECK_EXC_MATCH":
            clauses.append(next(rest).argval)  # The jump to the next clause.
        elif test.opname == "JUMP_IF_NOT_EXC_MATCH":
            clauses.append(test.argval)
        elif test.opname not in ("RERAISE", "WITH_EXCEPT_START"):
            return True
    return False


def _names_other_errors(step: dis.Instruction) -> bool:
    if step.opname == "LOAD_GLOBAL":
        return step.argval in _OTHER_ERRORS
    return step.opname in ("BUILD_TUPLE", "DUP_TOP", "EXTENDED_ARG")


def expect_catching(place: tuple[str, int] | None = None, arithmetic: bool = True) -> None:
    """Get ready for code that may catch exceptions, perhaps those of NumPy's ``arithmetic``."""
    tape = current()
    if arithmetic and tape.arithmetic_raises:
        refuse_subtlety("it may catch the errors that NumPy has been set to raise", place)
    tape.require(Mode.CATCHING)
