"""Short ways to lower what kernels do most: index arrays, count through ranges, compare numbers.

They mean what Numba's general ways mean, in a fraction of the instructions. Building, printing and
optimising those instructions is most of the time that compiling takes.
"""

import operator
from typing import Any, ClassVar

import llvmlite.ir as llvm

from .internals import cgutils, ir, load_item, signature, store_item, types
from .loops import ShortLoops
from .vectors import Vector

_WORD = llvm.IntType(64)
_ITEM_COUNT, _DATA, _SHAPE, _STRIDES = 2, 4, 5, 6  # Places in Numba's model of an array.
_COMPARISONS: dict[Any, Any] = {min: operator.lt, max: operator.gt}


def _is_number(kind: Any) -> bool:
    return isinstance(kind, types.Integer | types.Float)


def short_signature(context: Any, function: Any, arguments: Any) -> Any:
    """Type min, max, int and a number's view, for each of which Numba would compile a function."""
    key: Any = getattr(function, "typing_key", None)
    kinds = [types.unliteral(argument) for argument in arguments]
    if isinstance(function, types.BoundFunction):
        if _is_number(function.this) and key[-1:] == ("view",) and len(kinds) == 1:
            target: Any = getattr(kinds[0], "instance_type", None)
            if _is_number(target) and target.bitwidth == function.this.bitwidth:
                return signature(target, *kinds, recvr=function.this)
    elif kinds and all(map(_is_number, kinds)):
        if key in _COMPARISONS and len(kinds) > 1:
            common = context.unify_types(*kinds)
            return signature(common, *[common] * len(kinds))
        if key is int and len(kinds) == 1:
            return signature(kinds[0] if kinds[0] in types.integer_domain else types.intp, *kinds)
    return None


class Shortcuts(ShortLoops):
    """For code without reference counts."""

    # Unrolled copies of each loop would double the code, for trips that short rows never make.
    hints: ClassVar[list[list[Any]]] = [*ShortLoops.hints, ["llvm.loop.unroll.runtime.disable"]]

    def debug_print(self, message: str) -> None:
        pass

    def pre_lower(self) -> None:
        super().pre_lower()
        if hasattr(self.func_ir.func_id.func, "is_seldom"):
            for attribute in "noinline", "optsize":
                self.function.attributes.add(attribute)

    def alloca_lltype(self, name: str, kind: Any, datamodel: Any = None) -> Any:
        return cgutils.alloca_once(self.builder, kind, name=name)  # Without data for debuggers.

    def _as(self, variable: Any, kind: Any) -> Any:
        value, given = self.loadvar(variable.name), self.typeof(variable.name)
        return self.context.cast(self.builder, value, given, kind)

    def _convert(self, value: Any, given: Any, kind: Any) -> Any:
        return self.context.cast(self.builder, value, given, kind)

    def _indices(self, array: Any, index: Any) -> list[tuple[Any, Any]] | None:
        """Return the values and types of an index that is all integers, into a contiguous array."""
        kind = self.typeof(array.name)
        if not index or type(kind) is not types.Array or kind.layout != "C":
            return None
        if self.context.enable_boundscheck:  # NUMBA_BOUNDSCHECK is set, to find a bug.
            return None
        kinds = self.typeof(index.name)
        if isinstance(kinds, types.Integer):
            return [(self.loadvar(index.name), kinds)]
        if isinstance(kinds, types.BaseTuple) and all(isinstance(k, types.Integer) for k in kinds):
            values = cgutils.unpack_tuple(self.builder, self.loadvar(index.name))
            return list(zip(values, kinds, strict=True))
        return None

    def _pointer(self, array: Any, ndim: int, indices: list[tuple[Any, Any]]) -> Any:
        builder, offset = self.builder, None
        for axis in range(ndim):
            if offset is not None:
                offset = builder.mul(offset, builder.extract_value(array, [_SHAPE, axis]))
            if axis < len(indices):
                value, kind = indices[axis]
                place = self._convert(value, kind, types.intp)
                if kind.signed and getattr(kind, "literal_value", -1) < 0:
                    wrapped = builder.add(place, builder.extract_value(array, [_SHAPE, axis]))
                    place = builder.select(
                        builder.icmp_signed("<", place, _WORD(0)), wrapped, place
                    )
                offset = place if offset is None else builder.add(offset, place)
        return builder.gep(builder.extract_value(array, _DATA), [offset], inbounds=True)

    def _item(self, variable: Any, indices: list[tuple[Any, Any]], result: Any) -> Any:
        builder, array, kind = self.builder, self.loadvar(variable.name), self.typeof(variable.name)
        pointer = self._pointer(array, kind.ndim, indices)
        if len(indices) == kind.ndim:
            return self._convert(
                load_item(self.context, builder, kind, pointer), kind.dtype, result
            )
        part = kind.copy(ndim=kind.ndim - len(indices))
        view = builder.insert_value(self.context.get_constant_null(part), pointer, _DATA)
        view = builder.insert_value(view, builder.extract_value(array, _DATA - 1), _DATA - 1)
        count = _WORD(1)
        for axis in range(part.ndim):
            for field in _STRIDES, _SHAPE:
                word = builder.extract_value(array, [field, len(indices) + axis])
                view = builder.insert_value(view, word, [field, axis])
            count = builder.mul(count, word)
        return self._convert(builder.insert_value(view, count, _ITEM_COUNT), part, result)

    def lower_inst(self, inst: Any) -> None:
        if isinstance(inst, ir.SetItem | ir.StaticSetItem):
            index = inst.index if isinstance(inst, ir.SetItem) else inst.index_var
            kind, indices = self.typeof(inst.target.name), self._indices(inst.target, index)
            if indices and len(indices) == kind.ndim:
                pointer = self._pointer(self.loadvar(inst.target.name), kind.ndim, indices)
                store_item(
                    self.context, self.builder, kind, self._as(inst.value, kind.dtype), pointer
                )
                return
        super().lower_inst(inst)

    def lower_expr(self, result: Any, expr: Any) -> Any:
        if expr.op in ("getitem", "static_getitem"):
            index = expr.index if expr.op == "getitem" else expr.index_var
            if indices := self._indices(expr.value, index):
                return self._item(expr.value, indices, result)
        elif expr.op in ("getattr", "getiter", "iternext"):
            kind = self.typeof(expr.value.name)
            if isinstance(kind, types.Array) and expr.op == "getattr" and expr.attr == "shape":
                return self.builder.extract_value(self.loadvar(expr.value.name), _SHAPE)
            if isinstance(kind, types.RangeType) and expr.op == "getiter":
                return self._start_range(self.loadvar(expr.value.name), result)
            if isinstance(kind, types.RangeIteratorType) and expr.op == "iternext":
                return self._step_range(self.loadvar(expr.value.name), kind.yield_type, result)
        return super().lower_expr(result, expr)

    def _start_range(self, limits: Any, kind: Any) -> Any:
        start, stop, step = (self.builder.extract_value(limits, k) for k in range(3))
        return self._pack(kind, cgutils.alloca_once_value(self.builder, start), stop, step)

    def _step_range(self, iterator: Any, item: Any, pair: Any) -> Any:
        builder = self.builder
        counter, stop, step = (builder.extract_value(iterator, k) for k in range(3))
        compare, i = (
            builder.icmp_signed if item.signed else builder.icmp_unsigned,
            builder.load(counter),
        )
        rising = compare(">", step, step.type(0))
        goes_on = builder.select(rising, compare("<", i, stop), compare(">", i, stop))
        builder.store(builder.add(i, step, flags=["nsw"] if item.signed else []), counter)
        return self._pack(pair, i, goes_on)

    def _pack(self, kind: Any, *fields: Any) -> Any:
        value = self.context.get_constant_null(kind)
        for k, field in enumerate(fields):
            value = self.builder.insert_value(value, field, k)
        return value

    def _apply(self, operation: Any, kinds: Any, *values: Any) -> Any:
        typing = self.context.typing_context
        function = typing.resolve_value_type(operation)
        found = typing.resolve_function_type(function, kinds, {})
        cast = [self._convert(*each) for each in zip(values, kinds, found.args, strict=True)]
        return self.context.get_function(function, found)(self.builder, cast), found.return_type

    def lower_binop(self, result: Any, expr: Any, operation: Any) -> Any:
        kinds = self.fndesc.calltypes[expr].args
        if operation is operator.pow or not all(
            isinstance(k, types.Number | types.Boolean | Vector) for k in kinds
        ):
            return super().lower_binop(result, expr, operation)
        values = self._as(expr.lhs, kinds[0]), self._as(expr.rhs, kinds[1])
        value, kind = self._apply(operation, kinds, *values)
        return self._convert(value, kind, result)

    def lower_call(self, result: Any, expr: Any) -> Any:
        function, found = self.typeof(expr.func.name), self.fndesc.calltypes[expr]
        key, builder = getattr(function, "typing_key", None), self.builder
        if expr.vararg or expr.kws:
            return super().lower_call(result, expr)
        if key is len and isinstance(found.args[0], types.Array):
            length = builder.extract_value(self.loadvar(expr.args[0].name), [_SHAPE, 0])
            return self._convert(length, types.intp, result)
        if key is range and len(expr.args) < 3:
            limits = [self._as(limit, found.return_type.dtype) for limit in expr.args]
            word = limits[0].type
            value = self._pack(found.return_type, *[word(0), *limits][-2:], word(1))
            return self._convert(value, found.return_type, result)
        if short_signature(self.context.typing_context, function, found.args) is None:
            return super().lower_call(result, expr)
        kind = found.return_type
        if found.recvr:
            value = builder.bitcast(self.loadvar(expr.func.name), self.context.get_value_type(kind))
        else:
            value, *others = (self._as(argument, kind) for argument in expr.args)
            for other in others:
                beats, _ = self._apply(_COMPARISONS[key], (kind, kind), other, value)
                value = builder.select(beats, other, value)
        return self._convert(value, kind, result)
