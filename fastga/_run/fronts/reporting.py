"""A front, put together from a run and its points."""

import numpy as np

from ..outcome import Outcome, infeasible_verdict
from ..result import Progress
from ..run import Ending, Run
from .front import Front
from .points import Points, best_points, collapsed, excesses, members, objective_rows

_SETTLED = "The front has stopped moving."


def _in_users_terms(run: Run, points: Points) -> tuple[Points, np.ndarray]:
    """Return the points sorted by the first objective, and the objectives in their own signs."""
    rows = objective_rows(run)
    fun = points.g[:, rows] * [row.sign for row in run.layout.rows[rows]] + 0.0
    order = np.argsort(fun[:, 0], kind="stable")
    return points.subset(order), fun[order]


def front_progress(run: Run) -> Progress:
    """Return the front so far, with a row for each point in ``x`` and ``fun``."""
    points, fun = _in_users_terms(run, best_points(run, members(run)))
    violation = float(excesses(run, points.g)[0].sum())
    generation = max(run.generations - 1, 0)
    return Progress(points.x, fun, violation == 0, violation, generation, run.evaluations)  # type: ignore[arg-type]


def headline(run: Run) -> str:
    """Return a few words for the progress bar."""
    progress = front_progress(run)
    return (
        f"{len(progress.x)} points" if progress.feasible else f"violation {progress.violation:.3g}"
    )


def make_front(run: Run, label: str, outcome: Outcome, points: Points) -> Front:
    """The outcome's own point is not used."""
    layout, rows = run.layout, objective_rows(run)
    points, fun = _in_users_terms(run, collapsed(run, best_points(run, points)))
    over = excesses(run, points.g)[0]
    violation, verdict = float(over.sum()), outcome.fault
    if violation != 0:
        verdict = f"{verdict} {infeasible_verdict(layout, over)}".lstrip()
    elif not np.isfinite(fun).all():
        verdict = verdict or "No feasible point has had finite objectives."
    ending = _SETTLED if outcome.ending is Ending.SETTLED else outcome.ending.value
    return Front(
        x=points.x,
        fun=fun,
        inequalities=points.g[:, : rows.start],
        equalities=points.g[:, rows.stop :],
        names=tuple(layout.labels[rows]),
        maximize=tuple(row.sign < 0 for row in layout.rows[rows]),
        feasible=violation == 0,
        violation=violation,
        success=not verdict and outcome.ending is not Ending.INTERRUPTED,
        message=" ".join(filter(None, (verdict, ending.replace("point", "front"), *outcome.notes))),
        nfev=run.evaluations,
        nit=max(run.generations - 1, 0),
        seed=run.seed,
        problem=run.problem.name,
        method=label,
        compiled=outcome.is_compiled,
        evaluation=outcome.evaluation,
        elapsed=outcome.elapsed,
        failures=outcome.failures,
        _places=run.problem.box.places,
        _named=run.problem.box.named,
        _labels=(*layout.labels[: rows.start], *layout.labels[rows.stop :]),
        _tolerance=run.problem.tolerance,
    )
