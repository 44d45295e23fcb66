"""The quadratic program of a step, by the dual active-set method of Goldfarb and Idnani (1983).

It minimises ``slopes[0] . step + step . B step / 2`` within ``low <= slopes[i] . step <= high``.
Unlike theirs, each multiplier has a cap. A row that would need more gives way, at a price of its
cap for each unit, so that there is a solution even where the rows contradict each other.
"""

import math
from typing import NamedTuple

import numpy as np

from ..plumbing.arrays import Fields, Reals
from ..plumbing.jit import inline
from ..plumbing.references import by_reference

_DEPENDENT = 1e-24  # Of a row's squared length: with less outside the active rows, it is not new.
_ROUNDING = 1e-13
_TURNS = 6  # The most changes of the active set, for each row.
LONG = 40_000_000  # Multiplications between pauses.

# What `Program.status.entering` is when it is no row.
FRESH, SHIFTED, SOLVED = 0, -1, -2

_ROW = np.dtype(
    [
        ("low", np.float64),
        ("high", np.float64),
        ("cap", np.float64),  # 0 leaves the row out.
        ("length", np.float64),  # Of its slopes. The row that is broken farthest enters first.
        ("slack", np.float64),  # A smaller breach is rounding.
        ("multiplier", np.float64),
        ("side", np.float64),  # 1 if it is held at high, -1 if at low, 0 if it is not held.
        ("member", np.int64),  # Entry k is the k-th active row,
        ("change", np.float64),  # and the rate at which its multiplier moves.
    ]
)
_STATUS = np.dtype(
    [
        ("entering", np.int64),  # The caller sets FRESH for new slopes, or SHIFTED for new limits.
        ("direction", np.float64),  # In which the entering multiplier moves.
        ("rank", np.int64),  # How many rows are active.
        ("turns", np.int64),  # The caller sets this to 0.
        ("work", np.int64),  # Multiplications since the last pause.
    ]
)


@by_reference
class Program(NamedTuple):
    """Row 0 is the objective. Its multiplier is its weight, and its cap is 0."""

    status: Fields
    rows: Fields
    slopes: Reals  # (rows, n)
    factor: Reals  # (n, n) J, where J'J is the inverse of B. Rotating its rows keeps that so.
    triangle: Reals  # (n + 1, n) Row k is J times the slopes of the k-th active row.
    vectors: Reals  # (2, n) The step, and room for a move.


def new_program(rows: int, n: int) -> Program:
    """Return the arrays for ``n`` variables. There must be more rows than that."""
    return Program(
        np.zeros(1, _STATUS),
        np.zeros(rows, _ROW),
        np.zeros((rows, n)),
        np.zeros((n, n)),
        np.zeros((n + 1, n)),
        np.zeros((2, n)),
    )


@inline
def inner(a: Reals, i: int, b: Reals, k: int) -> float:
    """Return the product of two rows, summed in two strands so that the additions overlap."""
    row, other, n = np.uint64(i), np.uint64(k), a.shape[1]
    even, odd = a[row, n - 1] * b[other, n - 1] if n & 1 else 0.0, 0.0
    for j in range(n >> 1):
        even += a[row, np.uint64(2 * j)] * b[other, np.uint64(2 * j)]
        odd += a[row, np.uint64(2 * j + 1)] * b[other, np.uint64(2 * j + 1)]
    return even + odd


@inline
def blend(a: Reals, i: int, own: float, b: Reals, k: int, share: float) -> None:
    """Overwrite ``a[i]`` with ``own * a[i] + share * b[k]``. An ``own`` of 0 clears even NaN."""
    row, other = np.uint64(i), np.uint64(k)
    for j in range(a.shape[1]):
        a[row, j] = (own * a[row, j] if own else 0.0) + share * b[other, j]


@inline
def solve(program: Program) -> None:
    """Work towards ``vectors[0]``, until ``entering`` is `SOLVED` or the work is `LONG`."""
    status, rows, slopes = program.status[0], program.rows, program.slopes
    factor, triangle, vectors = program.factor, program.triangle, program.vectors
    n = len(factor)
    while status.entering != SOLVED and status.work < LONG:
        entering, rank = status.entering, status.rank
        row, direction = rows[entering], status.direction
        status.turns += 1
        status.work += n * (len(rows) + 4 * n)

        # The move of the step for a unit of the entering multiplier, which keeps the active rows.
        # After a shift, it is the move that brings them to their limits.
        outside = whole = 0.0
        blend(vectors, 1, 0.0, factor, 0, 0.0)
        for k in range(n):
            part = 0.0
            if entering >= 0:
                part = inner(factor, k, slopes, entering)
            elif k < rank:
                i = rows[k].member
                part = rows[i].high if rows[i].side > 0.0 else rows[i].low
                part -= inner(slopes, i, vectors, 0)
                for j in range(k):
                    part -= triangle[k, j] * triangle[rank, j]
                part /= triangle[k, k]
            triangle[rank, k], whole = part, whole + part * part
            rows[k].change = -part if entering < 0 else -direction * part
            if part != 0.0 and (entering < 0 or k >= rank):
                outside += part * part
                blend(vectors, 1, 1.0, factor, k, -rows[k].change if entering < 0 else -part)
        if entering == FRESH:
            blend(vectors, 0, 0.0, vectors, 1, row.multiplier)

        # How far it goes: until the entering row holds, or a multiplier meets 0 or its cap.
        length, count, leaving = 1.0, rank, -1
        if entering > 0:
            gap = inner(slopes, entering, vectors, 0) - (row.high if row.side > 0.0 else row.low)
            independent = outside > _DEPENDENT * whole
            length = abs(gap) / outside if independent else math.inf
            rows[rank].member, rows[rank].change, count = entering, direction, rank + 1
            direction *= independent
        for k in range(count - 1, -1, -1):
            if k < rank:
                rows[k].change /= triangle[k, k]
                for j in range(k):
                    rows[j].change -= rows[k].change * triangle[k, j]
            held = rows[rows[k].member]
            rate, size = held.side * rows[k].change, held.side * held.multiplier
            room = held.cap - size if rate > 0.0 else size
            if room < length * abs(rate):
                length, leaving = room / abs(rate), k
        if not length < math.inf:
            status.entering = SOLVED
            return
        for k in range(count):
            rows[rows[k].member].multiplier += length * rows[k].change
        if entering != FRESH:
            blend(vectors, 0, 1.0, vectors, 1, length if entering < 0 else length * direction)

        # The active set gains or loses a row, and rotations make the triangle triangular again.
        first, last, stride = 0, 0, 1
        if leaving >= 0:
            held = rows[rows[leaving].member]
            capped = held.side * rows[leaving].change > 0.0
            held.multiplier, held.side = held.side * held.cap if capped else 0.0, 0.0
            if leaving < rank:
                for k in range(leaving, rank - 1):
                    rows[k].member = rows[k + 1].member
                    blend(triangle, k, 0.0, triangle, k + 1, 1.0)
                first, last, status.rank = leaving, rank - 1, rank - 1
        elif entering > 0:
            first, last, stride, status.rank = n - 2, rank - 1, -1, rank + 1
        for j in range(first, last, stride):
            top = j if stride > 0 else rank
            a, b = triangle[top, j], triangle[top, j + 1]
            if b != 0.0:
                radius = math.sqrt(a * a + b * b)
                cosine, sine = a / radius, b / radius
                for k in range(top, status.rank):
                    a, b = triangle[k, j], triangle[k, j + 1]
                    triangle[k, j] = cosine * a + sine * b
                    triangle[k, j + 1] = cosine * b - sine * a
                upper, lower = np.uint64(j), np.uint64(j + 1)
                for k in range(n):
                    a, b = factor[upper, k], factor[lower, k]
                    factor[upper, k] = cosine * a + sine * b
                    factor[lower, k] = cosine * b - sine * a
        if 0 <= leaving < rank:
            continue

        # The next row to enter. When there is none, a last shift mends the rounding.
        worst, chosen, side = 0.0, SOLVED if entering == SHIFTED else SHIFTED, 0.0
        for i in range(len(rows) if status.turns < _TURNS * len(rows) else 0):
            other = rows[i]
            if other.side == 0.0 and other.cap > 0.0:
                value, multiplier = inner(slopes, i, vectors, 0), other.multiplier
                high = multiplier > 0.0 or (multiplier == 0.0 and value > other.high)
                gap = value - other.high if high else other.low - value
                breach = gap if multiplier == 0.0 else -gap
                if breach > max(other.slack + _ROUNDING * abs(value), worst * other.length):
                    worst, chosen, side = breach / other.length, i, 1.0 if high else -1.0
                    status.direction = side if gap > 0.0 else -side
        status.entering = chosen
        if chosen > 0:
            rows[chosen].side = side
