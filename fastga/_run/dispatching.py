"""The engine for evaluations that may fail, hang, run in workers, or stand in a log."""

import functools
import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._evaluation.dispatched.attempt import Attempt, Lost
from .._evaluation.dispatched.dispatcher import Dispatcher
from .._evaluation.dispatched.failures import Failures
from .._evaluation.dispatched.parcel import Parcel
from .._problem.constraints import Layout
from .._problem.statement import Statement
from .._problem.values import Interpreter, Values
from .._support.checks import warn
from ..kernels.core.record import improves
from ..kernels.plumbing.arrays import Reals
from .engines import Engine
from .options import Options
from .run import Goal, Run

# Idle workers are worth a word,
_SLOW_CALL = 0.01  # if calls take this many seconds,
_SLOW_RUN = 1.0  # and have taken this many in all,
_LEAST_BATCHES = 4  # in at least so many batches,
_BUSY_ENOUGH = 0.75  # which have filled less than this share of the places.


class Dispatched(Engine):
    """Attempts end in any order, and the run gets them in that of its batch."""

    failures: Failures

    def __init__(self, dispatcher: Dispatcher, options: Options) -> None:
        super().__init__(dispatcher.interpreter)
        self.dispatcher, self._options = dispatcher, options
        self.failures = Failures(
            options.max_evaluations is None, dispatcher.interpreter.problem.has_objective_rows
        )
        self._genes, self._taken = np.empty((0, 0)), 0  # Of the dispatcher's batch.
        self._sizes: list[int] | None = []  # Of the batches, until the workers have been counted.
        self._fits_batch = True  # Whether the run still asks for the dispatcher's points.
        self._abandoned = False

    @property
    def has_called(self) -> bool:
        return self.dispatcher.calls > 0

    @property
    def can_compare_workers(self) -> bool:
        arrangement = self.dispatcher.arrangement
        return arrangement.uses_workers and not arrangement.checks_in_workers

    @property
    def can_save(self) -> bool:
        return self.interpreter.known and not self.failures.nothing_works

    def refresh(self, changed: bool) -> bool:
        if changed:
            self.dispatcher.venue.parcel = Parcel(self.interpreter.problem)
            if self.dispatcher.log:
                self.dispatcher.log.note_changed_data()
        return True

    def advance(self, run: Run, goal: Goal, deadline: float) -> None:
        if self._taken == len(self._genes):
            start, x = run.window(goal.evaluations)
            self._genes, self._taken = run.batch.x[:, start : start + x.shape[1]].T.copy(), 0
            level, remembers = float(run.request["level"]), run.search.forget is not None
            self.dispatcher.begin(x.T.copy(), level, reuse=not remembers)  # Its repeats are meant.
            if remembers:
                self._mind_idle_workers(x.shape[1])
        try:
            self.dispatcher.collect(deadline)
        finally:  # Costly evaluations are kept through Ctrl-C and errors.
            self._take(run)

    def _take(self, run: Run) -> None:
        """Give the run the attempts that are next in order."""
        left = self.dispatcher.attempts[self._taken :]
        ended: list[Any] = list(itertools.takewhile(lambda a: a is not None, left))
        known = self.interpreter.known
        if known and self._try_to_adopt_layout(run):
            self._write(run, ended)
        elif len(ended) == len(left):
            if known:
                self._start_again(run, ended)
            else:  # All have failed, so that the number of constraints is still a guess.
                self._write(run, ended)

    def _try_to_adopt_layout(self, run: Run) -> bool:
        """Give the run the true constraints, and return whether it asks for the same points."""
        if run.layout is not self.layout:
            run.adopt(self.layout)
            asked = run.batch.x[:, : len(self._genes)].T
            self._fits_batch = run.layout is self.layout and np.array_equal(asked, self._genes)
        return self._fits_batch

    def _values(self, ended: Attempt) -> Values:
        values, has_failed = self.dispatcher.worth(ended)
        self.failures.note(ended, has_failed)
        return values

    def _write(self, run: Run, ended: list[Attempt]) -> None:
        if ended:
            run.write([self._values(attempt) for attempt in ended])
            self._taken += len(ended)
            self._digest(run, len(ended))

    def _best_of(self, ended: dict[int, Attempt]) -> int:
        values = {number: self.dispatcher.worth(attempt)[0] for number, attempt in ended.items()}
        best = next(iter(values))
        for number, (f, violation, _) in values.items():
            if improves(f, violation, values[best].f, values[best].violation):
                best = number
        return best

    def _start_again(self, run: Run, ended: list[Attempt]) -> None:
        """The first values have come late. Start the method anew, from the best of this batch."""
        best = self._best_of(dict(enumerate(ended)))
        for attempt in ended[:best] + ended[best + 1 :]:
            self._values(attempt)
        self.dispatcher.keep_for_next(run.problem.box.decode(self._genes[best]), ended[best])
        run.start_again(self.layout, self._genes[best], run.evaluations + len(ended) - 1)
        self._taken, self._fits_batch = len(self._genes), True

    def may_end(self, run: Run) -> bool:
        # The first calls get the whole time limit, however long their workers took to start.
        overdue = self.dispatcher.is_overdue(self._options.time_limit or math.inf)
        return bool(run.evaluations or any(self.dispatcher.attempts) or overdue)

    def end(self, run: Run) -> None:
        if self._taken == len(self._genes):
            return
        self._abandoned |= self.dispatcher.wind_up()
        attempts = enumerate(self.dispatcher.attempts)
        ended = {k: attempt for k, attempt in attempts if attempt and k >= self._taken}
        values = {k: self._values(attempt) for k, attempt in ended.items()}
        best = self._best_of(ended) if ended else self._taken
        if run.layout is not self.layout:
            run.start_again(self.layout, self._genes[best], run.evaluations)
        if ended or not run.evaluations:
            unknown = self.dispatcher.worth(Attempt(math.nan))[0]._replace(f=math.nan)
            order = [best, *(k for k in ended if k != best)]
            run.end_with(self._genes[order], [values.get(k, unknown) for k in order], len(ended))
        self._taken = len(self._genes)

    def call(self, work: Callable[[Interpreter, Reals], Any], x: Reals, seconds: float) -> Any:
        if self._abandoned:  # This call might hang as well.
            return None
        if not self.dispatcher.arrangement.checks_in_workers:
            return super().call(work, x, seconds)
        result = self.dispatcher.call(
            functools.partial(_with_interpreter, work, self.layout), x, seconds
        )
        return None if isinstance(result, Lost) else result

    def sentences(self) -> list[str]:
        log = self.dispatcher.log
        abandoned = ["Evaluations that were under way have been given up."] * self._abandoned
        return [*abandoned, *self.failures.sentences(), *(log.sentences() if log else ())]

    def _mind_idle_workers(self, size: int) -> None:
        dispatcher, sizes = self.dispatcher, self._sizes
        if sizes is None:
            return
        is_slow = dispatcher.seconds >= max(_SLOW_RUN, _SLOW_CALL * dispatcher.calls)
        if not (is_slow and len(sizes) >= _LEAST_BATCHES):
            sizes.append(size)
            return
        self._sizes, workers = None, dispatcher.venue.count_workers() or 1
        busy = sum(sizes) / sum(math.ceil(size / workers) for size in sizes)
        if busy < _BUSY_ENOUGH * workers and (self._options.batch or 1) < workers:
            warn(
                f"on average only {busy:.1f} of the {workers} workers have a point to evaluate;"
                f" batch={workers} would fill them"
            )


def _with_interpreter(
    work: Callable[..., Any], layout: Layout, problem: Statement, x: Reals
) -> Any:
    return work(Interpreter(problem, layout), x)
