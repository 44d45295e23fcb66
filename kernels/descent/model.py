"""A descent's quadratic model: its curvature, and the limits and prices of its rows."""

import math

from ..plumbing.arrays import clip
from ..plumbing.jit import inline
from .quadratic import FRESH, blend, inner
from .state import FORWARD, ROUNDING, Descent, size_of

STEP, PULL, _CHANGE = range(3)  # The rows of `Descent.vectors`.
_DAMPING = 0.2  # Powell's: one step leaves at least this share of the curvature along it.
_STRAIGHT = 1e-5  # With less of the assumed curvature than this, the problem looks linear.
_SOFTENING = 2.0  # The most by which one later step lowers the curvature in all directions.


@inline
def lagrangian_slopes(descent: Descent, target: int) -> None:
    """Overwrite a vector with the rows' slopes, summed by the multipliers of the best trial."""
    for i in range(len(descent.terms)):
        multiplier = descent.terms[i].multiplier
        if multiplier != 0.0 or i == 0:
            blend(descent.vectors, target, 1.0 * (i > 0), descent.program.slopes, i, multiplier)


@inline
def _learn_each(descent: Descent) -> None:
    """Move each gene's curvature halfway to what its own step showed, on a logarithmic scale.

    Where the genes do not interact, this is far steadier than BFGS under a changing curvature.
    """
    status, vectors = descent.status[0], descent.vectors
    for k in range(len(descent.genes)):
        gene, step, change = descent.genes[k], vectors[STEP, k], vectors[_CHANGE, k]
        if step * change > 0.0:
            ratio = step / change / gene.give
            gene.give *= clip(math.sqrt(ratio) if status.updates else ratio, 0.1, 10.0)
        elif step:
            gene.give *= 2.0 * min(status.kept_length, 1.0)
    status.updates += 1


@inline
def learn(descent: Descent) -> None:
    """Make the curvature explain the last step, by the damped BFGS update of its inverse's factor.

    The product form is that of Brodlie, Gourlay and Greenstadt (1973). It needs B times the step,
    which the program's optimality conditions give as a multiple of the Lagrangian's slopes.
    """
    status, vectors, factor = descent.status[0], descent.vectors, descent.program.factor
    lagrangian_slopes(descent, _CHANGE)
    blend(vectors, _CHANGE, 1.0, vectors, PULL, -1.0)
    if descent.errand.status[0].separable:
        _learn_each(descent)
        return
    length = status.kept_length
    assumed, found = (
        -length * inner(vectors, STEP, vectors, PULL),
        inner(vectors, STEP, vectors, _CHANGE),
    )
    if not (0.0 < assumed < math.inf and abs(found) < math.inf):
        return
    # The first step sets the scale. BFGS is slow to unlearn too much curvature, so later ones
    # may still lower it.
    scale = assumed / found if found > 0.0 else length
    if abs(found) < _STRAIGHT * assumed:
        scale = 100.0 * length
    elif status.updates:
        scale = min(max(scale, 1.0), _SOFTENING) if length >= 1.0 else 1.0
    else:
        scale = min(scale, 10.0 * length)
    assumed, length = assumed / scale, length / scale
    if found < _DAMPING * assumed:
        share = (1.0 - _DAMPING) * assumed / (assumed - found)
        blend(vectors, _CHANGE, share, vectors, PULL, (share - 1.0) * length)
        found = _DAMPING * assumed
    root = math.sqrt(scale)
    pull = root * length / (math.sqrt(found) * math.sqrt(assumed))
    blend(vectors, _CHANGE, root / found, vectors, PULL, pull)
    for k in range(len(factor)):
        blend(factor, k, root, vectors, STEP, -inner(factor, k, vectors, _CHANGE))
    status.updates += 1


@inline
def plan(descent: Descent) -> None:
    """Set up the program at a new point, and the margins that its steps keep from the limits."""
    status, program, genes = descent.status[0], descent.program, descent.genes
    first, margin = len(descent.terms) - len(genes), status.margin
    if status.walled > 0:  # Far enough inside for every probe to have an objective.
        margin = max(margin, 2.0 * FORWARD)
    for i in range(len(descent.terms)):
        term, row = descent.terms[i], program.rows[i]
        length = magnitude = 0.0
        for k in range(len(genes)):
            slope = abs(program.slopes[i, k])
            length += slope * genes[k].unit
            magnitude += slope * size_of(descent, k)
        if i == 0:
            fresh = length if 0.0 < length < math.inf and not status.restoring else 0.0
            status.pressure = max(fresh, status.pressure) if status.updates >= 0 else fresh or 1.0
        row.length, row.slack, row.multiplier, row.side = length, 0.0, 0.0, 0.0
        row.cap = status.firmness * status.pressure / length if i and length > 0.0 else 0.0
        inset = min(margin * magnitude, 0.5 * (term.upper - term.lower)) if 0 < i < first else 0.0
        term.low, term.high = term.lower + inset, term.upper - inset
        if status.walled <= 0 and term.lower <= term.value <= term.upper:
            term.low, term.high = min(term.low, term.value), max(term.high, term.value)
        term.bend, term.inset, term.rounding = 0.0, 0.0, ROUNDING * magnitude
        row.cap = row.cap if i < first else math.inf
        term.weight = term.weight if status.updates >= 0 else 0.0
    errand = descent.errand.status[0]
    for k in range(len(genes) if status.updates < 0 or errand.separable else 0):
        gene = genes[k]
        if status.updates < 0:
            gene.give = len(genes) * errand.reach / status.pressure * gene.unit * gene.unit
        blend(program.factor, k, 0.0, program.slopes, first + k, math.sqrt(gene.give))
    status.updates = max(status.updates, 0)
    program.rows[0].multiplier = 0.0 if status.restoring else 1.0
    program.status[0].entering, program.status[0].rank = FRESH, 0
    status.length, status.kept_length, status.trials, status.corrections = 1.0, 0.0, 0, 0
