"""SplitMix64 (Steele, Lea and Flood, 2014).

Each output is a hash of a counter, so a block of them vectorises and the state is one integer.
``rng`` is always that state, as an array of one element.
"""

from typing import Any, cast

import numpy as np

from ..plumbing.arrays import Indices, Reals, Words
from ..plumbing.jit import inline

_GAMMA = np.uint64(0x9E3779B97F4A7C15)
_ONE = np.float64(1.0).view(np.uint64)
_SINGLE_ONE = np.float32(1.0).view(np.uint32)
_BELOW_ONE = np.float32(1.0 - 2.0**-24)


def new_generator(seed: int) -> Words:
    """Return a state for a non-negative seed of any size."""
    return np.random.SeedSequence(seed).generate_state(1, np.uint64).astype(np.uint64)


@inline
def mix(z: np.uint64) -> np.uint64:
    """Hash a counter into 64 random bits."""
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inline
def to_unit(bits: np.uint64) -> float:
    """Map the top 52 bits to [0, 1), by making them the mantissa of a number in [1, 2)."""
    return np.uint64((bits >> np.uint64(12)) | _ONE).view(np.float64) - 1.0


@inline
def to_single(bits: np.uint32) -> np.float32:
    """Map the top 23 bits to the open interval (0, 1)."""
    return np.uint32((bits >> 9) | _SINGLE_ONE).view(np.float32) - _BELOW_ONE


@inline
def uniform(rng: Words) -> float:
    """Draw from [0, 1)."""
    rng[0] += _GAMMA
    return to_unit(mix(rng[0]))


def words(rng: Words, count: int) -> Words:
    """In Python, return the next ``count`` outputs."""
    counters = rng + np.arange(count + 1, dtype=np.uint64) * _GAMMA
    rng[0] = counters[-1]
    return cast(Words, mix(cast(Any, counters[1:])))


def uniforms(rng: Words, count: int) -> Reals:
    """In Python, return the next ``count`` values of `uniform`."""
    return (words(rng, count) >> np.uint64(12)) * 2.0**-52


@inline
def below(rng: Words, count: int) -> int:
    """Draw an integer from 0 to ``count - 1``."""
    return int(uniform(rng) * count)


@inline
def fill_bits(rng: Words, out: Indices, count: int) -> None:
    """Overwrite ``out[:count]`` with 32 random bits each, two to an output. ``count`` is even."""
    counter = rng[0]
    for k in range(count // 2):
        counter += _GAMMA
        bits = mix(counter)
        out[2 * k] = bits
        out[2 * k + 1] = bits >> np.uint64(32)
    rng[0] = counter
