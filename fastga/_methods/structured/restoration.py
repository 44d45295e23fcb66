"""A step of the restoration phase: Levenberg and Marquardt's, on the constraints' excesses."""

import dataclasses

import numpy as np

from ...kernels.plumbing.arrays import Reals
from .barrier import Iterate
from .matrix import dot, empty
from .newton import NewtonSystem
from .nlp import Linearisation
from .resumable import Work
from .space import Space

FIRST_DAMPING, _LEAST_DAMPING, _DAMPING_FACTOR = 1e-4, 1e-14, 10
_MOST_TRIALS = 12
_OVERSHOOT, _LARGEST_MARGIN = 0.1, 1e-3  # Aim inside, or feasibility is reached only in the limit.
_FRACTION_TO_BOUNDARY = 0.9
_LEAST_ROOM = 1e-12  # Keeps the scaling finite on a bound.
_IGNORED = 1e30  # The inverse weight of an inequality that holds.


@dataclasses.dataclass
class Restoration(Iterate):
    """An iterate, with what the restoration phase keeps."""

    goal: float = 0.0  # The sum of excesses at which the phase ends.
    damping: float = FIRST_DAMPING
    restorations: int = 0


def excesses(space: Space, values: Reals, scales: Reals, margin: float = 0.0) -> Reals:
    """Return by how much each scaled constraint misses a place ``margin`` inside its limits."""
    band = np.maximum(space.tolerance - margin * scales, space.tolerance / 2)
    lower = np.where(space.equality, -band, -np.inf)
    upper = np.where(space.equality, band, -margin * scales)
    return (values[1:] - np.clip(values[1:], lower, upper)) / scales


def restore(state: Restoration, point: Linearisation, system: NewtonSystem) -> Work[float]:
    """Take one step, and return the share of the squared excesses that is gone."""
    nlp, y, scales = point.nlp, point.y, state.row_scales
    before = excesses(nlp.space, state.values, scales)
    rounding = (point.rounding[1:] / scales)[before != 0].max(initial=0)
    margin = min(_OVERSHOOT * np.abs(before).max() + rounding, _LARGEST_MARGIN)
    aim = excesses(nlp.space, state.values, scales, margin)
    # An equality is held even where it is met, as nearly any step would break it.
    dual = np.where((aim != 0) | nlp.space.equality, 1.0, _IGNORED) * scales**2
    # Affine scaling: a variable is the harder to move, the nearer the bound that it heads for.
    room = np.where(point.jacobian.weighted(aim / scales) > 0, y - nlp.lower, nlp.upper - y)
    metric = point.scales**-2 / np.clip(room / point.scales / np.abs(aim).max(), _LEAST_ROOM, 1.0)
    for _ in range(_MOST_TRIALS):
        primal = state.damping * metric
        if (yield from system.factor(empty(len(y), len(y)), point.jacobian, primal, dual, primal)):
            step, _ = yield from system.solve(np.zeros(len(y)), -aim * scales)
            there = y + np.clip(step, *_FRACTION_TO_BOUNDARY * ([nlp.lower, nlp.upper] - y))
            values = yield from nlp.values(there)
            after = excesses(nlp.space, values, scales)
            if (gain := 1 - dot(after, after) / dot(before, before)) > 0:
                state.x, state.values = nlp.whole(there), values
                state.damping = max(state.damping / _DAMPING_FACTOR, _LEAST_DAMPING)
                return gain
        state.damping *= _DAMPING_FACTOR
    return 0.0
