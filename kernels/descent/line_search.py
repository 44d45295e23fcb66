"""The search for a step that lowers the merit function.

It follows an arc, and not a line: each trial solves the subproblem again, warm, with the Hessian
divided by the step length. Trials are cheap beside the probes at a new iterate, so a step that is
acceptable may still be lengthened.
"""

import math

from ..core.batch import Batch
from ..core.record import improves
from ..plumbing.arrays import clip, copy_point
from ..plumbing.jit import inline, seldom
from . import quadratic
from .corrections import learn_corrections, owes_feasible_point, should_correct
from .interface import START
from .merit import assess_iterate, trial_merit, update_weights, violation_of
from .state import (
    FORWARD,
    LINE_SEARCH,
    RECOVERY,
    ROUNDING,
    SOLVE,
    UPDATE,
    Descent,
    note_domain,
    size_of,
    slopes_come_along,
)
from .vectors import dot

_MOST_TRIALS = 30
_ARMIJO = 1e-4  # The least share of its predicted gain that an acceptable trial achieves.
_OVERSHOOT = 100.0  # Times that gain: the rise that is accepted on a quadratic, in rounds.

# In deviations of the merit function:
_SLACK = 2.0  # by how much it may seem to rise in an acceptable step,
_LEAST_FIRST_GAIN = 0.1  # the gain that a first trial must predict,
_LEAST_GAIN = 1.0  # that of a later one,
_CLEAR_GAIN = 10.0  # that of a step that may be lengthened,
_FAR_GAIN = 1e4  # and that of one after which forward differences will do.

# Backtracking multiplies the length by a factor in this range,
_LEAST_FACTOR, _MOST_FACTOR = 0.1, 0.5
_BLIND_FACTOR = 0.3  # or by this if the last trial gave nothing to interpolate.
_SHORTEST = 0.1 * FORWARD  # It ends at this extent, below which the slopes mean nothing,
_SHORTEST_IN_STENCILS = 0.01  # or at this share of a wide stencil.
_LEAST_EXTENT = 10.0 * ROUNDING

_FAR_HIGHER = 0.5  # Of the iterate's objective. Rounded values repeat too, but nearer to it.

_LONGER = 1.6  # An acceptable step gets another trial if the best seems this many times as long.
_LONGER_IF_EXACT = 3.0  # Exact slopes are cheap, so a new iteration is the better buy.
_LONGEST = 10.0
_FURTHER_GAIN = 1.05  # A longer trial must predict this many times the gain that is in hand.


@inline
def read_trial(descent: Descent, batch: Batch) -> None:
    """Take the values of column 0, and report it if it is the best point since the start."""
    report, f, violation = descent.interface.report[0], batch.f[0], batch.violation[0]
    descent.trial[0].value = f
    for i in range(1, descent.first_bound):
        descent.trial[i].value = batch.g[i - 1, 0]
    for k in range(len(descent.genes)):
        descent.trial[descent.first_bound + k].value = batch.x[descent.genes[k].index, 0]
    if report.phase == START or improves(f, violation, report.f, report.violation):
        report.f, report.violation = f, violation
        copy_point(batch.x, 0, descent.interface.x, 0)
    note_domain(descent, f, violation)


@inline
def _slack(descent: Descent) -> float:
    """Return by how much the merit may rise in an acceptable step.

    On a quadratic, a step that overshoots teaches the Hessian as much as the right one would.
    """
    search = descent.search[0]
    may_overshoot = descent.hessian[0].is_quadratic and not descent.status[0].restoring
    overshoot = _OVERSHOOT * search.predicted_gain if may_overshoot else 0.0
    return _SLACK * search.merit_noise + overshoot


@inline
def _end(descent: Descent) -> int:
    return UPDATE if descent.best[0].exists else RECOVERY


@seldom
def _change_length(descent: Descent, factor: float, keep_corrections: bool) -> int:
    """Prepare a trial ``factor`` times as long. Second-order terms grow by its square."""
    descent.search[0].length *= factor
    descent.search[0].corrections = 0
    for i in range(len(descent.rows)):
        trial = descent.trial[i]
        trial.correction = trial.correction * (factor * factor) if keep_corrections else 0.0
        trial.inset = 0.0
    return SOLVE


@inline
def _predict(descent: Descent) -> float:
    """Predict each row's value at the trial, and return the gain in merit."""
    program, gain = descent.program, 0.0
    for i in range(descent.first_bound):
        row, trial = descent.rows[i], descent.trial[i]
        change = descent.search[0].length * dot(program.slopes, i, program.vectors, quadratic.STEP)
        trial.predicted = row.value + change + trial.correction
        if i == 0:
            gain -= change * program.rows[0].multiplier
        else:
            before = violation_of(descent, i, row.value)
            gain += row.weight * (before - violation_of(descent, i, trial.predicted))
    return gain


@inline
def _write_trial(descent: Descent, batch: Batch) -> float:
    """Write the trial to column 0, and return its extent."""
    program, extent = descent.program, 0.0
    copy_point(descent.interface.x, 0, batch.x, 0)  # For the genes that are not free.
    for k in range(len(descent.genes)):
        i = descent.first_bound + k
        row, side = descent.rows[i], program.rows[i].side
        if side:  # An active bound is met to the bit.
            x = row.upper if side > 0.0 else row.lower
        else:
            x = row.value + descent.search[0].length * program.vectors[quadratic.STEP, k]
            x = clip(x, row.lower, row.upper)
        batch.x[descent.genes[k].index, 0] = x
        extent = max(extent, abs(x - row.value) / size_of(descent, k))
    return extent


@inline
def propose_trial(descent: Descent, batch: Batch) -> int:
    """Ask for the subproblem's step if it is worth an evaluation, and return the next stage."""
    search, best, restoring = descent.search[0], descent.best[0], descent.status[0].restoring
    if not search.trials:
        update_weights(descent)
        assess_iterate(descent)
    gain = _predict(descent)
    search.extent = _write_trial(descent, batch)
    if not search.trials:
        vague = restoring or descent.subproblem[0].inconsistent or descent.differences[0].stencil
        descent.interface.report[0].predicted_gain = math.inf if vague else gain
        search.first_extent = search.extent
        descent.differences[0].far_from_noise = gain > _FAR_GAIN * search.merit_noise > 0.0
    if not search.corrections:
        search.predicted_gain = gain
    if not best.exists:
        best.merit = search.merit + _slack(descent)

    if search.trials >= _MOST_TRIALS or not search.extent > 0.0:
        return _end(descent)
    if best.exists:
        longer = search.length > best.length
        worth_it = gain > (_FURTHER_GAIN * (search.merit - best.merit) if longer else -math.inf)
    elif restoring:
        worth_it = gain > 0.0
    else:
        in_noise = search.merit_noise * (_LEAST_GAIN if search.trials else _LEAST_FIRST_GAIN)
        worth_it = gain > search.merit_rounding + in_noise and search.extent > _LEAST_EXTENT
        if search.corrections and not worth_it:  # The correction has eaten the gain.
            return _change_length(descent, _BLIND_FACTOR, False)
    if not worth_it:
        return _end(descent)
    batch.request[0].size = 1
    return LINE_SEARCH


@inline
def judge_trial(descent: Descent, batch: Batch) -> int:
    """Keep the trial if it is the best, decide on another, and return the next stage."""
    search, violation = descent.search[0], batch.violation[0]
    _note_failure(descent, batch.f[0], violation)
    read_trial(descent, batch)
    search.trials += 1
    merit = trial_merit(descent)
    restored = descent.status[0].restoring and violation == 0.0
    gain = search.merit - merit + _slack(descent)
    acceptable = gain > _ARMIJO * search.predicted_gain
    if restored or (acceptable and -math.inf < merit < descent.best[0].merit):
        _keep_trial(descent, merit, violation)
    if restored:
        return UPDATE
    model_error, recoverable = learn_corrections(descent, violation)
    is_enough = slopes_come_along(descent) and not owes_feasible_point(descent, violation)
    if is_enough and descent.best[0].exists:
        return UPDATE
    if should_correct(descent, merit, violation, model_error, recoverable):
        search.corrections += 1
        search.model_error = model_error
        return SOLVE
    return _extrapolate(descent) if descent.best[0].exists else _backtrack(descent, merit)


@inline
def _note_failure(descent: Descent, f: float, violation: float) -> None:
    """A trial has failed if it has no values, or the same far higher one as the trial before.

    `Descent.trial` must still hold that one.
    """
    search, report, here = descent.search[0], descent.interface.report[0], descent.rows[0].value
    is_far_higher = _FAR_HIGHER * max(abs(here), 1.0) < f - here < math.inf
    is_flat = search.trials > 0 and is_far_higher and f == descent.trial[0].value
    if is_flat or math.isnan(violation) or (violation == 0.0 and not f < math.inf):
        search.failures += 1
        report.failed_trials += 1
        report.failure_f = f


@inline
def _keep_trial(descent: Descent, merit: float, violation: float) -> None:
    best = descent.best[0]
    best.exists = True
    best.length = descent.search[0].length
    best.extent = descent.search[0].extent
    best.predicted_gain = descent.search[0].predicted_gain
    best.merit = merit
    best.violation = violation
    for i in range(len(descent.rows)):
        descent.best_rows[i].value = descent.trial[i].value
        descent.best_rows[i].multiplier = descent.program.rows[i].multiplier


@inline
def _parabola_minimum(descent: Descent, merit: float) -> float:
    """Return the factor on the length that quadratic interpolation finds best."""
    achieved = (descent.search[0].merit - merit) / descent.search[0].predicted_gain
    return 0.5 / (1.0 - achieved) if achieved < 1.0 - 0.5 / _LONGEST else _LONGEST


@inline
def _backtrack(descent: Descent, merit: float) -> int:
    shortest = max(_SHORTEST, _SHORTEST_IN_STENCILS * descent.differences[0].stencil)
    if descent.search[0].extent < shortest:
        return RECOVERY
    factor = clip(_parabola_minimum(descent, merit), _LEAST_FACTOR, _MOST_FACTOR)
    return _change_length(descent, factor if merit < math.inf else _BLIND_FACTOR, False)


@inline
def _extrapolate(descent: Descent) -> int:
    """After an acceptable trial, lengthen a full step for as long as that gains."""
    search = descent.search[0]
    is_vague = search.predicted_gain < _CLEAR_GAIN * search.merit_noise
    if descent.best[0].length != search.length or search.length < 1.0 or is_vague:
        return UPDATE
    factor = _parabola_minimum(descent, descent.best[0].merit)
    too_short = factor > (_LONGER_IF_EXACT if descent.differences[0].exact else _LONGER)
    return _change_length(descent, factor, True) if too_short else UPDATE
