"""Ask and tell, for evaluations made elsewhere."""

import math
import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._methods.base import Cost
from .._methods.names import MethodLike, is_for_fronts, resolve_method
from .._problem.catalog import as_statement
from .._problem.constraints import gather_constraints, told_elsewhere
from .._problem.objectives import as_rows
from .._problem.problem import Problem
from .._problem.values import Interpreter, Values, as_floats
from .._support.checks import suggests_keywords, warn
from .._support.terminal import compile_notice
from ..kernels.plumbing.arrays import Reals
from .fronts.points import members_so_far
from .fronts.reporting import make_front
from .options import as_batch
from .outcome import Outcome, make_result
from .run import UNLIMITED, Ending, Run, as_seed

_KINDS = ("inequalities", "equalities")


class Optimizer:
    """A search whose caller evaluates the points: `ask` for them, then `tell` their values.

    ``problem`` needs only bounds, as in ``Problem(None, bounds)``. Any constraints that it has are
    evaluated by `tell`, unless their values are told. There is no polish. With ``batch``, `ask`
    returns at most so many points, and the memetic method exactly so many where it can.

    For several objectives, give the method ``"pareto"`` or ``"nsga2"``, and tell a row of values
    for each point. The result is then a `Front`.
    """

    @suggests_keywords
    def __init__(
        self,
        problem: Problem | str,
        method: MethodLike = "auto",
        seed: int | None = None,
        *,
        x0: Any = None,
        batch: int | None = None,
    ) -> None:
        self._problem = self._stated = as_statement(problem)
        if self._stated.stated_objectives > 1 or is_for_fronts(method):
            self._problem = as_rows(self._stated)
        self._objective_rows = tuple(c for c in self._problem.constraints if c.is_objective)
        self._method, self._label = resolve_method(method, self._problem)
        self._interpreter = Interpreter(self._problem)
        self._told: tuple[str, ...] | None = None  # The kinds of constraint in the first tell.
        self._asked = False
        starts = self._problem.box.starts(x0)
        cost, layout = Cost(True, True, as_batch(batch)), self._interpreter.layout
        self._most = cost.batch or UNLIMITED
        with compile_notice():
            self._run = Run(self._problem, self._method, as_seed(seed), starts, layout, cost=cost)
        self._started = time.perf_counter()

    def ask(self) -> Reals:
        """Return the points to evaluate, one to a row. Until `tell` they stay the same."""
        while self._run.paused:
            self._run.resume()
        self._asked = True
        return self._run.pending(self._most)[0]

    @suggests_keywords
    def tell(self, fun: Any, *, inequalities: Any = None, equalities: Any = None) -> None:
        """Give the values at the points of the last `ask`, in their order.

        ``fun`` has one objective per point, which may be ``None`` or NaN at an infeasible one.
        ``inequalities`` and ``equalities`` have one value or one row of values per point. A call
        that raises has changed nothing, and can be repeated.
        """
        if not self._asked:
            raise RuntimeError("call ask() before each tell()")
        points = self._run.pending(self._most)[0]
        objectives = _per_point("fun", fun, len(points))
        told = {
            kind: _per_point(kind, given, len(points))
            for kind, given in zip(_KINDS, (inequalities, equalities), strict=True)
            if given is not None
        }
        interpreter = self._interpreter_for(tuple(told))
        values = []
        for k, x in enumerate(points):
            if told:
                returned = [as_floats(rows[k], f"{kind}[{k}]") for kind, rows in told.items()]
            else:
                returned = self._stated.call(x)[1]
            if self._objective_rows:
                returned = [*returned, *self._several(k, objectives, interpreter)]
            violation, g = interpreter.measure(returned)
            f = 0.0 if self._objective_rows else self._objective(k, objectives[k], violation)
            values.append(Values(f, violation, g))
        if self._told is None and (
            caveat := self._method._caveat(interpreter.layout.equalities > 0)
        ):
            warn(caveat)
        self._run.adopt(interpreter.layout)
        wanted, level = self._run.pending(self._most)
        if not np.array_equal(wanted, points):
            raise ValueError(
                f"{self._label} chooses its first points by the constraints: give them to the"
                " Problem, or ask() again and tell() the values of the new points"
            )
        values = [
            v if interpreter.wanted(v.violation, v.g, level) else v._replace(f=math.inf)
            for v in values
        ]
        self._run.write(values)
        self._run.digest(len(values))
        self._run.take_sample()
        self._interpreter, self._told, self._asked = interpreter, tuple(told), False

    @property
    def result(self) -> Any:
        """The `Result` of the best point told so far, or for several objectives the `Front`."""
        if not self._run.evaluations:
            raise RuntimeError("there is no result before the first tell()")
        x, values = self._run.answer(Ending.OPEN)
        if values.violation != 0 and values.f == math.inf:
            values = values._replace(f=math.nan)
        outcome = Outcome(
            Ending.OPEN, x, values, values.f, "told", time.perf_counter() - self._started
        )
        if self._objective_rows:
            return make_front(self._run, self._label, outcome, members_so_far(self._run))
        return make_result(self._run, self._label, outcome)

    def _interpreter_for(self, told: tuple[str, ...]) -> Interpreter:
        if self._told is not None:
            if told != self._told:
                first = " and ".join(self._told) or "no constraint values"
                raise ValueError(f"the first tell() gave {first}; every later one must do the same")
            return self._interpreter
        if not told:
            return Interpreter(self._problem)
        own = self._interpreter.layout
        counts = own.inequalities - own.objectives, own.equalities
        for kind, count in zip(_KINDS, counts, strict=True):
            if count and kind not in told:
                raise ValueError(f"the problem has {kind} too: tell all constraints, or none")
        inequalities, equalities = (told_elsewhere if kind in told else None for kind in _KINDS)
        stand_ins = gather_constraints(inequalities, equalities, None, (), 0)
        return Interpreter(self._problem, constraints=stand_ins + self._objective_rows)

    def _several(self, k: int, told: Sequence[Any], interpreter: Interpreter) -> list[list[float]]:
        """Return a point's objectives as the functions would have. None or NaN is for all."""
        listed = len(self._stated.listed)
        f = [math.nan] if told[k] is None else as_floats(told[k], f"fun[{k}]")
        if len(f) == 1 and math.isnan(f[0]):
            known = interpreter.layout.objectives if interpreter.known else 0
            sizes = [np.size(row) for row in told if row is not None and np.ndim(row)]
            if not (count := known or self._stated.stated_objectives or max(sizes, default=0)):
                raise ValueError(f"the first tell() needs a row: give NaN for each of fun[{k}]")
            f *= count
        if listed and len(f) != listed:
            raise ValueError(f"fun[{k}] has {len(f)} values, but there are {listed} objectives")
        return [[value] for value in f] if listed else [f]

    def _objective(self, k: int, value: Any, violation: float) -> float:
        if value is None and violation == 0:
            raise ValueError(f"fun[{k}] is None, but that point is feasible; tell NaN if it failed")
        f = [math.nan] if value is None else as_floats(value, f"fun[{k}]")
        if len(f) != 1:
            raise ValueError(
                f"fun[{k}] must be one number, not {len(f)}. For several objectives, give the"
                ' Optimizer method="pareto"'
            )
        if violation != 0 and math.isnan(f[0]):
            return math.inf
        return self._problem.sign * f[0]


def _per_point(name: str, given: Any, count: int) -> Sequence[Any]:
    given = np.asarray(given) if hasattr(given, "columns") else given  # A DataFrame.
    items = list(given) if np.iterable(given) else [given]
    if len(items) != count:
        raise ValueError(f"{name} has {len(items)} entries, but ask() gave {count} points")
    return items
