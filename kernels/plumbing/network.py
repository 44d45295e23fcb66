"""A sorting network (Batcher, 1968) for short rows of 32-bit keys, on generic vectors.

The keys form a table with a vector for each row. Whole vectors are compared to sort its columns,
and then neighbouring columns are merged, so that few comparisons need to cross lanes.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import llvmlite.ir as llvm
from numba.extending import intrinsic

from .internals import cgutils, types
from .vectors import rearranged

_COLUMNS = 8
_KEY = llvm.IntType(32)
_Pairs = Iterator[tuple[int, int]]


def _sorter(places: Sequence[int]) -> _Pairs:
    """Yield the comparisons of the odd-even merge sort, for any length."""
    run, count = 1, len(places)
    while run < count:
        for distance in (run >> k for k in range(run.bit_length())):
            for i in range(count - distance):
                same_merge = i // (2 * run) == (i + distance) // (2 * run)
                if same_merge and bool(i & distance) == (distance < run):
                    yield places[i], places[i + distance]
        run *= 2


def _bitonic_sorter(places: Sequence[int]) -> _Pairs:
    """Yield comparisons that sort any rotation of a row that rises and then falls."""
    if len(places) > 1:
        parts = next(k for k in range(2, len(places) + 1) if len(places) % k == 0)
        length = len(places) // parts
        for k in range(length):
            yield from _sorter(places[k::length])
        for k in range(parts):
            yield from _bitonic_sorter(places[k * length : (k + 1) * length])


def _in_order(builder: Any, a: Any, b: Any) -> tuple[Any, Any]:
    kind = llvm.FunctionType(a.type, [a.type] * 2)
    low, high = (
        cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{_COLUMNS}i32")
        for name in ("umin", "umax")
    )
    return builder.call(low, [a, b]), builder.call(high, [a, b])


def _across(builder: Any, table: list[Any], i: int, j: int, mask: int) -> None:
    """Compare each column c of row i with column c ^ mask of row j. The left gets the smaller."""
    columns = range(_COLUMNS)
    partner = rearranged(builder, table[j], table[j], (c ^ mask for c in columns))
    low, high = _in_order(builder, table[i], partner)
    sides = [_COLUMNS * (c > c ^ mask) for c in columns]
    table[j] = rearranged(builder, low, high, ((c ^ mask) + sides[c] for c in columns))
    table[i] = rearranged(builder, low, high, (c + sides[c] for c in columns))


def _sort_table(builder: Any, table: list[Any]) -> None:
    """Leave the keys ascending down each column, and on from one column to the next."""
    rows = range(len(table))
    for i, j in _sorter(rows):
        table[i], table[j] = _in_order(builder, table[i], table[j])
    for level in range(_COLUMNS.bit_length() - 1):
        for i in range((len(rows) + 1) // 2):
            _across(builder, table, i, rows[-1 - i], (2 << level) - 1)
        for bit in reversed(range(level)):
            for i in rows:
                _across(builder, table, i, i, 1 << bit)
        for i, j in _bitonic_sorter(rows):
            table[i], table[j] = _in_order(builder, table[i], table[j])


@intrinsic(prefer_literal=True)
def sort_row(typing_context: Any, keys: Any, width: Any, mask: Any, out: Any) -> Any:
    """Overwrite ``out[:width]`` with the sorted ``keys[:width]``, each ``& mask``.

    ``width``, a multiple of 8, and ``mask`` are constants.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        source, target = (
            context.make_array(keys)(context, builder, values[k]).data for k in (0, 3)
        )
        vector, rows = llvm.VectorType(_KEY, _COLUMNS), width.literal_value // _COLUMNS
        first = builder.bitcast(source, vector.as_pointer())
        table = [builder.load(builder.gep(first, [_KEY(k)]), align=4) for k in range(rows)]
        _sort_table(builder, table)
        for k, row in enumerate(table):
            kept = builder.and_(row, vector([mask.literal_value] * _COLUMNS))
            for column in range(_COLUMNS):
                place = builder.gep(target, [_KEY(column * rows + k)])
                builder.store(builder.extract_element(kept, _KEY(column)), place)
        return context.get_dummy_value()

    return types.none(keys, width, mask, out), generate
