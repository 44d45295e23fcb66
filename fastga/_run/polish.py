"""The polish: SciPy's SLSQP from the best point, on scaled variables and constraints."""

import math
import time
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._problem.constraints import Layout
from .._problem.statement import Statement
from .._problem.values import Values
from ..kernels.core.record import improves
from ..kernels.plumbing.arrays import Reals
from .blas import OneBlasThread

MOST_VARIABLES = 300  # An iteration of SLSQP takes cubic time.
_ITERATIONS = 100
_STEP = math.sqrt(np.finfo(float).eps)
# SLSQP ends on a constraint, give or take rounding. It therefore aims this far inside, in scaled
# units, and further if it still ends outside.
_MARGINS = (1e-11, 1e-9, 1e-7, 1e-5)
_WALL = 1e10  # Stands in for a value that is not finite, so that the line search turns back.

_Positions = NDArray[np.intp]


class Polished(NamedTuple):
    """The best point that the polish saw, which may be its start."""

    x: Reals
    values: Values
    evaluations: int
    note: str
    interrupted: bool = False


class _Stop(Exception):
    """The polish can go no further. What it has found so far stands."""


class _Dropped(Exception):
    """One of the problem's functions raised."""


def polish(
    problem: Statement,
    layout: Layout,
    evaluate: Callable[[Reals, float], list[Values]],
    start: tuple[Reals, Values],
    budget: int,
    deadline: float,
) -> Polished:
    """Refine ``start`` with at most ``budget`` evaluations. The result is never worse."""
    free = problem.box.continuous
    if not free.any() or not math.isfinite(start[1].f + start[1].violation):
        return Polished(*start, 0, "")
    if free.sum() > MOST_VARIABLES:
        return Polished(*start, 0, f"The polish is skipped above {MOST_VARIABLES} variables.")
    probe = _Probe(problem, layout, evaluate, start, budget, deadline)
    span = np.ptp(problem.bounds, axis=1)
    try:
        with np.errstate(all="ignore"), probe.blas:
            _descend(probe, span)
            # Generous bounds say little of a variable's scale, so try again by its own size.
            _descend(
                probe, np.minimum(span, np.maximum(np.abs(probe.x), np.minimum(1, span / 100)))
            )
    except _Stop:
        pass
    except KeyboardInterrupt:
        return Polished(probe.x, probe.values, probe.evaluations, "", interrupted=True)
    except _Dropped as failure:
        return Polished(*start, probe.evaluations, f"The polish was dropped: {failure}.")
    note = "The polish found nothing better." if probe.values is start[1] else "Polished by SLSQP."
    return Polished(probe.x, probe.values, probe.evaluations, note)


class _Probe:
    """Evaluates within the box and the limits, and keeps the best point."""

    def __init__(
        self,
        problem: Statement,
        layout: Layout,
        evaluate: Callable[[Reals, float], list[Values]],
        start: tuple[Reals, Values],
        budget: int,
        deadline: float,
    ) -> None:
        self.problem, self.layout = problem, layout
        self.x, self.values = start
        self.evaluations = 0
        self.blas = OneBlasThread()
        self._evaluate, self._budget, self._deadline = evaluate, budget, deadline

    def __call__(self, points: Reals) -> Reals:
        """Return a row per point: the objective, then the constraints."""
        if self.evaluations + len(points) > self._budget or time.perf_counter() > self._deadline:
            raise _Stop
        if not np.isfinite(points).all():
            raise _Stop
        self.evaluations += len(points)
        try:
            with self.blas.lifted():
                found = self._evaluate(points, math.inf)
        except Exception as error:
            raise _Dropped(f"one of its probes raised {error!r}") from error
        for x, values in zip(points, found, strict=True):
            if improves(values.f, values.violation, self.values.f, self.values.violation):
                self.x, self.values = x.copy(), values
        return np.array([[values.f, *values.g] for values in found])


class _Model:
    """The problem as SLSQP sees it.

    Its variables z count from the start, in units of ``scale``. The objective and each constraint
    are divided by the length of their gradient there.
    """

    def __init__(self, probe: _Probe, scale: Reals) -> None:
        self._probe, self._origin = probe, probe.x
        self._free = np.flatnonzero(probe.problem.box.continuous)
        self._scale = scale[self._free]
        self._lower, self._upper = probe.problem.bounds[self._free].T
        self.start = np.zeros(len(self._free))
        self.bounds = list(zip(self._z(self._lower), self._z(self._upper), strict=True))
        self._at, self._latest = self._origin, b""
        self._jacobian: Reals | None = None
        self._row = np.array([probe.values.f, *probe.values.g])
        norms = np.linalg.norm(self._raw_jacobian(self.start), axis=1)
        self.norms = np.where((norms > 0) & np.isfinite(norms), norms, 1.0)
        self._shift = np.zeros(len(norms))
        self._shift[0] = probe.values.f

    def _z(self, genes: Reals) -> Reals:
        return (genes - self._origin[self._free]) / self._scale

    def _visit(self, z: Reals) -> None:
        if z.tobytes() == self._latest:  # SLSQP asks several times at each point.
            return
        x = self._origin.copy()
        x[self._free] = np.clip(x[self._free] + z * self._scale, self._lower, self._upper)
        if not np.array_equal(x, self._at):
            self._at, self._row, self._jacobian = x, self._probe(x[np.newaxis])[0], None
        self._latest = z.tobytes()

    def _differences(self, columns: _Positions, direction: float) -> Reals:
        """Return one-sided differences, on the other side where the box is in the way."""
        genes = self._free[columns]
        here, lower, upper = self._at[genes], self._lower[columns], self._upper[columns]
        step = direction * _STEP * np.maximum(np.abs(here), self._scale[columns] / 100)
        step = np.clip(step, (lower - upper) / 2, (upper - lower) / 2)
        there = np.where((here + step > upper) | (here + step < lower), here - step, here + step)
        there = np.clip(there, lower, upper)
        points = np.tile(self._at, (len(genes), 1))
        points[np.arange(len(genes)), genes] = there
        return (self._probe(points) - self._row).T * (self._scale[columns] / (there - here))

    def _raw_jacobian(self, z: Reals) -> Reals:
        self._visit(z)
        if self._jacobian is None:
            jacobian = self._differences(np.arange(len(self._free)), 1.0)
            broken = np.flatnonzero(~np.isfinite(jacobian).all(axis=0))
            if len(broken):
                jacobian[:, broken] = self._differences(broken, -1.0)
            self._jacobian = np.where(np.isfinite(jacobian), jacobian, 0.0)
        return self._jacobian

    def values(self, z: Reals) -> Reals:
        """Return the scaled objective and constraints."""
        self._visit(z)
        scaled = (self._row - self._shift) / self.norms
        return np.where(np.isfinite(scaled), scaled, _WALL)

    def jacobian(self, z: Reals) -> Reals:
        """Return their derivatives."""
        return self._raw_jacobian(z) / self.norms[:, np.newaxis]


def _descend(probe: _Probe, scale: Reals) -> None:
    model = _Model(probe, scale)
    # An equality is the two sides of its tolerance, unless these are too close to tell apart.
    equalities = np.arange(1 + probe.layout.inequalities, len(model.norms))
    room = np.zeros(len(model.norms))
    room[equalities] = probe.problem.tolerance / model.norms[equalities]
    exact = equalities[room[equalities] < 10 * _MARGINS[0]]
    upper = np.setdiff1d(np.arange(1, len(model.norms)), exact)
    lower = np.setdiff1d(equalities, exact)
    rows, signs = np.r_[upper, lower], np.r_[np.ones(len(upper)), -np.ones(len(lower))]

    z = model.start
    for margin in _MARGINS:
        limits = np.where(room[rows] > 0, np.maximum(room[rows] - margin, room[rows] / 2), -margin)
        z = _slsqp(model, z, rows, signs, limits, exact)
        overshoot = np.max(signs * model.values(z)[rows] - room[rows], initial=0.0)
        if not 0 < overshoot < 1e-3:  # Inside, or too far outside for a margin to help.
            return


def _slsqp(
    model: _Model, z: Reals, rows: _Positions, signs: Reals, limits: Reals, exact: _Positions
) -> Reals:
    """Minimise subject to ``signs * values[rows] <= limits`` and ``values[exact] == 0``."""
    from scipy.optimize import minimize

    constraints = [
        {
            "type": "ineq",
            "fun": lambda z: limits - signs * model.values(z)[rows],
            "jac": lambda z: -signs[:, np.newaxis] * model.jacobian(z)[rows],
        },
        {
            "type": "eq",
            "fun": lambda z: model.values(z)[exact],
            "jac": lambda z: model.jacobian(z)[exact],
        },
    ]
    warnings.filterwarnings("ignore", "Values in x were outside bounds", module=r"scipy\.optimize")
    return minimize(
        lambda z: model.values(z)[0],
        z,
        jac=lambda z: model.jacobian(z)[0].copy(),
        method="SLSQP",
        bounds=model.bounds,
        constraints=[c for c, used in zip(constraints, (rows, exact), strict=True) if len(used)],
        options={"maxiter": _ITERATIONS, "ftol": 1e-13},
    ).x
