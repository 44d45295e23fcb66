"""How a user's code becomes machine code, be it a problem's function or an operator."""

import functools
import operator
from typing import Any, ClassVar

import llvmlite.ir as llvm
import numpy as np

from ...kernels.plumbing.internals import cgutils, types
from ...kernels.plumbing.loops import ShortLoops

LARGEST = 2**62 - 1  # Negating or dividing such an integer cannot overflow.
TOO_LARGE = "an integer result is not a 64-bit integer"


@functools.cache
def _checking(context: type) -> type:
    """Return a kind of context that checks indices whatever ``NUMBA_BOUNDSCHECK`` says."""
    return type(context.__name__, (context,), {"enable_boundscheck": True})


def plain_form(expression: Any) -> Any:
    """Return a binary expression's operator, with ``+`` for ``+=``."""
    return expression.immutable_fn if expression.op == "inplace_binop" else expression.fn


class UsersCode(ShortLoops):
    """Checks indices, and the integer operations that most often outgrow 64 bits."""

    # A loop over x is left whole until it is inlined, where its known length can unroll it.
    hints: ClassVar[list[list[Any]]] = [["llvm.loop.unroll.runtime.disable"]]

    def init(self) -> None:
        super().init()
        kind: type = type(self.context)
        self.context.__class__ = _checking(kind)  # The context is this function's own copy.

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
        return self.apply("sqrt", self.loadvar(expression.args[0].name))

    def lower_binop(self, result: Any, expression: Any, operation: Any) -> Any:
        """Raise where Python's integers would grow, or turn into floats, and Numba's would not."""
        plain = plain_form(expression)
        grows = plain in (operator.mul, operator.pow, operator.lshift)
        if grows and isinstance(result, types.Integer):
            a, b = (self.read(v, types.float64) for v in (expression.lhs, expression.rhs))
            if plain is not operator.mul:
                self.refuse(self.builder.fcmp_ordered("<", b, b.type(0)), TOO_LARGE, OverflowError)
            if plain is operator.lshift:
                b = self.apply("exp2", b)
            size = self.apply("pow", a, b) if plain is operator.pow else self.builder.fmul(a, b)
            self.refuse(self.reaches(size, LARGEST), TOO_LARGE, OverflowError)
        return super().lower_binop(result, expression, operation)

    def read(self, variable: Any, kind: Any) -> Any:
        """Return a variable's value, converted."""
        value = self.loadvar(variable.name)
        return self.context.cast(self.builder, value, self.typeof(variable.name), kind)

    def apply(self, name: str, *values: Any) -> Any:
        """Return the value of one of LLVM's functions on floats."""
        kind = values[0].type
        signature = llvm.FunctionType(kind, [kind] * len(values))
        function = self.module.declare_intrinsic(f"llvm.{name}", [kind], signature)
        return self.builder.call(function, values)

    def reaches(self, value: Any, size: float) -> Any:
        """Return whether a float is NaN, or at least that large in magnitude."""
        return self.builder.fcmp_unordered(">=", self.apply("fabs", value), value.type(float(size)))

    def refuse(self, condition: Any, reason: str, error: type = ArithmeticError) -> None:
        """Raise if the condition holds."""
        with cgutils.if_unlikely(self.builder, condition):
            self.context.call_conv.return_user_exc(self.builder, error, (reason,))
