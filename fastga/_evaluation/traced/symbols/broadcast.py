"""Functions of items, applied to whole arrays. Long data stays one formula of its columns."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from ..tape.record import current
from .arrays import LONG, Array, Long, as_array, from_items, settled
from .base import RULES, Symbol
from .cells import Cells, of_nodes, to_items, to_nodes
from .complexes import is_complex
from .scalars import is_real

_MOST_COLUMNS = 512  # Formulas side by side in a long array.


class Selection(Symbol, NDArrayOperatorsMixin):
    """``values[mask]`` for a mask that depends on x. The items that it drops are still here."""

    def __init__(self, values: Array, mask: Array) -> None:
        self.values, self.mask = values, mask
        self.length: int | None = None  # Known once the paths have decided the mask.

    def same_mask(self, mask: Array) -> bool:
        """Whether another mask keeps the same items."""
        own = self.mask
        same_shape = own.shape == mask.shape and own.long == mask.long
        return same_shape and own.cells.tobytes() == mask.cells.tobytes()

    def as_array(self) -> Array:
        """Return the items that are kept, on a path for each mask. No write could reach here."""
        kept = self.values[decided(self.mask)]
        kept.cells.flags.writeable, self.length = False, len(kept)
        return kept

    def __len__(self) -> int:
        return len(self.as_array())

    def __iter__(self) -> Any:
        return iter(self.as_array())

    def __getitem__(self, key: Any) -> Any:
        return self.as_array()[key]

    def __bool__(self) -> bool:
        return bool(self.as_array())

    def __getattr__(self, name: str) -> Any:
        return RULES["attribute"](self, name)


def decided(mask: Array) -> Any:
    """Return a mask as plain truth values, on a path for each."""
    return np.array([*map(bool, mask.entries())], bool).reshape(mask.shape)


def is_number(value: Any) -> bool:
    """Whether a value is one real or complex number, or a symbol for one."""
    return is_real(value) or is_complex(value)


def _long_axis(arrays: Sequence[Array], shape: tuple[int, ...]) -> Long | None:
    """Choose an axis along which only plain data and formulas of columns vary."""
    given = [array.long for array in arrays if array.long]
    if not given and max(shape, default=0) < LONG:
        return None
    axes = [Long(axis - len(shape), length) for axis, length in enumerate(shape)]
    symbolic = [array for array in arrays if array.symbolic]
    for long in given or sorted(axes, key=lambda long: -long.length):
        varies = (
            a.long != long and a.ndim >= -long.axis and a.shape[long.axis] > 1 for a in symbolic
        )
        if (
            long.length >= LONG
            and math.prod(shape) <= _MOST_COLUMNS * long.length
            and not any(varies)
        ):
            return long
    return None


def as_columns(array: Array, long: Long | None) -> Cells:
    """Return an array's cells, with one along a long axis. Only plain data can be shortened."""
    if array.long == long:
        return array.cells
    cells = array.written_out().cells
    if not long or cells.ndim < -long.axis or cells.shape[long.axis] == 1:
        return cells
    shape = list(cells.shape)
    shape[long.axis] = 1
    rows, column = np.moveaxis(cells, long.axis, -1).reshape(-1, long.length), current().column
    if cells.dtype.kind != "c":
        return of_nodes([*map(column, rows)]).reshape(shape)
    both = np.empty(len(rows), complex)
    both.real, both.imag = (of_nodes([*map(column, part)]) for part in (rows.real, rows.imag))
    return both.reshape(shape)


def _aligned(arrays: Sequence[Array]) -> tuple[list[Cells], Long | None]:
    shapes = {array.shape for array in arrays if array.ndim}
    shape = np.broadcast_shapes(*shapes) if len(shapes) != 1 else shapes.pop()
    long = _long_axis(arrays, shape)
    cells = [as_columns(array, long) for array in arrays]
    current().make_room(math.prod(shape) // (long.length if long else 1))
    return cells, long


def _spread(items: list[Any], own: tuple[int, ...], shape: tuple[int, ...]) -> list[Any]:
    size = math.prod(shape)
    if len(items) in (size, 1):
        return items * (size // max(len(items), 1))
    order = np.broadcast_to(np.arange(len(items)).reshape(own), shape)
    return [items[k] for k in order.ravel().tolist()]


def _common(cells: Sequence[Cells]) -> tuple[int, ...]:
    shapes = {part.shape for part in cells if part.ndim}
    return shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)


def each(function: Callable[..., Any], *operands: Any, dtype: Any = None) -> Any:
    """Return a function of each set of items that broadcasting brings together."""
    if all(map(is_number, operands)):
        return function(*operands)
    for first in (operand for operand in operands if type(operand) is Selection):
        plain = [
            o.values if type(o) is Selection and o.same_mask(first.mask) else o for o in operands
        ]
        if all(new is not old or is_number(old) for new, old in zip(plain, operands, strict=True)):
            return Selection(each(function, *plain, dtype=dtype), first.mask)
    arrays = [*map(as_array, operands)]
    cells, long = _aligned(arrays)
    shape = _common(cells)
    lists = [
        _spread([given] if is_number(given) else to_items(own, array.dtype.type), own.shape, shape)
        for given, array, own in zip(operands, arrays, cells, strict=True)
    ]
    return settled(from_items([*map(function, *lists)], shape, dtype, long))


def each_float(name: str, a: Array, b: Array) -> Any:
    """As `each`, and quicker, for one operation of the tape on arrays that are all symbols."""
    cells, long = _aligned((a, b))
    shape, add = _common(cells), current().add
    left, right = (_spread(to_nodes(own), own.shape, shape) for own in cells)
    nodes = [add(name, p, q) for p, q in zip(left, right, strict=True)]
    return settled(Array(of_nodes(nodes).reshape(shape), None, long))
