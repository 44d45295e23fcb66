"""A bitonic sorting network (Batcher, 1968) for short rows of 32-bit keys.

It is written on LLVM's generic vectors, which become whatever vectors the processor has.
"""

from collections.abc import Iterator
from typing import Any

import llvmlite.ir as llvm
from numba.core import types
from numba.extending import intrinsic

from .arrays import LANES

_VECTOR = llvm.VectorType(llvm.IntType(32), LANES)


def _layers(width: int) -> Iterator[int]:
    """Yield a mask m for each layer, which compares each place i with place i ^ m.

    The smaller key always goes to the lower place. Places beyond ``width`` would hold the largest
    keys and never move, so they can be left out.
    """
    run = 1
    while run < width:
        yield 2 * run - 1
        yield from (run >> k for k in range(1, run.bit_length()))
        run *= 2


def _exchange(builder: Any, row: list[Any], k: int, mask: int) -> Any:
    """Return what one layer makes of vector ``k`` of the row."""
    places, partner = range(k * LANES, (k + 1) * LANES), k ^ mask // LANES
    if partner >= len(row):
        return row[k]
    lanes = _VECTOR([(i ^ mask) % LANES for i in places])
    own, other = row[k], builder.shuffle_vector(row[partner], row[partner], lanes)
    smaller = builder.icmp_unsigned("<", own, other)
    low, high = builder.select(smaller, own, other), builder.select(smaller, other, own)
    sides = _VECTOR([i % LANES + LANES * (i > i ^ mask) for i in places])
    return builder.shuffle_vector(low, high, sides)


@intrinsic(prefer_literal=True)
def sort_row(typing_context: Any, keys: Any, width: Any) -> Any:
    """Sort ``keys[:width]`` in place. ``width`` is a constant multiple of the lanes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(keys)(context, builder, values[0]).data
        first, count = builder.bitcast(data, _VECTOR.as_pointer()), width.literal_value // LANES
        pointers = [builder.gep(first, [llvm.IntType(32)(k)]) for k in range(count)]
        row = [builder.load(pointer, align=4) for pointer in pointers]
        for mask in _layers(width.literal_value):
            row = [_exchange(builder, row, k, mask) for k in range(count)]
        for vector, pointer in zip(row, pointers, strict=True):
            builder.store(vector, pointer, align=4)
        return context.get_dummy_value()

    return types.none(keys, width), generate
