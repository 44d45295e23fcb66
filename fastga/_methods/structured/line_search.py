"""A filter line search with second-order corrections.

The rules and most constants are those of Wächter and Biegler, "On the implementation of an
interior-point filter line-search algorithm for large-scale nonlinear programming" (2006). Here the
merit function is measured in the objective's scale, and comparisons allow for its rounding.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...kernels.plumbing.arrays import Reals
from .barrier import BarrierProblem, Direction, best_slacks
from .resumable import Work, nothing

_FRACTION_TO_BOUNDARY = 0.99
_LONGEST_STEP = 100.0  # In scales of a variable. Where f is flat, Newton's step has no limit.
_MOST_HALVINGS = 24
_MOST_CORRECTIONS = 4
_CORRECTION_GAIN = 0.99  # A correction that leaves more of the infeasibility is the last.
_INFEASIBILITY_MARGIN, _MERIT_MARGIN = 1e-5, 1e-8  # Of the filter's envelope.
_NEARLY_FEASIBLE = 1e-8  # Of the largest infeasibility. Below it, the switching condition applies.
_MERIT_EXPONENT, _INFEASIBILITY_EXPONENT = 2.3, 1.1  # Of that condition.
_ARMIJO = 1e-4


@dataclass
class Filter:
    """What a trial point must improve on."""

    corners: Reals = field(default_factory=nothing)  # Pairs of an infeasibility and a merit.
    largest_infeasibility: float = np.inf


class Trial(NamedTuple):
    """An evaluated point along a direction."""

    v: Reals
    values: Reals
    infeasibility: float
    merit: float
    length: float
    direction: Direction


def _longest(gaps: Reals, changes: Reals) -> float:
    """Return the longest step, up to 1, that the fraction-to-the-boundary rule allows."""
    used = float(np.max(-changes / gaps, initial=_FRACTION_TO_BOUNDARY, where=gaps > 0))
    return _FRACTION_TO_BOUNDARY / used


def _try(problem: BarrierProblem, direction: Direction, length: float) -> Work[Trial]:
    state, nlp, size, step = problem.state, problem.point.nlp, problem.size, direction.primal
    limiting = slice(size if state.penalty else None)  # Penalised slacks are chosen afterwards.
    length = min(length, _longest(problem.gaps[:, limiting], np.array([step, -step])[:, limiting]))
    v = np.clip(problem.v + length * step, *np.nextafter(problem.bounds, problem.bounds[::-1]))
    values = yield from nlp.values(v[:size])
    if state.penalty:
        v[size:] = best_slacks(state, nlp, values[1:])
    else:  # The slack reset: an inequality gets all the room that it has.
        v[size:] = np.where(nlp.space.equality, v[size:], np.fmin(v[size:], values[1:]))
    measures = problem.infeasibility(v, values), problem.merit(v, values)
    return Trial(v, values, *measures, length, direction)


def search(problem: BarrierProblem, direction: Direction, filter: Filter) -> Work[Trial | None]:
    """Return a point that lowers the merit or the infeasibility, and that passes the filter."""
    infeasibility = problem.infeasibility(problem.v, problem.state.values)
    merit = problem.merit(problem.v, problem.state.values)
    decrease = np.maximum(-problem.slope(direction.primal), 0.0)
    nearly_feasible = infeasibility <= _NEARLY_FEASIBLE * filter.largest_infeasibility
    corner = (
        (1 - _INFEASIBILITY_MARGIN) * infeasibility,
        merit - _MERIT_MARGIN * problem.scale * infeasibility,
    )

    def accepts(trial: Trial, length: float) -> bool:
        found = trial.merit - problem.point.rounding[0]
        if not (np.isfinite(found) and trial.infeasibility <= filter.largest_infeasibility):
            return False
        if ((trial.infeasibility, found) >= filter.corners.reshape(-1, 2)).all(axis=1).any():
            return False
        promise = length * (decrease / problem.scale) ** _MERIT_EXPONENT
        if nearly_feasible and promise > infeasibility**_INFEASIBILITY_EXPONENT:
            return found <= merit - _ARMIJO * length * decrease
        accepted = trial.infeasibility < corner[0] or found <= corner[1]
        if accepted and infeasibility:
            filter.corners = np.r_[filter.corners, corner]
        return accepted

    scaled = np.abs(direction.primal[: problem.size] / problem.point.scales).max()
    length = min(1.0, _LONGEST_STEP / scaled)
    for halvings in range(_MOST_HALVINGS):
        trial = yield from _try(problem, direction, length)
        length = trial.length
        if accepts(trial, length):
            return trial
        if not halvings and infeasibility < trial.infeasibility < np.inf:
            residuals = problem.residuals
            for _ in range(_MOST_CORRECTIONS):
                before = trial.infeasibility
                residuals = trial.length * residuals + trial.values[1:] - trial.v[problem.size :]
                trial = yield from _try(problem, (yield from problem.direction(residuals)), 1.0)
                if accepts(trial, length):
                    return trial
                if not trial.infeasibility < _CORRECTION_GAIN * before:
                    break
        length /= 2
    return None


def take(problem: BarrierProblem, trial: Trial) -> None:
    """Move the iterate to the trial point, and the duals as far as they stay positive."""
    state, step = problem.state, trial.direction.primal
    change = (state.mu - state.duals * np.array([step, -step])) / problem.gaps - state.duals
    state.duals = state.duals + _longest(state.duals, change) * change
    state.multipliers = state.multipliers + trial.length * trial.direction.dual
    state.x = problem.point.nlp.whole(trial.v[: problem.size])
    state.slacks = trial.v[problem.size :]
    state.values = trial.values
