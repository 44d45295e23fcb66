"""A run that goes a generation at a time, and stops and reports as SciPy's does."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._evaluation.choice import compile_problem
from ..._evaluation.evaluator import Evaluator, Uncompilable
from ..._methods.differential import Differential
from ..._problem.statement import Statement
from ..._problem.values import Interpreter
from ..._run.course import Course
from ..._run.options import Options
from ..._run.outcome import Outcome
from ..._run.run import Ending, Goal, Run, as_seed
from ..._support.checks import warn, whole
from ...kernels.plumbing.arrays import Reals
from ..callbacks import parameters_of, wants_result
from .answer import gradient, own_polish, result_at
from .arguments import Random
from .functions import Functions
from .members import Members

_EPSILON = float(np.finfo(float).eps)
# Programs compare these messages, so they are SciPy's to the letter.
_MESSAGES = {
    Ending.SETTLED: "Optimization terminated successfully.",
    Ending.GENERATIONS: "Maximum number of iterations has been exceeded.",
    Ending.CALLBACK: "callback function requested stop early",
    Ending.OPEN: "in progress",
}
_INFEASIBLE = "The solution does not satisfy the constraints, MAXCV = {}"


@dataclass
class Rules:
    """The arguments that act while the search runs."""

    maxiter: int
    tol: float
    atol: float
    strategy: Callable[..., Any] | None
    callback: Callable[..., Any] | None
    disp: bool
    polish: bool | Callable[..., Any]

    def __post_init__(self) -> None:
        self.maxiter = whole("maxiter", self.maxiter, 0)
        self.tol, self.atol = float(self.tol), float(self.atol)
        if (given := self.callback) is None:
            return
        if wants_result(given):
            self.callback = lambda result: given(intermediate_result=result)
        elif (last := parameters_of(given).get("convergence")) and last.kind == last.KEYWORD_ONLY:
            self.callback = lambda result: given(result.x, convergence=result.convergence)
        else:
            self.callback = lambda result: given(result.x, result.convergence)


def solve(problem: Statement, given: Functions, first: Reals, rules: Rules, random: Random) -> Any:
    """Search from the members in the columns of ``first``, and return the result."""
    course = _Course(problem, given, first.shape[1], rules, random)
    seed, compiled = as_seed(random), compile_problem(problem)
    try:
        run, outcome = course.attempt(seed, first, compiled)
    except Uncompilable:
        run, outcome = course.attempt(seed, first, None)
    if outcome.ending is Ending.INTERRUPTED:
        raise KeyboardInterrupt
    return course.conclude(run, outcome)


class _Course(Course):
    def __init__(
        self, problem: Statement, given: Functions, size: int, rules: Rules, random: Random
    ) -> None:
        options = Options(
            polish=bool(rules.polish) and not callable(rules.polish),
            workers=1 if callable(given.workers) else given.workers,
        )
        super().__init__(problem, Differential(size), options, Goal(), None, threading.Event())
        self._plain, self._given, self._size = problem, given, size
        self._rules, self._random = rules, random

    def attempt(self, seed: int, first: Reals, compiled: Evaluator | None) -> tuple[Run, Outcome]:
        """Do the search and the polish."""
        self.problem = self._plain if compiled else self._given.counted(self._plain)
        # Calls in compiled code or other processes are counted from the batches.
        self._is_counted = compiled is None and self.options.workers == 1
        self._tally = self._given.calls = 0
        return self.follow(seed, first, compiled)

    @property
    def _nfev(self) -> int:
        return self._given.calls if self._is_counted else self._tally

    def _search(self, run: Run) -> Ending:
        rules = self._rules
        self._generation(run)
        self._members = members = Members(run, self._size)  # The first values may renew the state.
        self.after_generation = self._report if rules.callback else None
        ending = Ending.GENERATIONS
        for nit in range(1, rules.maxiter + 1):
            members.steer(rules.strategy, self._random)
            self._generation(run)
            if rules.disp:
                print(f"differential_evolution step {nit}: f(x)= {members.energies().min()}")
            if self._asks_to_stop(run):
                ending = Ending.CALLBACK
                break
            if members.converged(rules.tol, rules.atol):
                ending = Ending.SETTLED
                break
        self.after_generation = None  # Or the answer would cost a call that SciPy does not make.
        if rules.polish and run.tally["violation"] != 0 and self.problem.box.continuous.any():
            warn("differential evolution didn't find a feasible point; polishing the nearest one")
        return ending

    def _generation(self, run: Run) -> None:
        # An objective written for SciPy may raise at the infeasible points that equalities bring.
        self._engine.interpreter.lenient = self.problem.has_equalities
        goal, before = Goal(generations=run.generations + 1), run.evaluations
        while run.generations < goal.generations:
            self._slice(run, goal, math.inf)
        points = run.evaluations - before
        if run.layout.rows and not run.layout.equalities:
            points = int(np.count_nonzero(run.batch.violation[:points] == 0))
        self._tally += points

    def _result(self, run: Run, x: Reals, values: Any, ending: Ending) -> Any:
        return result_at(
            x,
            values,
            run.layout,
            self._members,
            nfev=self._nfev,
            nit=run.generations - 1,
            message=_MESSAGES[ending],
            success=ending in (Ending.SETTLED, Ending.OPEN),
        )

    def _report(self, run: Run) -> bool:
        assert self._rules.callback is not None
        result = self._result(run, *run.best(), Ending.OPEN)
        deviation, mean = self._members.spread()
        result.convergence = self._rules.tol / (deviation / (mean + _EPSILON) + _EPSILON)
        try:
            return bool(self._rules.callback(result))
        except StopIteration:
            return True

    def conclude(self, run: Run, outcome: Outcome) -> Any:
        """Return the final result. Only a polish that has improved on the search leaves a jac."""
        x, values, more = outcome.x, outcome.values, {}
        polish, problem, given = self._rules.polish, self._plain, self._given
        calls = given.calls
        if callable(polish) and problem.box.continuous.any():
            point, jac = own_polish(polish, problem, given, x)
            if point is not None:
                there = Interpreter(given.counted(problem), run.layout)(point, 0.0)
                if (there.violation, there.f) < (values.violation, values.f):
                    x, values, more = point, there, {"jac": jac}
        elif values.f < outcome.search_f and not problem.constraints:
            more = {"jac": gradient(problem, given, x, values.f)}
        self._tally += outcome.further_evaluations + given.calls - calls
        result = self._result(run, x, values, outcome.ending)
        result.update(more)
        if outcome.fault:
            result.update(success=False, message=outcome.fault)
        elif values.violation != 0:
            result.message = _INFEASIBLE.format(result.maxcv)
        return result
