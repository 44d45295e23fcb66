"""One Newton step on the barrier problem, and a filter's search along it.

The rules are in the manner of Wächter and Biegler, "On the implementation of an
interior-point filter line-search algorithm for large-scale nonlinear programming" (2006).
"""

from typing import NamedTuple

import numpy as np

from ...kernels.plumbing.arrays import Reals
from .barrier import Barrier, longest
from .curvature import Curvature
from .matrix import dot, join
from .newton import NewtonSystem
from .resumable import Work

_REACH = 100.0  # No step moves a variable further than this many times its size.
_HALVINGS = 24
_CORRECTIONS = 4


class Trial(NamedTuple):
    """An evaluated point along a step."""

    v: Reals
    values: Reals
    length: float
    step: Reals
    multipliers: Reals  # Their full change.


class Step:
    """The linearised conditions for an optimum, at one point."""

    def __init__(self, barrier: Barrier, system: NewtonSystem) -> None:
        self.barrier, self.state, self._system = barrier, barrier.state, system
        self.v = join(barrier.y, self.state.slacks)
        self.gaps = barrier.gaps(self.v)
        self.stiffness = barrier.stiffness(self.v)
        self._give = np.where(barrier.rigid, 0.0, 1 / self.stiffness[barrier.size :])
        self.residuals = self.state.values[1:] - self.state.slacks
        self.shifted = False

    def factor(self, curvature: Curvature) -> Work[bool]:
        """Add to the Hessian's diagonal until the step leads to a minimum, or give up."""
        barrier, state, force = self.barrier, self.state, self.barrier.force()
        metric, shift = barrier.sizes**-2, 0.0
        diagonal = curvature.diagonal + self.stiffness[: barrier.size]
        for _ in range(40):
            parts = curvature.upper, barrier.jacobian, diagonal + shift * metric, self._give
            if (yield from self._system.factor(*parts, force * metric)):
                state.shift, self.shifted = shift or state.shift, shift > 0
                if len(curvature.signs):
                    yield from self._system.add_terms(curvature.vectors, curvature.signs)
                return True
            first = state.shift / 3 if state.shift else 1e-4 * force
            shift = shift * (8 if state.shift else 100) if shift else max(first, 1e-10 * force)
        return False

    def direction(self, residuals: Reals) -> Work[tuple[Reals, Reals]]:
        """Return the changes of v and of the multipliers that remove these residuals."""
        barrier, multipliers = self.barrier, self.state.multipliers
        slope = barrier.slope(self.v)
        unbalanced = multipliers - slope[barrier.size :]
        move, change = yield from self._system.solve(
            -slope[: barrier.size] - barrier.jacobian.weighted(multipliers),
            self._give * unbalanced - residuals,
        )
        return join(move, self._give * (unbalanced + change)), change

    @property
    def share(self) -> float:
        """How much of the way to a limit a step may go."""
        return float(np.clip(1 - self.state.mu / self.state.force, 0.99, 0.9999))

    def _try(self, step: Reals, change: Reals, most: float) -> Work[Trial]:
        barrier, size = self.barrier, self.barrier.size
        length = min(most, longest(self.gaps, np.array([step, -step]), self.share))
        inside = np.nextafter(barrier.limits, barrier.limits[::-1])
        v = np.clip(self.v + length * step, *inside)
        values = yield from barrier.slopes.values(v[:size])
        # An inequality with more room than its slack shows may as well have it.
        roomier = ~barrier.equality & (values[1:] < v[size:])
        v[size:] = np.where(roomier | barrier.elastic, values[1:], v[size:])
        return Trial(v, values, length, step, change)

    def search(self, step: Reals, change: Reals) -> Work[Trial | None]:
        """Return a point that improves on the merit or the residual, and passes the filter."""
        barrier, state, force = self.barrier, self.state, self.barrier.force()
        residual, merit = (
            barrier.residual(self.v, state.values),
            barrier.merit(self.v, state.values),
        )
        descent, noise = -dot(barrier.slope(self.v), step), barrier.noise[0]
        former = state.filter.reshape(-1, 2)
        to_beat = np.array([(1 - 1e-5) * residual, merit - 1e-8 * force * residual])

        def accepts(trial: Trial, length: float) -> bool:
            found = barrier.residual(trial.v, trial.values), barrier.merit(trial.v, trial.values)
            if not (np.isfinite(found).all() and found[0] <= state.most_residual):
                return False
            if ((found[0] >= former[:, 0]) & (found[1] - noise >= former[:, 1])).any():
                return False
            nearly_feasible = residual <= 1e-8 * state.most_residual
            if (
                nearly_feasible
                and descent > 0
                and length * (descent / force) ** 2.3 > residual**1.1
            ):
                return found[1] - noise <= merit - 1e-4 * length * descent
            if found[0] < to_beat[0] or found[1] - noise <= to_beat[1]:
                state.filter = np.r_[state.filter, to_beat] if residual else state.filter
                return True
            return False

        length = min(1.0, _REACH / np.abs(step[: barrier.size] / barrier.sizes).max())
        for halvings in range(_HALVINGS):
            trial = yield from self._try(step, change, length)
            length = trial.length
            if accepts(trial, length):
                return trial
            # Curved rows spoil a good step. Aim again, allowing for what they did.
            aim, before = self.residuals, barrier.residual(trial.v, trial.values)
            for _ in range(_CORRECTIONS if not halvings and residual < before < np.inf else 0):
                aim = trial.length * aim + trial.values[1:] - trial.v[barrier.size :]
                trial = yield from self._try(*(yield from self.direction(aim)), 1.0)
                if accepts(trial, length):
                    return trial
                if not (after := barrier.residual(trial.v, trial.values)) < 0.99 * before:
                    break
                before = after
            length /= 2
        return None

    def take(self, trial: Trial) -> None:
        """Move the state to the trial point, and the duals as far as they stay positive."""
        barrier, state = self.barrier, self.state
        widening = np.array([trial.step, -trial.step])
        change = (state.mu - state.duals * widening) / self.gaps - state.duals
        duals = state.duals + longest(state.duals, change, self.share) * change
        central = state.mu / barrier.gaps(trial.v)
        state.duals = np.clip(duals, central / 1e10, central * 1e10)
        state.multipliers = state.multipliers + trial.length * trial.multipliers
        state.x, state.values = barrier.slopes.whole(trial.v[: barrier.size]), trial.values
        state.slacks, state.last_move = trial.v[barrier.size :], trial.v[: barrier.size] - barrier.y
        state.last_gradient = barrier.gradient + barrier.jacobian.weighted(state.multipliers)
