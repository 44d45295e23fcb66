"""The feasibility ranking (section 5.1.2).

`precedes` is the rule. `rank` gets the same order faster: it sorts by a 32-bit key that never
contradicts the rule, and then mends the order where the key tied on points that differ.
"""

import math

import numpy as np

from ..plumbing.arrays import LANES, Indices, Reals, Scratch, aligned, padded
from ..plumbing.jit import address, inline, invoke, kernel
from ..plumbing.network import sort_row

SHORT = 128  # The most that the network sorts; beyond this a radix sort takes over.
_LAST = 0xFFFFFFFF
_INFEASIBLE = 0x80000000
_MAGNITUDE = np.int64(2**63 - 1)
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
def flip_negative(bits: np.int64) -> np.int64:
    """Turn a float's bits into an integer of the same order, or back."""
    return bits ^ ((bits >> 63) & _MAGNITUDE)


@inline
def coarse_key(value: float, feasible: bool, least: float) -> np.uint32:
    """Return a key that never decreases along the ranking.

    ``value`` is the objective of a feasible point and the violation of any other. Measuring from
    the ``least`` objective keeps single precision sharp in a converged population.
    """
    distance = value - least if feasible else value
    key = np.float32(distance if distance > 0.0 else 0.0).view(np.uint32)
    return np.uint32(_LAST if math.isnan(value) else key if feasible else key | _INFEASIBLE)


@inline
def _fill_keys(f: Reals, violation: Reals, count: int, values: Reals, keys: Indices) -> int:
    """Overwrite ``values`` and ``keys``, and return how many points rank as feasible."""
    lowest = flip_negative(np.float64(_HUGE).view(np.int64))
    feasible = 0
    for i in range(padded(count)):
        objective, measure = f[i], violation[i]
        values[i] = math.nan if i >= count else objective if measure == 0.0 else measure
        counts = (measure == 0.0) & (not math.isnan(values[i]))
        feasible += counts
        bits = np.float64(objective if counts else _HUGE).view(np.int64)
        lowest = min(lowest, flip_negative(bits))  # A minimum of floats would not vectorise.
    least = max(np.int64(flip_negative(lowest)).view(np.float64), -_HUGE)
    for i in range(padded(count)):
        keys[i] = coarse_key(values[i], violation[i] == 0.0, least)
    return feasible


@inline
def _sort_by_network(keys: Indices, count: int, order: Indices) -> None:
    """Sort by the keys, whose lowest bits give way to their index."""
    width = 32 if count <= 32 else 80 if count <= 80 else SHORT
    for i in range(width):
        keys[i] = (keys[i] & ~(SHORT - 1)) | i if i < count else _LAST
    if width == 32:
        sort_row(keys, 32)
    elif width == 80:
        sort_row(keys, 80)
    else:
        sort_row(keys, SHORT)
    for k in range(padded(count)):
        order[k] = keys[k] & (SHORT - 1) if k < count else 0


@inline
def _insertion_sort(values: Reals, start: int, stop: int, order: Indices) -> None:
    """Sort ``order[start:stop]`` stably by ``values``. NaN stays where it is."""
    largest = -math.inf
    for k in range(np.uint32(start), np.uint32(stop)):
        i = order[k]
        value = values[i]
        if not value < largest:
            largest = value
            continue
        place = np.int64(k)
        while place > start and value < values[order[place - 1]]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = i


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


def new_scratch(count: int) -> Scratch:
    """Return scratch rows for ``count`` individuals, and for no fewer than 256."""
    row = max(padded(count + 1), 256) + LANES
    reals, indices = aligned(6, row), aligned(6, row, dtype=np.uint32)
    like = reals[0], reals[0], count, indices, indices[0]
    return Scratch(reals, indices, address(_sort_long, *like) if count > SHORT else 0)


@kernel
def rank(f: Reals, violation: Reals, count: int, scratch: Scratch, order: Indices) -> int:
    """Overwrite ``order[:count]`` with the individuals from best to worst; ties keep their order.

    ``f``, ``violation`` and ``order`` are padded rows. Returns how many are feasible with an
    objective that is not NaN: these lead the order.
    """
    values, keys = scratch.reals[0], scratch.indices[0]
    feasible = _fill_keys(f, violation, count, values, keys)
    if count > SHORT:
        invoke(scratch.sort_long, f, violation, np.int64(count), scratch.indices, order)
    else:
        _sort_by_network(keys, count, order)
        _insertion_sort(values, 0, feasible, order)
        _insertion_sort(values, feasible, count, order)
    return feasible
