"""A feasible point next to one that only rounding leaves outside the constraints."""

import numpy as np

from .._problem.values import Interpreter
from ..kernels.plumbing.arrays import Reals

_MOST_VARIABLES = 500  # Each costs an evaluation. Larger problems get interior points anyway.
_PROBE = 1e-7  # The width of a difference, as a share of a variable's size.
_ACTIVE = 1e-9  # A row this near its limit, as a share of its terms, must gain room.
_ROOM = np.geomspace(1e-16, 1e-9, 15)  # That is tried in turn, in the same measure.


def just_inside(interpreter: Interpreter, x: Reals) -> Reals | None:
    """Return a point that Python finds feasible, by the shortest move off the active rows."""
    box = interpreter.problem.box
    free = np.flatnonzero(box.continuous)
    if not 0 < len(free) <= _MOST_VARIABLES:
        return None
    lower, upper = box.bounds[free].T
    sizes = np.maximum(np.abs(x[free]), np.minimum(1e-3 * (upper - lower), 1.0))

    def moved(shares: Reals) -> Reals:
        point = x.copy()
        point[free] = np.clip(x[free] + shares * sizes, lower, upper)
        return point

    def excesses(point: Reals) -> Reals:
        return np.array(interpreter.excesses(interpreter.measure(interpreter.returned(point))[1]))

    # An equality's probe may cross its whole band, so slopes are taken of the signed rows.
    def rows(point: Reals) -> Reals:
        return np.array(interpreter.measure(interpreter.returned(point))[1])

    inwards = np.where(upper - x[free] < x[free] - lower, -1.0, 1.0)
    try:
        with np.errstate(all="ignore"):
            here = rows(x)
            slopes = np.array([rows(moved(probe)) - here for probe in np.diag(_PROBE * inwards)])
            slopes = slopes.T * inwards / _PROBE
            split = interpreter.layout.inequalities
            slopes[split:] *= np.sign(here[split:, np.newaxis])
            terms = np.abs(slopes).sum(axis=1)
            active = (excesses(x) > -_ACTIVE * terms) & (terms > 0)
            on_bound = np.minimum(upper - x[free], x[free] - lower) < _ACTIVE * sizes
            normals = np.r_[-slopes[active] / terms[active, np.newaxis], np.diag(inwards)[on_bound]]
            move = _shortest(normals, np.arange(len(normals)) < active.sum())
            points = (moved(room * move) for room in _ROOM if np.isfinite(move).all())
            return next((point for point in points if (excesses(point) <= 0).all()), None)
    except Exception:  # The user's function need not be defined at a probe.
        return None


def _shortest(normals: Reals, least: np.ndarray) -> Reals:
    """Return the shortest d with ``normals @ d >= least``, by Lawson and Hanson's method."""
    from scipy.optimize import nnls

    system, unit = np.r_[normals.T, [least]], np.eye(normals.shape[1] + 1)[-1]
    residual = system @ nnls(system, unit)[0] - unit
    return -residual[:-1] / residual[-1]
