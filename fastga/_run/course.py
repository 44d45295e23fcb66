"""The course of one run: its search in slices, its polish, and the checks of its answer."""

import contextlib
import functools
import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from .._evaluation.budget import Budget
from .._evaluation.dispatched.arrangement import Arrangement
from .._evaluation.evaluator import Evaluator
from .._evaluation.genes import by_genes
from .._evaluation.interpreted.jacobians import given_derivatives
from .._methods.base import Cost, Method
from .._methods.descent import Descent
from .._problem.box import Box
from .._problem.constraints import Layout
from .._problem.statement import Returned, Statement
from .._support.terminal import compile_notice
from ..kernels.core.derivatives import Derivatives
from ..kernels.plumbing.arrays import Reals
from .bar import RunBar
from .checkpoint import Checkpoint
from .confirming import (
    ELSEWHERE,
    STORED,
    changed_values,
    confirmed_best,
    lacks_objective,
    objective_outside,
)
from .engines import Engine, InPython, new_engine
from .options import Options
from .outcome import Outcome, known_bound
from .polish import polish
from .run import UNLIMITED, Ending, Goal, Run
from .watching import Watch

if TYPE_CHECKING:
    from .._evaluation.dispatched.dispatcher import Dispatcher

_SAVE_EVERY = 2.0  # Seconds between checkpoints.
_LEAST_LEFT = 0.25  # Of a time limit, for the run itself, however long its preparation has taken.
_DESCENT = Descent()


def new_dispatcher(problem: Statement, arrangement: Arrangement) -> "Dispatcher":
    """Most runs need none, and are spared its imports."""
    from .._evaluation.dispatched.dispatcher import Dispatcher

    return Dispatcher(problem, arrangement)


@dataclass
class Course:
    """One run from start to end. If compiled code proves wrong, it is followed anew in Python."""

    problem: Statement
    method: Method
    options: Options
    goal: Goal
    store: Checkpoint | None
    cancel: threading.Event
    after_generation: Callable[[Run], bool] | None = None
    opening: tuple[Reals, Returned] | None = None  # A call that has been made already.
    dispatcher: "Dispatcher | None" = None  # One that has been opened already.
    budget: Budget = field(default_factory=Budget)  # What has been spent before the search.
    _reported = 0  # Generations that the callback has seen,
    _stopped = False  # and whether it asked to stop at the last of them.

    def follow(
        self, seed: int, x0: Reals, compiled: Evaluator | None, reason: str = ""
    ) -> tuple[Run, Outcome]:
        """Do the run. ``reason`` is why it cannot be compiled after all."""
        store, self._reason = self.store, reason
        self._valid = np.ones(1, np.int64)  # Whether compiled derivatives fit the data.
        self._errors: list[BaseException] = []  # From the user's derivatives.
        with contextlib.ExitStack() as self._stack:
            self._use(compiled)
            if store and store.header and not compiled:
                self._engine.interpreter.learn(store.header["sizes"])
            if self.budget.seconds < math.inf and self.options.polishes(self.problem, self.method):
                self._prepare_derivatives()  # At the polish, no time would be left for that.
            run = self._start(self.method, seed, x0)
            if store and store.header:
                self._restore(store, run)
            self._started = time.perf_counter()
            self._stack.callback(self._count_time)
            try:
                ending = self._search(run)
            except KeyboardInterrupt:
                if not self._engine.may_end(run):
                    raise
                ending = Ending.INTERRUPTED
            finally:
                self._save(run)
            self._engine.end(run)
            return run, self._finish(run, ending)

    def _restore(self, store: Checkpoint, run: Run) -> None:
        assert store.header is not None
        store.restore(run)
        engine = self._engine
        if isinstance(engine, InPython):
            engine.calls.opening = None  # The run has had that point's values.
        if engine.failures:
            engine.failures.resume(store.header.get("failures", 0))
        log = self.dispatcher and self.dispatcher.log
        x, values = run.best()
        if not (log and log.has(x, values.f, values.g)):  # The log has been tested already.
            excused = (Exception, SystemExit) if self.options.arrangement.skip else ()
            store.check_values(run, functools.partial(self._call, excused=excused))

    def _save(self, run: Run) -> None:
        engine = self._engine
        if self.store and run.evaluations and run.intact and engine.can_save:
            failures = engine.failures.count if engine.failures else 0
            self.store.save(run, engine.compiled is not None, failures)

    def _call(self, work: Callable[..., Any], x: Reals, excused: tuple[Any, ...] = ()) -> Any:
        """Call the functions outside the search. None stands for a failure."""
        try:
            return self._engine.call(work, x, self.options.time_limit or math.inf)
        except excused:
            return None

    def _count_time(self) -> None:
        """If the course is followed again, the time limit still counts from the first start."""
        self.budget.spent += time.perf_counter() - self._started

    def _deadline(self, seconds: float) -> float:
        """Return when some seconds of the time limit will have gone."""
        if self.budget.seconds == math.inf:  # The preparation was not to be counted.
            return self._started + seconds
        return (
            self._started
            + seconds
            - min(self.budget.spent, (1 - _LEAST_LEFT) * self.budget.seconds)
        )

    def _use(self, compiled: Evaluator | None) -> None:
        arrangement = self.options.arrangement
        engine: Engine
        if compiled or arrangement.is_default:
            engine = new_engine(self.problem, compiled, arrangement.workers)
        else:
            from .dispatching import Dispatched

            dispatcher = self.dispatcher or new_dispatcher(self.problem, arrangement)
            engine = Dispatched(self._stack.enter_context(dispatcher), self.options)
        self._engine = self._stack.enter_context(engine)
        self._watch = Watch(self.problem, self.options.callback, arrangement.uses_workers)
        if isinstance(engine, InPython):
            engine.calls.opening, self.opening = self.opening, None

    def _start(self, method: Method, seed: int, x0: Reals) -> Run:
        with compile_notice():
            run = Run(
                self.problem,
                method,
                seed,
                x0,
                self._engine.layout,
                self._derivatives,
                self._confirms,
                Cost(not self._engine.compiled, bool(self.problem.joint), self.options.batch),
                lambda: getattr(self._engine.compiled, "trace", None),
            )
        self._stack.callback(lambda: run.search.close and run.search.close())
        return run

    def _prepare_derivatives(self) -> None:
        if self._engine.compiled:
            with self.budget.spending():
                self._engine.compiled.prepare_derivatives()

    def _derivatives(self, layout: Layout, box: Box | None) -> Derivatives | None:
        compiled = self._engine.compiled
        self._prepare_derivatives()
        exact = compiled.derivatives() if compiled else None
        inner = exact or given_derivatives(self.problem, layout, self._errors)
        may_change = exact and self.after_generation
        if inner and (may_change or (box and box.needs_decoding)):
            return by_genes(inner, box, self._valid if exact else np.ones(1, np.int64))
        return inner

    def _confirms(self, x: Reals) -> bool:
        """Whether Python agrees that a point is feasible, where compiled code has found it so."""
        if self._engine.compiled is None:
            return True
        interpreter = self._engine.interpreter
        with np.errstate(all="ignore"):
            return interpreter.measure(interpreter.returned(x))[0] == 0

    def _slice(self, run: Run, goal: Goal, deadline: float) -> None:
        if run.paused:
            run.resume(deadline - time.perf_counter())
        else:
            self._engine.advance(run, goal, deadline)
        run.take_sample()
        if self._errors:
            raise self._errors[0]
        if self.cancel.is_set():
            raise CancelledError

    def _search(self, run: Run) -> Ending:
        goal, store, next_save = self.goal, self.store, self._started
        deadline = self._deadline(self.options.search_seconds(self.problem, self.method))
        self._engine.interpreter.lenient = run.search.refused is not None
        with RunBar(self.options.progress, goal, self._headline) as bar:
            while (ending := run.reached(goal)) is None:
                before = run.generations
                next_stop = goal._replace(generations=before + 1) if self.after_generation else goal
                self._slice(run, next_stop, deadline)
                now = time.perf_counter()
                bar.update(run, now - self._started)
                if store and now >= next_save and run.evaluations:
                    self._save(run)
                    next_save = time.perf_counter() + _SAVE_EVERY
                if run.generations > before and self._asks_to_stop(run):
                    return Ending.CALLBACK
                if now >= deadline and self._engine.may_end(run):
                    return run.reached(goal) or Ending.TIME
        return ending

    def _headline(self, run: Run) -> str:
        """Return a few words for the progress bar."""
        f, violation = run.problem.sign * run.tally["f"], run.tally["violation"]
        best = f"best {f:.8g}" if violation == 0 else f"violation {violation:.3g}"
        bound = known_bound(run)
        return f"{best}, bound {run.problem.sign * bound.value:.8g}" if bound else best

    def _asks_to_stop(self, run: Run) -> bool:
        if self.after_generation is None or run.generations < self._reported:
            return False
        if run.generations > self._reported:
            self._reported = run.generations
            # Only workers, a log and a memory of values hold anything that a change would outdate.
            self._watch.is_looking &= bool(run.search.forget or self._engine.failures)
            call = functools.partial(self.after_generation, run)
            self._stopped, changed = self._watch.around(call)
            if changed and run.search.forget:
                run.search.forget()
            if not self._engine.refresh(changed):
                self._valid[0], self._reason = 0, "the callback changed the problem's data"
                sizes = self._engine.layout.sizes
                self._use(None)
                self._watch.has_seen_change = True
                self._engine.interpreter.learn(sizes)
                self._engine.interpreter.lenient = run.search.refused is not None
        return self._stopped

    def _finish(self, run: Run, ending: Ending) -> Outcome:
        engine = self._engine
        if engine.failures:
            engine.failures.raise_if_nothing_works()
        outcome = self._conclude(run, ending)
        outcome.failures = engine.failures.count if engine.failures else 0
        outcome.notes += engine.sentences()
        if self.store:
            outcome.notes += self.store.notes(run)
        outcome.elapsed = time.perf_counter() - self._started
        return outcome

    def _conclude(self, run: Run, ending: Ending) -> Outcome:
        """Confirm the answer, and polish it."""
        x, values = confirmed_best(run, self._engine.audit, ending)
        if lacks_objective(values):
            f = self._call(functools.partial(objective_outside, values.g), x)
            values = values._replace(f=math.nan if f is None else f)
        outcome = Outcome(ending, x, values, values.f, self._evaluation())
        if ending is not Ending.INTERRUPTED:
            try:
                self._check_again(run, outcome)
                if ending is not Ending.TARGET and not outcome.fault:
                    self._polish(run, outcome)
            except KeyboardInterrupt:
                outcome.ending = Ending.INTERRUPTED
        return outcome

    def _evaluation(self) -> str:
        compiled = self._engine.compiled
        way = compiled.way if compiled else "interpreted"
        reason = compiled.why if compiled else self._reason or self.problem.why
        return f"{way}, because {reason}" if reason else way

    def _constraints_may_read_objective(self, run: Run) -> bool:
        problem = self.problem
        is_cleared = (
            problem.joint or self._engine.interpreter.independent or run.search.has_repeated()
        )
        return not is_cleared and any(c.matrix is None for c in problem.constraints)

    def _may_have_been_altered(self) -> bool:
        """Whether a callback may have changed the problem's data."""
        return bool(self.after_generation) and (
            self._watch.has_seen_change or not self._watch.is_looking
        )

    def _check_again(self, run: Run, outcome: Outcome) -> None:
        """Evaluate the answer once more, if its values may have depended on more than x."""
        engine = self._engine
        if engine.compiled or not engine.has_called:
            return
        stored, altered = self._constraints_may_read_objective(run), self._may_have_been_altered()
        if not (stored or altered or engine.can_compare_workers):
            return
        work = functools.partial(changed_values, outcome.values)
        if changed := self._call(work, outcome.x):
            outcome.values, rows_differ = changed
            if not outcome.further_evaluations:
                outcome.search_f = outcome.values.f
            if stored and rows_differ and not altered:
                outcome.fault = STORED
            elif engine.can_compare_workers and not altered:
                outcome.fault = ELSEWHERE
            else:
                outcome.notes.append("The values at this point have changed since it was found.")

    def _polish(self, run: Run, outcome: Outcome) -> None:
        options, (f, violation, _) = self.options, outcome.values
        budget = (options.max_evaluations or UNLIMITED) - run.evaluations
        if not options.polishes(self.problem, self.method):
            return
        if budget <= 0 or not math.isfinite(f + violation):
            why = "no evaluation was left" if budget <= 0 else "its start has no finite values"
            outcome.notes.append(f"The polish could not work. There was no descent: {why}.")
            return
        start, before = self.problem.box.encode(outcome.x)[:, np.newaxis], outcome.x
        began = time.perf_counter()
        descent = self._start(_DESCENT, run.seed, start)
        self._started += time.perf_counter() - began  # It may have had to compile.
        self._engine.interpreter.lenient, self._engine.interpreter.refusal = False, ""
        deadline = self._deadline(options.time_limit or math.inf)
        goal = Goal(min(budget, UNLIMITED), may_settle=True)
        polish(descent, self._slice, self._engine, outcome, goal, deadline)
        if outcome.x is not before:
            self._check_again(run, outcome)
