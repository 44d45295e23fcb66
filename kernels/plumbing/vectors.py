"""Several numbers as one of LLVM's generic vectors, which become whatever the processor has.

On short rows they beat the loops that LLVM vectorises itself, with their overlap checks and scalar
tails. Operators work lane by lane and keep the vector's type; a number stands for all the lanes.
Positions count items from an array's start, and nothing checks them.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any

import llvmlite.ir as llvm
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .internals import types

_LANE = llvm.IntType(32)
_Typed = tuple[Any, Callable[..., Any]]


class Vector(types.Type):
    """So many lanes of one type of number."""

    def __init__(self, dtype: Any, lanes: int) -> None:
        self.dtype, self.lanes = dtype, lanes
        super().__init__(f"{lanes} x {dtype}")


@register_model(Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        item = manager[kind.dtype].get_value_type()
        super().__init__(manager, kind, llvm.VectorType(item, kind.lanes))


def rearranged(builder: Any, a: Any, b: Any, lanes: Iterable[int]) -> Any:
    """Emit the choice of these lanes from a's followed by b's."""
    chosen = list(lanes)
    return builder.shuffle_vector(a, b, llvm.VectorType(_LANE, len(chosen))(chosen))


def _spread(context: Any, builder: Any, value: Any, given: Any, kind: Vector) -> Any:
    if isinstance(given, Vector):
        return value
    blank, item = context.get_constant_undef(kind), context.cast(builder, value, given, kind.dtype)
    return rearranged(
        builder, builder.insert_element(blank, item, _LANE(0)), blank, [0] * kind.lanes
    )


def _common(*kinds: Any) -> Vector | None:
    vectors = {kind for kind in kinds if not isinstance(kind, types.Number)}
    return kind if len(vectors) == 1 and isinstance(kind := vectors.pop(), Vector) else None


def _define(name: str, *instructions: str | None, sign: str = "") -> None:
    """Give an operator its instructions for floats, for signed and for unsigned integers."""

    def instruction(dtype: Any) -> str | None:
        return instructions[
            0 if dtype in types.real_domain else 1 if dtype in types.signed_domain else -1
        ]

    def result(a: Any, b: Any) -> Vector | None:
        kind = _common(a, b)
        if kind is None or instruction(kind.dtype) is None:
            return None
        return Vector(types.boolean, kind.lanes) if sign else kind

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind: Any = _common(*signature.args)
        pair = (
            _spread(context, builder, *each, kind)
            for each in zip(values, signature.args, strict=True)
        )
        return getattr(builder, instruction(kind.dtype) or "")(*[sign] * bool(sign), *pair)

    for operation in {
        getattr(operator, f"__{prefix}{name}__") for prefix in ("", "i" * (not sign))
    }:
        type_callable(operation)(lambda _: result)
        for kinds in (Vector, Vector), (Vector, types.Number), (types.Number, Vector):
            lower_builtin(operation, *kinds)(generate)


_define("add", "fadd", "add")
_define("sub", "fsub", "sub")
_define("mul", "fmul", "mul")
_define("truediv", "fdiv", None)
_define("and", None, "and_")
_define("or", None, "or_")
_define("xor", None, "xor")
_define("lshift", None, "shl")
_define("rshift", None, "ashr", "lshr")
for _name, _sign in {"lt": "<", "le": "<=", "eq": "==", "ge": ">=", "gt": ">"}.items():
    _define(_name, "fcmp_ordered", "icmp_signed", "icmp_unsigned", sign=_sign)
_define("ne", "fcmp_unordered", "icmp_signed", sign="!=")


@intrinsic
def flattened(typing_context: Any, array: Any) -> _Typed:
    """Return a contiguous array as one row, which borrows its memory."""
    kind = array.copy(ndim=1)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        whole = context.make_array(array)(context, builder, values[0])
        row = context.make_array(kind)(context, builder)
        size = whole.itemsize
        context.populate_array(
            row, data=whole.data, shape=[whole.nitems], strides=[size], itemsize=size, meminfo=None
        )
        return row._getvalue()

    return kind(array), generate


def _place(builder: Any, array: Any, position: Any, vector: Any) -> Any:
    first = builder.gep(builder.extract_value(array, 4), [position], inbounds=True)
    return builder.bitcast(first, vector.as_pointer())


@intrinsic(prefer_literal=True)
def load(typing_context: Any, array: Any, position: Any, lanes: Any) -> _Typed:
    """Return a constant number of items of a contiguous array."""
    kind = Vector(array.dtype, lanes.literal_value)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        place = _place(builder, values[0], values[1], context.get_value_type(kind))
        return builder.load(place, align=array.dtype.bitwidth // 8)

    return kind(array, types.intp, lanes), generate


@intrinsic
def store(typing_context: Any, array: Any, position: Any, vector: Any) -> _Typed | None:
    """Overwrite what `load` reads."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        place = _place(builder, values[0], values[1], values[2].type)
        builder.store(values[2], place, align=array.dtype.bitwidth // 8)
        return context.get_dummy_value()

    return (
        (types.none(array, types.intp, vector), generate) if array.dtype == vector.dtype else None
    )


@intrinsic(prefer_literal=True)
def spread(typing_context: Any, number: Any, lanes: Any) -> _Typed:
    """Return a number in each of a constant number of lanes."""
    kind = Vector(types.unliteral(number), lanes.literal_value)
    return kind(number, lanes), lambda c, b, _, values: _spread(c, b, values[0], number, kind)


@intrinsic
def lane_numbers(typing_context: Any, like: Any) -> _Typed:
    """Return 0, 1, 2 and so on, in the type of a vector."""
    return like(like), lambda _, __, ___, values: values[0].type(list(range(like.lanes)))


@intrinsic
def where(typing_context: Any, condition: Any, a: Any, b: Any) -> _Typed:
    """Return a in the lanes where the condition holds, and b in the others."""
    kind: Any = _common(a, b)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        chosen = _spread(context, builder, values[1], a, kind)
        return builder.select(values[0], chosen, _spread(context, builder, values[2], b, kind))

    return kind(condition, a, b), generate


@intrinsic
def convert(typing_context: Any, value: Any, target: Any) -> _Typed:
    """Return the same values in another type, as a cast in C does. It takes a number too."""
    new = target.instance_type
    if not isinstance(value, Vector):
        return new(value, target), lambda c, b, _, values: c.cast(b, values[0], value, new)
    old, kind = value.dtype, Vector(new, value.lanes)
    widens, signed = new.bitwidth > getattr(old, "bitwidth", 1), old in types.signed_domain
    if old in types.real_domain:
        name = "fptosi" if new not in types.real_domain else "fpext" if widens else "fptrunc"
    elif new in types.real_domain:
        name = "sitofp" if signed else "uitofp"
    else:
        name = "trunc" if not widens else "sext" if signed else "zext"

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, name)(values[0], context.get_value_type(kind))

    return kind(value, target), generate


@intrinsic
def reinterpret(typing_context: Any, value: Any, target: Any) -> _Typed:
    """Return the same bits in another type. It takes a number too."""
    kind = target.instance_type
    if isinstance(value, Vector):
        kind = Vector(kind, value.lanes * value.dtype.bitwidth // kind.bitwidth)
    return kind(value, target), lambda c, b, _, values: b.bitcast(values[0], c.get_value_type(kind))


def _shuffle(lanes: Callable[[int], Iterable[int]]) -> Any:
    """Return a function of two vectors of n lanes, which picks ``lanes(n)`` from them."""

    @intrinsic
    def shuffle(typing_context: Any, a: Any, b: Any) -> _Typed:
        chosen = list(lanes(a.lanes))

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return rearranged(builder, values[0], values[1], chosen)

        return Vector(a.dtype, len(chosen))(a, a), generate

    return shuffle


join = _shuffle(lambda n: range(2 * n))  # a0 a1 ... b0 b1 ...
evens = _shuffle(lambda n: (k + n * side for k in range(0, n, 2) for side in (0, 1)))  # a0 b0 a2 b2
odds = _shuffle(lambda n: (k + n * side for k in range(1, n, 2) for side in (0, 1)))  # a1 b1 a3 b3


def _reduction(combine: Callable[[Any, Any, Any], Any]) -> Any:
    """Return a function that combines a vector's lanes into one number, half against half."""

    @intrinsic
    def reduce(typing_context: Any, vector: Any) -> _Typed:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            rest = values[0]
            while half := rest.type.count // 2:
                halves = (rearranged(builder, rest, rest, range(k, k + half)) for k in (0, half))
                rest = combine(builder, *halves)
            return builder.extract_element(rest, _LANE(0))

        return vector.dtype(vector), generate

    return reduce


sum_of = _reduction(lambda builder, a, b: builder.add(a, b))  # For integers.
least_of = _reduction(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))


@intrinsic
def lane_bits(typing_context: Any, condition: Any) -> _Typed:
    """Return an integer whose bit k says whether a comparison holds in lane k."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], llvm.IntType(condition.lanes))
        return builder.zext(bits, llvm.IntType(64))

    return types.uint64(condition), generate
