"""What a run with several objectives returns."""

import itertools
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._problem.variables import Place, by_name
from ..._support.checks import import_extra
from ...kernels.plumbing.arrays import Reals
from ..result import History, Result
from . import display

_EXACT_OBJECTIVES = 6  # Beyond, an exact hypervolume can take minutes.
_BULGE = 1e-3  # On the scale of 0 to 1. A front that bulges less towards the ideal has no knee.
_TIE_BREAK = 1e-9  # The weight of the sum of all objectives.
_ACTIVE = 1e-6  # A constraint this near to 0 is shown as active.
_SHARED = (  # With each of its points.
    *("feasible", "violation", "success", "message", "nfev", "nit", "failures", "seed"),
    *("problem", "method", "compiled", "evaluation", "elapsed", "_named"),
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Front:
    """The trade-offs that a run has found. ``len`` gives the number of its points.

    Attributes
    ----------
    x, fun, inequalities, equalities
        A row for each point, sorted by the first objective. All are feasible, and none dominates
        another. If nothing was feasible, there is one row: the point that violates least.
    names, maximize
        The name and the direction of each objective.
    feasible, violation
        Whether the points are feasible, and if not the sum of the one's excesses.
    success, message, nfev, nit, failures, seed, problem, method, compiled, evaluation, elapsed
        As on `Result`.
    """

    x: Reals
    fun: Reals
    inequalities: Reals
    equalities: Reals
    names: tuple[str, ...]
    maximize: tuple[bool, ...]
    feasible: bool
    violation: float
    success: bool
    message: str
    nfev: int
    nit: int
    seed: int
    problem: str
    method: str
    compiled: bool
    evaluation: str
    elapsed: float
    failures: int = 0
    _places: dict[Any, Place] = field(default_factory=dict)  # Of the variables in x.
    _named: bool = False  # Whether the user named the variables.
    _labels: tuple[str, ...] = ()  # Of the constraints.
    _tolerance: float = 0.0  # Of the equalities.

    def __len__(self) -> int:
        return len(self.x)

    def __repr__(self) -> str:
        return display.as_text(self)

    def _repr_html_(self) -> str:
        return display.as_html(self)

    @property
    def _minimised(self) -> Reals:
        return np.where(self.maximize, -self.fun, self.fun)

    @property
    def _has_points(self) -> bool:
        return self.feasible and bool(np.isfinite(self.fun).all())

    def hypervolume(self, reference: Any) -> float:
        """Return the volume that the points dominate, up to a value for each objective.

        The reference should be worse than the points: lower, where an objective is maximised.
        Above six objectives the volume is an estimate, to about 1%.
        """
        import moocore

        limits = self._for_each_objective("reference", reference)
        limits, values = np.where(self.maximize, -limits, limits), self._minimised
        values = values[(values < limits).all(axis=1)]
        if not (self.feasible and len(values)):
            return 0.0
        if len(limits) <= _EXACT_OBJECTIVES:
            return float(moocore.hypervolume(values, ref=limits))
        spans = limits - values.min(axis=0)
        unit = moocore.hv_approx((values - limits) / spans, ref=np.zeros(len(limits)))
        return float(unit * spans.prod())

    def pick(self, weights: Any = None) -> Result:
        """Return one point as a `Result`, whose ``fun`` has a value for each objective.

        Each objective is scaled to 0 at its best on the front and 1 at its worst. With ``weights``,
        the point is that whose largest weighted objective is least. Without, it is the knee.
        """
        if weights is None:
            return self._result(self._knee())
        shares = self._for_each_objective("weights", weights)
        if (shares < 0).any() or not shares.any():
            raise ValueError(f"weights must be at least 0, and not all 0; they are {weights!r}")
        return self._result(self._least(shares / shares.max()))

    def _for_each_objective(self, name: str, given: Any) -> Reals:
        if hasattr(given, "keys"):
            if sorted(map(str, given.keys())) != sorted(self.names):
                raise ValueError(
                    f"{name} names {[*given.keys()]}, but the objectives are {self.names}"
                )
            by_name = {str(key): value for key, value in given.items()}
            given = [by_name[key] for key in self.names]
        try:
            values = np.array(given, float, ndmin=1)
        except (TypeError, ValueError):
            raise TypeError(f"{name} must be numbers, not {given!r}") from None
        if values.shape != (len(self.names),) or not np.isfinite(values).all():
            raise ValueError(
                f"{name} must have a finite number for each of the {len(self.names)} objectives,"
                f" not {given!r}"
            )
        return values

    def _scaled(self) -> Reals:
        values = self._minimised
        with np.errstate(invalid="ignore"):
            spans = np.ptp(values, axis=0)
            return np.nan_to_num((values - values.min(axis=0)) / np.where(spans > 0, spans, 1.0))

    def _least(self, weights: Reals) -> int:
        scaled = self._scaled()
        return int(((weights * scaled).max(axis=1) + _TIE_BREAK * scaled.sum(axis=1)).argmin())

    def _knee(self) -> int:
        """Return the point with the least sum; or on a front without a bulge, the most even one."""
        scaled = self._scaled()
        sums = scaled.sum(axis=1)
        bulges = sums.min() < sums[scaled.argmax(axis=0)].min() - _BULGE
        return int(sums.argmin()) if bulges else self._least(np.ones(len(self.names)))

    def _variables(self, k: int) -> dict[Any, Any]:
        return by_name(self._places, self.x[k])

    def _result(self, k: int) -> Result:
        g, h, counts = self.inequalities[k].copy(), self.equalities[k].copy(), np.empty(0, np.int64)
        states = [
            "broken" if not excess <= 0 else "active" if gap <= _ACTIVE else ""
            for excess, gap in zip([*g, *(abs(h) - self._tolerance)], [*-g, *0 * h], strict=True)
        ]
        fun: Any = self.fun[k].copy()
        return Result(
            x=self.x[k].copy(),
            fun=fun,
            search_fun=fun,
            history=History(counts, counts, np.empty(0), np.empty(0)),
            inequalities=g,
            equalities=h,
            variables=self._variables(k),
            _rows=tuple(zip(self._labels, states, strict=True)),
            _objectives=self.names,
            **{name: getattr(self, name) for name in _SHARED},
        )

    def _columns(self) -> dict[Any, Any]:
        """Return the objectives, the variables and the constraints, each under a distinct name."""
        points = [self._variables(k) for k in range(len(self))]
        rows = np.hstack([self.inequalities, self.equalities]).T
        named = [
            *zip(self.names, self.fun.T, strict=True),
            *((name, [point[name] for point in points]) for name in self._places),
            *zip(self._labels, rows, strict=True),
        ]
        columns: dict[Any, Any] = {}
        for name, values in named:
            others = (f"{name} ({count})" for count in itertools.count(2))
            columns[next(n for n in itertools.chain([name], others) if n not in columns)] = values
        return columns

    def to_frame(self) -> Any:
        """Return a DataFrame with a row for each point: objectives, variables, constraints."""
        return import_extra("pandas", "pandas").DataFrame(self._columns())

    def plot(self, ax: Any = None) -> Any:
        """Draw the front on Matplotlib axes, new ones by default, and return them.

        Two or three objectives give a scatter, and more give parallel coordinates.
        """
        from .plots import plot

        return plot(self, ax)
