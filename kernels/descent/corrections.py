"""Second-order corrections, against the Maratos effect.

A trial shows how far each constraint curves away from its linearisation. The subproblem is then
solved again with its limits moved by that much.
"""

import math

from ..plumbing.jit import inline
from .merit import violation_of
from .state import Descent

_MOST = 4  # At one step length.
_COSTLY = 0.2  # A model error of this share of the predicted gain is worth correcting,
_BEYOND_NOISE = 2.0  # with this many deviations more.
_CONTRACTION = 0.5  # From the second on, a correction must leave at most this much of the error.
_OVERSHOOT = 0.05  # A correction aims inside a limit, by this share of the unforeseen violation.

# Iterates approach curved constraints from outside, but a limit may end the run at any time. So
# every few infeasible iterations, corrections aim far enough inside to yield a feasible point.
_FEASIBLE_EVERY = 5
_FEASIBLE_OVERSHOOT = 0.5


@inline
def owes_feasible_point(descent: Descent, violation: float) -> bool:
    """Whether an infeasible trial is to be corrected even if it is acceptable."""
    iterations = descent.status[0].infeasible_iterations
    return violation > 0.0 and iterations > 0 and iterations % _FEASIBLE_EVERY == 0


@inline
def learn_corrections(descent: Descent, violation: float) -> tuple[float, float]:
    """Add each row's error at the trial to its correction.

    Returns how much merit the errors stand for, and how much of it a correction should win back.
    """
    overshoot = _FEASIBLE_OVERSHOOT if owes_feasible_point(descent, violation) else _OVERSHOOT
    model_error = recoverable = 0.0
    for i in range(1, descent.first_bound):
        row, trial, solved = descent.rows[i], descent.trial[i], descent.program.rows[i]
        error = trial.value - trial.predicted
        unforeseen = violation_of(descent, i, trial.value)
        unforeseen -= violation_of(descent, i, trial.predicted)
        model_error += max(row.weight * unforeseen, abs(solved.multiplier * error))
        recoverable += row.weight * unforeseen - solved.multiplier * error
        trial.correction += error
        trial.inset = min(
            max(trial.inset, overshoot * unforeseen), 0.5 * (row.target_upper - row.target_lower)
        )
    return model_error, recoverable


@inline
def should_correct(
    descent: Descent, merit: float, violation: float, model_error: float, recoverable: float
) -> bool:
    """Whether corrections still converge, and another could give the best trial."""
    search, best = descent.search[0], descent.best[0]
    allowed = math.inf
    if search.corrections:
        allowed = search.model_error * (1.0 if search.corrections == 1 else _CONTRACTION)
    if search.corrections >= _MOST or not model_error < allowed:
        return False
    if violation > 0.0 and not merit < math.inf:  # The objective may only exist inside.
        return True
    if owes_feasible_point(descent, violation) and best.exists and best.length == search.length:
        return True
    costly = _COSTLY * search.predicted_gain + _BEYOND_NOISE * search.merit_noise
    return model_error > costly and merit - recoverable < best.merit
