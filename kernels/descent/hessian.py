"""The Lagrangian's Hessian B, kept as the factor J of its inverse J'J that the program wants."""

import math

from ..plumbing.arrays import clip
from ..plumbing.jit import inline, seldom
from .state import Descent, slopes_come_along
from .vectors import clear, combine, dot

# The rows of `Descent.secant`: the step, the Lagrangian's gradient before it, and its change;
# then the pair of the update before.
S, GRADIENT, Y, LAST_S, LAST_Y = range(5)

_DAMPING = 0.2  # Powell's: one step leaves at least this share of the curvature along it.
_MOST_SCALING = 2.0  # The most by which one update lowers the curvature in all directions.
_FLAT = 1e-3  # Of the expected curvature. In rounds, a step that finds less
_FLAT_SCALING = 10.0  # lowers it by this.
_DIAGONAL_CHANGE = 10.0  # The largest factor by which one update changes a diagonal entry.

# Two pairs from one quadratic give the same product, either way round. These are its mismatches.
_QUADRATIC = 0.01
_NEARLY_QUADRATIC = 0.3
_PARALLEL = 0.9999  # The squared cosine of two steps, beyond which nothing of the second is left.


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
    had_pair = descent.hessian[0].has_pair != 0
    descent.hessian[0].has_pair = False
    descent.hessian[0].is_quadratic = False
    if descent.hessian[0].has_step and not descent.differences[0].incomplete:
        _lagrangian_gradient(descent, Y)
        combine(descent.secant, Y, 1.0, descent.secant, GRADIENT, -1.0)
        if descent.interface.options[0].diagonal:
            _update_diagonal(descent)
        else:
            if had_pair and slopes_come_along(descent):
                _make_conjugate(descent)
            _update_bfgs(descent)
    descent.hessian[0].has_step = False


@inline
def guess_hessian(descent: Descent) -> None:
    """Make the next step one of steepest descent, in the genes' units."""
    n = len(descent.genes)
    scale = n * descent.interface.options[0].first_step / descent.subproblem[0].gradient_norm
    for k in range(n):
        descent.genes[k].inverse_curvature = scale * descent.genes[k].unit * descent.genes[k].unit
    _write_diagonal(descent)


@seldom
def _write_diagonal(descent: Descent) -> None:
    for k in range(len(descent.genes)):
        clear(descent.program.factor, k)
        descent.program.factor[k, k] = math.sqrt(descent.genes[k].inverse_curvature)


@inline
def _update_diagonal(descent: Descent) -> None:
    """Move each gene's curvature halfway to its own secant's, on a logarithmic scale.

    Where the genes do not interact, this is far steadier than BFGS under a changing curvature.
    """
    for k in range(len(descent.genes)):
        gene, s, y = descent.genes[k], descent.secant[S, k], descent.secant[Y, k]
        if s * y > 0.0:
            factor = math.sqrt(s / y / gene.inverse_curvature)
            gene.inverse_curvature *= clip(factor, 1.0 / _DIAGONAL_CHANGE, _DIAGONAL_CHANGE)
        elif s:  # Negative curvature: let it move twice as far.
            gene.inverse_curvature *= 2.0 * min(descent.best[0].length, 1.0)
    _write_diagonal(descent)


@seldom
def _make_conjugate(descent: Descent) -> None:
    """Take from the pair its part along the last one, after Vlček and Lukšan (2013).

    On a quadratic, the updates are then those that exact line searches would have given.
    """
    secant = descent.secant
    sy, last_sy = dot(secant, S, secant, Y), dot(secant, LAST_S, secant, LAST_Y)
    across, back = dot(secant, S, secant, LAST_Y), dot(secant, LAST_S, secant, Y)
    asymmetry = (across - back) * (across - back) / (sy * last_sy)
    descent.hessian[0].is_quadratic = 0.0 <= asymmetry < _QUADRATIC * _QUADRATIC
    if (
        0.0 <= asymmetry < _NEARLY_QUADRATIC * _NEARLY_QUADRATIC
        and across * back < _PARALLEL * sy * last_sy
    ):
        share = across / last_sy
        combine(secant, S, 1.0, secant, LAST_S, -share)
        combine(secant, Y, 1.0, secant, LAST_Y, -share)
        combine(secant, GRADIENT, 1.0, secant, LAST_Y, share / descent.best[0].length)


@inline
def _scale(descent: Descent, sbs: float, sy: float) -> float:
    """Return what B is first divided by, in the manner of Oren and Luenberger (1974).

    BFGS is slow to unlearn too much curvature.
    """
    length = descent.best[0].length
    if length < 1.0:
        return 1.0
    if slopes_come_along(descent):  # No line search lengthens a step then.
        if abs(sy) < _FLAT * sbs:
            return _FLAT_SCALING
        length = _MOST_SCALING
    return clip(sbs / sy if sy > 0.0 else length, 1.0, _MOST_SCALING)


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
    scale = _scale(descent, sbs, sy)
    sbs /= scale
    length /= scale
    if sy < _DAMPING * sbs:  # y becomes theta y + (1 - theta) B s.
        theta = (1.0 - _DAMPING) * sbs / (sbs - sy)
        combine(secant, Y, theta, secant, GRADIENT, (theta - 1.0) * length)
        sy = _DAMPING * sbs
    combine(secant, LAST_S, 0.0, secant, S, 1.0)
    combine(secant, LAST_Y, 0.0, secant, Y, 1.0)
    descent.hessian[0].has_pair = True
    # J becomes sqrt(scale) J (I - v s'), where v = y / sy - B s / sqrt(sy sbs) overwrites y.
    root = math.sqrt(scale)
    combine(
        secant, Y, root / sy, secant, GRADIENT, root * length / (math.sqrt(sy) * math.sqrt(sbs))
    )
    for k in range(len(factor)):
        combine(factor, k, root, secant, S, -dot(factor, k, secant, Y))
