"""Whether the rows' values are noisy, and how much.

Noise is whatever does not shrink with the distance between two points: random errors, and the
rounding of values that were printed or computed in single precision. One *check* point tests the
first slopes of a run. If they fail it, or if a descent stalls, the noise is measured on a line.
"""

import math

from ..core.batch import Batch
from ..plumbing.arrays import Reals
from ..plumbing.jit import inline, seldom
from .deviation import NODES, ORDER, TWIN, VALUES, deviation_of, first_slope, keep_usable
from .state import (
    CHECKING,
    IDLE,
    MEASUREMENT_DUE,
    MEASURING,
    NOISE,
    RECOVERY,
    SLOPES,
    SUBPROBLEM,
    Descent,
    noise_of,
    row_value,
    write_iterate,
)
from .widths import fit_widths_to_noise, noise_in_merit

CHECK = 1e-5  # The check point's distance, as a share of each gene's size.
# The slopes fail if they miss the change there by this share of it,
_MISMATCH = 0.1
_LEAST_MISMATCH = 1e-3  # and by this share of the genes' effects, which may cancel.
_SPACING = 1e-3  # Of the line, in the same measure.
_COARSE_SPACING = 3e-2  # For a second line, if the objective is constant on the first.

_LEAST_OF_VALUE = 1e-12  # Less noise is the rounding of double precision,
_LEAST_OF_CHANGE = 1e-7  # or what is left of a smooth function's change along the line.
_AT_TWIN = 0.01  # Of the noise. What is smaller at the twin has shrunk, so it is a fine structure.

_MOST_RELATIVE = 1e-2  # Noise of more than this share of a value is taken to be absolute,
_SURPRISE = 4.0  # and so is noise of this many times what was expected.
_SHRUNK = 0.03  # The first row to fall to this share of its value tests that, for all rows.
_NEW_WIDTHS = 9.0  # A change of the noise by this factor makes the last differences void.


@inline
def review_noise(descent: Descent, batch: Batch) -> int:
    """After the slopes, or after points of its own: return the next stage."""
    noise, differences = descent.noise[0], descent.differences[0]
    if noise.stage == CHECKING:
        return _take_check(descent, batch)
    if noise.stage == MEASURING:
        return _take_line(descent, batch)
    noise.at_stall = noise.stage == MEASUREMENT_DUE
    if noise.at_stall:
        return _ask_line(descent, batch, _SPACING)
    if noise.present:
        fit_widths_to_noise(descent)
        for i in range(descent.first_bound):
            if not noise.scaling_tested and _has_shrunk(descent, i):
                return _ask_line(descent, batch, _SPACING)
    if noise.checked or differences.exact or differences.stencil or differences.incomplete:
        return SUBPROBLEM
    noise.stage = CHECKING
    write_iterate(descent, batch.x, 0)
    shift(descent, batch.x, 0, CHECK)
    batch.request[0].size = 1
    return NOISE


@inline
def _has_shrunk(descent: Descent, i: int) -> bool:
    """Whether a row is now so near to 0 that relative noise and absolute noise differ widely."""
    row = descent.rows[i]
    return row.relative_noise > _LEAST_OF_VALUE and abs(row.value) < _SHRUNK * row.measured_at


@seldom
def shift(descent: Descent, x: Reals, column: int, share: float) -> None:
    """Move each free gene of a column by a share of its size, towards its farther bound."""
    for k in range(len(descent.genes)):
        gene, row = descent.genes[k], descent.rows[descent.first_bound + k]
        value = x[gene.index, column]
        size = gene.fineness * max(abs(value), gene.least_size)
        move = share * min(size, row.upper - row.lower)
        x[gene.index, column] += move if row.upper - value > value - row.lower else -move


@inline
def _take_check(descent: Descent, batch: Batch) -> int:
    descent.noise[0].stage = IDLE
    for i in range(descent.first_bound):
        row = descent.rows[i]
        if row.linear or not abs(row.value) < math.inf:
            continue
        change = row_value(batch, i, 0) - row.value
        error, effects = change, 0.0
        for k in range(len(descent.genes)):
            move = batch.x[descent.genes[k].index, 0] - descent.rows[descent.first_bound + k].value
            error -= descent.program.slopes[i, k] * move
            effects += abs(descent.program.slopes[i, k] * move)
        if not abs(error) < math.inf:
            return SUBPROBLEM  # The next iterate gets another check.
        if abs(error) >= max(_MISMATCH * abs(change), _LEAST_MISMATCH * effects):
            return _ask_line(descent, batch, _SPACING)
    descent.noise[0].checked = True
    return SUBPROBLEM


@seldom
def _ask_line(descent: Descent, batch: Batch, spacing: float) -> int:
    descent.noise[0].stage = MEASURING
    descent.noise[0].spacing = spacing
    for j in range(1, len(NODES)):
        write_iterate(descent, batch.x, j - 1)
        shift(descent, batch.x, j - 1, spacing * NODES[j])
    batch.request[0].size = len(NODES) - 1
    return NOISE


@seldom
def _take_line(descent: Descent, batch: Batch) -> int:
    """Update each row's noise. If that has changed much, the slopes are taken anew."""
    noise, present = descent.noise[0], False
    is_flat = noise.spacing == _SPACING
    for j in range(len(NODES) - 1):
        is_flat &= batch.f[j] == descent.rows[0].value
    if is_flat:
        return _ask_line(descent, batch, _COARSE_SPACING)
    noise.stage = IDLE
    noise.checked = True
    share_before, merit_noise = noise.share, noise_in_merit(descent)
    noise.share = 0.0
    is_absolute = False
    for i in range(descent.first_bound):
        is_test, before = _has_shrunk(descent, i), noise_of(descent, i, descent.rows[i].measured_at)
        if not descent.rows[i].linear:
            present |= _measure_row(descent, batch, i)
        noise.scaling_tested |= is_test
        is_absolute |= is_test and _SURPRISE * descent.rows[i].absolute_noise > before
    for i in range(descent.first_bound):
        row = descent.rows[i]
        if is_absolute:
            row.absolute_noise = noise_of(descent, i, row.measured_at)
        if not present:
            row.absolute_noise = row.relative_noise = 0.0
    noise.share = noise.share or share_before
    has_changed = present != noise.present
    if has_changed:
        descent.hessian[0].reset = True
        descent.hessian[0].has_step = False
        descent.recovery[0].stalls = 0
    noise.present = present
    fit_widths_to_noise(descent)
    now = noise_in_merit(descent)
    if has_changed or max(now, merit_noise) > _NEW_WIDTHS * min(now, merit_noise):
        return SLOPES
    return RECOVERY if noise.at_stall else SUBPROBLEM


@inline
def _measure_row(descent: Descent, batch: Batch, i: int) -> bool:
    """Update a row's noise from the line, and return whether it has any."""
    noise, line = descent.noise[0], descent.scratch_line
    line[VALUES, 0] = descent.rows[i].value
    for j in range(1, len(NODES)):
        line[VALUES, j] = row_value(batch, i, j - 1)
    twin_change = line[VALUES, TWIN] - line[VALUES, 0]
    count = keep_usable(line)
    if count < ORDER:
        return noise.present != 0
    magnitude = change = 0.0
    for j in range(count):
        magnitude += abs(line[VALUES, j]) / count
        change = max(change, abs(line[VALUES, j] - line[VALUES, 0]))
    deviation = deviation_of(line, count)
    is_clean = not deviation > max(_LEAST_OF_VALUE * magnitude, _LEAST_OF_CHANGE * change)
    if is_clean and noise.present and twin_change == 0.0:  # Round numbers can lie on a line.
        return change > 0.0
    _update_model(descent, i, deviation, magnitude)
    if is_clean:
        return False
    noise.share = max(noise.share, deviation / change * noise.spacing * NODES[-1])
    descent.rows[i].is_random = twin_change != 0.0
    unexplained = abs(twin_change - NODES[TWIN] * first_slope(line))
    return twin_change == 0.0 or not unexplained < _AT_TWIN * deviation


@inline
def _update_model(descent: Descent, i: int, deviation: float, magnitude: float) -> None:
    """Noise is taken to be in proportion to the value, until a measurement says otherwise."""
    row = descent.rows[i]
    row.measured_at = magnitude
    surprising = descent.noise[0].present and deviation > _SURPRISE * row.relative_noise * magnitude
    if surprising or deviation >= _MOST_RELATIVE * magnitude:
        row.absolute_noise = deviation
    else:
        row.relative_noise = deviation / magnitude
        row.absolute_noise = min(row.absolute_noise, deviation)
