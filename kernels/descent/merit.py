"""The l1 merit function: the objective plus each constraint's weighted violation.

The restoration phase leaves out the objective.
"""

import math

from ..plumbing.jit import inline
from .state import PENALTY, ROUNDING, Descent, beyond, noise_of

_ABOVE_MULTIPLIER = 1.2  # A weight above its multiplier makes the step a descent direction.
_LEAST_WEIGHT = 1e-2  # Of a multiplier's usual size, so that an inactive row counts too.
_FASTEST_FALL = 0.25  # Weights that fell freely could make the iterates cycle.
_BEYOND_ROUNDING = 4.0  # Times a row's rounding error. A smaller violation shows no inconsistency.


@inline
def violation_of(descent: Descent, i: int, value: float) -> float:
    """Return how far a value of row ``i`` is outside the limits that steps aim for."""
    return abs(beyond(value, descent.rows[i].target_lower, descent.rows[i].target_upper))


@inline
def update_weights(descent: Descent) -> None:
    """Set the weights from the full step's multipliers."""
    for i in range(1, descent.first_bound):
        row, solved = descent.rows[i], descent.program.rows[i]
        least = max(_LEAST_WEIGHT * solved.penalty / PENALTY, _FASTEST_FALL * row.weight)
        row.weight = min(max(_ABOVE_MULTIPLIER * abs(solved.multiplier), least), solved.penalty)


@inline
def assess_iterate(descent: Descent) -> None:
    """Find the iterate's merit, and what the full step's multipliers say of it."""
    search, report = descent.search[0], descent.interface.report[0]
    restoring = descent.status[0].restoring
    search.merit = 0.0 if restoring else descent.rows[0].value
    search.merit_rounding = ROUNDING * abs(search.merit)
    search.merit_noise = 0.0 if restoring else noise_of(descent, 0, search.merit)
    report.estimate = math.nan if restoring else search.merit
    descent.subproblem[0].inconsistent = False
    for i in range(1, descent.first_bound):
        row, solved = descent.rows[i], descent.program.rows[i]
        multiplier, violation = abs(solved.multiplier), violation_of(descent, i, row.value)
        search.merit += row.weight * violation
        search.merit_rounding += multiplier * row.rounding
        if multiplier or violation:
            search.merit_noise += row.weight * noise_of(descent, i, row.value)
        report.estimate += multiplier * violation
        if multiplier >= solved.penalty > 0.0 and violation > _BEYOND_ROUNDING * row.rounding:
            descent.subproblem[0].inconsistent = True
    report.noise = 0.0 if restoring else search.merit_noise


@inline
def trial_merit(descent: Descent) -> float:
    """Return the merit of the trial that has been evaluated."""
    merit = 0.0 if descent.status[0].restoring else descent.trial[0].value
    for i in range(1, descent.first_bound):
        merit += descent.rows[i].weight * violation_of(descent, i, descent.trial[i].value)
    return merit
