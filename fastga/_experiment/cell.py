"""The runs of one method on one problem, and their statistics."""

import math
import statistics
import unicodedata
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._run.fronts.front import Front
from .._run.result import History, Result
from ..kernels.plumbing.arrays import Reals

SUCCESS = 1e-4  # The largest gap of a successful run, as in CEC 2006.


class Failure(NamedTuple):
    """Why a run has no result."""

    text: str  # A traceback, or why the method does not apply.
    out_of_scope: bool = False


Outcome = Result | Front | Failure


class Heading(NamedTuple):
    """What a cell is about. Its labels are unique; the names in its results need not be."""

    problem: str
    method: str
    problem_name: str
    method_name: str
    variables: int
    maximize: bool
    best_known: float | None
    names: tuple[Hashable, ...] | None = None  # Of the variables, if the user gave any.
    has_fronts: bool = False  # Whether there are several objectives.

    @property
    def labels(self) -> tuple[str, str]:
        """What identifies the cell."""
        return self.problem, self.method


def as_label(name: str) -> str:
    """Compose accents, which macOS stores apart from their letters."""
    return unicodedata.normalize("NFC", name)


def run_seed(seed: int, run: int) -> int:
    """Return the seed of a run, which is the same for every problem and method."""
    state = np.random.SeedSequence(seed, spawn_key=(run,)).generate_state(1, np.uint64)
    return int(state[0]) >> 16  # Spreadsheets and JavaScript keep 48 bits exact.


class Cell:
    """The runs of one method on one problem.

    A run that is infeasible, gave NaN or raised counts as the worst possible objective: infinity,
    or minus infinity if the problem is maximised. A statistic is NaN where it is not defined.

    Attributes
    ----------
    problem, method
        Their labels.
    results
        The runs in order. One that raised is infeasible, and its ``x`` and ``fun`` are NaN.
    errors
        The traceback of each run that raised, by the run's number.
    not_applicable
        None, or why the method does not apply. There are then no results.
    best, median, worst, mean, deviation
        Of the objective. The deviation is the sample's, with n - 1.
    feasible_rate, success_rate
        Shares from 0 to 1. A success is feasible and at most 1e-4 worse than the best known.
    gap
        How much worse the median is than the best known objective.
    reference
        With several objectives, each result is a `Front`, and its hypervolume up to this point
        takes the place of the objective. All cells of a problem have the same point.
    """

    reference: Reals | None = None  # In the pickles of earlier releases.
    _has_fronts = False

    def __init__(
        self,
        heading: Heading,
        outcomes: Mapping[int, Outcome],
        seed: int,
        reference: Reals | None = None,
    ) -> None:
        self.problem, self.method = heading.problem, heading.method
        self.reference, self._has_fronts = reference, heading.has_fronts
        self._sign = -1.0 if heading.maximize or heading.has_fronts else 1.0
        self._best_known = math.nan if heading.best_known is None else heading.best_known
        ordered = sorted(outcomes.items())
        reasons = (o.text for _, o in ordered if isinstance(o, Failure) and o.out_of_scope)
        self.not_applicable = next(reasons, None)
        if self.not_applicable is not None:
            ordered = []
        self.errors = {run: o.text for run, o in ordered if isinstance(o, Failure)}
        self.results: list[Any] = [
            _stand_in(heading, o, run_seed(seed, run)) if isinstance(o, Failure) else o
            for run, o in ordered
        ]
        self._scores = [*map(self._score, self.results)]
        scores = sorted(self._scores) or [math.nan]
        middle = _mean(scores[(len(scores) - 1) // 2 : len(scores) // 2 + 1])
        self.best, self.median, self.worst, self.mean = (
            self._sign * score + 0.0 for score in (scores[0], middle, scores[-1], _mean(scores))
        )
        self.deviation = _deviation(scores)
        self.feasible_rate = _mean([float(r.feasible) for r in self.results] or [math.nan])
        self.gap = self._gap(middle)
        successes = [float(-math.inf < self._gap(score) <= SUCCESS) for score in scores]
        known = self.results and heading.best_known is not None
        self.success_rate = _mean(successes) if known else math.nan

    def _score(self, result: Result | Front) -> float:
        """Return what is to be minimised."""
        if isinstance(result, Front):
            return -result.hypervolume(self.reference) if result._has_points else math.inf
        is_valid = result.feasible and not math.isnan(result.fun)
        return self._sign * result.fun if is_valid else math.inf

    def _gap(self, score: float) -> float:
        return score - self._sign * self._best_known

    def __repr__(self) -> str:
        state = f"{len(self.results)} runs" if self.not_applicable is None else "not applicable"
        return f"<Cell {self.problem!r}, {self.method!r}: {state}>"


def _mean(values: list[float]) -> float:
    """Exact, so that equal values have their own value as the mean, and no sum overflows."""
    return math.inf if math.inf in values else statistics.mean(values)


def _deviation(values: list[float]) -> float:
    if len(values) < 2 or not all(map(math.isfinite, values)):
        return math.nan
    mean = _mean(values)
    return math.hypot(*(value - mean for value in values)) / math.sqrt(len(values) - 1)


def gist(traceback: str) -> str:
    """Return the line of a traceback that names the last exception."""
    last = traceback.rpartition("Traceback (most recent call last):\n")[2]
    return next((line for line in last.splitlines() if line[:1].strip()), traceback.strip())


def _stand_in(heading: Heading, failure: Failure, seed: int) -> Result:
    counts, values = np.empty(0, np.int64), np.empty(0)
    return Result(
        x=np.full(heading.variables, math.nan),
        fun=math.nan,
        feasible=False,
        violation=math.nan,
        success=False,
        message=f"The run raised {gist(failure.text)}",
        nfev=0,
        nit=0,
        seed=seed,
        problem=heading.problem_name,
        method=heading.method_name,
        search_fun=math.nan,
        compiled=False,
        elapsed=0.0,
        history=History(counts, counts, values, values),
        variables=dict.fromkeys(heading.names or (), math.nan),
        _named=heading.names is not None,
    )
