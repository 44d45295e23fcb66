"""What a run returns."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support.checks import import_extra
from ..kernels.plumbing.arrays import Reals
from . import display


class History(NamedTuple):
    """The best point so far at evenly spaced generations, and at the end of the search.

    A long run is thinned to at most 513 entries. ``fun`` is NaN until a point is feasible.
    """

    generation: NDArray[np.int64]
    nfev: NDArray[np.int64]
    fun: Reals
    violation: Reals

    def to_frame(self) -> Any:
        """Return a pandas DataFrame with a row for each entry."""
        return import_extra("pandas", "pandas").DataFrame(self._asdict())


class Progress(NamedTuple):
    """What a callback receives: the best point so far. ``fun`` is NaN until one is feasible."""

    x: Reals
    fun: float
    feasible: bool
    violation: float
    nit: int
    nfev: int


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """The outcome of one run.

    Attributes
    ----------
    x, fun, feasible, violation
        The best point, and what the problem's own functions give there. ``violation`` is the sum
        over the constraints. If nothing was feasible, ``x`` is the point that violates least.
    variables
        The same point as a dict, by the names in ``bounds`` or else "x[0]", "x[1]" and so on.
    inequalities, equalities
        Each constraint's value at ``x``, in the forms g <= 0 and h = 0.
    success, message
        Whether the run ended by itself at a feasible point with a finite objective, and how it
        ended. Success is no proof that the point is the global optimum.
    proven
        Whether ``x`` is proven to be the optimum, or it is proven that no point is feasible. The
        memetic method proves that of linear problems, and ``method="exact"`` of others too.
        Where ``message`` says so, the proof holds for exact equalities only.
    bound
        No feasible point is better than this, or None where nothing is known. It is infinite if
        no point is feasible. It has the same proviso.
    nfev, nit
        The points evaluated, the polish's included, and the generations after the initial one.
    failures
        How many of those evaluations timed out or, under ``on_error="skip"``, raised or crashed.
    seed
        Replays the run, also when none was given.
    problem, method
        Their names.
    search_fun
        The objective before the polish.
    compiled, evaluation
        Whether the problem's functions ran compiled; and which way they ran, and why.
    elapsed
        Seconds, without compilation.
    history
        The course of the search: arrays ``generation``, ``nfev``, ``fun`` and ``violation``.
    """

    x: Reals
    fun: float
    feasible: bool
    violation: float
    success: bool
    message: str
    nfev: int
    nit: int
    seed: int
    problem: str
    method: str
    search_fun: float
    compiled: bool
    elapsed: float
    history: History
    inequalities: Reals = field(default_factory=lambda: np.empty(0))
    equalities: Reals = field(default_factory=lambda: np.empty(0))
    variables: dict[Any, Any] = field(default_factory=dict)
    evaluation: str = ""
    proven: bool = False
    bound: float | None = None
    failures: int = 0
    _named: bool = False  # Whether the user named the variables.
    _rows: tuple[tuple[str, str], ...] = ()  # Each row's label, and "broken", "active" or "".
    _objectives: tuple[str, ...] = ()  # Their names, if this is a point of a front.

    def __post_init__(self) -> None:
        if not self.variables:
            self.variables.update({f"x[{i}]": v for i, v in enumerate(np.ravel(self.x).tolist())})
        if not self.evaluation:
            object.__setattr__(self, "evaluation", "compiled" if self.compiled else "interpreted")

    def __setstate__(self, state: dict[str, Any]) -> None:
        Result.__init__(self, **state)  # Earlier releases had fewer fields.

    def __repr__(self) -> str:
        return display.as_text(self)

    def _repr_html_(self) -> str:
        return display.as_html(self)

    def plot(self, ax: Any = None) -> Any:
        """Draw the convergence on Matplotlib axes, new ones by default, and return them."""
        return display.plot(self, ax)
