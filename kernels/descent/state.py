"""What a descent remembers: one small record for each ingredient.

A *row* is a function with limits. Row 0 is the objective, the constraints follow, and from
``first_bound`` on each free gene is a row whose limits are its bounds. A row's *slopes* are its
gradient by the free genes.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.batch import Batch
from ..core.derivatives import Derivatives
from ..plumbing.arrays import Fields, Reals, copy_point
from ..plumbing.jit import inline, seldom
from ..plumbing.references import by_reference
from .deviation import NODES
from .interface import Interface
from .quadratic import Program, new_program

# The stages of an iteration. RECOVERY follows a line search that has found no step.
SLOPES, DIFFERENCES, NOISE, SUBPROBLEM, SOLVE, LINE_SEARCH, UPDATE, RECOVERY, DONE = range(9)

# What the stage NOISE is about.
IDLE, CHECKING, MEASUREMENT_DUE, MEASURING = range(4)

# Where the objective is known to have values.
EVERYWHERE = 0
INSIDE = 1  # Only at feasible points, so iterates stay far enough inside for their probes.
UP_TO_LIMITS = 2  # The same, but the last steps go right up to the limits.

ROUNDING = 1e-15  # The error of a function, as a share of its terms' magnitudes.
FORWARD = 1.5e-8  # The width of a forward difference, as a share of a gene's size.
HUGE = 1e7  # A range of this many times a gene's magnitude stands for no bounds at all.
PENALTY = 1e4  # On a violated row of the subproblem, as a multiple of a multiplier's usual size.
_ROUNDS_PER_GRADIENT = 2

_STATUS = np.dtype(
    [
        ("stage", np.int64),
        ("violation", np.float64),  # Of the iterate.
        ("infeasible_iterations", np.int64),  # In a row.
        ("restoring", np.int64),  # Whether the objective is set aside until the point is feasible.
        ("domain", np.int64),
    ]
)
_ROW = np.dtype(
    [
        ("lower", np.float64),
        ("upper", np.float64),
        ("linear", np.int64),  # Whether its slopes are known once and for all.
        ("strict", np.int64),  # Whether it is an equality that can be met without its tolerance.
        ("value", np.float64),  # At the iterate.
        ("target_lower", np.float64),  # Steps aim inside the limits, by a margin.
        ("target_upper", np.float64),
        ("rounding", np.float64),  # The error of its value.
        ("absolute_noise", np.float64),  # Its standard deviation is the larger of this,
        ("relative_noise", np.float64),  # and this share of its value.
        ("is_random", np.int64),  # Whether that noise is more than rounding.
        ("measured_at", np.float64),  # Its magnitude where that was found.
        ("weight", np.float64),  # Of its violation, in the merit function.
    ]
)
_GENE = np.dtype(
    [
        ("index", np.int64),  # Among all genes.
        ("stretched", np.int64),  # Whether it stands for a variable without bounds.
        ("fineness", np.float64),  # A factor on its probes, for the steepness of that scale.
        ("unit", np.float64),  # Lengths are measured in these, before any curvature is known.
        ("least_size", np.float64),  # Its size is the larger of this and its magnitude.
        ("inverse_curvature", np.float64),  # Its entry in a guessed or a diagonal Hessian.
        ("curvature", np.float64),  # Of the merit function, by central differences; or 0.
        ("noisy_width", np.float64),  # Of its next difference, if there is noise and a curvature.
        ("probe_column", np.int64),  # In the batch, or `NO_PROBE`.
        ("first_offset", np.float64),  # Of its first probe at this iterate, or 0.
        ("has_jumped", np.int64),  # Whether that probe's values were out of all proportion.
    ]
)
NO_PROBE = -1
_DIFFERENCES = np.dtype(
    [
        ("sweep", np.int64),  # Over the genes. See `slopes`.
        ("next_gene", np.int64),
        ("exact", np.int64),  # Whether the slopes come from exact derivatives.
        ("incomplete", np.int64),  # Whether some stayed unknown, and were taken for 0.
        ("truer_f", np.float64),  # By two probes that show the iterate's to be a failure; or NaN.
        ("central", np.int64),
        ("one_sided", np.int64),  # Whether the present slopes are, in spite of noise,
        ("far_from_noise", np.int64),  # and whether the next will be: the step promises so much.
        ("stencil", np.float64),  # The least width, in the genes' units. See `Interface`.
    ]
)
_NOISE = np.dtype(  # It lasts from one descent to the next.
    [
        ("stage", np.int64),
        ("at_stall", np.int64),  # Whether a stall has led to the measurement under way.
        ("checked", np.int64),
        ("present", np.int64),
        ("scaling_tested", np.int64),  # Whether it has been seen how the noise follows a value.
        ("share", np.float64),  # The largest that any row's noise is of its terms.
        ("spacing", np.float64),  # Of the line that is being measured.
        ("rough_stalls", np.int64),  # Descents that have stalled short of convergence without any.
    ]
)
_HESSIAN = np.dtype(
    [
        ("reset", np.int64),  # Whether the next subproblem starts from a new guess.
        ("has_step", np.int64),  # Whether `Descent.secant` holds one to learn from,
        ("has_pair", np.int64),  # and the pair of the update just before.
        ("is_quadratic", np.int64),  # Whether the last two steps fit one symmetric Hessian.
    ]
)
_SUBPROBLEM = np.dtype(
    [
        ("margin", np.float64),  # Inside each limit, as a share of the row's terms.
        ("gradient_norm", np.float64),  # The objective's largest since the Hessian was reset.
        ("inconsistent", np.int64),  # Whether the step leaves a linearised row violated.
    ]
)
_SEARCH = np.dtype(
    [
        ("merit", np.float64),  # Of the iterate,
        ("merit_rounding", np.float64),  # its error,
        ("merit_noise", np.float64),  # and its standard deviation.
        ("trials", np.int64),  # That have been evaluated,
        ("failures", np.int64),  # and those of them that have failed.
        ("first_extent", np.float64),
        ("length", np.float64),  # Of the trial step, where the full one is 1.
        ("extent", np.float64),  # Its largest move, as a share of a gene's size.
        ("predicted_gain", np.float64),  # In merit, by the linearised rows.
        ("corrections", np.int64),  # At this length.
        ("model_error", np.float64),  # In merit, at the trial that was last corrected.
    ]
)
_TRIAL_ROW = np.dtype(
    [
        ("value", np.float64),
        ("predicted", np.float64),  # By the linearised row plus its correction.
        ("correction", np.float64),  # The second-order term, as far as trials have shown it.
        ("inset", np.float64),  # A further margin for a corrected trial.
    ]
)
_BEST = np.dtype(
    [
        ("exists", np.int64),  # Whether any trial has been acceptable.
        ("length", np.float64),
        ("extent", np.float64),
        ("predicted_gain", np.float64),
        ("merit", np.float64),
        ("violation", np.float64),
    ]
)
_BEST_ROW = np.dtype([("value", np.float64), ("multiplier", np.float64)])
_RECOVERY = np.dtype(
    [
        ("stalls", np.int64),  # Line searches that have failed since the last real gain.
        ("stalled_at", np.float64),  # The lowest objective at any of them.
        ("failures", np.int64),  # Of the restoration phase's line searches,
        ("slow_steps", np.int64),  # and its steps that gained next to nothing.
        ("end_when_feasible", np.int64),
        ("idle_steps", np.int64),  # That gained less than the noise.
        ("has_measured", np.int64),  # Whether a stall has led to a measurement of the noise.
    ]
)


@by_reference
class Descent(NamedTuple):
    """The state of a dense descent."""

    interface: Interface
    status: Fields
    rows: Fields  # (rows,)
    genes: Fields  # (free,)
    first_bound: int
    differences: Fields
    scratch_derivatives: Derivatives  # A checkpoint leaves out what is named scratch.
    scratch_point: Reals  # (genes, 1)
    noise: Fields
    scratch_line: Reals  # (2, nodes) See `deviation`.
    hessian: Fields  # Its factor is the program's.
    secant: Reals  # (5, free) See `hessian`.
    subproblem: Fields
    program: Program  # It holds the slopes too.
    search: Fields
    trial: Fields  # (rows,)
    best: Fields  # The best trial of this line search,
    best_rows: Fields  # (rows,) with the multipliers of its subproblem.
    recovery: Fields


def new_descent(
    interface: Interface,
    free: np.ndarray,
    lower: Reals,
    upper: Reals,
    batch: Batch,
    derivatives: Derivatives | None,
) -> Descent:
    """Return a descent that moves the genes listed in ``free``, of which there is at least one."""
    n, first_bound = len(free), 1 + len(batch.g)
    rows, genes = np.zeros(first_bound + n, _ROW), np.zeros(n, _GENE)
    genes["index"] = free
    equalities, bounds = slice(1 + batch.inequalities, first_bound), slice(first_bound, None)
    lows, highs = rows["lower"], rows["upper"]
    lows[:first_bound] = -math.inf
    highs[0] = math.inf
    lows[equalities], highs[equalities] = -batch.tolerance, batch.tolerance
    lows[bounds], highs[bounds] = lower[free], upper[free]
    program = new_program(len(rows), n)
    np.fill_diagonal(program.slopes[bounds], 1.0)
    if derivatives is None:
        reals, wholes = np.zeros(0), np.zeros(0, np.int64)
        derivatives = Derivatives(0, 0, reals, reals, wholes, wholes, np.zeros(0, np.bool_))
    return Descent(
        interface=interface,
        status=np.zeros(1, _STATUS),
        rows=rows,
        genes=genes,
        first_bound=first_bound,
        differences=np.zeros(1, _DIFFERENCES),
        scratch_derivatives=derivatives,
        scratch_point=np.zeros_like(interface.x),
        noise=np.zeros(1, _NOISE),
        scratch_line=np.zeros((2, len(NODES))),
        hessian=np.zeros(1, _HESSIAN),
        secant=np.zeros((5, n)),
        subproblem=np.zeros(1, _SUBPROBLEM),
        program=program,
        search=np.zeros(1, _SEARCH),
        trial=np.zeros(len(rows), _TRIAL_ROW),
        best=np.zeros(1, _BEST),
        best_rows=np.zeros(len(rows), _BEST_ROW),
        recovery=np.zeros(1, _RECOVERY),
    )


@inline
def beyond(value: float, low: float, high: float) -> float:
    """Return by how much a value is above an interval, or negatively below it. NaN stays."""
    return 0.0 if low <= value <= high else value - (low if value < low else high)


@inline
def size_of(descent: Descent, k: int) -> float:
    """Return the magnitude that sets the rounding error and the probes of a free gene."""
    return max(abs(descent.rows[descent.first_bound + k].value), descent.genes[k].least_size)


@inline
def noise_of(descent: Descent, i: int, value: float) -> float:
    """Return the standard deviation of row ``i`` at a value."""
    row = descent.rows[i]
    deviation = max(row.absolute_noise, row.relative_noise * abs(value))
    return deviation if abs(value) < math.inf else 0.0


@seldom
def write_iterate(descent: Descent, x: Reals, column: int) -> None:
    """Overwrite a column with the iterate."""
    copy_point(descent.interface.x, 0, x, column)  # For the genes that are not free.
    for k in range(len(descent.genes)):
        x[descent.genes[k].index, column] = descent.rows[descent.first_bound + k].value


@inline
def row_value(batch: Batch, i: int, column: int) -> float:
    """Return the objective or a constraint at a point of an evaluated batch."""
    return batch.g[i - 1, column] if i else batch.f[column]


@inline
def note_domain(descent: Descent, f: float, violation: float) -> None:
    """Learn from an evaluated point whether the objective is missing outside the constraints."""
    if not f < math.inf and violation > 0.0 and descent.status[0].domain == EVERYWHERE:
        descent.status[0].domain = INSIDE


@inline
def slopes_come_along(descent: Descent) -> bool:
    """Whether a round holds a trial and most of its probes, so that a second trial is costly."""
    return len(descent.genes) < _ROUNDS_PER_GRADIENT * (descent.interface.options[0].round - 1)
