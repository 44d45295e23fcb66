"""Array types, and their allocation before a run."""

import ctypes
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .jit import inline
from .references import by_reference

Reals = NDArray[np.float64]
Indices = NDArray[np.uint32]  # Unsigned, which skips Numba's check for negative indices.
Words = NDArray[np.uint64]
Fields = NDArray[Any]  # One record of named scalars that a kernel can change: fields[0].name

LANES = 16  # Rows are padded to a multiple of this, so that vector loops need no scalar tail.
_CACHE_LINE = 64


@inline
def padded(count: int) -> int:
    """Return the length of a padded row that holds ``count`` items."""
    return -(-count // LANES) * LANES


def aligned(*shape: int, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """Return zeros that start on a cache line."""
    raw = np.zeros(math.prod(shape) * np.dtype(dtype).itemsize + _CACHE_LINE, np.uint8)
    start = -ctypes.addressof(ctypes.c_char.from_buffer(raw)) % _CACHE_LINE  # type: ignore[arg-type]
    return np.ndarray(shape, dtype, raw, start)


@by_reference
class Scratch(NamedTuple):
    """Rows that any kernel may overwrite. Nothing in them survives a call."""

    reals: Reals  # (6, width)
    indices: Indices  # (6, width)
    # The addresses of the sorts for these rows. Only those that are needed compile.
    sort_short: int
    short_width: int  # How many keys sort_short takes.
    sort_long: int


@inline
def clip(value: float, lower: float, upper: float) -> float:
    """Return the nearest value in the interval. NaN becomes ``lower``."""
    value = value if value > lower else lower
    return value if value < upper else upper


@inline
def copy_point(source: Reals, i: int, target: Reals, k: int) -> None:
    """Overwrite column ``k`` of ``target`` with column ``i`` of ``source``."""
    for gene in range(source.shape[0]):
        target[gene, k] = source[gene, i]
