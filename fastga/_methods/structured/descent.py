"""A descent for large problems: a primal-dual interior-point method on sparse matrices."""

import numpy as np

from ...kernels.plumbing.arrays import Reals
from ..base import Task
from .barrier import Barrier, Iterate
from .curvature import Curvatures
from .line_search import Step
from .matrix import Matrix, dot
from .newton import NewtonSystem, TooDense
from .nlp import Slopes
from .phases import (
    SLOW,
    centre,
    concede,
    enter,
    least_mu,
    restore,
    soften,
    tighten,
    turn_to_restoring,
)
from .resumable import Journal, Resumable, Work
from .space import Space

_NEAR = 1e-6  # A residual up to this is left to Newton's steps.
_STRAIN = 5  # After this many troubled iterations, the descent starts over.


class SparseDescent(Resumable[Iterate]):
    """Goes from a point to a local optimum. Integers and choices keep their values."""

    def __init__(self, task: Task) -> None:
        super().__init__(Space(task), Iterate(finished=True))
        self._system, self._plain_system = NewtonSystem(), NewtonSystem()
        self._curvatures = Curvatures()

    @property
    def has_stepped(self) -> bool:
        """Whether the slopes of the problem have moved it from its start."""
        return self._saved[0].stepped

    def begin(self, genes: Reals, warm: bool = False) -> None:
        """Start anew. A warm descent keeps near its start; a cold one is quicker from afar."""
        last, x = self._saved[0], self.space.decode(genes[np.newaxis])[0]
        start = Iterate(x=x, warm=warm, finished=not self.space.continuous.any())
        start.sparse, start.places = last.sparse, last.places
        start.note = last.note  # What was too dense stays so.
        start.searched = 0 if last.sparse else -1
        self._restart(start, [])

    def _round(self, state: Iterate, journal: Journal) -> Work[None]:
        slopes = Slopes(self.space, journal, state.x)
        if not len(state.values):
            yield from enter(state, slopes)
        if not np.isfinite(state.values[1:]).all() or state.iterations > 500 + 5 * len(slopes.free):
            state.finished = True
            return
        if not np.isfinite(state.values[0]) and not self.space.violation(state.values):
            state.finished = True
            return
        jacobian, exact = yield from slopes.jacobian(state.x[slopes.free], state.values)
        barrier, before = Barrier(state, slopes, jacobian), state.x
        try:
            if not np.isfinite(state.values[0]) and not state.restoring:
                turn_to_restoring(barrier)
            if state.restoring:
                yield from restore(barrier, self._plain_system)
            else:
                if not state.mu:
                    yield from centre(barrier, self._plain_system)
                yield from self._iterate(barrier, jacobian, exact)
        except TooDense:
            state.finished, state.note = True, "The problem is too large and dense for a descent."
        # Without slopes, the barrier alone still pushes the point away from its bounds.
        state.stepped |= bool(jacobian.entries.any() and (state.x != before).any())

    def _iterate(self, barrier: Barrier, jacobian: Matrix, exact: bool) -> Work[None]:
        """Take one step, and decide from how it went what comes next."""
        state, force = barrier.state, barrier.force()
        # An inequality's multiplier may stray below 0, which its limit's dual cannot.
        pressure = np.abs(state.multipliers) if barrier.elastic else state.duals[1, barrier.size :]
        weights = np.r_[1.0, np.where(barrier.equality, state.multipliers, pressure)]
        curvature = yield from self._curvatures.at(
            state, barrier.slopes, barrier.y, jacobian, exact, weights, force
        )
        step, trial = Step(barrier, self._system), None
        residual = barrier.residual(step.v, state.values)
        if (yield from step.factor(curvature)):
            move, change = yield from step.direction(step.residuals)
            if np.isfinite(move).all():
                trial = yield from step.search(move, change)
        if trial:
            # What the full step expects to gain, and what the residuals are worth.
            worth = dot(np.abs(state.multipliers + change), np.abs(step.residuals))
            expected = abs(dot(barrier.slope(step.v), move)) + worth
            gain = barrier.merit(step.v, state.values) - barrier.merit(trial.v, trial.values)
            left, enough = barrier.residual(trial.v, trial.values), barrier.count * state.mu
            if step.shifted and residual > _NEAR:
                # The shift resists the way to the constraints. If the multipliers answered that,
                # they would call for a larger shift, and so on without end.
                change = (yield from step.direction(np.zeros(len(change))))[1]
                trial = trial._replace(multipliers=change)
            step.take(trial)
            troubled = trial.length < 0.05 or (step.shifted and state.shift > 100 * force)
            state.strain += troubled and (left > _NEAR or state.warm)
            if state.strain >= _STRAIN and soften(barrier):
                return None
            stuck = trial.length < 0.01 and left > 0.99 * residual
            state.slow = state.slow + 1 if (stuck if left > _NEAR else gain < 1e-4 * enough) else 0
            if len(curvature.signs) or step.shifted:  # Their expectations are too low.
                enough *= 1e-3 if state.mu <= 1.5 * least_mu(barrier) else 0.1
            whole = trial.length > 0.5 or expected <= 1e-3 * enough
            if expected <= enough and whole and left <= max(residual / 2, _NEAR):
                return tighten(barrier, 0.2 if expected > enough / 10 else 0.03)
            if state.slow < SLOW:
                return None
        elif len(state.moves):  # The remembered steps may be to blame.
            state.moves = state.changes = state.last_move = np.empty(0)
            return None
        state.last_move = np.empty(0)
        if residual > _NEAR and self.space.violation(state.values):
            if not soften(barrier):
                turn_to_restoring(barrier)
        elif residual <= _NEAR or not concede(barrier):
            tighten(barrier, 0.03)
        return None
