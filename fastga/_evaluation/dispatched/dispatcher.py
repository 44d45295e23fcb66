"""Gets each point of a batch evaluated, or finds it in the log, and says what it is worth."""

import contextlib
import functools
import math
import time
from typing import Any

import numpy as np

from ..._problem.statement import Statement
from ..._problem.values import Interpreter, Values
from ..._support.executors import is_executor
from ...kernels.plumbing.arrays import Reals
from .arrangement import Arrangement
from .attempt import Attempt, Cause, Failure, Lost, attempt
from .lent import Guard, OnExecutor, ThroughMap
from .log.book import Log
from .parcel import Parcel
from .processes import Processes
from .venue import Here, Venue
from .worker import Work

_GRACE = 0.25  # Seconds that calls under way get at the end of a search.


def _venue(problem: Statement, given: Arrangement) -> Venue:
    parcel, guard = Parcel(problem), Guard(given.timeout, given.skip)
    if is_executor(given.workers):
        return OnExecutor(parcel, given.workers, guard)
    if callable(given.workers):
        return ThroughMap(parcel, given.workers, guard)
    if not given.uses_workers:
        return Here(parcel)
    singly = bool(given.keyword_against_compiling)
    return Processes(parcel, given.workers, given.timeout, singly)


class Dispatcher(contextlib.ExitStack):
    """It has one batch under way at a time, whose attempts end in any order."""

    attempts: list[Attempt | None]  # Of that batch. None until one has ended.
    log: Log | None = None
    calls = 0  # That have ended, in all.
    seconds = 0.0  # That they have taken.

    def __init__(self, problem: Statement, arrangement: Arrangement) -> None:
        super().__init__()
        self.problem, self.arrangement = problem, arrangement
        self.interpreter = Interpreter(problem)
        if all(constraint.matrix is not None for constraint in problem.constraints):
            self.interpreter.learn(self.interpreter.layout.sizes)
        self.attempts, self._held = [], dict[bytes, Attempt]()
        with contextlib.ExitStack() as stack:
            self.venue = _venue(problem, arrangement)
            stack.callback(self.venue.close)
            if arrangement.log is not None:
                self.log = Log(arrangement.log, problem, self._evaluate_to_test_log)
                stack.callback(self.log.note_end)
            self.push(stack.pop_all())

    def keep_for_next(self, x: Reals, known: Attempt) -> None:
        """Let an attempt stand for the next one at its point."""
        self._held[x.tobytes()] = known

    def begin(self, points: Reals, level: float, reuse: bool = False) -> None:
        """Set a batch going. With ``reuse``, one logged attempt serves for repeats too."""
        self._points, self._level = points, level
        self.attempts, unknown = [None] * len(points), {}
        for number, x in enumerate(points):
            known = self._held.pop(x.tobytes(), None) if self._held else None
            if known is None and self.log:
                known = self.log.recall(x, self._is_usable, reuse)
            if known is None:
                unknown[number] = x
            else:
                self._accept(number, known)
        self.venue.begin(self._work(level), unknown)

    def _work(self, level: float) -> Work:
        sizes = self.interpreter.layout.sizes if self.interpreter.known else None
        return functools.partial(attempt, sizes, level)

    def collect(self, deadline: float) -> None:
        """Go on with the batch for a moment. A failure that is not to be skipped is raised."""
        fatal = None
        for number, result in self.venue.collect(deadline):
            ended = self._with_checked_sizes(_as_attempt(result))
            self.calls += 1
            self.seconds += 0.0 if math.isnan(ended.seconds) else ended.seconds
            if self.log:
                self.log.add(self._points[number], ended, self.interpreter.layout)
            if ended.failure and not self._may_fail(ended):
                fatal = fatal or ended.failure
                self.venue.drop_waiting()  # Results that are at hand are still kept.
            else:
                self._accept(number, ended)
        if fatal:
            raise fatal.exception()

    def _with_checked_sizes(self, ended: Attempt) -> Attempt:
        """The attempts of the first batch are made before any knows how many values to expect."""
        try:
            if ended.sizes is not None:
                self.interpreter.learn(ended.sizes)
        except ValueError as error:
            return Attempt(ended.seconds, failure=Failure.of(error))
        return ended

    def _accept(self, number: int, ended: Attempt) -> None:
        if ended.sizes is not None:
            self.interpreter.learn(ended.sizes)
        if self.problem.gradients and ended.gradient is not None:
            self.problem.gradients.keep(self._points[number], ended.gradient)
        self.attempts[number] = ended

    def _is_excused(self, ended: Attempt) -> bool:
        """Whether only the objective has raised, at an infeasible point, where it may."""
        raised = (
            ended.failure and ended.failure.cause is Cause.EXCEPTION and ended.sizes is not None
        )
        allowed = self.interpreter.lenient and not self.arrangement.skip
        return bool(raised and allowed and self.interpreter.violation(ended.g) != 0)

    def _may_fail(self, ended: Attempt) -> bool:
        expected = ended.failure and ended.failure.cause in (Cause.TIMEOUT, Cause.OVERFLOW)
        return bool(self.arrangement.skip or expected or self._is_excused(ended))

    def _is_usable(self, logged: Attempt) -> bool:
        """Whether a logged attempt tells what one would give now, under this run's keywords."""
        if logged.failure and logged.failure.cause is Cause.TIMEOUT:
            return logged.seconds >= (self.arrangement.timeout or math.inf)
        if logged.sizes is not None:
            self.interpreter.learn(logged.sizes)
        if logged.failure:
            return self._may_fail(logged)
        return logged.f is not None or not self._wants_objective(logged.g)

    def _wants_objective(self, g: list[float]) -> bool:
        return self.interpreter.wanted(self.interpreter.violation(g), g, self._level)

    def worth(self, ended: Attempt) -> tuple[Values, bool]:
        """Return the values that a search gets for an attempt, and whether it counts as failed."""
        interpreter, failure = self.interpreter, ended.failure
        g = ended.g if ended.sizes is not None else [math.nan] * len(interpreter.layout.rows)
        violation = interpreter.violation(g)
        if failure is None:
            called = ended.f is not None and self._wants_objective(g)
            return Values(ended.f if called else math.inf, violation, g), False  # type: ignore[arg-type]
        if self._is_excused(ended):
            interpreter.refusal = interpreter.refusal or failure.summary
            return Values(math.inf, violation, g), False
        return Values(math.nan, violation, g), failure.cause is not Cause.OVERFLOW

    def is_overdue(self, seconds: float) -> bool:
        """Whether a call has been under way for so long."""
        since = self.venue.busy_since
        return since is not None and time.perf_counter() - since >= seconds

    def wind_up(self) -> bool:
        """Give the calls under way a moment to end. Returns whether any had to be abandoned."""
        self.venue.drop_waiting()
        deadline = time.perf_counter() + _GRACE
        with contextlib.suppress(Exception, KeyboardInterrupt):  # Ctrl-C reaches lent workers too.
            while self.venue.busy_since is not None and time.perf_counter() < deadline:
                self.collect(deadline)
        is_busy = self.venue.busy_since is not None
        self.venue.abandon()
        return is_busy

    def evaluate_ahead(self, x: Reals, seconds: float) -> None:
        """Make one attempt before the run, which will get it when it asks for that point."""
        self.begin(x[np.newaxis], math.inf)
        while not (self.attempts[0] or self.is_overdue(seconds)):
            self.collect(math.inf)
        self.venue.abandon()
        ended, self.attempts = self.attempts[0], []
        self.keep_for_next(x, ended or _as_attempt(Lost.out_of_time(seconds)))

    def call(self, work: Work, x: Reals, seconds: float = math.inf) -> Any:
        """Between batches, return ``work(problem, x)`` from the venue; or `Lost`."""
        self.venue.begin(work, {0: x})
        while not self.is_overdue(seconds):
            for _, result in self.venue.collect(math.inf):
                return result
        self.venue.abandon()
        return Lost.out_of_time(seconds)

    def _evaluate_to_test_log(self, x: Reals, level: float) -> Attempt:
        return _as_attempt(self.call(self._work(level), x))


def _as_attempt(result: Attempt | Lost) -> Attempt:
    return Attempt(result.seconds, failure=result.failure) if isinstance(result, Lost) else result
