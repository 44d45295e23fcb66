"""What follows a line search that found no step: the restoration phase, a remedy, or the end.

The restoration phase is the same iteration without the objective. It ends at a feasible point.
"""

import math

from ..plumbing.jit import inline, seldom
from .state import DONE, INSIDE, MEASUREMENT_DUE, NOISE, SLOPES, SUBPROBLEM, UP_TO_LIMITS, Descent
from .widths import is_central

_MOST_STALLS = 3
_REAL_GAIN = 1e-9  # Of the objective,
_REAL_GAIN_IN_ROUNDINGS = 1e3  # plus this many rounding errors. After it, stalls count from 0.
_CONVERGED = 1e-6  # A full step of this extent shows a smooth optimum.
_REAL_GAIN_IN_NOISE = 3.0  # Deviations.
_IDLE_STEPS = 3  # So many steps that gain less than the noise count as a stall.

_NARROWING = 0.3  # Of a wide stencil at each stall,
_NARROWEST = 0.2  # until it is below this share of its first width, and is dropped.

_MOST_FAILURES = 6  # Of the restoration phase's line searches.
_MOST_SLOW_STEPS = 6  # With one more for each gene.
_SLOW = 0.99  # Such a step leaves this share of the merit.
_MARGIN_GROWTH = 100.0
_LEAST_MARGIN, _MOST_MARGIN = 1e-13, 1e-5


@seldom
def recover(descent: Descent) -> int:
    """Apply the next remedy, and return the stage that it starts from."""
    if descent.differences[0].stencil > 0.0:
        return _narrow_stencil(descent)
    descent.differences[0].far_from_noise = False
    if descent.differences[0].one_sided:
        descent.differences[0].central = True
        return SLOPES
    if _decide_to_measure(descent):
        descent.recovery[0].has_measured = True
        descent.noise[0].stage = MEASUREMENT_DUE
        return NOISE
    if descent.status[0].restoring:
        return _retry_restoration(descent)
    if descent.status[0].violation > 0.0:
        return _begin_restoration(descent)
    return _after_feasible_stall(descent)


@inline
def _decide_to_measure(descent: Descent) -> bool:
    """Once in a descent, since the noise may differ here. If none is known, ever more rarely."""
    noise, differences, search = descent.noise[0], descent.differences[0], descent.search[0]
    if descent.recovery[0].has_measured or differences.exact:
        return False
    if noise.present:
        return True
    if not (differences.central and search.trials and search.first_extent >= _CONVERGED):
        return False
    noise.rough_stalls += 1
    return noise.rough_stalls & (noise.rough_stalls - 1) == 0  # A power of 2.


@inline
def count_idle_step(descent: Descent) -> bool:
    """Count a step that has changed the merit by less than the noise. Is that a stall?"""
    search, recovery = descent.search[0], descent.recovery[0]
    change = abs(search.merit - descent.best[0].merit)
    if descent.status[0].restoring or not change < search.merit_noise:
        return False
    recovery.idle_steps += 1
    return recovery.idle_steps % _IDLE_STEPS == 0


@seldom
def _narrow_stencil(descent: Descent) -> int:
    """A stencil failure, as in implicit filtering."""
    differences = descent.differences[0]
    wide = differences.stencil > _NARROWEST * descent.interface.options[0].stencil
    differences.stencil = _NARROWING * differences.stencil if wide else 0.0
    return SLOPES


@seldom
def _begin_restoration(descent: Descent) -> int:
    descent.status[0].restoring = True
    descent.hessian[0].reset = True
    descent.recovery[0].stalls += 1
    descent.recovery[0].end_when_feasible = descent.recovery[0].stalls >= _MOST_STALLS
    descent.subproblem[0].margin *= 2.0  # Rounding may have kept it outside.
    return SUBPROBLEM


@seldom
def restore_and_end(descent: Descent) -> None:
    """Begin a restoration phase after which the descent ends."""
    descent.status[0].restoring = True
    descent.hessian[0].reset = True
    descent.recovery[0].end_when_feasible = True
    descent.differences[0].stencil = 0.0


@seldom
def _retry_restoration(descent: Descent) -> int:
    """Try no margin, for rows that leave no room, and then ever wider ones, for noisy rows."""
    recovery, subproblem = descent.recovery[0], descent.subproblem[0]
    recovery.failures += 1
    if recovery.failures == 1:
        subproblem.margin = 0.0
    else:
        subproblem.margin = max(_MARGIN_GROWTH * subproblem.margin, _LEAST_MARGIN)
    descent.hessian[0].reset = True
    exhausted = recovery.failures >= _MOST_FAILURES or subproblem.margin >= _MOST_MARGIN
    return DONE if exhausted else SUBPROBLEM


@seldom
def after_restoring_step(descent: Descent) -> bool:
    """End the phase if the iterate is feasible. Returns whether the descent goes on."""
    status, recovery = descent.status[0], descent.recovery[0]
    if status.violation > 0.0:
        recovery.slow_steps += descent.best[0].merit > _SLOW * descent.search[0].merit
        return recovery.slow_steps <= _MOST_SLOW_STEPS + len(descent.genes)
    status.restoring = False
    descent.hessian[0].reset = True
    return not recovery.end_when_feasible and abs(descent.rows[0].value) < math.inf


@seldom
def _after_feasible_stall(descent: Descent) -> int:
    """The point may be optimal. Rule out poor slopes and a poor Hessian, and then end."""
    recovery, search, differences = descent.recovery[0], descent.search[0], descent.differences[0]
    status, f = descent.status[0], descent.rows[0].value
    error = _REAL_GAIN_IN_ROUNDINGS * search.merit_rounding
    error += _REAL_GAIN_IN_NOISE * search.merit_noise
    if f < recovery.stalled_at - error - _REAL_GAIN * abs(f):
        recovery.stalls = 0
        descent.interface.report[0].converged = False
    recovery.stalls += 1
    recovery.stalled_at = min(f, recovery.stalled_at)

    no_gain_predicted = search.trials == 0
    in_noise = descent.interface.report[0].predicted_gain < _REAL_GAIN_IN_NOISE * search.merit_noise
    is_short = search.first_extent < _CONVERGED
    if (no_gain_predicted or in_noise or is_short) and not differences.incomplete:
        descent.interface.report[0].converged = True
    at_vertex = no_gain_predicted and descent.program.status[0].rank == len(descent.genes)
    if recovery.stalls < _MOST_STALLS and not at_vertex:
        if not (is_central(descent) or differences.exact or status.domain == INSIDE):
            differences.central = True
            return SLOPES
        descent.hessian[0].reset = True
        return SUBPROBLEM
    if status.domain == INSIDE:
        status.domain = UP_TO_LIMITS
        return SUBPROBLEM
    return DONE
