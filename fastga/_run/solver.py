"""One run, from its arguments to its result."""

import importlib
import math
import os
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any

from .._evaluation.choice import compile_problem, give_up
from .._evaluation.evaluator import Evaluator, Uncompilable
from .._methods.names import MethodLike, resolve_method
from .._problem.catalog import BuiltIn, as_statement
from .._problem.problem import Problem
from .._problem.statement import Statement
from .._support.checks import suggests_keywords, warn
from .._support.terminal import compile_notice
from .bar import RunBar
from .checkpoint import Checkpoint
from .engines import Interpreted, new_engine
from .options import Options
from .outcome import Ending, confirmed_best, make_result, progress_of, with_objective
from .polish import Polished, polish
from .result import Progress, Result
from .run import UNLIMITED, Goal, Run, as_seed

_SAVE_EVERY = 2.0  # Seconds between checkpoints.


@suggests_keywords
def solve(
    problem: Problem | str,
    *,
    method: MethodLike = "auto",
    generations: int | None = None,
    seed: int | None = None,
    polish: bool = True,
    x0: Any = None,
    max_evaluations: int | None = None,
    time_limit: float | None = None,
    target: float | None = None,
    callback: Callable[[Progress], Any] | None = None,
    progress: bool | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    workers: int = 1,
) -> Result:
    """Search for the best feasible point of a problem.

    The run ends at the first limit that it reaches. Given none, the GA runs 5000 generations and
    the differential method stops by itself. Ctrl-C returns the best point so far.

    Parameters
    ----------
    problem
        A `Problem`, or the name of a built-in one such as ``"G10"``.
    method
        A name or a configuration object. ``"auto"`` is the paper's GA, or ``"differential"``, the
        strongest method, when there are equalities.
    generations
        How many follow the initial population, which is generation 0.
    seed
        A non-negative integer. ``result.seed`` replays a run that was given none.
    polish
        Refine the best point with SciPy's SLSQP.
    x0
        A point, or a row per point, to put in the initial population.
    max_evaluations
        The most points to evaluate, the polish's included.
    time_limit
        Seconds, without compilation.
    target
        Stop at a feasible point whose objective is this good.
    callback
        Called after each generation with the best point so far (``x``, ``fun``, ``feasible``,
        ``violation``, ``nit``, ``nfev``). It stops the search by returning true or raising
        ``StopIteration``.
    progress
        Show a progress bar. By default one appears after a second, in a terminal or notebook.
    checkpoint
        A file to save the run in, and to resume from if it exists. Limits on generations and
        evaluations count from the very start of the run.
    workers
        How many points to evaluate at a time, for costly functions; -1 means one per core.
    """
    options = Options(
        generations=generations,
        polish=polish,
        x0=x0,
        max_evaluations=max_evaluations,
        time_limit=time_limit,
        target=target,
        callback=callback,
        progress=progress,
        checkpoint=checkpoint,
        workers=workers,
    )
    return Solver(as_statement(problem), method, options).solve(seed)


class Solver:
    """A problem, a method and options, checked and compiled once for any number of runs.

    Threads may share it. Setting ``cancel`` makes their runs raise ``CancelledError``.
    """

    def __init__(self, problem: Statement, method: MethodLike, options: Options) -> None:
        if problem.objective is None:
            raise ValueError("this problem has no objective; use Optimizer's ask() and tell()")
        self.problem, self.options = problem, options
        self.method, self.label = resolve_method(method, problem)
        self.x0 = problem.box.starts(options.x0)
        self.goal = options.goal(problem, self.method)
        self.cancel = threading.Event()
        if caveat := self.method._caveat(problem.has_equalities):
            warn(caveat)
        if options.polish:
            importlib.import_module("scipy.optimize")  # Slow, so it comes before the clock starts.
        if isinstance(problem, BuiltIn):
            with compile_notice():
                self.compiled = compile_problem(problem)
        else:
            self.compiled = compile_problem(problem)

    def solve(self, seed: int | None) -> Result:
        """Do one run."""
        store = None if self.options.checkpoint is None else Checkpoint(self.options.checkpoint)
        saved = store and store.header
        seed = saved["settings"]["seed"] if saved and seed is None else as_seed(seed)
        if store:
            store.check_settings(self.problem, self.method, seed, self.x0)
        try:
            return self._solve(
                seed, None if saved and not saved["compiled"] else self.compiled, store
            )
        except Uncompilable as reason:
            give_up(self.problem, str(reason))
        if store:
            store.header = None  # What it holds came from the wrong values.
        return self._solve(seed, None, store)

    def _solve(self, seed: int, compiled: Evaluator | None, store: Checkpoint | None) -> Result:
        with new_engine(self.problem, compiled, self.options.workers) as engine:
            if store and store.header and not compiled:
                engine.interpreter.learn(store.header["sizes"])
            with compile_notice():
                run = Run(
                    self.problem,
                    self.method,
                    seed,
                    self.x0,
                    engine.layout,
                    compiled.derivatives if compiled else lambda: None,
                )
            if run.search.close:
                engine.callback(run.search.close)
            if store and store.header:
                store.restore(run)
            started = time.perf_counter()
            try:
                ending = self._search(run, engine, store, started)
            except KeyboardInterrupt:
                if not run.evaluations:
                    raise
                ending = Ending.INTERRUPTED
            finally:
                if store and run.evaluations and run.intact:
                    store.save(run, compiled is not None)
            return self._finish(run, engine, ending, started)

    def _search(
        self, run: Run, engine: Interpreted, store: Checkpoint | None, started: float
    ) -> Ending:
        goal, callback = self.goal, self.options.callback
        deadline, next_save = started + self.options.search_seconds(self.problem), started
        with RunBar(self.options.progress, goal) as bar:
            while (ending := _reached(run, goal)) is None:
                before = run.generations
                if run.paused:
                    run.resume(deadline - time.perf_counter())
                else:
                    next_stop = goal._replace(generations=before + 1) if callback else goal
                    engine.advance(run, next_stop, deadline)
                if self.cancel.is_set():
                    raise CancelledError
                now = time.perf_counter()
                bar.update(run, now - started)
                if store and now >= next_save:
                    store.save(run, engine.compiled is not None)
                    next_save = time.perf_counter() + _SAVE_EVERY
                if callback and run.generations > before and _asks_to_stop(callback, run):
                    return Ending.CALLBACK
                if now >= deadline:
                    return _reached(run, goal) or Ending.TIME
        return ending

    def _finish(self, run: Run, engine: Interpreted, ending: Ending, started: float) -> Result:
        x, values = confirmed_best(run, engine.compiled)
        values = with_objective(engine.interpreter, x, values)
        final = Polished(x, values, 0, "")
        if (
            self.options.polish
            and self.method._needs_polish
            and ending not in (Ending.TARGET, Ending.INTERRUPTED)
        ):
            budget = (self.options.max_evaluations or UNLIMITED) - run.evaluations
            deadline = started + (self.options.time_limit or math.inf)
            final = polish(self.problem, run.layout, engine.evaluate, (x, values), budget, deadline)
            ending = Ending.INTERRUPTED if final.interrupted else ending
        compiled, elapsed = engine.compiled is not None, time.perf_counter() - started
        return make_result(
            run, engine.interpreter, self.label, ending, values.f, final, compiled, elapsed
        )


def _reached(run: Run, goal: Goal) -> Ending | None:
    between_batches = run.evaluations and run.tally["cursor"] == 0
    if between_batches:  # As in the compiled loop, so that slicing changes nothing.
        if run.tally["violation"] == 0 and run.tally["f"] <= goal.target:
            return Ending.TARGET
        if run.request["settled"] > (not goal.may_settle):
            return Ending.SETTLED
    if run.generations >= goal.generations:
        return Ending.GENERATIONS
    return Ending.EVALUATIONS if run.evaluations >= goal.evaluations else None


def _asks_to_stop(callback: Callable[[Progress], Any], run: Run) -> bool:
    try:
        return bool(callback(progress_of(run)))
    except StopIteration:
        return True
