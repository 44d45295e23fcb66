"""How compiled code reads whatever a problem's function returns."""

from typing import Any

import numpy as np
from numba.extending import intrinsic, overload

from ...kernels.plumbing.internals import cgutils, errors, types

_INLINED = {"forceinline": True}


@intrinsic
def _as_floats(typing_context: Any, numbers: Any) -> Any:
    result = types.UniTuple(types.float64, len(numbers))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        items = zip(cgutils.unpack_tuple(builder, values[0]), numbers, strict=True)
        floats = [context.cast(builder, item, kind, types.float64) for item, kind in items]
        return context.make_tuple(builder, result, floats)

    return result(numbers), generate


def flat(values: Any) -> Any:
    """In compiled code, make whatever a function returned a flat sequence of numbers."""
    raise NotImplementedError("flat is for compiled code")


@overload(flat, jit_options=_INLINED)
def _flat(values):  # type: ignore[no-untyped-def]  # Numba compares annotations with the lambdas'.
    def numeric(kind: Any) -> bool:
        return isinstance(kind, types.Integer | types.Float)

    if values in (types.none, types.Tuple(())):
        return lambda values: np.empty(0)
    if numeric(values):
        return lambda values: (np.float64(values),)
    if isinstance(values, types.BaseTuple) and len(values) and all(map(numeric, values)):
        return lambda values: _as_floats(values)
    if isinstance(values, types.List | types.Array) and numeric(values.dtype):
        if getattr(values, "ndim", 1) == 1:
            return lambda values: values
        return lambda values: values.ravel()
    if isinstance(values, types.BaseTuple) and len(values) == 1:
        return lambda values: flat(values[0])
    if isinstance(values, types.BaseTuple) and len(values):
        return lambda values: np.append(np.asarray(flat(values[0])), np.asarray(flat(values[1:])))
    raise errors.TypingError(f"it returns {values}, and not a number or a flat sequence of numbers")


def put(returned: Any, values: Any, edges: Any, piece: int) -> None:
    """In compiled code, write what a function returned to its piece of ``values``."""
    raise NotImplementedError("put is for compiled code")


@overload(put, jit_options=_INLINED)
def _put(returned, values, edges, piece):  # type: ignore[no-untyped-def]
    def write(returned, values, edges, piece):  # type: ignore[no-untyped-def]
        numbers, start = flat(returned), edges[piece]
        if len(numbers) != edges[piece + 1] - start:
            raise ValueError("a function returned another number of values")
        for k in range(len(numbers)):
            values[start + k] = numbers[k]

    return write


def put_each(returned: Any, values: Any, edges: Any, piece: int) -> None:
    """As `put`, for the objective, inequalities and equalities of a joint function."""
    raise NotImplementedError("put_each is for compiled code")


@overload(put_each, jit_options=_INLINED)
def _put_each(returned, values, edges, piece):  # type: ignore[no-untyped-def]
    if not isinstance(returned, types.BaseTuple) or len(returned) not in (2, 3):
        raise errors.TypingError(f"it returns {returned}, and not a tuple of two or three")

    def write(returned, values, edges, piece):  # type: ignore[no-untyped-def]
        pieces = (*returned, None)
        put(pieces[0], values, edges, 0)
        put(pieces[1], values, edges, 1)
        put(pieces[2], values, edges, 2)

    return write
