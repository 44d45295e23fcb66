"""What rules a function out before Numba sees it, be it a problem's or an operator."""

import types

from ..._support.reach.bytecode import names_in, nested, operands, outer_assignments, place_of
from ..._support.reach.holdings import MISSING, Variables, variables
from ..evaluator import Uncompilable

_UNCHECKED = frozenset(("flat", "ctypes", "carray", "farray", "stride_tricks", "as_strided"))


def vet(function: types.FunctionType, label: str) -> Variables:
    """Return what a function reads, or raise `Uncompilable`."""
    code, found = function.__code__, variables(function)
    for name in (*outer_assignments(code), *operands(code, "STORE_ATTR")):
        reason = f"{label} assigns to {name}, an outer variable or an attribute"
        raise Uncompilable(reason, place_of(code, name))
    if "print" in operands(code, "LOAD_GLOBAL"):
        raise Uncompilable(f"{label} prints", place_of(code, "print"))
    for inner in nested(code):
        if inner.co_name == "<genexpr>":
            reason = f"{label} has a generator expression; put it in brackets, as in sum([...])"
            raise Uncompilable(reason, place_of(inner))
    for name in operands(code, "IMPORT_NAME"):
        raise Uncompilable(f"{label} imports {name}", place_of(code, name))
    for name in sorted(_UNCHECKED & names_in(code)):
        reason = f"{label} uses {name}, whose indices Numba does not check"
        raise Uncompilable(reason, place_of(code, name))
    if any(value is MISSING for value in found.cells.values()):
        raise Uncompilable(f"{label} reads a variable that has no value yet", place_of(code))
    return found
