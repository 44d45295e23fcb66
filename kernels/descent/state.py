"""What a descent remembers. Its rows are the objective, the constraints, then the free genes."""

import math
from typing import NamedTuple

import numpy as np

from ..core.batch import Batch
from ..core.derivatives import Derivatives
from ..plumbing.arrays import Fields, Reals
from ..plumbing.jit import inline
from ..plumbing.references import by_reference
from .errand import Errand
from .quadratic import Program, new_program

# The stages of an iteration, in order.
ARRIVED, PROBING, PLANNING, AIMING, SOLVING, TRYING, DECIDING = range(7)

FAST = 5  # One in so many infeasible iterations is pressed for a feasible trial.
ROUNDING = 1e-15  # The error of a function, as a share of its terms' magnitudes.
FORWARD = 1.5e-8  # The width of a one-sided difference, as a share of a gene's size.

_TERM = np.dtype(
    [
        ("lower", np.float64),
        ("upper", np.float64),
        ("low", np.float64),  # The same limits, less a margin.
        ("high", np.float64),
        ("linear", np.int64),  # Whether its slopes are known once and for all.
        ("exact", np.int64),  # Whether it is an equality whose tolerance the errand may rule out.
        ("value", np.float64),  # At the present point.
        ("weight", np.float64),  # Of its excess, in the merit.
        ("rounding", np.float64),
        ("bend", np.float64),  # By how much the trial departs from its linear model.
        ("inset", np.float64),  # A further margin, for a trial that corrects another.
        ("residual", np.float64),  # What the last trial added to the bend,
        ("shift", np.float64),  # and how far that moved it.
        ("expected", np.float64),  # At the trial.
        ("trial", np.float64),
        ("kept", np.float64),  # At the best trial,
        ("multiplier", np.float64),  # and in the program that gave it.
    ]
)
_GENE = np.dtype(
    [
        ("index", np.int64),
        ("unit", np.float64),  # Lengths are measured in these, before any curvature is known.
        ("floor", np.float64),  # Its size is the larger of this and its magnitude.
        ("give", np.float64),  # The inverse of its curvature, in a separable descent.
        ("offset", np.float64),  # Of its first probe, or 0.
        ("column", np.int64),  # Of its probe in the batch, or -1.
    ]
)
_STATUS = np.dtype(
    [
        ("stage", np.int64),
        ("sweep", np.int64),  # 0 for the first probes, 1 for those on the other side.
        ("cursor", np.int64),  # The next gene to probe.
        ("exact", np.int64),  # Whether no slope needed a probe.
        ("gaps", np.int64),  # Whether some slope stayed unknown.
        ("central", np.int64),
        ("blur", np.float64),
        ("updates", np.int64),  # Of the curvature, or -1 if it is to be reset.
        ("moved", np.int64),  # Whether there is a step to learn from.
        ("restoring", np.int64),  # Whether the objective is set aside until the point is feasible.
        ("walled", np.int64),  # 1 if the objective is missing outside; -1 if that no longer counts.
        ("margin", np.float64),  # As a share of the magnitudes of a row's terms.
        ("pressure", np.float64),  # The length of the objective's slopes.
        ("firmness", np.float64),  # The multipliers' cap, in units of the pressure.
        ("yielded", np.int64),  # Whether the program broke a row.
        ("stalls", np.int64),  # Since the last real gain.
        ("failures", np.int64),  # Of the restoration.
        ("starved", np.int64),  # Iterations since a trial was feasible, or was pressed to be.
        ("stalled_at", np.float64),
        ("violation", np.float64),  # At the present point,
        ("merit", np.float64),
        ("noise", np.float64),  # and the merit's rounding error.
        ("length", np.float64),  # Of the trial step, where the program's own is 1.
        ("promise", np.float64),  # The gain in merit that the linear model expects of it.
        ("extent", np.float64),  # Its largest move, as a share of a gene's size.
        ("first_extent", np.float64),
        ("trials", np.int64),
        ("corrections", np.int64),  # At this length.
        ("miss", np.float64),  # What the bends cost the last trial.
        ("kept_length", np.float64),  # 0 while no trial has been good enough.
        ("kept_merit", np.float64),
        ("kept_violation", np.float64),
        ("kept_extent", np.float64),
    ]
)


@by_reference
class Descent(NamedTuple):
    """The state of a dense descent."""

    errand: Errand
    program: Program
    status: Fields
    terms: Fields  # (rows,)
    genes: Fields  # (free,)
    vectors: Reals  # (3, free) The last step, the Lagrangian's slopes before it, and room.
    scratch: Derivatives


def new_descent(
    errand: Errand,
    free: np.ndarray,
    lower: Reals,
    upper: Reals,
    batch: Batch,
    derivatives: Derivatives | None,
) -> Descent:
    """Return a descent that moves the genes listed in ``free``, of which there is at least one."""
    n, first = len(free), 1 + len(batch.g)
    terms, genes = np.zeros(first + n, _TERM), np.zeros(n, _GENE)
    lows, highs, equalities = terms["lower"], terms["upper"], slice(1 + batch.inequalities, first)
    lows[:first], highs[0] = -math.inf, math.inf
    lows[equalities], highs[equalities] = -batch.tolerance, batch.tolerance
    lows[first:], highs[first:], genes["index"] = lower[free], upper[free], free
    program = new_program(first + n, n)
    program.slopes[first:].flat[:: n + 1] = 1.0
    if derivatives is None:
        reals, wholes = np.zeros(0), np.zeros(0, np.int64)
        derivatives = Derivatives(0, 0, reals, reals, wholes, wholes, np.zeros(0, np.bool_))
    return Descent(
        errand, program, np.zeros(1, _STATUS), terms, genes, np.zeros((3, n)), derivatives
    )


@inline
def beyond(value: float, low: float, high: float) -> float:
    """Return by how much a value is above an interval, or negatively below it. NaN stays."""
    return 0.0 if low <= value <= high else value - (low if value < low else high)


@inline
def size_of(descent: Descent, k: int) -> float:
    """Return the magnitude that sets the rounding error and the probes of a free gene."""
    value = descent.terms[len(descent.terms) - len(descent.genes) + k].value
    return max(abs(value), descent.genes[k].floor)
