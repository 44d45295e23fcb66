"""From a run's arrays to what the user sees."""

import math
from dataclasses import dataclass, field

import numpy as np

from .._methods.base import Bound
from .._problem.constraints import Layout
from .._problem.values import Values
from .._problem.variables import by_name
from ..kernels.plumbing.arrays import Reals
from .result import History, Progress, Result
from .run import Ending as Ending
from .run import Run

_ACTIVE = 1e-6  # A row this near to 0, as a share of its usual size, is active,
_NEVER_ACTIVE = 1e-2  # unless it is further than this.
_RUNAWAY = 1e9  # An objective this large, at a point that has run away, has no bound.


@dataclass
class Outcome:
    """What is known of a run beyond its arrays."""

    ending: Ending
    x: Reals
    values: Values
    search_f: float
    evaluation: str
    elapsed: float = 0.0
    further_evaluations: int = 0
    failures: int = 0
    fault: str = ""  # Why the point cannot be trusted.
    notes: list[str] = field(default_factory=list)

    @property
    def is_compiled(self) -> bool:
        """Whether the functions ran so."""
        return not self.evaluation.startswith(("interpreted", "told"))


def infeasible_verdict(layout: Layout, excesses: Reals) -> str:
    """Return the sentence that names a point's worst constraint."""
    worst = int(np.argmax(excesses))  # NaN counts as largest.
    excess = excesses[worst]
    how = "is NaN" if math.isnan(excess) else f"is violated most, by {excess:.6g}"
    return f"No feasible point was found: {layout.label(worst)} {how}."


def progress_of(run: Run) -> Progress:
    """Return the run's best point and counts."""
    x, (f, violation, _) = run.best()
    fun = run.problem.sign * f if violation == 0 else math.nan
    return Progress(x, fun, violation == 0, violation, max(run.generations - 1, 0), run.evaluations)


def make_result(run: Run, label: str, outcome: Outcome) -> Result:
    """Put the result together."""
    problem, layout, (f, violation, rows) = run.problem, run.layout, outcome.values
    g, split = np.array(rows, float), layout.inequalities
    excesses = np.concatenate([g[:split], np.abs(g[split:]) - problem.tolerance])
    verdict, notes = outcome.fault, outcome.notes
    if violation != 0:
        verdict = f"{verdict} {infeasible_verdict(layout, excesses)}".lstrip()
    elif not math.isfinite(f):
        verdict = verdict or f"The objective is {problem.sign * f} at the best feasible point."
    elif problem.box.unbounded and (far := problem.box.runaway(outcome.x)):
        note = f"{far} went as far as the search reaches; give it a bound."
        if abs(f) > _RUNAWAY:
            verdict = f"The objective seems to improve without end: {note}"
        else:
            notes = [*notes, note]
    explained = run.search.explain() if run.search.explain else ""
    proof = run.search.proof()
    faulty = outcome.fault or (verdict and violation == 0)
    claim = proof.sentence if proof and proof.covers(f, violation) and not faulty else ""
    bound, gap = (None, "") if faulty else _bound(run, f if violation == 0 else math.inf)
    sentences = verdict, outcome.ending.value, claim, gap, explained, *notes
    return Result(
        x=outcome.x,
        fun=problem.sign * f,
        feasible=violation == 0,
        violation=violation,
        success=not verdict and outcome.ending is not Ending.INTERRUPTED,
        message=" ".join(filter(None, sentences)),
        nfev=run.evaluations + outcome.further_evaluations,
        nit=max(run.generations - 1, 0),
        seed=run.seed,
        problem=problem.name,
        method=label,
        search_fun=problem.sign * outcome.search_f,
        compiled=outcome.is_compiled,
        elapsed=outcome.elapsed,
        history=_history(run),
        inequalities=g[:split],
        equalities=g[split:],
        variables=by_name(problem.box.places, outcome.x),
        evaluation=outcome.evaluation,
        proven=bool(claim),
        bound=bound,
        failures=outcome.failures,
        _named=problem.box.named,
        _rows=tuple(zip(layout.labels, _states(run, g, excesses), strict=True)),
    )


def known_bound(run: Run, f: float = math.inf) -> Bound | None:
    """Return the search's bound, unless ``f`` or a point that has been evaluated beats it."""
    bound, (_, seen) = run.search.bound(), run.best()
    least = min(f, seen.f if seen.violation == 0 else math.inf)
    if bound is None or least < bound.value - bound.error:
        return None
    return bound._replace(value=min(bound.value, least))


def _bound(run: Run, f: float) -> tuple[float | None, str]:
    """Return the bound in the user's sign, and a sentence on the gap from ``f`` to it."""
    if (bound := known_bound(run, f)) is None:
        return None, ""
    value, gap = run.problem.sign * bound.value + 0.0, f - bound.value
    if not bound.source or math.isinf(value):
        return value, ""
    if math.isinf(f):
        return value, f"{bound.source} has the bound {value:.10g}."
    share = f": a gap of {100 * gap / abs(f):.2g}%" if f else ", which is the gap"
    return value, f"{bound.source} came within {gap:.3g} of its bound{share}."


def _states(run: Run, g: Reals, excesses: Reals) -> list[str]:
    """Return "broken", "active" or "" for each row."""
    sample = np.ones((len(g), 1)) if run.sample is None else np.sort(np.abs(run.sample))
    near = np.fmin(_ACTIVE * sample[:, sample.shape[1] // 2], _NEVER_ACTIVE)
    near[run.layout.inequalities :] = math.inf
    return [
        "broken" if not excess <= 0 else "active" if -excess <= limit else ""
        for excess, limit in zip(excesses.tolist(), near.tolist(), strict=True)
    ]


def _history(run: Run) -> History:
    rows, tally = run.record.history[: run.tally["rows"]], run.tally
    columns = np.empty((4, len(rows) + (not len(rows) or rows[-1, 1] != run.evaluations)))
    columns[:, -1] = max(run.generations - 1, 0), run.evaluations, tally["f"], tally["violation"]
    columns[:, : len(rows)] = rows.T
    generation, evaluations, f, violation = columns
    fun = np.where(violation == 0, run.problem.sign * f, math.nan)
    return History(generation.astype(np.int64), evaluations.astype(np.int64), fun, violation)
