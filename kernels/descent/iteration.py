"""The loop of a descent: SQP with a BFGS Hessian and a line search on an l1 merit function.

A kernel cannot call the user's functions. So the loop is a state machine: a stage that needs values
asks for points, and the next call goes on from there.
"""

import math

from ..core.batch import FINISHED, UNSETTLED, Batch
from ..plumbing.jit import kernel, seldom
from .hessian import remember_step, update_hessian
from .interface import ENDED, RUNNING, START
from .line_search import judge_trial, propose_trial, read_trial
from .noise import review_noise
from .restoration import after_restoring_step, count_idle_step, recover, restore_and_end
from .slopes import load_slopes, prepare_differences, take_differences
from .state import (
    DIFFERENCES,
    DONE,
    EVERYWHERE,
    FORWARD,
    IDLE,
    INSIDE,
    LINE_SEARCH,
    NOISE,
    RECOVERY,
    ROUNDING,
    SLOPES,
    SOLVE,
    SUBPROBLEM,
    UPDATE,
    Descent,
)
from .subproblem import build_subproblem, scale_genes, solve_subproblem

_ITERATIONS = 200  # After this many,
_ITERATIONS_PER_GENE = 10  # and this many more for each gene, a descent is taken to be crawling.
_TELLING_GAIN = 0.5  # Deviations. Over a step that gains less, the slopes change mostly by noise.


@kernel
def descend(descent: Descent, batch: Batch) -> None:
    """Take the values of the points that were asked for, and go on until more are needed."""
    report, request = descent.interface.report[0], batch.request[0]
    stage = _start(descent, batch) if report.phase == START else descent.status[0].stage
    iterations = report.iterations
    request.size = 0
    while stage != DONE and not request.size:
        if stage == SLOPES:
            load_slopes(descent)
            stage = DIFFERENCES
        elif stage == DIFFERENCES:
            stage = take_differences(descent, batch)
        elif stage == NOISE:
            stage = review_noise(descent, batch)
        elif stage == SUBPROBLEM:
            update_hessian(descent)
            build_subproblem(descent)
            stage = SOLVE
        elif stage == SOLVE:
            if not solve_subproblem(descent):
                break  # A long solve pauses.
            stage = propose_trial(descent, batch)
        elif stage == LINE_SEARCH:
            stage = judge_trial(descent, batch)
        elif stage == UPDATE:
            stage = RECOVERY if count_idle_step(descent) else _update_iterate(descent)
        elif stage == RECOVERY:
            stage = recover(descent)  # By a restoration phase, or with better slopes.
    descent.status[0].stage = stage
    report.phase = ENDED if stage == DONE else RUNNING
    request.level = 0.0 if descent.interface.feasible_only[0] else math.inf
    request.completed = report.iterations > iterations
    request.settled = FINISHED if stage == DONE else UNSETTLED


@seldom
def _start(descent: Descent, batch: Batch) -> int:
    """Make column 0 the iterate, forget any earlier descent, and return the first stage."""
    status, interface = descent.status[0], descent.interface
    options, report = interface.options[0], interface.report[0]
    read_trial(descent, batch)
    for i in range(len(descent.rows)):
        row = descent.rows[i]
        row.value = descent.trial[i].value
        if row.strict:
            row.upper = 0.0 if options.strict_equalities else batch.tolerance
            row.lower = -row.upper
    scale_genes(descent)
    prepare_differences(descent)

    report.iterations = 0
    report.converged = False
    report.predicted_gain = math.inf
    report.noise = 0.0
    descent.search[0].failures = 0
    status.violation = batch.violation[0]
    status.infeasible_iterations = 0
    status.restoring = not abs(batch.f[0]) < math.inf
    status.domain = INSIDE if interface.feasible_only[0] else EVERYWHERE
    descent.noise[0].stage = IDLE
    descent.hessian[0].reset = True
    descent.hessian[0].has_step = False
    descent.subproblem[0].margin = ROUNDING
    descent.recovery[0].stalls = 0
    descent.recovery[0].stalled_at = math.inf
    descent.recovery[0].failures = 0
    descent.recovery[0].slow_steps = 0
    descent.recovery[0].end_when_feasible = False
    descent.recovery[0].idle_steps = 0
    descent.recovery[0].has_measured = False
    nothing_to_restore = status.restoring and status.violation == 0.0
    return SLOPES if status.violation < math.inf and not nothing_to_restore else DONE


@seldom
def _update_iterate(descent: Descent) -> int:
    """Move to the best trial, and return the next stage."""
    status, best, report = descent.status[0], descent.best[0], descent.interface.report[0]
    remember_step(descent)
    for i in range(len(descent.rows)):
        descent.rows[i].value = descent.best_rows[i].value
    status.violation = best.violation
    status.infeasible_iterations = status.infeasible_iterations + 1 if best.violation > 0.0 else 0
    report.iterations += 1

    crawling = report.iterations > _ITERATIONS + _ITERATIONS_PER_GENE * len(descent.genes)
    if crawling and not status.restoring:
        if status.violation == 0.0:
            return DONE
        restore_and_end(descent)
    if status.restoring and not after_restoring_step(descent):
        return DONE
    reliable = not descent.differences[0].incomplete and best.extent >= FORWARD
    reliable &= abs(best.predicted_gain) >= _TELLING_GAIN * descent.search[0].merit_noise
    descent.hessian[0].has_step = reliable and not descent.hessian[0].reset
    return SLOPES
