"""The last word on a point goes to the user's own functions, called here and now."""

import math

import numpy as np

from .._evaluation.audit import Audit
from .._problem.comparison import OBJECTIVE, OTHER_CODE, SAME_CODE, agree, differences
from .._problem.values import Interpreter, Values
from ..kernels.plumbing.arrays import Reals
from .inside import just_inside
from .run import Ending, Run

_REPEATS = 3  # Further evaluations that must agree, or a change is taken for noise.

STORED = (
    "The constraints give other values at this point now than during the search, so they depend on"
    " more than x. They are called before the objective, and cannot use what it stores: return all"
    " values from one function, with fastga.Problem.joint."
)
ELSEWHERE = (
    "The workers got other values at this point than this process does, so they solved another"
    " problem. Pass the data that the functions need through args=, or use workers=1."
)


def confirmed_best(
    run: Run, audit: Audit | None, ending: Ending = Ending.SETTLED
) -> tuple[Reals, Values]:
    """Return the best point, with the values that Python gives there if they were compiled.

    A search on a constraint ends within rounding of it, and Python may round to the other side.
    The best former leader that Python finds feasible then takes its place, or a point just inside.
    """
    x, seen = run.answer(ending)
    if audit is None:
        return x, seen
    values = audit.check(x, 0.0)
    if seen.violation != 0 or not values.violation > 0:
        return x, values
    leaders = run.problem.box.decode(run.record.former.T)
    checked = [(leader, audit.check(leader, 0.0)) for leader in leaders]
    feasible = [item for item in checked if item[1].violation == 0 and item[1].f < math.inf]
    as_good = any(agree(item[1].f, seen.f, OTHER_CODE.objective) for item in feasible)
    if not as_good and (inside := just_inside(Interpreter(run.problem, run.layout), x)) is not None:
        feasible.append((inside, audit.check(inside, 0.0)))
    usable = [item for item in feasible if item[1].f < math.inf]
    return min(usable, key=lambda item: item[1].f, default=(x, values))


def lacks_objective(values: Values) -> bool:
    """Whether the objective has not been called at an infeasible point."""
    return values.violation != 0 and not values.f < math.inf


def objective_outside(g: list[float], interpreter: Interpreter, x: Reals) -> float:
    """Return the objective at an infeasible point, where it need not be defined."""
    if not interpreter.wanted(0.0, g, 0.0):
        return math.nan
    try:
        with np.errstate(all="ignore"):
            return interpreter.objective(x.copy())
    except (Exception, SystemExit):
        return math.nan


def changed_values(seen: Values, interpreter: Interpreter, x: Reals) -> tuple[Values, bool] | None:
    """Evaluate ``x`` again. If more than noise differs, return that, and whether g differs.

    The objective goes first, so that a constraint that reads what it stores shows its true value.
    """
    with np.errstate(all="ignore"):
        try:
            if interpreter.problem.joint:
                first = interpreter(x, 0.0)
            else:
                f = interpreter.objective(x.copy()) if seen.violation == 0 else seen.f
                first = Values(f, *interpreter.measure(interpreter.returned(x)))
            if not _changes(seen, first):
                return None
            now = interpreter(x, 0.0)
            changes = _changes(seen, now)
            if not changes or any(_changes(now, interpreter(x, 0.0)) for _ in range(_REPEATS)):
                return None
        except (Exception, SystemExit):  # The search has had its values there.
            return None
    if lacks_objective(now):
        now = now._replace(f=objective_outside(now.g, interpreter, x))
    return now, changes != [OBJECTIVE]


def _changes(a: Values, b: Values) -> list[int]:
    """Return the outputs that differ. All rows count if one is feasible and the other is not."""
    if (a.violation == 0) != (b.violation == 0):
        return [*range(len(a.g))]
    return differences(a, b, SAME_CODE)
