"""One run, from its arguments to its result."""

import contextlib
import math
import os
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from .._evaluation.budget import Budget
from .._evaluation.choice import compile_problem, give_up
from .._evaluation.evaluator import Uncompilable
from .._methods.names import MethodLike, resolve_method
from .._problem.catalog import BuiltIn, as_statement
from .._problem.hints import with_hints
from .._problem.problem import Problem
from .._problem.statement import Statement
from .._support.checks import suggests_keywords, warn
from .._support.terminal import compile_notice
from .checkpoint import Checkpoint
from .course import Course
from .options import Options
from .outcome import make_result, progress_of
from .result import Progress, Result
from .run import Run, as_seed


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
    workers: int | Callable[..., Any] = 1,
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
        there are equalities. ``"memetic"`` is the strongest method.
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
        function like ``map``, such as a pool's, is given the points instead.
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

    def __init__(self, problem: Statement, method: MethodLike, options: Options) -> None:
        if problem.objective is None:
            raise ValueError("this problem has no objective; use Optimizer's ask() and tell()")
        self.problem, self.options = problem, options
        self.x0, self._opening = problem.box.starts(options.x0), None
        if problem.box.unbounded or (problem.joint and not problem.sized):
            # The method may depend on what a joint function returns, and a random point without
            # bounds may overflow. So the first point is a tame one, and is evaluated at once.
            self.x0 = self.x0 if self.x0.size else problem.opening()[:, np.newaxis]
            first = problem.box.decode(self.x0[:, 0])
            self._opening = first, problem.open(first)
        self.method, self.label = resolve_method(method, problem)
        self.goal = options.goal(problem, self.method)
        self.cancel = threading.Event()
        if caveat := self.method._caveat(problem.has_equalities):
            warn(caveat)
        self.budget = _budget(problem, options)
        self.compiled = None
        if not callable(options.workers):
            with compile_notice() if isinstance(problem, BuiltIn) else contextlib.nullcontext():
                self.compiled = compile_problem(problem, self.budget)

    def solve(self, seed: int | None) -> Result:
        """Do one run."""
        store = None if self.options.checkpoint is None else Checkpoint(self.options.checkpoint)
        saved = store and store.header
        seed = saved["settings"]["seed"] if saved and seed is None else as_seed(seed)
        if store:
            store.check_settings(self.problem, self.method, seed, self.x0)
        course = Course(self.problem, self.method, self.options, self.goal, store, self.cancel)
        course.opening, self._opening = self._opening, None
        course.budget, self.budget = self.budget, Budget()
        if self.options.callback:
            course.after_generation = self._after_generation
        compiled = None if saved and not saved["compiled"] else self.compiled
        try:
            run, outcome = course.follow(seed, self.x0, compiled)
        except Uncompilable as reason:
            give_up(self.problem, str(reason))
            if store:
                store.header = None  # What it holds came from the wrong values.
            run, outcome = course.follow(seed, self.x0, None, str(reason))
        return make_result(run, self.label, outcome)

    def _after_generation(self, run: Run) -> bool:
        """Return whether to stop. It is called only if there is a callback."""
        assert self.options.callback is not None
        try:
            answer = self.options.callback(progress_of(run))
        except StopIteration:
            return True
        return self.options.stop_rule.stops(answer)
