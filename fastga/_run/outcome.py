"""From a run's arrays to what the user sees."""

import enum
import math

import numpy as np

from .._evaluation.agreement import check
from .._evaluation.evaluator import Evaluator
from .._problem.values import Interpreter, Values
from ..kernels.plumbing.arrays import Reals
from .polish import Polished
from .result import History, Progress, Result
from .run import Run


class Ending(enum.Enum):
    """Why a search ended."""

    GENERATIONS = "Reached the limit on generations."
    EVALUATIONS = "Reached the limit on evaluations."
    TIME = "Reached the time limit."
    TARGET = "Reached the target."
    SETTLED = "Further search brought no improvement."
    CALLBACK = "Stopped by the callback."
    INTERRUPTED = "Interrupted; this is the best point so far."
    OPEN = "This is the best point told so far."


def progress_of(run: Run) -> Progress:
    """Return the run's best point and counts."""
    x, (f, violation, _) = run.best()
    fun = run.problem.sign * f if violation == 0 else math.nan
    return Progress(x, fun, violation == 0, violation, max(run.generations - 1, 0), run.evaluations)


def confirmed_best(run: Run, compiled: Evaluator | None) -> tuple[Reals, Values]:
    """Return the best point, with the values that the problem's own functions give there.

    A search on a constraint ends within rounding of it, and Python may round to the other side.
    The best former leader that Python finds feasible then takes its place.
    """
    x, seen = run.best()
    if compiled is None:
        return x, seen
    values = check(compiled, x, 0.0)
    if seen.violation == 0 and values.violation > 0:
        leaders = run.problem.box.decode(run.record.former.T)
        checked = [(leader, check(compiled, leader, 0.0)) for leader in leaders]
        feasible = [item for item in checked if item[1].violation == 0 and item[1].f < math.inf]
        return min(feasible, key=lambda item: item[1].f, default=(x, values))
    return x, values


def with_objective(interpreter: Interpreter, x: Reals, values: Values) -> Values:
    """Fill in the objective at an infeasible point, where it need not be defined."""
    if values.violation == 0 or values.f < math.inf:
        return values
    try:
        with np.errstate(all="ignore"):
            return values._replace(f=interpreter.objective(x.copy()))
    except Exception:
        return values._replace(f=math.nan)


def make_result(
    run: Run,
    interpreter: Interpreter,
    label: str,
    ending: Ending,
    search_f: float,
    final: Polished,
    compiled: bool,
    elapsed: float,
) -> Result:
    """Put the result together."""
    sign, (f, violation, g) = run.problem.sign, final.values
    verdict = ""
    if violation != 0:
        excesses = np.array(interpreter.excesses(g))
        worst = int(np.argmax(excesses))  # NaN counts as largest.
        name, excess = run.layout.label(worst), excesses[worst]
        how = "is NaN" if math.isnan(excess) else f"is violated most, by {excess:.6g}"
        verdict = f"No feasible point was found: {name} {how}."
    elif not math.isfinite(f):
        verdict = f"The objective is {sign * f} at the best feasible point."
    return Result(
        x=final.x,
        fun=sign * f,
        feasible=violation == 0,
        violation=violation,
        success=not verdict and ending is not Ending.INTERRUPTED,
        message=" ".join(
            filter(
                None,
                (verdict, ending.value, run.search.explain and run.search.explain(), final.note),
            )
        ),
        nfev=run.evaluations + final.evaluations,
        nit=max(run.generations - 1, 0),
        seed=run.seed,
        problem=run.problem.name,
        method=label,
        search_fun=sign * search_f,
        compiled=compiled,
        elapsed=elapsed,
        history=_history(run),
    )


def _history(run: Run) -> History:
    rows, tally = run.record.history[: run.tally["rows"]], run.tally
    columns = np.empty((4, len(rows) + (not len(rows) or rows[-1, 1] != run.evaluations)))
    columns[:, -1] = max(run.generations - 1, 0), run.evaluations, tally["f"], tally["violation"]
    columns[:, : len(rows)] = rows.T
    generation, evaluations, f, violation = columns
    fun = np.where(violation == 0, run.problem.sign * f, math.nan)
    return History(generation.astype(np.int64), evaluations.astype(np.int64), fun, violation)
