"""Ask and tell, for evaluations made elsewhere."""

import math
import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._methods.base import Cost
from .._methods.names import MethodLike, resolve_method
from .._problem.catalog import as_statement
from .._problem.constraints import gather_constraints, told_elsewhere
from .._problem.problem import Problem
from .._problem.values import Interpreter, Values, as_floats
from .._support.checks import suggests_keywords, warn
from .._support.terminal import compile_notice
from ..kernels.plumbing.arrays import Reals
from .options import as_batch
from .outcome import Outcome, make_result
from .result import Result
from .run import UNLIMITED, Ending, Run, as_seed

_KINDS = ("inequalities", "equalities")


class Optimizer:
    """A search whose caller evaluates the points: `ask` for them, then `tell` their values.

    ``problem`` needs only bounds, as in ``Problem(None, bounds)``. Any constraints that it has are
    evaluated by `tell`, unless their values are told. There is no polish. With ``batch``, `ask`
    returns at most so many points, and the memetic method exactly so many where it can.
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
        self._problem = as_statement(problem)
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
                returned = interpreter.returned(x)
            violation, g = interpreter.measure(returned)
            values.append(Values(self._objective(k, objectives[k], violation), violation, g))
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
    def result(self) -> Result:
        """The best point told so far."""
        if not self._run.evaluations:
            raise RuntimeError("there is no result before the first tell()")
        x, values = self._run.answer(Ending.OPEN)
        if values.violation != 0 and values.f == math.inf:
            values = values._replace(f=math.nan)
        outcome = Outcome(
            Ending.OPEN, x, values, values.f, "told", time.perf_counter() - self._started
        )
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
        for kind, count in zip(_KINDS, (own.inequalities, own.equalities), strict=True):
            if count and kind not in told:
                raise ValueError(f"the problem has {kind} too: tell all constraints, or none")
        inequalities, equalities = (told_elsewhere if kind in told else None for kind in _KINDS)
        stand_ins = gather_constraints(inequalities, equalities, None, (), 0)
        return Interpreter(self._problem, constraints=stand_ins)

    def _objective(self, k: int, value: Any, violation: float) -> float:
        if value is None and violation == 0:
            raise ValueError(f"fun[{k}] is None, but that point is feasible; tell NaN if it failed")
        f = [math.nan] if value is None else as_floats(value, f"fun[{k}]")
        if len(f) != 1:
            raise ValueError(f"fun[{k}] must be one number, not {len(f)}")
        if violation != 0 and math.isnan(f[0]):
            return math.inf
        return self._problem.sign * f[0]


def _per_point(name: str, given: Any, count: int) -> Sequence[Any]:
    items = list(given) if np.iterable(given) else [given]
    if len(items) != count:
        raise ValueError(f"{name} has {len(items)} entries, but ask() gave {count} points")
    return items
