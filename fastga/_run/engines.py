"""The ways to evaluate a run's points: in compiled code or in Python, alone or with workers.

``advance`` does one short slice of a run. Between slices the caller can watch the clock, report
progress, save a checkpoint, and see Ctrl-C.
"""

import contextlib
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any

import numpy as np

from .._evaluation.agreement import check
from .._evaluation.evaluator import Evaluator, Uncompilable
from .._problem.catalog import BuiltIn
from .._problem.constraints import Layout
from .._problem.statement import Statement
from .._problem.values import Interpreter, Values
from ..kernels.plumbing.arrays import Reals
from .run import Goal, Run

_SLICE = 0.05  # Seconds.
_GROWTH = 64  # A slice has at most this many times the evaluations of the one before.


class Interpreted(contextlib.ExitStack):
    """Calls the problem's functions in Python."""

    compiled: Evaluator | None = None

    def __init__(self, problem: Statement, layout: Layout | None = None) -> None:
        super().__init__()
        self.interpreter = Interpreter(problem, layout)

    @property
    def layout(self) -> Layout:
        """The problem's constraint rows, as far as they are known."""
        return self.interpreter.layout

    def evaluate(self, points: Reals, level: float) -> list[Values]:
        """Return the values that the problem's own functions give."""
        return [self.interpreter(x, level) for x in points]

    def advance(self, run: Run, goal: Goal, deadline: float) -> None:
        """Move the run towards the goal, by at least one evaluation."""
        points, level = run.pending(goal.evaluations - run.evaluations)
        values, clock, evaluate = [], time.perf_counter, self.interpreter
        deadline = min(deadline, clock() + _SLICE)
        try:
            for x in points:
                values.append(evaluate(x, level))
                if clock() > deadline:
                    break
        finally:  # Costly evaluations are kept through Ctrl-C and errors.
            run.absorb(values, self.layout)


class InterpretedInProcesses(Interpreted):
    """Spreads each batch over worker processes."""

    def __init__(self, problem: Statement, workers: int) -> None:
        import joblib

        super().__init__(problem)
        self._workers = workers
        self._task = joblib.delayed(_evaluate_share)
        self._parallel = self.enter_context(
            joblib.Parallel(workers, backend="loky", batch_size=1, max_nbytes=None)
        )
        self._seconds_each = _SLICE

    def evaluate(self, points: Reals, level: float) -> list[Values]:
        if len(points) == 1:
            return super().evaluate(points, level)
        # More shares than workers even out uneven costs, but only costly points are worth it.
        per_worker = 4 if self._seconds_each * len(points) > 4 * _SLICE else 1
        shares = np.array_split(points, min(len(points), per_worker * self._workers))
        started, values = time.perf_counter(), []
        for sizes, share in self._parallel(self._task(self.interpreter, s, level) for s in shares):
            self.interpreter.learn(sizes)
            values += share
        self._seconds_each = (time.perf_counter() - started) / len(points)
        return values

    def advance(self, run: Run, goal: Goal, deadline: float) -> None:
        most = goal.evaluations - run.evaluations
        affordable = (deadline - time.perf_counter()) / self._seconds_each
        if affordable < most:
            most = min(most, max(int(affordable) if run.evaluations else 0, self._workers))
        values = self.evaluate(*run.pending(most))
        run.absorb(values, self.layout)


def _evaluate_share(
    interpreter: Interpreter, points: Reals, level: float
) -> tuple[Sequence[int], list[Values]]:
    values = [interpreter(x, level) for x in points]
    return interpreter.layout.sizes, values


class Native(Interpreted):
    """Runs the whole loop in compiled code. Python settles errors, NaN and infinity."""

    compiled: Evaluator

    def __init__(self, problem: Statement, compiled: Evaluator) -> None:
        super().__init__(problem, compiled.layout)
        self.compiled, self._routine = compiled, compiled.open()
        self._budget = 4096 if isinstance(problem, BuiltIn) else 8  # A user's points may be slow.
        self._suspect_checked = False

    def advance(self, run: Run, goal: Goal, deadline: float) -> None:
        started, before = time.perf_counter(), run.evaluations
        failure = None
        try:
            self._slice(
                run, goal._replace(evaluations=min(goal.evaluations, before + self._budget))
            )
        except Exception as error:
            if not run.intact:
                raise
            failure = error
        if run.tally["suspect"] and not self._suspect_checked:
            self._suspect_checked = True
            suspect = run.problem.box.decode(run.record.suspect[:, 0])
            check(self.compiled, suspect, float(run.request["level"]))
        if failure is not None:
            self.evaluate(*run.pending())  # Python raises the same, with the user's own frames.
            if isinstance(failure, IndexError):
                raise failure
            raise Uncompilable(f"only its compiled form fails: {failure}")
        self._routine.note(run.evaluations - before)
        now = time.perf_counter()
        rate = (run.evaluations - before) / max(now - started, 1e-6)
        self._budget = max(1, int(min(rate * min(_SLICE, deadline - now), _GROWTH * self._budget)))

    def _slice(self, run: Run, goal: Goal) -> None:
        run.advance(self._routine, goal)


class NativeInThreads(Native):
    """Spreads each batch over threads, which compiled functions can use without the GIL."""

    def __init__(self, problem: Statement, compiled: Evaluator, workers: int) -> None:
        super().__init__(problem, compiled)
        self._workers = workers
        self._routines = [compiled.open() for _ in range(workers)]
        self._threads = self.enter_context(ThreadPoolExecutor(workers))

    def _slice(self, run: Run, goal: Goal) -> None:
        start = int(run.tally["cursor"])
        count = min(int(run.request["size"]) - start, goal.evaluations - run.evaluations)
        edges = [start + count * k // self._workers for k in range(self._workers + 1)]
        shares: list[Any] = [
            self._threads.submit(routine, run.batch, *share)
            for routine, share in zip(self._routines, pairwise(edges), strict=True)
        ]
        for share in shares:
            share.result()
        run.digest(count)


def new_engine(problem: Statement, compiled: Evaluator | None, workers: int) -> Interpreted:
    """Return the engine for one run."""
    if compiled is None:
        return Interpreted(problem) if workers == 1 else InterpretedInProcesses(problem, workers)
    if workers == 1:
        return Native(problem, compiled)
    return NativeInThreads(problem, compiled, workers)
