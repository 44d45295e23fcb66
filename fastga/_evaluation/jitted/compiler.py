"""A problem's functions, compiled by Numba and compared with Python."""

import threading
import warnings
from collections import OrderedDict
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np

from ..._problem.constraints import Layout
from ..._problem.statement import Statement
from ...kernels.plumbing.internals import config
from ..agreement import probe, verify
from ..budget import Budget
from ..evaluator import Uncompilable
from .loop import Jitted
from .patience import check_evaluations, in_time
from .program import Call, Snapshot, compiled

_REMEMBERED = 256  # Comparisons with Python; the least recently used is forgotten first.

_lock = threading.RLock()
_verdicts: OrderedDict[Hashable, tuple[bool, Any]] = OrderedDict()


def prepare(problem: Statement, budget: Budget | None = None) -> Jitted:
    """Return compiled code for the problem as it stands now, or raise `Uncompilable`."""
    if config.DISABLE_JIT:
        raise Uncompilable("NUMBA_DISABLE_JIT is set")
    with _lock, warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        return _remembered(problem, budget or Budget())


def calls(problem: Statement) -> Iterator[Call]:
    """Yield the functions that need compiling: the constraints, and then the objective."""
    columns = problem.vectorized
    if problem.joint:
        yield Call("the function", problem.joint, problem.args, 0, True, columns)
        return
    for k, constraint in enumerate(problem.constraints):
        if constraint.matrix is None:
            yield Call(
                constraint.label, constraint.function, constraint.args, k + 1, False, columns
            )
    yield Call("the objective", problem.objective, problem.args, 0, False, columns)


def _remembered(problem: Statement, budget: Budget) -> Jitted:
    for call in calls(problem):
        Snapshot(call, False)  # If one cannot be read, compiling the others would be wasted.
    check_evaluations(budget)
    with in_time(budget):
        programs = [compiled(call) for call in calls(problem)]
    arrays = [problem.bounds, *(a for c in problem.constraints for a in (c.lower, c.upper, c.keep))]
    key = (
        *((snapshot.call.piece, snapshot.state) for snapshot, _ in programs),
        *(np.asarray(array).tobytes() for array in arrays),
        *(hash(c.matrix.tobytes()) for c in problem.constraints if c.matrix is not None),
        problem.sign,
        problem.tolerance,
    )
    if key not in _verdicts:
        try:
            _verdicts[key] = True, _compared(problem, programs, budget)
        except Uncompilable as refusal:
            _verdicts[key] = False, (str(refusal), refusal.place)
    _verdicts.move_to_end(key)
    agreed, details = _verdicts[key]
    if len(_verdicts) > _REMEMBERED:
        _verdicts.popitem(last=False)
    if not agreed:
        raise Uncompilable(*details)
    sizes, typical = details
    evaluator = Jitted(problem, Layout(problem.constraints, sizes), programs)
    evaluator.typical = typical
    return evaluator


def _compared(
    problem: Statement, programs: list[tuple[Snapshot, int]], budget: Budget
) -> tuple[Any, Any]:
    """Return how many values each constraint gives, and their usual sizes."""
    layout, probes = probe(problem, budget)  # Only what compiles is known to be safe to probe.
    evaluator = Jitted(problem, layout, programs)
    if not evaluator.is_current():
        raise Uncompilable("its functions write to an array that is not their own")
    verify(evaluator, probes)
    return layout.sizes, evaluator.typical
