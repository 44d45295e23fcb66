"""Four floats as one of LLVM's generic vectors, for loops that LLVM vectorises badly or not at all.

It cannot tell that a loop through a list of indices never reads what it writes, and it takes
neighbouring siblings apart where one swap would do.
"""

import operator
from typing import Any

import llvmlite.ir as llvm
from numba.core import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .arrays import Indices
from .jit import inline

_VECTOR = llvm.VectorType(llvm.DoubleType(), 4)
_LANE = llvm.IntType(32)


class _Quad(types.Type):
    """Two of them add, subtract and multiply lane by lane."""


_QUAD = _Quad("quad")
register_model(_Quad)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _define(operation: Any, instruction: str) -> None:
    type_callable(operation)(lambda _: lambda a, b: _QUAD if a == b == _QUAD else None)

    @lower_builtin(operation, _Quad, _Quad)
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(*values)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")


def _pack(builder: Any, values: Any) -> Any:
    vector = _VECTOR(llvm.Undefined)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, _LANE(lane))
    return vector


def _place(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [values[1]])


@intrinsic
def quad(typing_context: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """Return four floats as one value."""
    return _QUAD(*[types.float64] * 4), lambda _, builder, __, values: _pack(builder, values)


@intrinsic
def load(typing_context: Any, row: Any, n: Any) -> Any:
    """Return ``row[4 * n : 4 * n + 4]`` of a contiguous row."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_place(context, builder, signature, values), align=8)

    return _QUAD(types.float64[::1], types.intp), generate


@intrinsic
def store(typing_context: Any, row: Any, n: Any, four: Any) -> Any:
    """Overwrite what `load` reads."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _place(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return types.none(types.float64[::1], types.intp, _QUAD), generate


@inline
def pick(row: Any, indices: Indices, n: int) -> Any:
    """Return ``row[indices[4 * n : 4 * n + 4]]``."""
    k = 4 * n
    return quad(row[indices[k]], row[indices[k + 1]], row[indices[k + 2]], row[indices[k + 3]])


@intrinsic
def swap_pairs(typing_context: Any, four: Any) -> Any:
    """Return (b, a, d, c) for (a, b, c, d)."""
    lanes = llvm.VectorType(_LANE, 4)([1, 0, 3, 2])
    return _QUAD(_QUAD), lambda _, builder, __, values: builder.shuffle_vector(*values * 2, lanes)


@intrinsic
def clip_each(typing_context: Any, four: Any, lower: Any, upper: Any) -> Any:
    """As `arrays.clip`, lane by lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = values[0]
        for inside, bound in zip("><", values[1:], strict=True):
            bounds = _pack(builder, [bound] * 4)
            vector = builder.select(builder.fcmp_ordered(inside, vector, bounds), vector, bounds)
        return vector

    return _QUAD(_QUAD, types.float64, types.float64), generate
