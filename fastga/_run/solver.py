"""One run, from its arguments to its result."""

import contextlib
import dataclasses
import math
import os
import threading
from collections.abc import Callable
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from .._evaluation.budget import Budget
from .._evaluation.choice import compile_problem, give_up, trace_problem
from .._evaluation.evaluator import Evaluator, Uncompilable
from .._methods.exact.settings import without_tape
from .._methods.names import MethodLike, is_automatic, resolve_method
from .._problem.catalog import BuiltIn, as_statement
from .._problem.hints import with_hints
from .._problem.problem import Problem
from .._problem.statement import Statement
from .._problem.values import Interpreter
from .._support.checks import suggests_keywords, warn
from .._support.terminal import compile_notice
from .checkpoint import Checkpoint
from .course import Course, new_dispatcher
from .options import Options
from .outcome import Outcome, make_result, progress_of
from .result import Progress, Result
from .run import Run, as_seed

if TYPE_CHECKING:
    from .._evaluation.dispatched.dispatcher import Dispatcher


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
    workers: int | Callable[..., Any] | Executor = 1,
    batch: int | None = None,
    timeout: float | None = None,
    on_error: Literal["raise", "skip"] = "raise",
    log: str | os.PathLike[str] | None = None,
) -> Result:
    """Search for the best feasible point of a problem.

    The run ends at the first limit that it reaches. Given none, the GA runs 5000 generations and
    the other methods stop by themselves. Ctrl-C returns the best point so far.

    Parameters
    ----------
    problem
        A `Problem`, the name of a built-in one such as ``"G10"``, or a pymoo or pygmo problem.
    method
        A name or a configuration object. ``"auto"`` is the paper's GA, or ``"differential"`` when
        there are equalities. ``"memetic"`` is the strongest search, and ``"exact"`` proves its
        optimum with SCIP.
    generations
        How many follow the initial population, which is generation 0.
    seed
        A non-negative integer. ``result.seed`` replays a run that was given none.
    polish
        Refine the best point by a local descent.
    x0
        A point, or a row per point, to put in the initial population.
    max_evaluations
        The most points to evaluate, the polish's included.
    time_limit
        Seconds, with the tracing or compiling of your functions but not that of the kernels.
    target
        Stop at a feasible point whose objective is this good.
    callback
        Called after each generation with the best point so far (``x``, ``fun``, ``feasible``,
        ``violation``, ``nit``, ``nfev``). It stops the search by returning ``True`` or raising
        ``StopIteration``.
    progress
        Show a progress bar. By default one appears after a second, in a terminal or notebook.
    checkpoint
        A file to save the run in, and to resume from if it exists. Limits on generations and
        evaluations count from the very start of the run.
    workers
        How many points to evaluate at a time, for costly functions; -1 means one per core. A
        ``concurrent.futures`` executor, a Dask ``Client`` or a function like ``map`` is given the
        points instead.
    batch
        The memetic method asks for this many points at a time. Set it to the number of workers.
    timeout
        Seconds. An evaluation that takes longer is ended, with any programs that it started, and
        fails.
    on_error
        With ``"skip"``, an exception or a crashed worker fails that point only.
    log
        A CSV file that gets a row for every evaluation. A later run does not pay for those points
        again, and by default takes the same seed.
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
        batch=batch,
        timeout=timeout,
        on_error=on_error,
        log=log,
    )
    statement = as_statement(problem)
    with with_hints(statement.box):
        return Solver(statement, method, options).solve(seed)


def _budget(problem: Statement, options: Options) -> Budget:
    """Return the limits that tracing and compiling must keep to."""
    if isinstance(problem, BuiltIn) or problem.compile is True:
        return Budget()
    evaluations, seconds = options.max_evaluations or math.inf, options.time_limit or math.inf
    if options.checkpoint is None:
        return Budget(evaluations, seconds)
    # A later call may raise the limits, and must go on in the way that the run began.
    saved = seconds < math.inf and Checkpoint(options.checkpoint).header
    return Budget(math.inf, math.inf if saved and saved["compiled"] else seconds)


class Solver:
    """A problem, a method and options, checked and compiled once for any number of runs.

    Threads may share it. Setting ``cancel`` makes their runs raise ``CancelledError``.
    """

    _course_type = Course

    def __init__(self, problem: Statement, method: MethodLike, options: Options) -> None:
        problem.refuse_several()
        if problem.objective is None:
            raise ValueError("this problem has no objective; use Optimizer's ask() and tell()")
        if not isinstance(problem, BuiltIn):
            problem.check_parameters()
        self.problem, self.options, self._given = problem, options, method
        self.x0, self._opening = problem.box.starts(options.x0), None
        self.cancel = threading.Event()
        is_unsized = bool(problem.joint) and not problem.sized
        if problem.box.unbounded or is_unsized:
            # The method may depend on what a joint function returns, and a random point without
            # bounds may overflow. So the first point is a tame one, and is evaluated at once.
            self.x0 = self.x0 if self.x0.size else problem.opening()[:, np.newaxis]
            self._first = problem.box.decode(self.x0[:, 0])
            if options.arrangement.is_default:
                self._opening = self._first, problem.open(self._first)
        self._waits_for_layout = is_unsized and not options.arrangement.is_default
        if self._waits_for_layout:
            problem.layout = None
        self._choose_method(warns=not self._waits_for_layout)
        self.budget = _budget(problem, options)
        self.compiled = None
        if self.method._needs_tape:
            self.compiled = self._traced()
        elif not options.arrangement.keyword_against_compiling:
            with compile_notice() if isinstance(problem, BuiltIn) else contextlib.nullcontext():
                self.compiled = compile_problem(problem, self.budget)

    def _traced(self) -> Evaluator:
        if keyword := self.options.arrangement.keyword_against_compiling:
            raise without_tape(f"{keyword} needs single calls")
        if self.problem.compile is False:
            raise without_tape("the problem has compile=False")
        try:
            with self.budget.spending():
                return trace_problem(self.problem)
        except Uncompilable as refusal:
            raise without_tape(str(refusal)) from None

    def _choose_method(self, warns: bool) -> None:
        """Until a joint function has returned anything, it is taken to have equalities."""
        problem = self.problem
        if problem.joint and problem.layout is None:
            problem = dataclasses.replace(problem, layout=Interpreter(problem).layout)
        self.method, self.label = resolve_method(self._given, problem)
        self.goal = self.options.goal(problem, self.method)
        if warns and (caveat := self.method._caveat(problem.has_equalities)):
            warn(caveat)

    def _learn_layout(self, dispatcher: "Dispatcher | None") -> None:
        """Choose the method again, if that depends on whether a joint function has equalities."""
        problem = self.problem
        if self.compiled:
            problem.layout = self.compiled.layout
        elif dispatcher and (is_automatic(self._given) or self.method._caveat(True)):
            dispatcher.evaluate_ahead(self._first, self.options.time_limit or math.inf)
            problem.layout = dispatcher.interpreter.layout if dispatcher.interpreter.known else None
        self._choose_method(warns=problem.layout is not None)

    def solve(self, seed: int | None) -> Any:
        """Do one run, and return its `Result`."""
        store = None if self.options.checkpoint is None else Checkpoint(self.options.checkpoint)
        saved, arrangement = store and store.header, self.options.arrangement
        seed = saved["settings"]["seed"] if saved and seed is None else seed
        if self.compiled or arrangement.is_default:
            return self._solve(as_seed(seed), store, None)
        with new_dispatcher(self.problem, arrangement) as dispatcher:
            if log := dispatcher.log:
                seed = log.seed = as_seed(log.earlier_seed if seed is None else seed)
            return self._solve(as_seed(seed), store, dispatcher)

    def _solve(self, seed: int, store: Checkpoint | None, dispatcher: "Dispatcher | None") -> Any:
        if self._waits_for_layout:
            self._learn_layout(dispatcher)
        if store:
            store.check_settings(self.problem, self.method, seed, self.x0, self.options.batch)
        course = self._course_type(
            self.problem, self.method, self.options, self.goal, store, self.cancel
        )
        course.dispatcher = dispatcher
        course.opening, self._opening = self._opening, None
        course.budget, self.budget = self.budget, Budget()
        if self.options.callback:
            course.after_generation = self._after_generation
        saved, keyword = store and store.header, self.options.arrangement.keyword_against_compiling
        compiled = None if saved and not saved["compiled"] else self.compiled
        reason = f"{keyword} needs single calls" if keyword and self.problem.compile else ""
        try:
            run, outcome = course.follow(seed, self.x0, compiled, reason)
        except Uncompilable as refusal:
            if self.method._needs_tape:
                raise without_tape(str(refusal)) from None
            give_up(self.problem, str(refusal))
            if store:
                store.header = None  # What it holds came from the wrong values.
            run, outcome = course.follow(seed, self.x0, None, str(refusal))
        return self._result(course, run, outcome)

    def _result(self, course: Course, run: Run, outcome: Outcome) -> Any:
        return make_result(run, self.label, outcome)

    def _progress(self, run: Run) -> Progress:
        return progress_of(run)

    def _after_generation(self, run: Run) -> bool:
        """Return whether to stop. It is called only if there is a callback."""
        assert self.options.callback is not None
        try:
            answer = self.options.callback(self._progress(run))
        except StopIteration:
            return True
        return self.options.stop_rule.stops(answer)
