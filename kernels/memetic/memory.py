"""The values of the latest points, found by a hash of what the user's functions get.

Entries lie in a ring, so the oldest gives way. Those of one bucket form a chain, from the newest
back. A point itself is not kept: two of 100,000 share a 64-bit key in one run of a billion.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.batch import Batch
from ..plumbing.arrays import Fields, Reals
from ..plumbing.jit import inline, seldom
from ..plumbing.references import by_reference

UNKNOWN = -1  # In place of an entry's place.

_MOST_ENTRIES = 2**17
_MOST_BYTES = 2**24
_ENTRIES_PER_BUCKET = 4
_MIXERS = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)  # SplitMix64's.

_ENTRY = np.dtype(
    [
        ("key", np.uint64),
        ("older", np.int64),  # The serial number of the next entry of its chain.
        ("f", np.float64),
        ("violation", np.float64),
        ("level", np.float64),  # Of the request that it was evaluated under.
        ("evaluations", np.int32),
        ("pending", np.int32),  # Whether it is being evaluated.
    ]
)


@by_reference
class Memory(NamedTuple):
    """Serial numbers start at 1. Entry number s lies at ``(s - 1) % capacity``."""

    entries: Fields  # (capacity,)
    g: Reals  # (capacity, constraints)
    newest: NDArray[np.int64]  # (buckets,) A serial number, or 0. There are 2**k buckets.
    serial: NDArray[np.int64]  # (1,) Of the newest entry of all.


def new_memory(constraints: int, least: int) -> Memory:
    """Return an empty memory with room for at least so many points."""
    capacity = max(min(_MOST_ENTRIES, _MOST_BYTES // (_ENTRY.itemsize + 8 * constraints)), least)
    buckets = 1 << (capacity // _ENTRIES_PER_BUCKET).bit_length()
    entries, g = np.zeros(capacity, _ENTRY), np.zeros((capacity, constraints))
    return Memory(entries, g, np.zeros(buckets, np.int64), np.zeros(1, np.int64))


@inline
def mix(key: np.uint64, bits: np.uint64) -> np.uint64:
    """Return the key of a point, given that of its earlier variables and the bits of the next."""
    key = (key + bits + _MIXERS[1]) * _MIXERS[0]
    key = (key ^ (key >> np.uint64(29))) * _MIXERS[1]
    return key ^ (key >> np.uint64(32))


@inline
def _bucket(memory: Memory, key: np.uint64) -> np.uint64:
    return key & np.uint64(len(memory.newest) - 1)


@seldom
def find(memory: Memory, key: np.uint64) -> int:
    """Return the place of a point's entry, or `UNKNOWN`."""
    serial, capacity = memory.newest[_bucket(memory, key)], len(memory.entries)
    while serial > max(memory.serial[0] - capacity, 0):
        place = (serial - 1) % capacity
        if memory.entries[place].key == key:
            return place
        serial = memory.entries[place].older
    return UNKNOWN


@seldom
def enter(memory: Memory, key: np.uint64) -> int:
    """Return the place of a point's entry, which is made if there is none."""
    place = find(memory, key)
    if place == UNKNOWN:
        place = memory.serial[0] % len(memory.entries)
        memory.serial[0] += 1
        entry = memory.entries[place]
        entry.key = key
        entry.older = memory.newest[_bucket(memory, key)]
        entry.evaluations = 0
        entry.pending = False
        memory.newest[_bucket(memory, key)] = memory.serial[0]
    return place


@inline
def store(memory: Memory, place: int, batch: Batch, i: int) -> None:
    """Give an entry the values of an evaluated column."""
    entry = memory.entries[place]
    entry.f, entry.violation = batch.f[i], batch.violation[i]
    entry.level = batch.request[0].level
    entry.evaluations += 1
    entry.pending = False
    for row in range(len(batch.g)):
        memory.g[place, row] = batch.g[row, i]


@inline
def serves(memory: Memory, place: int, level: float) -> bool:
    """Whether an entry has all that an evaluation under this level would give."""
    entry = memory.entries[place]
    lacks_objective = entry.level < entry.violation <= level
    return entry.evaluations > 0 and not (entry.pending or lacks_objective)


@inline
def has_failed(memory: Memory, place: int) -> bool:
    """Whether an entry's evaluation gave NaN."""
    return math.isnan(memory.entries[place].f) or math.isnan(memory.entries[place].violation)


@inline
def recall(memory: Memory, place: int, batch: Batch, i: int) -> None:
    """Fill in a column, as an evaluator would."""
    entry = memory.entries[place]
    batch.f[i] = entry.f if entry.violation <= batch.request[0].level else math.inf
    batch.violation[i] = entry.violation
    for row in range(len(batch.g)):
        batch.g[row, i] = memory.g[place, row]
