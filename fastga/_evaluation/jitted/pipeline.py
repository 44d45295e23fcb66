"""Changes to how Numba compiles a user's function, for speed and for safety."""

import operator
from typing import Any, ClassVar

import numba
import numpy as np
from numba.core import cgutils, ir, types
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions, find_callname, guard

from ...kernels.plumbing.jit import OPTIONS
from ...kernels.plumbing.loops import ShortLoops, compiler_with


@register_pass(mutates_CFG=False, analysis_only=False)
class _ReturnTuples(FunctionPass):
    """Turn ``return [a, b]`` and ``return np.array([a, b])`` into ``return (a, b)``.

    Allocating the list or array would take several times as long as most formulas do.
    """

    _name = "fastga_return_tuples"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        function = state.func_ir
        function._definitions = build_definitions(function.blocks)
        ends = [b for b in function.blocks.values() if isinstance(b.terminator, ir.Return)]
        edits = [self._edits(function, block) for block in ends]
        if not all(edits):  # Every return must keep one type.
            return False
        for statement, items in (edit for block in edits for edit in block):
            if items is None:
                statement.value = ir.Const(None, statement.loc)
            else:
                statement.value = ir.Expr.build_tuple(items, statement.loc)
        function._definitions = build_definitions(function.blocks)
        return True

    def _edits(self, function: Any, block: Any) -> list[tuple[Any, Any]]:
        """Follow the returned value back to a list display that nothing else uses."""
        statements = [s for b in function.blocks.values() for s in b.body]
        assigned = {s.target.name: s for s in block.body if isinstance(s, ir.Assign)}
        variable, chain = block.terminator.value, []
        while variable.name in assigned:
            mentions = sum(v.name == variable.name for s in statements for v in s.list_vars())
            if mentions != 2:
                break
            statement = assigned[variable.name]
            value = statement.value
            if isinstance(value, ir.Var):
                variable = value
            elif not isinstance(value, ir.Expr):
                break
            elif value.op == "cast":
                variable = value.value
            elif value.op == "call" and self._makes_array(function, value):
                variable = value.args[0]
                chain.append(statement)
            elif value.op in ("build_list", "build_tuple") and value.items:
                if chain:
                    return [(statement, None), *((call, value.items) for call in chain)]
                return [(statement, value.items)]
            else:
                break
        return []

    @staticmethod
    def _makes_array(function: Any, call: Any) -> bool:
        plain = len(call.args) == 1 and not call.kws and call.vararg is None
        name = guard(find_callname, function, call)
        return plain and name in (("array", "numpy"), ("asarray", "numpy"))


def _check_product(a: float, b: float) -> None:
    if abs(a * b) >= 2.0**62:
        raise OverflowError("an integer product does not fit in 64 bits")


def _check_power(a: float, b: float) -> None:
    if b < 0 or np.abs(a) ** b >= 2.0**62:
        raise OverflowError("an integer power is not a 64-bit integer")


def _check_shift(a: float, b: float) -> None:
    if np.abs(a) * 2.0**b >= 2.0**62:
        raise OverflowError("a shifted integer does not fit in 64 bits")


_INTEGER_CHECKS = {
    **dict.fromkeys((operator.mul, operator.imul), _check_product),
    **dict.fromkeys((operator.pow, operator.ipow), _check_power),
    **dict.fromkeys((operator.lshift, operator.ilshift), _check_shift),
}


class _UsersCode(ShortLoops):
    # A loop over x is left whole until it is inlined, where its known length can unroll it.
    hints: ClassVar[list[list[Any]]] = [["llvm.loop.unroll.runtime.disable"]]

    def incref(self, kind: Any, value: Any) -> None:
        self._if_counted(super().incref, kind, value)

    def decref(self, kind: Any, value: Any) -> None:
        self._if_counted(super().decref, kind, value)

    def _if_counted(self, count: Any, kind: Any, value: Any) -> None:
        """Show the optimiser that x and constant arrays need no call to count references."""
        if not isinstance(kind, types.Array):
            return count(kind, value)
        owner = self.context.data_model_manager[kind].get(self.builder, value, "meminfo")
        with self.builder.if_then(cgutils.is_not_null(self.builder, owner)):
            count(kind, value)

    def lower_call(self, result: Any, expression: Any) -> Any:
        """Numba's ``np.sqrt`` calls the C library, which would keep a loop from vectorising."""
        function = getattr(self.typeof(expression.func.name), "typing_key", None)
        kinds = [self.typeof(argument.name) for argument in expression.args]
        if function is not np.sqrt or kinds != [types.float64] or result != types.float64:
            return super().lower_call(result, expression)
        value = self.loadvar(expression.args[0].name)
        return self.builder.call(self.module.declare_intrinsic("llvm.sqrt", [value.type]), [value])

    def lower_binop(self, result: Any, expression: Any, operation: Any) -> Any:
        """Raise where Python's integers would grow, or turn into floats, and Numba's would not."""
        if isinstance(result, types.Integer) and operation in _INTEGER_CHECKS:
            operands = [
                self.context.cast(
                    self.builder, self.loadvar(v.name), self.typeof(v.name), types.float64
                )
                for v in (expression.lhs, expression.rhs)
            ]
            signature = types.none(types.float64, types.float64)
            self.context.compile_internal(
                self.builder, _INTEGER_CHECKS[operation], signature, operands
            )
        return super().lower_binop(result, expression, operation)


_INLINED = OPTIONS | {"boundscheck": True, "forceinline": True, "no_cpython_wrapper": True}
jit_helper = numba.njit(pipeline_class=compiler_with(_UsersCode), **_INLINED)
jit_outer = numba.njit(pipeline_class=compiler_with(_UsersCode, _ReturnTuples), **_INLINED)
