"""`pareto`: a run as `solve` makes it, whose end is a front."""

import dataclasses
import math
import os
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any, Literal

import numpy as np

from ..._methods.base import ScopeError
from ..._methods.names import resolve_method
from ..._methods.pareto import POPULATION, FrontMethod
from ..._problem.catalog import as_statement
from ..._problem.hints import with_hints
from ..._problem.objectives import as_rows
from ..._problem.problem import Problem
from ..._problem.statement import Statement
from ..._problem.values import Interpreter, Values
from ..._support.checks import suggests_keywords
from ...kernels.plumbing.arrays import Reals
from ..course import Course
from ..options import Options
from ..outcome import Outcome
from ..result import Progress
from ..run import Ending, Run
from ..solver import Solver
from ..watching import share_data
from .front import Front
from .points import Points, best_points, final_members
from .reporting import front_progress, headline, make_front

_SURELY_ROUNDING = 1e-10  # Of a value.


@suggests_keywords
def pareto(
    problem: Problem | str,
    *,
    method: str | FrontMethod = "auto",
    population: int = POPULATION,
    generations: int | None = None,
    seed: int | None = None,
    x0: Any = None,
    max_evaluations: int | None = None,
    time_limit: float | None = None,
    callback: Callable[[Progress], Any] | None = None,
    progress: bool | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    workers: int | Callable[..., Any] | Executor = 1,
    batch: int | None = None,
    timeout: float | None = None,
    on_error: Literal["raise", "skip"] = "raise",
    log: str | os.PathLike[str] | None = None,
) -> Front:
    """Search for the best trade-offs between a problem's objectives.

    The run ends at the first limit that it reaches. Given none, it ends when the front has stopped
    moving. Ctrl-C returns the front so far. The keywords not listed here are those of `solve`.

    Parameters
    ----------
    problem
        A `Problem` with a list of objectives, or with a function that returns several; the name
        of a built-in one such as ``"ZDT1"``; or a pymoo or pygmo problem.
    method
        ``"auto"`` is fastga's own method, also called ``"pareto"``. ``"nsga2"`` is the textbook's.
    population
        The most points of the front.
    callback
        Called after each generation. ``x`` and ``fun`` have a row for each point so far.
    batch
        Children fill up a descent's small batches to this size. Set it to the number of workers.
    """
    options = Options(
        generations=generations,
        x0=x0,
        max_evaluations=max_evaluations,
        time_limit=time_limit,
        callback=callback,
        progress=progress,
        checkpoint=checkpoint,
        workers=workers,
        batch=batch,
        timeout=timeout,
        on_error=on_error,
        log=log,
    )
    statement = as_rows(as_statement(problem))
    settings: Any = resolve_method(method, statement)[0]
    if population != POPULATION:
        settings = dataclasses.replace(settings, population=population)
    with with_hints(statement.box):
        front: Front = FrontSolver(statement, settings, options).solve(seed)
    return front


class FrontCourse(Course):
    """It confirms all the points of a front, and has no polish."""

    points: Points  # Of the front, once the course has been followed.

    def _headline(self, run: Run) -> str:
        return headline(run)

    def _conclude(self, run: Run, ending: Ending) -> Outcome:
        points = final_members(run)
        if self._engine.compiled or self._may_have_been_altered():
            points = self._evaluated_again(run, best_points(run, points))
        self.points = points
        x, g = points.x[0], points.g[0].tolist()
        values = Values(0.0, self._engine.interpreter.violation(g), g)
        outcome = Outcome(ending, x, values, 0.0, self._evaluation())
        if ending is not Ending.INTERRUPTED and not self._may_have_been_altered():
            self._check_again(run, outcome)
        return outcome

    def _constraints_may_read_objective(self, run: Run) -> bool:
        constraints = self.problem.constraints
        own = [(c.function, c.args) for c in constraints if c.matrix is None and not c.is_objective]
        objectives = [(c.function, c.args) for c in constraints if c.is_objective]
        return bool(own) and not self.problem.joint and share_data(own, objectives, or_hidden=True)

    def _evaluated_again(self, run: Run, points: Points) -> Points:
        """Return the points with the values that the user's own functions give now."""
        with np.errstate(all="ignore"):
            rows = [self._call(_rows_at, x) for x in points.x]
        g = np.array([[math.nan] * points.g.shape[1] if r is None else r for r in rows])
        if audit := self._engine.audit:
            is_near = np.abs(g - points.g) <= _SURELY_ROUNDING * np.abs(g)
            for k in np.flatnonzero(~is_near.all(axis=1)):
                audit.check(points.x[k], -1.0)  # It raises if the compiled code is wrong.
        return Points(points.x, g)


def _rows_at(interpreter: Interpreter, x: Reals) -> list[float]:
    return interpreter.measure(interpreter.returned(x))[1]


class FrontSolver(Solver):
    """Its problem has its objectives as rows."""

    _course_type = FrontCourse

    def __init__(self, problem: Statement, method: Any, options: Options) -> None:
        if options.target is not None:
            raise ScopeError("target is for one objective; a front has no one value to reach")
        super().__init__(problem, method, options)

    def _progress(self, run: Run) -> Progress:
        return front_progress(run)

    def _result(self, course: Any, run: Run, outcome: Outcome) -> Front:
        return make_front(run, self.label, outcome, course.points)
