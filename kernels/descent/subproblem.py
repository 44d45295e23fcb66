"""The quadratic subproblem: the linearised rows, with their limits and l1 penalties."""

import math

from ..core.decoding import steepness
from ..plumbing.jit import inline, seldom
from .hessian import guess_hessian
from .quadratic import COLD, SOLVED, limits_changed, solve, start_cold
from .state import FORWARD, HUGE, INSIDE, PENALTY, ROUNDING, Descent, beyond, noise_of, size_of

_LEAST_SIZE = 0.01  # Of its range. A gene near 0 still needs a probe of some width.
_LEAST_SIZE_CAP = 100.0
_UNIT = 10.0  # Times its magnitude, for a gene that is not scaled by its range.
_PROBE_ROOM = 2.0 * FORWARD  # The margin that leaves every probe feasible.
_TOLERANCE = 0.25  # Of a row's rounding error, so that the program resolves the least margin.

_AIM_IN_NOISE = 3.0  # Deviations inside a limit that steps aim for,
_SURE_IN_NOISE = 2.0  # and from which a value is trusted to be feasible.
_AIM_IN_TOLERANCE = 0.1  # Under noise, steps leave this share of an equality's tolerance unused.


@seldom
def scale_genes(descent: Descent) -> None:
    """Scale each gene by its range, or by its magnitude at the start if the range is huge."""
    for k in range(len(descent.genes)):
        gene, row = descent.genes[k], descent.rows[descent.first_bound + k]
        span, magnitude = row.upper - row.lower, abs(row.value)
        if span > HUGE * max(magnitude, 1.0):
            gene.least_size = 1.0
            gene.unit = _UNIT * max(magnitude, 1.0)
        else:
            gene.least_size = min(_LEAST_SIZE * span, _LEAST_SIZE_CAP)
            gene.unit = span
        gene.fineness = steepness(0.0) / steepness(row.value) if gene.stretched else 1.0
        gene.unit *= gene.fineness
        size = descent.interface.sizes[gene.index]
        if size > 0.0:
            gene.least_size = size
            gene.unit = _UNIT * size


@inline
def build_subproblem(descent: Descent) -> None:
    """Set up the program at a new iterate, and begin a line search with its full step."""
    program, subproblem = descent.program, descent.subproblem[0]
    for i in range(len(descent.rows)):
        norm = terms = 0.0
        for k in range(len(descent.genes)):
            norm += abs(program.slopes[i, k]) * descent.genes[k].unit
            terms += abs(program.slopes[i, k]) * size_of(descent, k)
        program.rows[i].norm = norm
        descent.rows[i].rounding = ROUNDING * terms
        _keep_margin(descent, i, terms)
        descent.trial[i].correction = 0.0
        descent.trial[i].inset = 0.0
        if descent.hessian[0].reset:
            descent.rows[i].weight = 0.0

    # A multiplier's usual size is the objective's gradient over its row's.
    _measure_gradient(descent)
    for i in range(1, len(descent.rows)):
        row = program.rows[i]
        if i >= descent.first_bound:
            row.penalty = math.inf
        elif row.norm > 0.0:
            row.penalty = PENALTY * subproblem.gradient_norm / row.norm
        else:
            row.penalty = 0.0
    program.rows[0].multiplier = 0.0 if descent.status[0].restoring else 1.0
    if descent.hessian[0].reset:
        guess_hessian(descent)
        descent.hessian[0].reset = False
    start_cold(program)

    search = descent.search[0]
    search.length = 1.0
    if not search.failures or descent.interface.report[0].iterations == 1:
        descent.interface.report[0].failed_trials = 0
    search.trials = 0
    search.failures = 0
    search.corrections = 0
    descent.best[0].exists = False


@inline
def _measure_gradient(descent: Descent) -> None:
    subproblem, norm = descent.subproblem[0], descent.program.rows[0].norm
    usable = 0.0 < norm < math.inf and not descent.status[0].restoring
    if descent.hessian[0].reset:
        subproblem.gradient_norm = norm if usable else 1.0
    elif usable:
        subproblem.gradient_norm = max(norm, subproblem.gradient_norm)


@inline
def _keep_margin(descent: Descent, i: int, terms: float) -> None:
    """Aim inside a constraint, so that rounding does not leave the step just outside.

    A row that is feasible already is not pushed further in, unless its probes need the room.
    """
    row, margin = descent.rows[i], descent.subproblem[0].margin
    needs_room = descent.status[0].domain == INSIDE
    if needs_room:
        margin = max(margin, _PROBE_ROOM)
    inset = sure = 0.0
    if 0 < i < descent.first_bound:
        deviation, half_width = noise_of(descent, i, row.upper), 0.5 * (row.upper - row.lower)
        inset = margin * terms + _AIM_IN_NOISE * deviation
        if descent.noise[0].present and half_width < math.inf:
            inset = max(inset, _AIM_IN_TOLERANCE * half_width)
        inset = min(inset, half_width)
        # A rounded value that is feasible will be so again.
        sure = min(_SURE_IN_NOISE * deviation, 0.5 * half_width) if row.is_random else 0.0
        descent.interface.margins[i - 1] = sure
        descent.interface.report[0].has_margins |= sure > 0.0
    row.target_lower = row.lower + inset
    row.target_upper = row.upper - inset
    if not needs_room and row.lower + sure <= row.value <= row.upper - sure:
        row.target_lower = min(row.target_lower, row.value)
        row.target_upper = max(row.target_upper, row.value)


@inline
def _set_limits(descent: Descent) -> None:
    """Make ``length`` times the program's solution the step for a Hessian of B / length.

    A step shorter than 1 removes only that share of a row's violation.
    """
    length = descent.search[0].length
    for i in range(1, len(descent.rows)):
        row, trial, limits = descent.rows[i], descent.trial[i], descent.program.rows[i]
        value = row.value + trial.correction
        value -= max(1.0 - length, 0.0) * beyond(row.value, row.target_lower, row.target_upper)
        limits.lower = (row.target_lower + trial.inset - value) / length
        limits.upper = (row.target_upper - trial.inset - value) / length
        limits.tolerance = _TOLERANCE * row.rounding / length
    limits_changed(descent.program)


@inline
def solve_subproblem(descent: Descent) -> bool:
    """Solve for the line search's length and corrections. Returns false for a pause on the way."""
    if descent.program.status[0].stage in (COLD, SOLVED):  # Otherwise it has paused.
        _set_limits(descent)
    return solve(descent.program)
