"""Random bits in bulk: four SFC64 generators (Doty-Humphrey, PractRand) side by side.

They need no multiplication, of which most processors have none for vectors of 64-bit integers.
"""

from typing import Any

import numpy as np
from numpy import float32, uint32

from ..core.generator import words
from ..plumbing.arrays import Indices, Words
from ..plumbing.jit import inline
from ..plumbing.vectors import load, reinterpret, store

_SINGLE_ONE = float32(1.0).view(uint32)
_BELOW_ONE = float32(1.0 - 2.0**-24)


def new_streams(rng: Words) -> Words:
    """Return the generators' three words and their counters, a row each, seeded from ``rng``."""
    return words(rng, 16).reshape(4, 4)


@inline
def draw_bits(streams: Words, out: Indices, count: int) -> None:
    """Overwrite ``out[:count]``, and on to a multiple of 8, with 32 random bits each."""
    a, b, c = load(streams, 0, 4), load(streams, 4, 4), load(streams, 8, 4)
    counter = load(streams, 12, 4)
    for k in range(0, count, 8):
        bits = a + b + counter
        a, b, c = b ^ (b >> 11), c + (c << 3), ((c << 24) | (c >> 40)) + bits
        counter += 1
        store(out, k, reinterpret(bits, np.uint32))
    store(streams, 0, a)
    store(streams, 4, b)
    store(streams, 8, c)
    store(streams, 12, counter)


@inline
def to_singles(bits: Any) -> Any:
    """As `generator.to_single`, for a vector."""
    return reinterpret((bits >> 9) | _SINGLE_ONE, float32) - _BELOW_ONE
