"""What a function's bytecode shows before it runs."""

import dis
import itertools
import sys
import types
from collections.abc import Sequence

from ..tape.record import Mode, current, refuse, refuse_subtlety

_IS = dis.opmap["IS_OP"]
# These lead from a stand-in to its own type, or from an array to NumPy's types themselves.
_TELLING = frozenset(("__class__", "type"))
# Neither a FloatingPointError nor a RuntimeWarning is one of these.
_OTHER_ERRORS = frozenset(
    ("ValueError", "ZeroDivisionError", "OverflowError", "LookupError", "KeyError", "IndexError")
)


def prepare_for(codes: Sequence[types.CodeType]) -> None:
    """Require the modes that some code needs, and refuse what could tell a symbol from a number."""
    tape = current()
    for code in codes:
        place = code.co_filename, code.co_firstlineno
        if code.co_name == "__exit__":
            expect_catching(place)
        elif _has_try(code):
            expect_catching(place, tape.arithmetic_raises and _may_catch_arithmetic(code))
        if "dtype" in code.co_names:
            tape.require(Mode.FIXED_DTYPES)
        compares = _IS in code.co_code[::2]
        if not (compares or _TELLING.intersection(code.co_names)):
            continue
        for before, step in itertools.pairwise(dis.get_instructions(code)):
            if step.opcode == _IS and type(before.argval) is bool:
                tape.require(Mode.REAL_BOOLEANS)
            if step.argval == "__class__" and "ATTR" in step.opname and not _is_own(before):
                refuse("it asks for the __class__ of a value", place)
            if compares and (before.argval, step.argval) == ("dtype", "type"):
                refuse("it may compare the type of a dtype by identity", place)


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
