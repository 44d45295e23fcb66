"""The barrier problem, and the primal-dual Newton step on it.

    minimise f(y) - mu sum(log(gaps of v to its bounds))  subject to  c(y) = s,  where v = (y, s).

An inequality's slack s is at most 0. An equality's is fixed at 0, or moves within a band. With a
penalty parameter rho, the term rho |c(y) - s|^2 / 2 takes the place of the constraints.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...kernels.plumbing.arrays import Reals
from .curvature import Curvature
from .matrix import dot, join
from .newton import NewtonSystem
from .nlp import Linearisation, Nlp
from .resumable import Progress, Work, nothing

_DAMPING = 1e-5  # Holds back a variable with one bound, which the logarithm would drive away.
# The inertia correction is IPOPT's, with the Hessian's shift in units of the objective's scale.
_FIRST_SHIFT, _LEAST_SHIFT = 1e-4, 1e-10
_SHIFT_DECAY, _SHIFT_GROWTH, _FIRST_SHIFT_GROWTH = 3, 8, 100
_MOST_SHIFTS = 40


@dataclass
class Iterate(Progress):
    """The primal-dual point, and the parameters of its barrier problem."""

    slacks: Reals = field(default_factory=nothing)
    multipliers: Reals = field(default_factory=nothing)  # Of c(y) = s.
    duals: Reals = field(default_factory=nothing)  # Two rows: of v's lower and upper bounds.
    mu: float = 0.0  # The barrier parameter.
    penalty: float = 0.0  # rho, for the scaled constraints; 0 outside the penalty phase.
    band: Reals = field(default_factory=nothing)  # How far each equality's slack may be from 0.
    row_scales: Reals = field(default_factory=nothing)  # The first lengths of c's gradients.
    shift: float = 0.0  # The last inertia correction that was needed.


class Direction(NamedTuple):
    """The changes of v and of the multipliers in a full step."""

    primal: Reals
    dual: Reals


def bounds(state: Iterate, nlp: Nlp) -> Reals:
    """Return a row of v's lower bounds and one of its upper bounds. A fixed slack has none."""
    lower = np.where(state.band > 0, -state.band, -np.inf)
    upper = np.where(nlp.space.equality & (state.band == 0), np.inf, state.band)
    return np.array([join(nlp.lower, lower), join(nlp.upper, upper)])


def gaps(v: Reals, bounds: Reals) -> Reals:
    """Return the distances to the lower and to the upper bounds."""
    return np.array([v - bounds[0], bounds[1] - v])


def best_slacks(state: Iterate, nlp: Nlp, constraints: Reals) -> Reals:
    """Return the slacks that minimise the penalty term plus their logarithms."""
    product = state.mu * state.row_scales**2 / state.penalty  # Of the two roots, but for its sign.
    larger = (np.abs(constraints) + np.sqrt(constraints**2 + 4 * product)) / 2
    return np.where(nlp.space.equality, 0.0, -np.where(constraints > 0, product / larger, larger))


class BarrierProblem:
    """The merit function, the infeasibility and the Newton system at one iterate."""

    def __init__(self, state: Iterate, point: Linearisation, system: NewtonSystem) -> None:
        self.state, self.point, self._system = state, point, system
        self.size = len(point.y)
        self.scale = max(point.objective_scale, state.mu)
        self.v = join(point.y, state.slacks)
        self.bounds = bounds(state, point.nlp)
        self.gaps = gaps(self.v, self.bounds)
        self._bounded = np.isfinite(self.bounds)
        self.terms = max(int(self._bounded.sum()), 1)  # The duality gap is this times mu.
        one_sided = self._bounded[0].astype(float) - self._bounded[1]
        self._damping = _DAMPING * one_sided / join(point.scales, state.row_scales)
        self._gradient = state.mu * (self._damping - 1 / self.gaps[0] + 1 / self.gaps[1])
        self._gradient[: self.size] += point.gradient
        self._sigma = (state.duals / self.gaps).sum(axis=0)  # The barrier's primal-dual Hessian.
        fixed = ~self._bounded[1, self.size :]
        self._slack_inverse = np.where(fixed, 0.0, 1 / self._sigma[self.size :])
        self._penalties = state.penalty / state.row_scales**2
        self._regularisation = 1 / self._penalties if state.penalty else 0.0
        self._misses = state.values[1:] - state.slacks
        self.residuals = self._misses - self._regularisation * state.multipliers
        self.shifted = False  # Whether the inertia needed correcting.

    def merit(self, v: Reals, values: Reals) -> float:
        """Return the objective with the barrier and any penalty."""
        logarithms = np.log(gaps(v, self.bounds)[self._bounded]).sum()
        penalty = dot(self._penalties, (values[1:] - v[self.size :]) ** 2) / 2
        return values[0] + penalty + self.state.mu * (dot(self._damping, v) - logarithms)

    def slope(self, step: Reals) -> float:
        """Return the merit function's derivative along a change of v."""
        changes = self.point.jacobian.times(step[: self.size]) - step[self.size :]
        return dot(self._gradient, step) + dot(self._penalties * self._misses, changes)

    def infeasibility(self, v: Reals, values: Reals) -> float:
        """Return the scaled 1-norm of c(y) - s beyond rounding, unless that is penalised."""
        beyond = np.maximum(np.abs(values[1:] - v[self.size :]) - self.point.rounding[1:], 0.0)
        return 0.0 if self.state.penalty else (beyond / self.state.row_scales).sum()

    def factor(self, curvature: Curvature) -> Work[bool]:
        """Shift the Hessian until the system has the inertia of a minimum, or give up."""
        metric, last = self.point.scales**-2, self.state.shift
        primal = curvature.diagonal + self._sigma[: self.size]
        dual = self._slack_inverse + self._regularisation
        first = max(last / _SHIFT_DECAY or _FIRST_SHIFT * self.scale, _LEAST_SHIFT * self.scale)
        growth, shift = _SHIFT_GROWTH if last else _FIRST_SHIFT_GROWTH, 0.0
        for _ in range(_MOST_SHIFTS):
            blocks = curvature.upper, self.point.jacobian, primal + shift * metric, dual
            if (yield from self._system.factor(*blocks, self.scale * metric)):
                self.state.shift = shift or last
                self.shifted = shift > 0
                if len(curvature.signs):
                    yield from self._system.add_terms(curvature.vectors, curvature.signs)
                return True
            shift = growth * shift or first
        return False

    def direction(self, residuals: Reals) -> Work[Direction]:
        """Return the Newton step that removes these residuals. The slacks are eliminated."""
        multipliers = self.state.multipliers
        unbalanced = multipliers - self._gradient[self.size :]
        step, dual = yield from self._system.solve(
            -self._gradient[: self.size] - self.point.jacobian.weighted(multipliers),
            self._slack_inverse * unbalanced - residuals,
        )
        return Direction(join(step, self._slack_inverse * (unbalanced + dual)), dual)
