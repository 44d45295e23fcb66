"""The checks that compiling has changed no answer.

A routine may raise at any point, which Python then evaluates. Nothing is compared there.
"""

import math
import time

import numpy as np

from .._problem.box import Box
from .._problem.comparison import OBJECTIVE, Sizes, differences
from .._problem.constraints import Layout
from .._problem.statement import Statement
from .._problem.values import Interpreter, Values
from .._support.reach.walk import Reach
from ..kernels.core.batch import Batch, new_batch
from ..kernels.plumbing.arrays import Reals
from .budget import Budget
from .evaluator import Evaluator, Routine, Uncompilable

_PROBES = 32  # Points at which new code is compared with Python,
_PROBE_SECONDS = 1.0  # unless Python takes longer than this over them.
_SHARE = 0.6  # Of a time limit. Once this much is spent, one probe must do.
# The least share of the probes that compiled code must vouch for, or it would gain little. A tape
# is asked for less, since it also gives exact derivatives.
_LEAST_JITTED, _LEAST_ON_TAPE = 0.5, 0.25

Probes = list[tuple[Reals, Values]]


def _points(box: Box, count: int) -> Reals:
    """Return fixed points, a row each. Without bounds they keep away from the huge values."""
    shares = np.random.default_rng(0).random((count, len(box.lower)))
    shares = np.where(np.isinf(box.bounds).any(axis=1), 0.35 + 0.3 * shares, shares)
    return box.decode(np.clip(box.lower + shares * (box.upper - box.lower), box.lower, box.upper))


def probe(problem: Statement, budget: Budget) -> tuple[Layout, Probes]:
    """Evaluate fixed points in Python. Where it raises, the search will see that for itself."""
    interpreter, probes, failures = Interpreter(problem), [], []
    deadline = min(time.perf_counter() + _PROBE_SECONDS, budget.deadline(_SHARE))
    for x in _points(problem.box, _PROBES):
        try:
            with budget.spending():
                probes.append((x, interpreter(x, 0.0)))
        except Exception as error:
            failures.append(error)
        if time.perf_counter() > deadline:
            break
    if not probes:
        raise failures[0]
    return interpreter.layout, probes


def verify(evaluator: Evaluator, probes: Probes) -> None:
    """Learn the usual size of each value from the probes, and compare them all."""
    evaluator.typical = _usual_sizes(probes)
    batch, routine = _batch_of(evaluator, np.array([x for x, _ in probes])), evaluator.open()
    failures = [failure_of(routine, batch, i, i + 1, 0.0) for i in range(len(probes))]
    for i, (_, values) in enumerate(probes):
        if failures[i] is None:
            compare(evaluator, batch, i, values)
    raised = [i for i, failure in enumerate(failures) if failure is not None]
    for failure in failures:
        if isinstance(failure, IndexError) and reads_unchecked(evaluator.problem):
            raise failure
    if len(raised) > (1 - _LEAST_JITTED) * len(probes):
        raise Uncompilable(f"at x = {probes[raised[0]][0].tolist()}, {failures[raised[0]]}")


def verify_pure(evaluator: Evaluator, count: int, budget: Budget) -> None:
    """As `probe` and `verify`, for functions that have no effects wherever the routine vouches.

    Python is called only there. Since nothing can notice, the objective is compared at infeasible
    points too.
    """
    points = _points(evaluator.problem.box, count)
    batch, routine = _batch_of(evaluator, points), evaluator.open()
    levels = dict.fromkeys(range(count), math.inf)  # Of the points that the routine vouches for.
    if failure_of(routine, batch, 0, count, math.inf):
        for i in range(count):
            if failure_of(routine, batch, i, i + 1, math.inf):
                levels[i] = 0.0  # The objective may be at fault, and need not be called there.
                if failure_of(routine, batch, i, i + 1, 0.0):
                    del levels[i]
    if len(levels) < _LEAST_ON_TAPE * count:
        raise Uncompilable("most points take a path that raises, or reach integers beyond 2**53")
    interpreter, probes = Interpreter(evaluator.problem, evaluator.layout), []
    deadline = budget.deadline(_SHARE, _PROBE_SECONDS / 2)
    with budget.spending():
        for i, level in levels.items():
            probes.append((points[i], in_python(interpreter, points[i], level)))
            if time.perf_counter() > deadline:
                break
    evaluator.typical = _usual_sizes(probes)
    for i, (_, values) in zip(levels, probes, strict=False):
        compare(evaluator, batch, i, values, levels[i])


def in_python(interpreter: Interpreter, x: Reals, level: float) -> Values:
    """Return Python's values at a point for which compiled code has vouched."""
    try:
        with np.errstate(all="ignore"):
            return interpreter(x, level)
    except Exception as error:
        reason = f"it raises {error!r} in Python, but not compiled, at x = {x.tolist()}"
        raise Uncompilable(reason) from None


def reads_unchecked(problem: Statement) -> bool:
    """Whether the user's own jitted code may be reading past an array without a word."""
    return any(hasattr(value, "py_func") for value in Reach(problem.functions).objects.values())


def _usual_sizes(probes: Probes) -> Sizes:
    """Return the median of the finite sizes in each row, or 1 if it has none."""
    sizes = np.sort(np.abs([[values.f, *values.g] for _, values in probes]), axis=0)
    finite = np.isfinite(sizes).sum(axis=0)
    objective, *rows = np.where(finite, sizes[finite // 2, np.arange(len(finite))], 1.0).tolist()
    return Sizes(objective, rows)


def batch_for(evaluator: Evaluator, size: int) -> Batch:
    """Return a batch for so many of a problem's points."""
    problem, layout = evaluator.problem, evaluator.layout
    return new_batch(
        len(problem.bounds), size, layout.inequalities, layout.equalities, problem.tolerance
    )


def _batch_of(evaluator: Evaluator, points: Reals) -> Batch:
    batch = batch_for(evaluator, len(points))
    batch.x[:, : len(points)] = points.T
    return batch


def failure_of(
    routine: Routine, batch: Batch, start: int, stop: int, level: float
) -> Exception | None:
    """Evaluate some columns, and return the exception if the routine leaves any to Python."""
    batch.request["level"] = level
    try:
        routine(batch, start, stop)
    except Exception as error:
        return error
    return None


def compare(
    evaluator: Evaluator, batch: Batch, i: int, expected: Values, level: float = 0.0
) -> None:
    """Raise `Uncompilable` if a column's values differ from Python's by more than rounding."""
    assert evaluator.typical is not None
    found = Values(batch.f.item(i), batch.violation.item(i), batch.g[:, i].tolist())
    if found == expected:
        return
    layout = evaluator.layout
    # An infinite f may mean that the objective was not called, unless both surely called it.
    surely = found.violation <= level and expected.violation <= level and not layout.kept_feasible
    both_called = surely or math.inf not in (found.f, expected.f)
    for output in differences(found, expected, evaluator.typical, both_called):
        label = "the objective" if output == OBJECTIVE else layout.label(output)
        x = batch.x[:, i].tolist()
        raise Uncompilable(f"{label} gives another value compiled than in Python, at x = {x}")
