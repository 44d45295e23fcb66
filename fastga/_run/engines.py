"""How a run is moved on: in compiled code or in Python. `dispatching` has one more engine.

``advance`` does one short slice of a run. Between slices the caller can watch the clock, report
progress, save a checkpoint, and see Ctrl-C.
"""

import contextlib
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from .._evaluation.agreement import failure_of, reads_unchecked
from .._evaluation.audit import SAMPLE, Audit
from .._evaluation.evaluator import Evaluator, Routine
from .._evaluation.genes import is_wrapped, open_on
from .._evaluation.interpreted.calls import Calls
from .._evaluation.interpreted.columns import Columnwise
from .._evaluation.interpreted.plain import Plain
from .._evaluation.interpreted.points import Pointwise
from .._problem.catalog import BuiltIn
from .._problem.constraints import Layout
from .._problem.statement import Statement
from .._problem.values import Interpreter
from ..kernels.core.batch import Batch
from ..kernels.plumbing.arrays import Reals
from .run import Goal, Run

if TYPE_CHECKING:
    from .._evaluation.dispatched.failures import Failures

_SLICE = 0.05  # Seconds.
_GROWTH = 64  # A slice has at most this many times the evaluations of the one before.


class Engine(contextlib.ExitStack, ABC):
    """Serves a search, and then its polish."""

    failures: "Failures | None" = None  # Of an engine that lets evaluations fail.
    compiled: Evaluator | None = None
    audit: Audit | None = None  # Of the compiled code.

    def __init__(self, interpreter: Interpreter) -> None:
        super().__init__()
        self.interpreter = interpreter

    @property
    def layout(self) -> Layout:
        """The problem's constraint rows, as far as they are known."""
        return self.interpreter.layout

    @property
    def has_called(self) -> bool:
        """Whether the search has called the functions, and not only read a log."""
        return True

    @property
    def can_compare_workers(self) -> bool:
        """Whether `call` can show that workers have had other data than this process."""
        return False

    @property
    def can_save(self) -> bool:
        """Whether the run is worth a checkpoint, once it has evaluated something."""
        return True

    @abstractmethod
    def advance(self, run: Run, goal: Goal, deadline: float) -> None:
        """Move the run towards the goal, or wait a moment for evaluations under way."""

    def may_end(self, run: Run) -> bool:
        """Whether a time limit that has passed ends the search, or it must wait for a value."""
        return run.evaluations > 0

    def end(self, run: Run) -> None:
        """Deal with evaluations under way. The run can then give its answer, but not go on."""

    def refresh(self, changed: bool) -> bool:
        """After a callback, which was or was not seen to change the problem's data.

        Returns False if this engine cannot go on.
        """
        return True

    def call(self, work: Callable[[Interpreter, Reals], Any], x: Reals, seconds: float) -> Any:
        """Outside the search, return ``work(interpreter, x)``; or None if that is lost."""
        return work(self.interpreter, x)

    def sentences(self) -> list[str]:
        """Return what a result's message says of the evaluations."""
        return []

    def _digest(self, run: Run, count: int) -> None:
        if self.interpreter.refusal and run.search.refused is not None:
            run.search.refused[0] = 1
        if count:
            run.digest(count)


def _way_to_call(problem: Statement) -> type[Calls]:
    if not problem.has_objective_rows:
        return Columnwise if problem.vectorized else Pointwise
    return Columnwise if problem.vectorized and not problem.guards_objective_rows else Plain


class InPython(Engine):
    """Calls the problem's functions as they are."""

    def __init__(self, problem: Statement) -> None:
        super().__init__(Interpreter(problem))
        self.calls = _way_to_call(problem)(self.interpreter)

    def advance(self, run: Run, goal: Goal, deadline: float) -> None:
        if run.problem.box.unbounded:
            with np.errstate(over="ignore", invalid="ignore"):
                return self._advance(run, goal, deadline)
        return self._advance(run, goal, deadline)

    def _advance(self, run: Run, goal: Goal, deadline: float) -> None:
        calls, clock = self.calls, time.perf_counter
        deadline = min(deadline, clock() + _SLICE)
        if not self.interpreter.known:
            calls.learn(run.window(goal.evaluations)[1])
            run.adopt(self.layout)
        while True:
            try:
                calls.done = 0
                calls.fill(run.batch, *run.window(goal.evaluations), deadline)
            finally:  # Costly evaluations are kept through Ctrl-C and errors.
                self._digest(run, calls.done)
            if run.sample is None or clock() > deadline or not run.wants_points(goal):
                return


class Native(Engine):
    """Runs the whole loop in compiled code. Python settles the points at which that raises."""

    compiled: Evaluator
    audit: Audit

    def __init__(self, problem: Statement, compiled: Evaluator) -> None:
        super().__init__(Interpreter(problem, compiled.layout))
        self.compiled, self._built_in = compiled, isinstance(problem, BuiltIn)
        self._slice_size = 64 if self._built_in else 8  # A user's points may be slow.
        self._batch: Batch | None = None
        self._suspect_checked = self._sample_due = False
        self.audit = Audit(compiled)

    def refresh(self, changed: bool) -> bool:
        return self.compiled.is_current()

    def advance(self, run: Run, goal: Goal, deadline: float) -> None:
        if self._batch is None or (run.batch is not self._batch and is_wrapped(self.compiled)):
            self._batch, self._routines = run.batch, self._open(run.batch)
            self._set_alarms()
        started, before = time.perf_counter(), run.evaluations
        sample_at = self.audit.next_sample(before)
        stop = int(min(goal.evaluations, before + self._slice_size, sample_at))
        goal = goal._replace(evaluations=stop)
        try:
            self._slice(run, goal)
            failed = False
        except Exception:
            if not run.intact:
                raise
            failed = True
        if failed:
            self._one_by_one(run, goal, min(deadline, started + _SLICE))
        if run.tally["suspect"] and not self._suspect_checked:
            self._suspect_checked = True
            self.audit.check(run.problem.box.decode(run.record.suspect[:, 0]), self._level(run))
        self._sample_due |= run.evaluations == sample_at
        if self._sample_due and not run.paused:
            self._sample_due = False
            self.audit.sample(run.window(run.evaluations + SAMPLE)[1], self._level(run))
        now, done = time.perf_counter(), run.evaluations - before
        for routine in self._routines:
            routine.note(done // len(self._routines), deadline - now)
        affordable = done / max(now - started, 1e-6) * min(_SLICE, deadline - now)
        most = affordable if self._built_in else _GROWTH * self._slice_size
        self._slice_size = max(1, int(min(affordable, most)))

    def _level(self, run: Run) -> float:
        """Return the violation up to which a comparison may call the objective."""
        careful = self.interpreter.lenient or self.layout.kept_feasible
        return 0.0 if careful else float(run.request["level"])

    def _set_alarms(self) -> None:
        for routine in self._routines:
            routine.alarm_at(self.audit.unseen)

    def _open(self, batch: Batch) -> list[Routine]:
        return [open_on(self.compiled, batch)]

    def _slice(self, run: Run, goal: Goal) -> None:
        run.advance(self._routines[0], goal)

    def _one_by_one(self, run: Run, goal: Goal, deadline: float) -> None:
        start, x = run.window(goal.evaluations)
        level, done = float(run.request["level"]), 0
        try:
            while done < x.shape[1] and not (done and time.perf_counter() > deadline):
                column = start + done
                failure = failure_of(self._routines[0], run.batch, column, column + 1, level)
                if failure is not None and self.audit.unseen.any():
                    self.audit.visit(x[:, done].copy(), level)
                    self._set_alarms()
                    failure = failure_of(self._routines[0], run.batch, column, column + 1, level)
                if failure is not None:  # If Python raises too, it shows the user's own frames.
                    with np.errstate(all="ignore"):
                        run.write([self.interpreter(x[:, done].copy(), level)], done)
                    if isinstance(failure, IndexError) and reads_unchecked(run.problem):
                        raise failure
                done += 1
        finally:
            self._digest(run, done)


class NativeInThreads(Native):
    """Spreads each batch over threads, which compiled functions can use without the GIL."""

    def __init__(self, problem: Statement, compiled: Evaluator, workers: int) -> None:
        super().__init__(problem, compiled)
        self._workers = workers
        self._threads = self.enter_context(ThreadPoolExecutor(workers))

    def _open(self, batch: Batch) -> list[Routine]:
        return [open_on(self.compiled, batch) for _ in range(self._workers)]

    def _slice(self, run: Run, goal: Goal) -> None:
        start = int(run.tally["cursor"])
        count = min(int(run.request["size"]) - start, goal.evaluations - run.evaluations)
        edges = [start + count * k // self._workers for k in range(self._workers + 1)]
        shares = [
            self._threads.submit(routine, run.batch, a, b)
            for routine, (a, b) in zip(self._routines, pairwise(edges), strict=True)
            if a < b
        ]
        for share in wait(shares).done:
            share.result()
        run.digest(count)


def new_engine(problem: Statement, compiled: Evaluator | None, workers: int) -> Engine:
    """Return the engine for a run that needs no dispatcher."""
    if compiled is None:
        return InPython(problem)
    if workers == 1:
        return Native(problem, compiled)
    return NativeInThreads(problem, compiled, workers)
