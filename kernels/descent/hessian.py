"""The Lagrangian's Hessian B, kept as the factor J of its inverse J'J that the program wants."""

import math

from ..plumbing.arrays import clip
from ..plumbing.jit import inline
from .state import GUESSED, RESET, UPDATED, Descent
from .vectors import combine, dot

# The rows of `Descent.secant`: the step, the Lagrangian's gradient before it, and its change.
S, GRADIENT, Y = range(3)

_DAMPING = 0.2  # Powell's: one step leaves at least this share of the curvature along it.
_FIRST_GROWTH = 10.0  # The most by which the second step is longer than the first.
_LATER_GROWTH = 2.0  # The most by which one later update lowers the curvature in all directions.
_DIAGONAL_CHANGE = 10.0  # The largest factor by which one update changes a diagonal entry.


@inline
def _lagrangian_gradient(descent: Descent, target: int) -> None:
    """Overwrite a row of the secant, with the present slopes and the last step's multipliers."""
    slopes = descent.program.slopes
    combine(descent.secant, target, 0.0, slopes, 0, descent.best_rows[0].multiplier)
    for i in range(1, len(slopes)):
        if descent.best_rows[i].multiplier != 0.0:
            combine(descent.secant, target, 1.0, slopes, i, descent.best_rows[i].multiplier)


@inline
def remember_step(descent: Descent) -> None:
    """Before the iterate moves to the best trial, keep what the update will need."""
    _lagrangian_gradient(descent, GRADIENT)
    for k in range(len(descent.genes)):
        i = descent.first_bound + k
        descent.secant[S, k] = descent.best_rows[i].value - descent.rows[i].value


@inline
def update_hessian(descent: Descent) -> None:
    """Once the slopes at the new iterate are known, make the Hessian explain the last step."""
    if descent.hessian[0].has_step and not descent.differences[0].incomplete:
        _lagrangian_gradient(descent, Y)
        combine(descent.secant, Y, 1.0, descent.secant, GRADIENT, -1.0)
        if descent.interface.options[0].diagonal:
            _update_diagonal(descent)
        else:
            _update_bfgs(descent)
    descent.hessian[0].has_step = False


@inline
def prepare_factor(descent: Descent) -> None:
    """Write the factor of a diagonal Hessian: the first guess, or the one that is learnt."""
    hessian, options, n = descent.hessian[0], descent.interface.options[0], len(descent.genes)
    if hessian.stage == RESET:  # Steepest descent in the genes' units.
        scale = n * options.first_step / descent.subproblem[0].gradient_norm
        for k in range(n):
            gene = descent.genes[k]
            gene.inverse_curvature = scale * gene.unit * gene.unit
        hessian.stage = GUESSED
    elif not options.diagonal:
        return
    for k in range(n):
        root = math.sqrt(descent.genes[k].inverse_curvature)
        combine(
            descent.program.factor, k, 0.0, descent.program.slopes, descent.first_bound + k, root
        )


@inline
def _update_diagonal(descent: Descent) -> None:
    """Move each gene's curvature halfway to its own secant's, on a logarithmic scale.

    Where the genes do not interact, this is far steadier than BFGS under a changing curvature.
    """
    for k in range(len(descent.genes)):
        gene, s, y = descent.genes[k], descent.secant[S, k], descent.secant[Y, k]
        if s * y > 0.0:
            ratio = s / y / gene.inverse_curvature
            if descent.hessian[0].stage == UPDATED:  # A guess is replaced outright.
                ratio = math.sqrt(ratio)
            gene.inverse_curvature *= clip(ratio, 1.0 / _DIAGONAL_CHANGE, _DIAGONAL_CHANGE)
        elif s:  # Negative curvature: let it move twice as far.
            gene.inverse_curvature *= 2.0 * min(descent.best[0].length, 1.0)
    descent.hessian[0].stage = UPDATED


@inline
def _self_scaling(descent: Descent, sbs: float, sy: float) -> float:
    """Return the divisor of B before an update, in the manner of Oren and Luenberger (1974).

    The first step sets the scale. BFGS is slow to unlearn too much curvature, so later steps may
    still lower it.
    """
    length = descent.best[0].length
    scale = sbs / sy if sy > 0.0 else length
    if descent.hessian[0].stage == GUESSED:
        return min(scale, _FIRST_GROWTH * length)
    return clip(scale, 1.0, _LATER_GROWTH) if length >= 1.0 else 1.0


@inline
def _update_bfgs(descent: Descent) -> None:
    """Powell's damped BFGS update, in the product form of Brodlie, Gourlay and Greenstadt (1973).

    By the subproblem's optimality conditions, B s is ``-length`` times the Lagrangian's gradient.
    """
    secant, factor, length = descent.secant, descent.program.factor, descent.best[0].length
    sbs = -length * dot(secant, S, secant, GRADIENT)
    sy = dot(secant, S, secant, Y)
    if not (0.0 < sbs < math.inf and abs(sy) < math.inf):
        return
    scale = _self_scaling(descent, sbs, sy)
    sbs /= scale
    length /= scale
    if sy < _DAMPING * sbs:  # y becomes theta y + (1 - theta) B s.
        theta = (1.0 - _DAMPING) * sbs / (sbs - sy)
        combine(secant, Y, theta, secant, GRADIENT, (theta - 1.0) * length)
        sy = _DAMPING * sbs
    # J becomes sqrt(scale) J (I - v s'), where v = y / sy - B s / sqrt(sy sbs) overwrites y.
    root = math.sqrt(scale)
    combine(
        secant, Y, root / sy, secant, GRADIENT, root * length / (math.sqrt(sy) * math.sqrt(sbs))
    )
    for k in range(len(factor)):
        combine(factor, k, root, secant, S, -dot(factor, k, secant, Y))
    descent.hessian[0].stage = UPDATED
