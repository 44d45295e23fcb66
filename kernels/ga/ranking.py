"""The feasibility ranking (section 5.1.2).

`precedes` is the rule. `rank` gets the same order faster: it sorts by a 32-bit key that never
contradicts the rule, and then mends the order where the key tied on points that differ.
"""

import functools
import math
from typing import Any

import numpy as np
from numpy import float32, int32, uint32

from ..plumbing.arrays import LANES, Indices, Reals, Scratch, aligned, padded
from ..plumbing.jit import address, inline, invoke, kernel
from ..plumbing.network import sort_row
from ..plumbing.vectors import (
    convert,
    lane_numbers,
    least_of,
    load,
    reinterpret,
    spread,
    store,
    sum_of,
    where,
)

SHORT = 128  # The most that the network sorts; beyond this a radix sort takes over.
_LAST = 0xFFFFFFFF
_INDEX = SHORT - 1
_HUGE = float(np.finfo(np.float64).max)


@inline
def precedes(f: float, violation: float, other_f: float, other_violation: float) -> bool:
    """Whether the first point ranks strictly before the other.

    Feasible points come first, by objective, then infeasible ones, by violation, then NaN.
    """
    value = f if violation == 0.0 else violation
    other = other_f if other_violation == 0.0 else other_violation
    if math.isnan(value) or math.isnan(other):
        return not math.isnan(value)
    if (violation == 0.0) != (other_violation == 0.0):
        return violation == 0.0
    return value < other


@inline
def _least_objective(f: Reals, violation: Reals, count: int) -> float:
    """Return a number just below every finite objective of a feasible point."""
    lowest, whole = spread(_HUGE, 8), count & -8
    for i in range(0, whole, 8):
        value = where(load(violation, i, 8) == 0.0, load(f, i, 8), _HUGE)
        lowest = where(value < lowest, value, lowest)
    if whole < count:
        wanted = (load(violation, whole, 8) == 0.0) & (lane_numbers(lowest) < count - whole)
        value = where(wanted, load(f, whole, 8), _HUGE)
        lowest = where(value < lowest, value, lowest)
    return max(least_of(lowest), -_HUGE) - 1e-300


@inline
def _coarse_keys(f: Any, violation: Any, least: float) -> Any:
    """Return keys that never decrease along the ranking: floats, negative if infeasible, as bits.

    Measuring from the ``least`` objective keeps single precision sharp in a converged population.
    """
    value = where(violation == 0.0, where(f < least, least, f) - least, 0.0 - violation)
    single = convert(value, float32)
    return where(single == single, reinterpret(single, uint32), _LAST)


@inline
def _fill_keys(f: Reals, violation: Reals, count: int, keys: Indices) -> tuple[Any, Any]:
    """Overwrite ``keys``, and return how many points rank as feasible, and how many before NaN.

    For the network, the lowest bits of each key give way to its index.
    """
    least, mask = _least_objective(f, violation, count), _INDEX if count <= SHORT else 0
    feasible = known = spread(int32(0), 8)
    index = lane_numbers(feasible)
    for i in range(0, count, 8):
        key = _coarse_keys(load(f, i, 8), load(violation, i, 8), least)
        key = where(index < count, key, _LAST)
        feasible += convert(reinterpret(key, int32) >= 0, int32)
        known += convert(key != _LAST, int32)
        store(keys, i, (key & ~mask) | (reinterpret(index, uint32) & mask))
        index += 8
    return np.int64(sum_of(feasible)), np.int64(sum_of(known))


@kernel
def _sort_32(scratch: Scratch) -> None:
    sort_row(scratch.indices[0], 32, _INDEX, scratch.indices[1])


@kernel
def _sort_72(scratch: Scratch) -> None:
    sort_row(scratch.indices[0], 72, _INDEX, scratch.indices[1])


@kernel
def _sort_128(scratch: Scratch) -> None:
    sort_row(scratch.indices[0], SHORT, _INDEX, scratch.indices[1])


_NETWORKS = {32: _sort_32, 72: _sort_72, SHORT: _sort_128}


@inline
def _insertion_sort(values: Reals, start: int, stop: int, source: Indices, order: Indices) -> None:
    """Overwrite ``order[start:stop]`` with that part of ``source``, sorted stably by ``values``."""
    largest = -math.inf
    for k in range(uint32(start), stop):
        i = order[k] = source[k]
        value = values[i]
        if not value < largest:
            largest = value
            continue
        place = k
        while place > start and value < values[order[uint32(place - 1)]]:
            order[uint32(place)] = order[uint32(place - 1)]
            place -= 1
        order[uint32(place)] = i


@inline
def _sort_by_radix(keys: Indices, count: int, indices: Indices, order: Indices) -> None:
    source, target, starts = order, indices[1], indices[2]
    for i in range(count):
        order[i] = i
    for shift in range(0, 32, 8):
        for digit in range(257):
            starts[digit] = 0
        for i in range(count):
            starts[((keys[i] >> shift) & 255) + 1] += 1
        for digit in range(256):
            starts[digit + 1] += starts[digit]
        for k in range(count):
            digit = (keys[source[k]] >> shift) & 255
            target[starts[digit]] = source[k]
            starts[digit] += 1
        source, target = target, source


@inline
def _merge_sort(f: Reals, violation: Reals, count: int, spare: Indices, order: Indices) -> None:
    """Sort ``order`` stably by `precedes`, in linear time if little is out of place."""
    run = 1
    while run < count:
        for middle in range(run, count, 2 * run):
            a, b = order[middle - 1], order[middle]
            if not precedes(f[b], violation[b], f[a], violation[a]):
                continue
            for k in range(run):
                spare[k] = order[middle - run + k]
            left, right, end = 0, middle, min(middle + run, count)
            while left < run:
                a, b = spare[left], order[min(right, end - 1)]
                take_right = right < end and precedes(f[b], violation[b], f[a], violation[a])
                order[left + right - run] = b if take_right else a
                right += take_right
                left += not take_right
        run *= 2


@kernel
def _sort_long(f: Reals, violation: Reals, count: int, indices: Indices, order: Indices) -> None:
    _sort_by_radix(indices[0], count, indices, order)
    _merge_sort(f, violation, count, indices[1], order)


@functools.cache
def _address_of(sort: Any) -> int:
    reals, indices = np.zeros((1, 1)), np.zeros((1, 1), uint32)
    if sort is _sort_long:
        return address(sort, reals[0], reals[0], 0, indices, indices[0])
    return address(sort, Scratch(reals, indices, 0, 0, 0))


def new_scratch(count: int) -> Scratch:
    """Return scratch rows for ``count`` individuals, and for no fewer than 256."""
    row = max(padded(count + 1), 256) + LANES
    width = min(width for width in _NETWORKS if width >= min(count, SHORT))
    sorts = _address_of(_NETWORKS[width]), width, _address_of(_sort_long) if count > SHORT else 0
    return Scratch(aligned(6, row), aligned(6, row, dtype=uint32), *sorts)


@kernel
def rank(f: Reals, violation: Reals, count: int, scratch: Scratch, order: Indices) -> int:
    """Overwrite ``order[:count]`` with the individuals from best to worst; ties keep their order.

    ``f``, ``violation`` and ``order`` are padded rows. Returns how many are feasible with an
    objective that is not NaN: these lead the order.
    """
    keys, rough = scratch.indices[0], scratch.indices[1]
    feasible, known = _fill_keys(f, violation, count, keys)
    if count > SHORT:
        invoke(scratch.sort_long, f, violation, np.int64(count), scratch.indices, order)
    else:
        for i in range((count + 7) & -8, scratch.short_width, 8):
            store(keys, i, spread(uint32(_LAST), 8))
        invoke(scratch.sort_short, scratch)
        _insertion_sort(f, 0, feasible, rough, order)
        _insertion_sort(violation, feasible, known, rough, order)
        for k in range(known, count):
            order[k] = rough[k]
    return feasible
