"""A descent as part of an arm's turn: its start, whether it is worth going on, and its outcome."""

import math

from ..core.batch import Batch
from ..descent.interface import ENDED, START
from ..plumbing.arrays import copy_point
from ..plumbing.jit import inline, invoke, seldom
from .archive import NOWHERE, SAME_BASIN, admit, beats, best_column, distance, is_gain, ties
from .budget import charge
from .state import DESCENDING, STARTS, Shared, end_turn
from .stopping import is_thrifty, is_undisputed

# The effort of an iteration in Python, where points are cheap: so many fit into its time.
_PYTHON_ITERATION = 500

# A descent that trails the best point is dropped,
_HOPELESS = 30.0  # if the gap is this many times the gain that it predicts,
_MOST_DOUBTS = 2  # so many times in a row,
_LEAST_PROGRESS = 0.3  # or if a window of iterations closes less than this share of the gap.
_WINDOW = 10  # Iterations, with one more for each gene.

_INFEASIBLE_ITERATIONS = 12  # Linear rows that can be met are met far sooner.
_BLOCKED = 4  # Failed trials, in line searches in a row.

_TIE = 0.2  # Of an agreement. The same value elsewhere may be a flat optimum, or only a plateau.
_CONFIRMED_BASIN = 0.05  # A costly descent that comes this near the only optimum has found it.
_NOISY_BASIN = 0.1  # The `distance` within which optima that only noise separates are one.


@seldom
def ask_descent(shared: Shared, batch: Batch, count: int, parent: int, first_step: float) -> None:
    """Ask for the first ``count`` columns, and have a descent start from the best of them.

    The caller may then change the descent's other options.
    """
    local, options = shared.local[0], shared.interface.options[0]
    shared.turn[0].stage = STARTS
    batch.request[0].size = count
    batch.request[0].level = math.inf
    local.parent = parent
    local.independent = False
    options.first_step = first_step
    options.stencil = 0.0
    options.diagonal = False


@inline
def begin_descent(shared: Shared, batch: Batch) -> None:
    """Move the best start to column 0, where a descent expects it."""
    local, i = shared.local[0], best_column(batch)
    copy_point(batch.x, i, batch.x, 0)
    copy_point(batch.g, i, batch.g, 0)
    batch.f[0], batch.violation[0] = batch.f[i], batch.violation[i]
    shared.turn[0].stage = DESCENDING
    shared.interface.report[0].phase = START
    local.iterations = 0
    shared.interface.report[0].failed_trials = 0
    local.doubts = 0
    local.window_start = math.inf


@inline
def continue_descent(shared: Shared, batch: Batch) -> None:
    """Step the descent, review any iteration that it has made, and end the turn at its end."""
    local, report, arm = shared.local[0], shared.interface.report[0], shared.turn[0].arm
    in_python = shared.scratch_arms[arm].in_python
    if in_python:
        batch.request[0].size = 0  # The pause is its turn.
    else:
        invoke(shared.descend.kernel, shared.descend.state, batch)
    returning = hopeless = False
    if report.phase != START and report.iterations > local.iterations:
        local.iterations = report.iterations
        local.has_stepped |= not in_python
        if shared.exact_slopes:
            charge(shared.budget, arm, shared.free + (_PYTHON_ITERATION if in_python else 0))
        returning = _is_returning(shared)
        hopeless = not in_python and review_progress(shared)
    if (
        returning
        or hopeless
        or _is_blocked(shared)
        or _is_in_the_way(shared)
        or report.phase == ENDED
    ):
        conclude_descent(shared, returning)


@inline
def _is_near_best(shared: Shared, radius: float) -> bool:
    archive, interface = shared.archive, shared.interface
    feasible = interface.report[0].violation == 0.0
    return feasible and distance(archive, interface.x, 0, archive.best[0]) < radius


@inline
def _is_blocked(shared: Shared) -> bool:
    """Whether the descent keeps stepping into a region where evaluations fail."""
    report, can_follow = shared.interface.report[0], len(shared.own.edge.x) > 0
    is_past_first_step = report.iterations > 0  # That one may be too long by any factor.
    return can_follow and is_past_first_step and report.failed_trials >= _BLOCKED


@inline
def _is_in_the_way(shared: Shared) -> bool:
    """Whether it has long been infeasible while an arm waits that could change the integers."""
    report, awaited = shared.interface.report[0], shared.stopping.evidence[0].awaited
    return awaited != 0 and report.violation > 0.0 and report.iterations >= _INFEASIBLE_ITERATIONS


@inline
def _is_returning(shared: Shared) -> bool:
    """Whether the descent is about to converge to the best point once more."""
    best = shared.archive.entries[shared.archive.best[0]]
    trails = shared.interface.report[0].f >= best.f
    is_confirming = shared.local[0].independent and is_thrifty(shared.stopping)
    radius = _CONFIRMED_BASIN if is_confirming else SAME_BASIN
    return best.converged != 0 and trails and _is_near_best(shared, radius)


@inline
def review_progress(shared: Shared) -> bool:
    """Note an iteration, and return whether the descent will fall short of the best point."""
    local, best = shared.local[0], shared.archive.entries[shared.archive.best[0]]
    options, report = shared.interface.options[0], shared.interface.report[0]
    # Until two descents have disagreed, an independent one may show that there is one basin.
    is_evidence = local.independent and is_undisputed(shared.stopping)
    may_drop = best.violation == 0.0 and not is_evidence
    gap = report.estimate - best.f
    # A diagonal Hessian takes many short steps, whose predictions say little.
    doubtful = may_drop and gap > _HOPELESS * report.predicted_gain and not options.diagonal
    local.doubts = local.doubts + 1 if doubtful else 0
    if report.iterations % (_WINDOW + shared.free) == 0:
        progress = local.window_start - report.estimate
        local.window_start = report.estimate
        if may_drop and 0.0 <= progress < _LEAST_PROGRESS * gap:
            return True
    return local.doubts >= _MOST_DOUBTS


@seldom
def conclude_descent(shared: Shared, returning: bool) -> None:
    """Give the descent's best point to the stopping rule and the archive, and end the turn."""
    archive, interface, evidence = shared.archive, shared.interface, shared.stopping.evidence[0]
    local, report, best = shared.local[0], interface.report[0], archive.entries[archive.best[0]]
    if report.violation == 0.0 and beats(archive, report.f, 0.0, archive.best[0]):
        archive.noise[0] = report.noise
    gained = is_gain(archive, interface.x, 0, report.f, report.violation)
    same_basin = returning or _is_near_best(shared, SAME_BASIN)
    same_value = ties(archive, report.f, best.f)
    same_basin |= same_value and report.noise > 0.0 and _is_near_best(shared, _NOISY_BASIN)
    has_value = report.violation == 0.0 and report.f < math.inf
    if gained:
        evidence.other_optima += (
            evidence.descents > 0 and best.violation == 0.0 and best.f < math.inf
        )
    elif local.independent and evidence.descents and has_value:
        if same_basin:
            evidence.agreements += 1.0
        elif same_value:
            evidence.agreements += _TIE
            evidence.is_flat = True
        else:
            evidence.other_optima += 1
    evidence.descents += 1
    for gene in range(len(interface.sizes)):  # They are those of x0, so for the first descent only.
        interface.sizes[gene] = 0.0

    k = NOWHERE
    if not returning:
        k = admit(archive, interface.x, 0, report.f, report.violation, local.parent)
    if k == NOWHERE and same_basin and same_value:
        k = archive.best[0]
    if k != NOWHERE:
        archive.entries[k].unrefined = False
        archive.entries[k].converged |= report.converged != 0 and report.phase == ENDED
        archive.entries[k].blocked |= report.failed_trials >= _BLOCKED
    end_turn(shared, gained)
