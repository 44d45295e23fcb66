"""The linear programs that a linear problem gives rise to. Its own variables come first in each."""

import numpy as np

from ...kernels.plumbing.arrays import Reals
from .highs import Program
from .matrix import EPSILON, Mask, Matrix
from .recognition import Affine
from .running_sums import unfold
from .space import Space

ZOOM = 1e-6  # The room that `roomiest` seeks in a row, as a share of its terms.
_SMALLEST = 1e-3  # There a variable near 0 counts as this share of the largest,
_FARTHEST = 1e3  # and none moves by more than this many times the room.


def plain(space: Space, model: Affine, band: float) -> Program:
    """Return the problem itself. Equalities on continuous variables are met within ``band``."""
    cost, matrix = model.matrix.split()
    widths = np.where(mixed_equalities(space, model), band, space.tolerance)
    low = np.where(space.equality, -widths, -np.inf) - model.offsets[1:]
    high = np.where(space.equality, widths, 0.0) - model.offsets[1:]
    return Program(cost, matrix, low, high, space.lower, space.upper, space.whole)


def tightened(program: Program, space: Space, model: Affine) -> Program:
    """Move the limits on each sum of whole numbers inwards, once rounding is allowed for."""
    matrix, low, high = program.matrix, program.low, program.high
    fractional = ~space.integral[matrix.columns] | (matrix.entries % 1 != 0)
    farthest = np.maximum(np.abs(space.lower), np.abs(space.upper))
    errors = (model.error_matrix().times(farthest) + model.offset_errors)[1:]
    errors += 2 * EPSILON * (np.abs(high) + space.tolerance)
    first, last = np.ceil(low - errors), np.floor(high + errors)
    whole = model.certain[1:] & (np.bincount(matrix.rows, fractional, len(low)) == 0)
    moved = whole & (errors < 0.5) & (first <= last)  # Limits that cross would have no dual ray.
    return program._replace(low=np.where(moved, first, low), high=np.where(moved, last, high))


def mixed_equalities(space: Space, model: Affine) -> Mask:
    """Return which rows are equalities that a continuous variable enters."""
    rows, columns, entries, (height, _) = model.matrix
    moving = space.continuous[columns] & (entries != 0)
    return space.equality & (np.bincount(rows, moving, height)[1:] > 0)


def with_choices(program: Program, choices: dict[int, Reals]) -> Program:
    """Tie each choice to binary variables, one for each of its numbers."""
    for gene, numbers in choices.items():
        (count, size), ones = program.matrix.shape, np.ones(len(numbers))
        new = size + np.arange(len(numbers))
        rows = np.r_[count, np.repeat([count, count + 1], len(numbers))]
        added = Matrix(
            rows, np.r_[gene, new, new], np.r_[-1, numbers, ones], (count + 2, new[-1] + 1)
        )
        program = _extended(program, added, 0.0, 1.0, True)
        program = program._replace(low=np.r_[program.low, 0, 1], high=np.r_[program.high, 0, 1])
    return program


def confined(program: Program, region: tuple[Reals, Reals]) -> Program:
    """Give the variables other bounds, between which they are continuous."""
    lower, upper = region
    return program._replace(lower=lower, upper=upper, integer=np.zeros(len(lower), np.bool_))


def shifted(program: Program, origin: Reals) -> Program:
    """Measure x from a point in its bounds. Fixed variables drop out of the rows and the cost."""
    free, values = program.lower < program.upper, program.matrix.times(origin)
    return program._replace(
        cost=program.cost * free,
        matrix=program.matrix.where(free[program.matrix.columns]),
        low=program.low - values,
        high=program.high - values,
        lower=program.lower - origin,
        upper=program.upper - origin,
    )


def least_violation(program: Program) -> Program:
    """Minimise the sum of the rows' excesses instead."""
    count, program = len(program.low), unfolded(program)
    prices = (np.arange(len(program.low)) < count).astype(float)
    return elastic(program._replace(cost=0 * program.cost), prices)


def elastic(program: Program, prices: Reals) -> Program:
    """Let each row that has a price be exceeded, at that price for a unit."""
    (height, size), above = program.matrix.shape, np.flatnonzero(prices)
    rows = np.r_[above, above[np.isfinite(program.low[above])]]
    signs = np.where(np.arange(len(rows)) < len(above), -1.0, 1.0)
    added = Matrix(rows, size + np.arange(len(rows)), signs, (height, size + len(rows)))
    return _extended(program, added, prices[rows], np.inf, False)


def roomiest(program: Program, x: Reals) -> Program:
    """Seek a short move from ``x``, in units of `ZOOM`, that leaves room in every row that can."""
    matrix, (count, size) = program.matrix, program.matrix.shape
    sizes = np.maximum(
        np.abs(x), np.minimum(program.upper - program.lower, _SMALLEST * np.abs(x).max())
    )
    values, room = matrix.times(x), matrix.magnitudes().times(sizes)
    room = np.minimum(room, (program.high - program.low) / (4 * ZOOM))  # A quarter of a band.
    # Each row with a lower limit gets a mirror image, and a variable from 0 to 1 is the room.
    mirrored, rows = matrix.where(np.isfinite(program.low)[matrix.rows]), np.arange(2 * count)
    doubled = Matrix(
        np.concatenate([matrix.rows, mirrored.rows + count]),
        np.concatenate([matrix.columns, mirrored.columns]),
        np.concatenate([matrix.entries, -mirrored.entries]),
        (2 * count, size),
    )
    high = np.r_[program.high - values, values - program.low] / ZOOM
    lower = np.maximum((program.lower - x) / ZOOM, -_FARTHEST * sizes)
    upper = np.minimum((program.upper - x) / ZOOM, _FARTHEST * sizes)
    low = np.full(2 * count, -np.inf)
    moves = unfolded(Program(np.zeros(size), doubled, low, high, lower, upper, program.integer))
    height, width = moves.matrix.shape
    added = Matrix(rows, width + rows % count, np.tile(room, 2), (height, width + count))
    return _extended(moves, added, -1.0, 1.0, False)


def unfolded(program: Program) -> Program:
    """Give each running sum a free variable, which leaves HiGHS far fewer entries."""
    matrix, sums = unfold(program.matrix)
    zeros, free = np.zeros(len(sums)), np.full(len(sums), np.inf)
    return Program(
        np.r_[program.cost, zeros],
        matrix,
        np.r_[program.low, zeros],
        np.r_[program.high, zeros],
        np.r_[program.lower, -free],
        np.r_[program.upper, free],
        np.r_[program.integer, zeros > 0],
    )


def _extended(
    program: Program, added: Matrix, cost: float | Reals, upper: float, integer: bool
) -> Program:
    """Add the entries of a wider matrix, whose new variables start at 0."""
    count = added.shape[1] - len(program.cost)
    return program._replace(
        cost=np.r_[program.cost, np.full(count, cost)],
        matrix=program.matrix.plus(added),
        lower=np.r_[program.lower, np.zeros(count)],
        upper=np.r_[program.upper, np.full(count, upper)],
        integer=np.r_[program.integer, np.full(count, integer)],
    )
