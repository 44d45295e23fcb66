"""The course of one run: its search in slices, its polish, and the checks of its answer."""

import contextlib
import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import dataclass, field

import numpy as np

from .._evaluation.budget import Budget
from .._evaluation.evaluator import Evaluator
from .._evaluation.genes import by_genes
from .._evaluation.interpreted.jacobians import given_derivatives
from .._methods.base import Method
from .._methods.descent import Descent
from .._problem.box import Box
from .._problem.constraints import Layout
from .._problem.statement import Returned, Statement
from .._support.terminal import compile_notice
from ..kernels.core.derivatives import Derivatives
from ..kernels.plumbing.arrays import Reals
from .bar import RunBar
from .checkpoint import Checkpoint
from .confirming import ELSEWHERE, STORED, changed_values, confirmed_best, with_objective
from .engines import InPython, InWorkers, new_engine
from .options import Options
from .outcome import Outcome
from .polish import polish
from .run import UNLIMITED, Ending, Goal, Run

_SAVE_EVERY = 2.0  # Seconds between checkpoints.
_LEAST_LEFT = 0.25  # Of a time limit, for the run itself, however long its preparation has taken.
_DESCENT = Descent()


@dataclass
class Course:
    """It is followed a second time, interpreted, if compiled code turns out to differ."""

    problem: Statement
    method: Method
    options: Options
    goal: Goal
    store: Checkpoint | None
    cancel: threading.Event
    after_generation: Callable[[Run], bool] | None = None
    opening: tuple[Reals, Returned] | None = None  # A call that has been made already.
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
                store.restore(run)
            self._started = time.perf_counter()
            self._stack.callback(self._count_time)
            try:
                ending = self._search(run)
            except KeyboardInterrupt:
                if not run.evaluations:
                    raise
                ending = Ending.INTERRUPTED
            finally:
                if store and run.evaluations and run.intact:
                    store.save(run, self._engine.compiled is not None)
            return run, self._finish(run, ending)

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
        engine = new_engine(self.problem, compiled, self.options.workers)
        self._engine = self._stack.enter_context(engine)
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
        with RunBar(self.options.progress, goal) as bar:
            while (ending := run.reached(goal)) is None:
                before = run.generations
                next_stop = goal._replace(generations=before + 1) if self.after_generation else goal
                self._slice(run, next_stop, deadline)
                now = time.perf_counter()
                bar.update(run, now - self._started)
                if store and now >= next_save and run.evaluations:
                    store.save(run, self._engine.compiled is not None)
                    next_save = time.perf_counter() + _SAVE_EVERY
                if run.generations > before and self._asks_to_stop(run):
                    return Ending.CALLBACK
                if now >= deadline and run.evaluations:
                    return run.reached(goal) or Ending.TIME
        return ending

    def _asks_to_stop(self, run: Run) -> bool:
        if self.after_generation is None or run.generations < self._reported:
            return False
        if run.generations > self._reported:
            self._reported, self._stopped = run.generations, self.after_generation(run)
            if not self._engine.refresh():
                self._valid[0], self._reason = 0, "the callback changed the problem's data"
                sizes = self._engine.layout.sizes
                self._use(None)
                self._engine.interpreter.learn(sizes)
                self._engine.interpreter.lenient = run.search.refused is not None
        return self._stopped

    def _finish(self, run: Run, ending: Ending) -> Outcome:
        engine = self._engine
        x, values = confirmed_best(run, engine.audit, ending)
        values = with_objective(engine.interpreter, x, values)
        outcome = Outcome(ending, x, values, values.f, self._evaluation())
        if ending is not Ending.INTERRUPTED:
            try:
                self._check_again(outcome)
                if ending is not Ending.TARGET and not outcome.fault:
                    self._polish(run, outcome)
            except KeyboardInterrupt:
                outcome.ending = Ending.INTERRUPTED
        if self.store:
            outcome.notes += self.store.notes(run)
        outcome.elapsed = time.perf_counter() - self._started
        return outcome

    def _evaluation(self) -> str:
        compiled = self._engine.compiled
        way = compiled.way if compiled else "interpreted"
        reason = compiled.why if compiled else self._reason or self.problem.why
        return f"{way}, because {reason}" if reason else way

    def _check_again(self, outcome: Outcome) -> None:
        """Evaluate the answer once more, if its values may have depended on more than x."""
        engine, problem = self._engine, self.problem
        if not isinstance(engine, InPython):
            return
        shared = not (problem.joint or engine.interpreter.independent)
        shared = shared and any(constraint.matrix is None for constraint in problem.constraints)
        if not (shared or self.after_generation or isinstance(engine, InWorkers)):
            return
        if changed := changed_values(engine.interpreter, outcome.x, outcome.values):
            outcome.values, rows_differ = changed
            if not outcome.further_evaluations:
                outcome.search_f = outcome.values.f
            if shared and rows_differ and not self.after_generation:
                outcome.fault = STORED
            elif isinstance(engine, InWorkers) and not self.after_generation:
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
        polish(descent, self._slice, self._engine.audit, outcome, goal, deadline)
        if outcome.x is not before:
            self._check_again(outcome)
