"""What Numba would compile, but not to what Python does."""

import operator
from typing import Any

import numpy as np

from ...kernels.plumbing.internals import FunctionPass, errors, ir, register_pass, types

# Numba lets these write to a read-only array, at this place among their arguments.
_WRITES: dict[Any, int] = {np.fill_diagonal: 0, np.put: 0, np.putmask: 0, np.dot: 2, np.outer: 2}


def is_list(kind: Any) -> bool:
    """Whether a type is that of a list which is held as an array."""
    return isinstance(kind, types.Array) and not kind.aligned


@register_pass(mutates_CFG=False, analysis_only=True)
class CheckTypes(FunctionPass):
    """Raises Numba's error for such code, once its types are known."""

    _name = "fastga_check_types"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        blocks = state.func_ir.blocks.values()
        for statement in (s for block in blocks for s in block.find_insts(ir.Assign)):
            if isinstance(state.typemap[statement.target.name], types.Dispatcher):
                reason = "an inner function that reads local variables is passed on"
            elif isinstance(statement.value, ir.Expr):
                reason = _objection(statement.value, lambda v: state.typemap[v.name])
            else:
                continue
            if reason:
                raise errors.TypingError(reason, statement.loc)
        return False


def _objection(expression: Any, kind: Any) -> str:
    listed = "it needs a NumPy array in place of a list"
    if expression.op in ("binop", "inplace_binop") and expression.fn is not operator.contains:
        sides = [kind(expression.lhs), kind(expression.rhs)]
        has_array = any(isinstance(side, types.Array) and side.aligned for side in sides)
        return listed if any(map(is_list, sides)) and not has_array else ""
    if expression.op in ("unary", "getattr") and is_list(kind(expression.value)):
        return listed
    if expression.op == "getitem" and is_list(kind(expression.index)):  # It may be a tuple.
        return listed if getattr(kind(expression.value), "ndim", 1) > 1 else ""
    if expression.op == "call" and expression.args:
        function, first = (
            getattr(kind(expression.func), "typing_key", None),
            kind(expression.args[0]),
        )
        written = expression.args[_WRITES.get(function, len(expression.args)) :][:1]
        if written and not getattr(kind(written[0]), "mutable", True):
            return "it writes to an array that is not its own"
        if function is map and isinstance(first, types.Function):
            return "it maps a function whose errors Numba ignores; use a list comprehension"
        return listed if function is bool and is_list(first) else ""
    return ""
