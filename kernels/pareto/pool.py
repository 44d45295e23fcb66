"""The points that a method keeps, each in a *slot*, and what they are worth."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.batch import Batch, excess
from ..core.permutations import Permutations
from ..plumbing.arrays import Reals, Words, clip, copy_point
from ..plumbing.jit import inline, seldom
from ..plumbing.references import by_reference

Slots = NDArray[np.int64]

_TINY = float(np.finfo(np.float64).tiny)


@by_reference
class Pool(NamedTuple):
    """The members' slots come first. Those from ``first_new`` on hold one generation's points."""

    rng: Words
    lower: Reals  # (genes,)
    upper: Reals
    integer: NDArray[np.bool_]
    x: Reals  # (genes, slots)
    g: Reals  # (rows, slots) As in a batch.
    f: Reals  # (slots, objectives) To be minimised.
    violation: (
        Reals  # (slots,) The weighted sum of the constraints' excesses. NaN becomes infinite.
    )
    weights: Reals  # (rows,) Of the constraints. Those of the objectives are not used.
    first_objective: int  # Among the rows.
    first_new: int
    scratch_moved: Slots  # (slots,)
    scratch_permutations: Permutations
    vary: int  # The address of that kernel, if there are permutations.


@inline
def is_objective(pool: Pool, row: int) -> bool:
    """Whether a row of a batch is one."""
    return 0 <= row - pool.first_objective < pool.f.shape[1]


@seldom
def copy_columns(source: Reals, start: int, target: Reals, first: int, count: int) -> None:
    """Copy ``count`` columns from ``start`` on, to those from ``first`` on."""
    for row in range(len(source)):
        these, those = source[row, start:], target[row, first:]
        for i in range(count):
            those[i] = these[i]


@seldom
def take_points(pool: Pool, batch: Batch, start: int, first: int, count: int) -> None:
    """Put evaluated columns in the slots from ``first`` on."""
    copy_columns(batch.x, start, pool.x, first, count)
    copy_columns(batch.g, start, pool.g, first, count)
    violation = pool.violation[first:]
    for i in range(count):
        violation[i] = 0.0
    for row in range(len(pool.g)):
        values, weight = pool.g[row, first:], pool.weights[row]
        if is_objective(pool, row):
            for i in range(count):
                pool.f[first + i, row - pool.first_objective] = values[i]
            continue
        for i in range(count):
            over = excess(values[i], row >= batch.inequalities, batch.tolerance)
            violation[i] += weight * over + (_TINY if over > 0.0 else 0.0)
    for i in range(count):
        has_failed = violation[i] == 0.0 and not has_objectives(pool, first + i)
        violation[i] = math.inf if has_failed or math.isnan(violation[i]) else violation[i]


@inline
def has_objectives(pool: Pool, slot: int) -> bool:
    """Whether all of a point's are finite."""
    total = 0.0
    for k in range(pool.f.shape[1]):
        total += 0.0 * pool.f[slot, k]
    return total == 0.0


@seldom
def move(pool: Pool, source: int, target: int) -> None:
    """Overwrite one slot with another."""
    copy_point(pool.x, source, pool.x, target)
    copy_point(pool.g, source, pool.g, target)
    pool.violation[target] = pool.violation[source]
    for k in range(pool.f.shape[1]):
        pool.f[target, k] = pool.f[source, k]


@seldom
def settle(pool: Pool, members: Slots, count: int, others: Slots, other_count: int) -> None:
    """Move the new points among two lists of survivors to slots that neither has, and renumber."""
    moved, free = pool.scratch_moved, 0
    for slot in range(len(moved)):
        moved[slot] = -1
    for k in range(count + other_count):
        slot = members[k] if k < count else others[k - count]
        moved[slot] = slot if slot < pool.first_new else -1
    for k in range(count + other_count):
        survivors, i = (members, k) if k < count else (others, k - count)
        slot = survivors[i]
        if moved[slot] < 0:
            while moved[free] >= 0:
                free += 1
            move(pool, slot, free)
            moved[slot] = moved[free] = free
        survivors[i] = moved[slot]


@seldom
def neighbour(value: float, lower: float, upper: float, upwards: bool) -> float:
    """Return an integer gene's next value, on the other side if a bound is in the way."""
    value = np.rint(value)
    upwards = value + 1.0 <= upper and (upwards or value - 1.0 < lower)
    return clip(value + 1.0 if upwards else value - 1.0, lower, upper)
