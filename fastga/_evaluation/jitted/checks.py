"""Machine code that raises wherever Python might raise, or give another value.

Numba has one kind of float and one of boolean. Python has its own and NumPy's, which differ at the
edges: ``x[0] / 0`` is infinite, and ``float(x[0]) / 0`` raises. Where the kinds differ, the code
raises, and Python evaluates that point.
"""

import cmath
import math
import operator
from typing import Any

import llvmlite.ir as llvm
import numpy as np

from ...kernels.plumbing.internals import cgutils, ir, types
from .lowering import LARGEST, TOO_LARGE, UsersCode, plain_form

_WIDE = llvm.IntType(128)
_EXACT = {operator.add: "add", operator.sub: "sub", operator.mul: "mul"}
_DIVISIONS = (operator.truediv, operator.floordiv, operator.mod)
_COMPARISONS = (operator.lt, operator.le, operator.eq, operator.ne, operator.ge, operator.gt)
_STRICT = {id(f) for module in (math, cmath) for f in vars(module).values() if callable(f)}
_BOOLEANS = "Python's booleans and NumPy's count differently"


def _least(values: Any) -> Any:
    items = iter(values)
    best = next(items)
    for value in items:
        best = value if value < best else best
    return best


def _greatest(values: Any) -> Any:
    items = iter(values)
    best = next(items)
    for value in items:
        best = value if value > best else best
    return best


def _has_nan(values: Any) -> bool:
    count = 0
    for value in values:
        count += value != value
    return count > 0


def _is_near_tie(value: float, digits: float) -> bool:
    scaled = abs(value) * 10.0**digits
    return not (abs(digits) < 20 and scaled < 1e12 and abs(scaled % 1.0 - 0.5) > 1e-3)


class AsPython(UsersCode):
    """The lowering of a problem's functions."""

    _disable_sroa_like_opt = True  # Every variable then has a place, where `post_lower` finds it.

    def init(self) -> None:
        super().init()
        self._booleans: set[str] = set()  # Variables that NumPy has as booleans, and Numba not.

    def post_lower(self) -> None:
        """Free a function's arrays when it raises. Numba would leak them, at every such point."""
        super().post_lower()
        if self.generator_info:
            return
        exits = [
            block
            for block in self.function.blocks
            if isinstance(block.terminator, llvm.Ret) and block not in self._returns
        ]
        builder = self.builder
        builder.position_at_end(builder.append_basic_block("raise"))
        status, start = builder.phi(self.function.ftype.return_type), builder.block
        for block in exits:
            status.add_incoming(block.instructions.pop().return_value, block)
            block.terminator = None
            llvm.IRBuilder(block).branch(start)
        if not exits:
            start.instructions.clear()
            builder.position_at_end(start)
            builder.unreachable()
            return
        for name, place in self.varmap.items():
            self.decref(self.typeof(name), builder.load(place))
        builder.ret(status)

    def pre_lower(self) -> None:
        super().pre_lower()
        self._returns: set[Any] = set()

    def lower_inst(self, statement: Any) -> None:
        if isinstance(statement, ir.SetItem | ir.StaticSetItem):
            array = self.typeof(statement.target.name)
            if isinstance(array, types.Array):
                self._check_conversion(statement.value, array.dtype)
        super().lower_inst(statement)
        if isinstance(statement, ir.Return):
            self._returns.add(self.builder.block)

    def lower_assign(self, kind: Any, statement: Any) -> Any:
        value = statement.value
        if isinstance(value, ir.Var):
            sources = [value]
        else:
            keeps = (operator.add, operator.iadd, operator.mul, operator.imul, operator.or_)
            is_binary = getattr(value, "op", None) in ("binop", "inplace_binop")
            sources = value.list_vars() if is_binary and value.fn in keeps else []
        if sources and all(map(self._is_boolean, sources)):
            self._booleans.add(statement.target.name)
        return super().lower_assign(kind, statement)

    def lower_expr(self, result: Any, expression: Any) -> Any:
        value = super().lower_expr(result, expression)
        if expression.op == "unary" and expression.fn is not operator.not_:
            if self._is_boolean(expression.value):
                self.refuse(cgutils.true_bit, _BOOLEANS)
            elif isinstance(result, types.Integer):
                self._check_range(self._widen(value, result), [expression.value])
        return value

    def lower_binop(self, result: Any, expression: Any, operation: Any) -> Any:
        operands = a, b = expression.lhs, expression.rhs
        if not all(isinstance(self._kind(v), types.Number | types.Boolean) for v in operands):
            return super().lower_binop(result, expression, operation)
        plain, builder = plain_form(expression), self.builder
        if self._is_boolean(a) and self._is_boolean(b) and plain in (operator.add, operator.sub):
            both = builder.and_(self.read(a, types.boolean), self.read(b, types.boolean))
            self.refuse(both if plain is operator.add else cgutils.true_bit, _BOOLEANS)
        if plain in _DIVISIONS:
            self.refuse(builder.not_(self.read(b, types.boolean)), "division by zero")
        if plain in _COMPARISONS:
            self._check_exact(operands)
        is_integer = isinstance(result, types.Integer)
        if is_integer and plain in (operator.lshift, operator.rshift):
            count = self.read(b, types.uint64)
            self.refuse(builder.icmp_unsigned(">", count, count.type(63)), "a shift is too wide")
        value = super().lower_binop(result, expression, operation)
        if is_integer and plain in _EXACT:
            wide = [self._widen(self.read(v, self._kind(v)), self._kind(v)) for v in operands]
            self._check_range(getattr(builder, _EXACT[plain])(*wide), operands)
        elif is_integer:
            self._check_range(self._widen(value, result), operands)
        elif plain is operator.pow:
            self._check_finite(value, result, operands, "a power is not a finite real number")
        return value

    def lower_call(self, result: Any, expression: Any) -> Any:
        callee, given = self.typeof(expression.func.name), expression.args
        function = getattr(callee, "typing_key", None)
        kinds = [self._kind(variable) for variable in given]
        if function in (min, max) and given and isinstance(result, types.Float):
            return self._extreme(function is max, result, given)
        if len(given) == 1 and not isinstance(callee, types.BoundFunction):
            converts = function in (int, round) or id(function) in _STRICT
            if converts or isinstance(callee, types.NumberClass):
                self._check_conversion(given[0], result)
        if function is round and len(given) == 2:
            values = [self.read(variable, types.float64) for variable in given]
            near = self._call(_is_near_tie, types.boolean(types.float64, types.float64), values)
            self.refuse(near, "Python and NumPy round ties differently")
        if function is math.log and len(given) == 2:
            base = self.read(given[1], types.float64)
            self.refuse(self.builder.fcmp_ordered("<=", base, base.type(0)), "math domain error")
        if function is np.power and isinstance(result, types.Integer):
            power = self.read(given[1], types.float64)
            self.refuse(self.builder.fcmp_ordered("<", power, power.type(0)), TOO_LARGE)
        if isinstance(function, np.ufunc) and given and all(map(self._is_boolean, given)):
            self.refuse(
                cgutils.true_bit if result != types.boolean else cgutils.false_bit, _BOOLEANS
            )
        if function is np.median and getattr(kinds[0], "ndim", 0) == 1:
            values = [self.read(given[0], kinds[0])]
            self.refuse(self._call(_has_nan, types.boolean(kinds[0]), values), "NaN has no order")
        value = super().lower_call(result, expression)
        if id(function) in _STRICT and all(
            isinstance(k, types.Number | types.Boolean) for k in kinds
        ):
            self._check_finite(value, result, given, "math domain or range error")
        if function is np.abs and isinstance(result, types.Integer):
            self._check_range(self._widen(value, result), given)
        if function is sorted and isinstance(result.dtype, types.Float):
            self.refuse(self._call(_has_nan, types.boolean(result), [value]), "NaN has no order")
        return value

    def _kind(self, variable: Any) -> Any:
        kind = types.unliteral(self.typeof(variable.name))
        return kind.type if isinstance(kind, types.Optional) else kind

    def _is_boolean(self, variable: Any) -> bool:
        return self._kind(variable) == types.boolean or variable.name in self._booleans

    def _call(self, function: Any, signature: Any, values: list[Any]) -> Any:
        return self.context.compile_internal(self.builder, function, signature, values)

    def _widen(self, value: Any, kind: Any) -> Any:
        extend = self.builder.sext if getattr(kind, "signed", False) else self.builder.zext
        return extend(value, _WIDE)

    def _check_range(self, wide: Any, operands: Any) -> None:
        """Python's integers grow, and NumPy's wrap at the width of the operands."""
        kinds = [kind for kind in map(self._kind, operands) if isinstance(kind, types.Integer)]
        low = max([-LARGEST, *(kind.minval for kind in kinds)])
        high = min([LARGEST, *(kind.maxval for kind in kinds)])
        above = self.builder.icmp_unsigned(
            ">", self.builder.sub(wide, _WIDE(low)), _WIDE(high - low)
        )
        self.refuse(above, TOO_LARGE, OverflowError)

    def _check_exact(self, operands: Any) -> None:
        """Python compares an integer with a float exactly."""
        if any(isinstance(self._kind(variable), types.Float) for variable in operands):
            for variable in operands:
                if isinstance(self._kind(variable), types.Integer):
                    self.refuse(self.reaches(self.read(variable, types.float64), 2**53), TOO_LARGE)

    def _check_conversion(self, variable: Any, target: Any) -> None:
        source = self._kind(variable)
        if isinstance(target, types.Integer) and isinstance(source, types.Float | types.Integer):
            value = self.read(variable, types.float64)
            self.refuse(self.reaches(value, min(LARGEST, target.maxval + 1)), TOO_LARGE)
            if not target.signed:
                self.refuse(self.builder.fcmp_ordered("<", value, value.type(0)), TOO_LARGE)

    def _check_finite(self, value: Any, result: Any, operands: Any, reason: str) -> None:
        """Raise at NaN or infinity, unless a real operand was NaN already."""
        builder = self.builder
        if isinstance(result, types.Complex):
            for part in cgutils.unpack_tuple(builder, value, 2):
                self.refuse(self.reaches(part, math.inf), reason)
        elif isinstance(result, types.Float):
            with cgutils.if_unlikely(builder, self.reaches(value, math.inf)):
                fresh = cgutils.true_bit
                for variable in operands[:1] if len(operands) == 1 else ():
                    if isinstance(self._kind(variable), types.Float):
                        given = self.read(variable, types.float64)
                        fresh = builder.fcmp_ordered("ord", given, given)
                self.refuse(fresh, reason)

    def _extreme(self, greatest: bool, result: Any, given: Any) -> Any:
        """Python's ``min`` and ``max`` keep the earlier value if either is NaN."""
        kind, builder = self._kind(given[0]), self.builder
        if len(given) > 1:
            values = [self.read(variable, result) for variable in given]
        elif isinstance(kind, types.BaseTuple):
            items = zip(cgutils.unpack_tuple(builder, self.read(given[0], kind)), kind, strict=True)
            values = [self.context.cast(builder, *item, result) for item in items]
        else:
            search = _greatest if greatest else _least
            return self._call(search, result(kind), [self.read(given[0], kind)])
        best = values[0]
        for value in values[1:]:
            better = builder.fcmp_ordered(">" if greatest else "<", value, best)
            best = builder.select(better, value, best)
        return best
