"""What a function's bytecode shows before it runs."""

import dis
import itertools
import types
from collections.abc import Sequence

from ..tape.errors import has_try
from ..tape.record import Mode, current, refuse, refuse_subtlety

_IS = dis.opmap["IS_OP"]
# These lead from a stand-in to its own type, or from an array to NumPy's types themselves.
_TELLING = frozenset(("__class__", "type"))


def prepare_for(codes: Sequence[types.CodeType]) -> None:
    """Require the modes that some code needs, and refuse what could tell a symbol from a number."""
    tape = current()
    for code in codes:
        place = code.co_filename, code.co_firstlineno
        if has_try(code) or code.co_name == "__exit__":
            expect_catching(place)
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


def expect_catching(place: tuple[str, int] | None = None) -> None:
    """Get ready for code that may catch exceptions."""
    tape = current()
    if tape.arithmetic_raises:
        refuse_subtlety("it may catch the errors that NumPy has been set to raise", place)
    tape.require(Mode.CATCHING)
