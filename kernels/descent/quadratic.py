"""A convex quadratic program, by the dual active-set method of Goldfarb and Idnani (1983).

It minimises ``slopes[0] . d + d . B d / 2`` within ``lower <= slopes[i] . d <= upper``. Unlike
theirs, the rows are elastic: each has an l1 penalty, which caps its multiplier. A row that would
need a larger one stays violated, so there is a solution even where the rows are inconsistent.
"""

import math
from typing import NamedTuple

import numpy as np

from ..plumbing.arrays import Fields, Reals
from ..plumbing.jit import inline
from ..plumbing.references import by_reference
from .vectors import clear, combine, dot

_DEPENDENT = 1e-24  # A row with less of its squared length outside the active ones adds no rank.
_ROUNDING = 1e-13  # Of a row's value. A smaller violation is ignored.
_PIVOTS_PER_ROW = 6  # More than so many are taken for cycling, and end the solve.
_LONG = 40_000_000  # Multiplications between pauses, which let the caller look at the clock.

# The stages of a solve.
COLD = 0  # No row is active, and d is to be the unconstrained minimum.
SHIFTING = 1  # The active rows are to be brought to their limits.
ENTERING = 2  # A violated row is to be brought to its limit.
SOLVED = 3

STEP, _MOVE = range(2)  # The rows of `Program.vectors`: d, and the direction in which it moves.
_NONE = -1

_ROW = np.dtype(
    [
        ("lower", np.float64),
        ("upper", np.float64),
        ("penalty", np.float64),  # For each unit of violation. 0 leaves the row out.
        ("norm", np.float64),  # Of its slopes. The row with most violation for its norm enters.
        ("tolerance", np.float64),  # A smaller violation is ignored.
        ("multiplier", np.float64),  # Positive at the upper limit, and negative at the lower.
        ("side", np.float64),  # 1 if it is active at the upper limit, -1 at the lower, else 0.
    ]
)
_ACTIVE = np.dtype([("row", np.int64), ("rate", np.float64)])  # How fast its multiplier moves.
_STATUS = np.dtype(
    [
        ("stage", np.int64),
        ("rank", np.int64),  # How many rows are active. The entering row comes after them.
        ("pivots", np.int64),
        ("work", np.int64),  # Multiplications since the last pause.
    ]
)


@by_reference
class Program(NamedTuple):
    """Row 0 is the objective, with its weight for a multiplier and no penalty."""

    status: Fields
    rows: Fields
    active: Fields  # (n + 1,)
    slopes: Reals  # (rows, n)
    factor: Reals  # (n, n) J, where J'J is the inverse of B. Rotating its rows keeps that so.
    triangle: Reals  # (n + 1, n) Row k is J times the slopes of active row k. Lower triangular.
    vectors: Reals  # (2, n)


def new_program(rows: int, n: int) -> Program:
    """Return the arrays for ``n`` variables."""
    return Program(
        status=np.zeros(1, _STATUS),
        rows=np.zeros(rows, _ROW),
        active=np.zeros(n + 1, _ACTIVE),
        slopes=np.zeros((rows, n)),
        factor=np.zeros((n, n)),
        triangle=np.zeros((n + 1, n)),
        vectors=np.zeros((2, n)),
    )


@inline
def start_cold(program: Program) -> None:
    """Forget the last solution, after a change of the slopes or of B."""
    program.status[0].stage = COLD
    program.status[0].rank = 0
    for i in range(1, len(program.rows)):
        program.rows[i].multiplier = 0.0
        program.rows[i].side = 0.0


@inline
def limits_changed(program: Program) -> None:
    """Prepare another solve, which starts from the last solution if there is one."""
    status = program.status[0]
    status.pivots = 0
    if status.stage == SOLVED:
        status.stage = SHIFTING


@inline
def _residual(program: Program, i: int) -> float:
    """Return an active or entering row's value less the limit on its side."""
    row = program.rows[i]
    limit = row.upper if row.side > 0.0 else row.lower
    return dot(program.slopes, i, program.vectors, STEP) - limit


@inline
def _direction_to_limits(program: Program) -> None:
    """Find the move that brings every active row to its limit, by forward substitution."""
    triangle, rank = program.triangle, program.status[0].rank
    clear(program.vectors, _MOVE)
    for k in range(rank):
        part = -_residual(program, program.active[k].row)
        for j in range(k):
            part -= triangle[k, j] * triangle[rank, j]
        part /= triangle[k, k]
        triangle[rank, k] = part
        program.active[k].rate = -part
        combine(program.vectors, _MOVE, 1.0, program.factor, k, part)


@inline
def _direction_against(program: Program, i: int, sign: float) -> float:
    """Find the move as row ``i``'s multiplier changes by ``sign``, while the active rows hold.

    Returns how fast that changes the row's value, which is 0 if it depends on the active rows.
    """
    rank = program.status[0].rank
    free = whole = 0.0
    clear(program.vectors, _MOVE)
    for k in range(len(program.factor)):
        part = dot(program.factor, k, program.slopes, i)
        program.triangle[rank, k] = part
        whole += part * part
        if k < rank:
            program.active[k].rate = -sign * part
        elif part != 0.0:
            free += part * part
            combine(program.vectors, _MOVE, 1.0, program.factor, k, -sign * part)
    return free if free > _DEPENDENT * whole else 0.0


@inline
def _complete_rates(program: Program) -> None:
    """Turn the right side that a direction has left into the rates, by back substitution."""
    active, triangle = program.active, program.triangle
    for k in range(program.status[0].rank - 1, -1, -1):
        active[k].rate /= triangle[k, k]
        for j in range(k):
            active[j].rate -= active[k].rate * triangle[k, j]


@inline
def _ratio_test(program: Program, count: int, length: float) -> tuple[float, int]:
    """Shorten a move to where the first of ``count`` multipliers meets 0 or its penalty.

    Returns the length, and the place of that row among the active ones, or `_NONE`.
    """
    active = program.active
    blocking = _NONE
    for k in range(count - 1, -1, -1):
        row = program.rows[active[k].row]
        growth, size = row.side * active[k].rate, row.side * row.multiplier
        room = row.penalty - size if growth > 0.0 else size
        if room < length * abs(growth):
            length, blocking = room / abs(growth), k
    return length, blocking


@inline
def _rotate(program: Program, top: int, j: int) -> None:
    """Zero ``triangle[top, j + 1]`` by a Givens rotation, which the factor's rows follow."""
    triangle, factor = program.triangle, program.factor
    a, b = triangle[top, j], triangle[top, j + 1]
    if b == 0.0:
        return
    radius = math.sqrt(a * a + b * b)
    cosine, sine = a / radius, b / radius
    for k in range(top, program.status[0].rank):
        a, b = triangle[k, j], triangle[k, j + 1]
        triangle[k, j] = cosine * a + sine * b
        triangle[k, j + 1] = cosine * b - sine * a
    upper, lower = np.uint64(j), np.uint64(j + 1)
    for k in range(len(factor)):
        a, b = factor[upper, k], factor[lower, k]
        factor[upper, k] = cosine * a + sine * b
        factor[lower, k] = cosine * b - sine * a


@inline
def _release(program: Program, place: int) -> None:
    """Let a row leave its limit, with its multiplier at 0 or at its penalty."""
    status, active = program.status[0], program.active
    row = program.rows[active[place].row]
    row.multiplier = row.side * row.penalty if row.side * active[place].rate > 0.0 else 0.0
    row.side = 0.0
    if place == status.rank:  # The entering row never became active.
        return
    status.rank -= 1
    for k in range(place, status.rank + 1):
        active[k].row = active[k + 1].row
        active[k].rate = active[k + 1].rate
    for k in range(place, status.rank):
        combine(program.triangle, k, 0.0, program.triangle, k + 1, 1.0)
    for k in range(place, status.rank):
        _rotate(program, k, k)


@inline
def _activate(program: Program) -> None:
    """Add the entering row to the active ones."""
    place = program.status[0].rank
    program.status[0].rank += 1
    for j in range(len(program.factor) - 2, place - 1, -1):
        _rotate(program, place, j)


@inline
def _choose_entering(program: Program) -> bool:
    """Find the inactive row that is farthest from optimal, and return whether there is one.

    That is a violated row, or one at its penalty that is no longer violated.
    """
    entering, worst, side = program.active[program.status[0].rank], 0.0, 0.0
    for i in range(1, len(program.rows)):
        row = program.rows[i]
        if row.side != 0.0 or not row.penalty > 0.0:
            continue
        value = dot(program.slopes, i, program.vectors, STEP)
        at_upper = row.multiplier > 0.0 or (row.multiplier == 0.0 and value > row.upper)
        violation = value - row.upper if at_upper else row.lower - value
        error = violation if row.multiplier == 0.0 else -violation
        if error > max(row.tolerance + _ROUNDING * abs(value), worst * row.norm):
            worst = error / row.norm
            side = 1.0 if at_upper else -1.0
            entering.row = i
            entering.rate = side if violation > 0.0 else -side
    if side:
        program.rows[entering.row].side = side
    return side != 0.0


@inline
def _pivot(program: Program) -> None:
    """Move until the stage's aim is met or a multiplier blocks the way, and set the next stage."""
    status, active = program.status[0], program.active
    rank, entering = status.rank, status.stage == ENTERING
    length, moves = 1.0, True
    if entering:
        speed = _direction_against(program, active[rank].row, active[rank].rate)
        moves = speed > 0.0  # If not, only the multipliers do.
        length = abs(_residual(program, active[rank].row)) / speed if moves else math.inf
    else:
        _direction_to_limits(program)
    _complete_rates(program)
    length, blocking = _ratio_test(program, rank + entering, length)
    if not length < math.inf:
        status.stage = SOLVED  # Rows without a finite penalty are inconsistent.
        return
    for k in range(rank + entering):
        program.rows[active[k].row].multiplier += length * active[k].rate
    combine(program.vectors, STEP, 1.0, program.vectors, _MOVE, length * moves)
    if blocking != _NONE:
        _release(program, blocking)
    elif entering:
        _activate(program)
    if blocking in (_NONE, rank):  # Otherwise the same move goes on, with a row less.
        _next_stage(program)


@inline
def _next_stage(program: Program) -> None:
    """Once no row is left to enter, one last shift mends the rounding."""
    status = program.status[0]
    if status.pivots < _PIVOTS_PER_ROW * len(program.rows) and _choose_entering(program):
        status.stage = ENTERING
    else:
        status.stage = SOLVED if status.stage == SHIFTING else SHIFTING


@inline
def solve(program: Program) -> bool:
    """Work towards the solution in ``vectors[STEP]``. Returns false for a pause on the way."""
    status, n = program.status[0], len(program.factor)
    while status.stage != SOLVED:
        if status.work >= _LONG:
            status.work = 0
            return False
        status.work += n * (len(program.rows) + 4 * n)
        status.pivots += 1
        if status.stage == COLD:
            _direction_against(program, 0, 1.0)
            combine(program.vectors, STEP, 0.0, program.vectors, _MOVE, program.rows[0].multiplier)
            _next_stage(program)
        else:
            _pivot(program)
    return True
