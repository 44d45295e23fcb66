"""A descent for large problems: a primal-dual interior-point method on sparse matrices."""

import contextlib
from collections.abc import Callable

import numpy as np

from ...kernels.plumbing.arrays import Reals
from ..base import Task
from . import phases
from .barrier import BarrierProblem, Direction
from .curvature import Curvatures, remember_step
from .line_search import Trial, search, take
from .matrix import dot
from .newton import NewtonSystem, TooDense
from .nlp import Linearisation, Nlp
from .phases import NEARLY_FEASIBLE, Phase, State
from .restoration import excesses, restore
from .resumable import Journal, Resumable, Work, nothing
from .space import Space

_ITERATIONS, _ITERATIONS_PER_VARIABLE = 500, 5  # A curved valley can take one or two for each.
_ALONE_WIDTH = 16  # Points at a time, between two pauses.
_MU_FACTOR, _FAST_MU_FACTOR = 0.2, 0.03  # The latter, if less than a tenth of the gap was left.
# A step that is halved, or from an altered Hessian, must expect this much less than the gap.
_CAUTION, _FINAL_CAUTION = 0.1, 1e-3
_SHORT_STEP, _LARGE_SHIFT, _MOST_SETBACKS = 0.05, 100, 5  # The signs of jamming at the bounds.
# A stall gains less than these shares, of the infeasibility or of the duality gap.
_LEAST_PROGRESS, _LEAST_GAIN, _MOST_STALLS = 0.01, 1e-4, 8


class SparseDescent(Resumable[State]):
    """Goes from a point to a local optimum. Integers and choices keep their values."""

    def __init__(self, task: Task, space: Space | None = None) -> None:
        super().__init__(space or Space(task), State(finished=True))
        self._system = NewtonSystem()
        self._curvatures = Curvatures()

    @property
    def has_stepped(self) -> bool:
        """Whether the derivatives of the problem have moved it from its start."""
        return self._saved[0].stepped

    def begin(self, genes: Reals, warm: bool = False) -> None:
        """Start anew. A warm descent keeps near its start; a cold one is quicker from afar."""
        last, x = self._saved[0], self.space.decode(genes[np.newaxis])[0]
        start = State(x=x, warm=warm, band=np.zeros(len(self.space.equality)))
        start.finished = not self.space.continuous.any()
        start.note = last.note  # What was too dense stays so.
        start.inherit_pattern(last)
        self._restart(start, [])

    def _round(self, state: State, journal: Journal) -> Work[None]:
        nlp = Nlp(self.space, journal, state.x)
        if state.phase == Phase.START:
            yield from phases.push_inside(state, nlp)
        # Only at an infeasible point may the objective have no value.
        needed = state.values[1:] if self.space.violation(state.values) else state.values
        limit = _ITERATIONS + _ITERATIONS_PER_VARIABLE * len(nlp.free)
        if not np.isfinite(needed).all() or state.iterations > limit:
            state.finished = True
            return
        before = state.x
        point = yield from nlp.linearise(state.x, state.values)
        try:
            if state.phase == Phase.INITIALISATION:
                yield from phases.initialise(state, point, self._system)
            if state.phase == Phase.NEWTON:
                yield from self._newton_iteration(state, point)
            else:
                yield from self._restoration_iteration(state, point)
        except TooDense:
            state.finished = True
            state.note = "The problem is too large and dense for a descent."
        # Without derivatives, the barrier alone still pushes the point away from its bounds.
        state.stepped |= bool(point.derivatives.entries.any() and (state.x != before).any())

    def _newton_iteration(self, state: State, point: Linearisation) -> Work[None]:
        problem = BarrierProblem(state, point, self._system)
        # An inequality's multiplier may stray below 0, which the dual of its slack cannot.
        weights = np.where(self.space.equality, state.multipliers, state.duals[1, problem.size :])
        curvature = yield from self._curvatures.at(state, point, weights, problem.scale, state.warm)
        infeasibility = problem.infeasibility(problem.v, state.values)
        if not (yield from problem.factor(curvature)):
            return _recover(state, problem, infeasibility)
        direction = yield from problem.direction(problem.residuals)
        finite = np.isfinite(direction.primal).all()
        if not (finite and (trial := (yield from search(problem, direction, state)))):
            return _recover(state, problem, infeasibility)
        # What the full step expects to gain, and what the residuals are worth.
        worth = dot(np.abs(state.multipliers + direction.dual), np.abs(problem.residuals))
        expected = abs(problem.slope(direction.primal)) + worth
        _count_setbacks_and_stalls(state, problem, trial, infeasibility)
        if problem.shifted and infeasibility > NEARLY_FEASIBLE:
            # The shift resists the way to the constraints. If the multipliers answered that,
            # they would call for a larger shift, and so on without end.
            tangential = yield from problem.direction(np.zeros(len(weights)))
            trial = trial._replace(direction=Direction(trial.direction.primal, tangential.dual))
        take(problem, trial)
        remember_step(state, point, trial.v[: problem.size], state.multipliers)

        if state.setbacks >= _MOST_SETBACKS and phases.restart(state, problem):
            return None
        gap = problem.terms * state.mu
        if problem.shifted or len(curvature.signs):
            gap *= _FINAL_CAUTION if phases.is_last_mu(state, problem) else _CAUTION
        trusted = trial.length > 1 / 2 or expected <= _FINAL_CAUTION * gap
        closer = trial.infeasibility <= max(infeasibility / 2, NEARLY_FEASIBLE)
        if expected <= gap and trusted and closer:
            factor = _MU_FACTOR if expected > gap / 10 else _FAST_MU_FACTOR
            phases.next_barrier_problem(state, problem, factor)
        elif state.stalls >= _MOST_STALLS:
            _recover(state, problem, infeasibility)
        return None

    def _restoration_iteration(self, state: State, point: Linearisation) -> Work[None]:
        gain = yield from restore(state, point, self._system)
        state.stalls = state.stalls + 1 if gain < _LEAST_PROGRESS else 0
        restored = np.abs(excesses(self.space, state.values, state.row_scales)).sum() <= state.goal
        if state.phase == Phase.RESTORATION and restored and np.isfinite(state.values[0]):
            state.phase = Phase.INITIALISATION
        else:
            feasible = self.space.violation(state.values) == 0
            state.finished = feasible or not gain or state.stalls >= _MOST_STALLS


def solve_alone(space: Space, x: Reals, values: Callable[[Reals], Reals]) -> Work[Reals]:
    """Descend outside any run, on a function that is cheap to call, and return the last point."""
    descent = SparseDescent(space.task, space)
    state = State(x=x, warm=True, band=np.zeros(len(space.equality)))
    while not state.finished:
        work, answer = descent._round(state, Journal(_ALONE_WIDTH, [])), None
        with contextlib.suppress(StopIteration):
            while True:
                points = work.send(answer)
                answer = None if points is None else np.array([*map(values, points)])
                yield None
        state.iterations += 1
    return state.x


def _count_setbacks_and_stalls(
    state: State, problem: BarrierProblem, trial: Trial, infeasibility: float
) -> None:
    infeasible = trial.infeasibility > NEARLY_FEASIBLE
    large_shift = problem.shifted and state.shift > _LARGE_SHIFT * problem.scale
    if (trial.length < _SHORT_STEP or large_shift) and (infeasible or state.warm):
        state.setbacks += 1
    if infeasible:
        stalled = max(trial.length, 1 - trial.infeasibility / infeasibility) < _LEAST_PROGRESS
    else:
        gain = problem.merit(problem.v, state.values) - trial.merit
        stalled = gain < _LEAST_GAIN * problem.terms * state.mu
    state.stalls = state.stalls + 1 if stalled else 0


def _recover(state: State, problem: BarrierProblem, infeasibility: float) -> None:
    """Decide what follows when Newton's steps have failed or stalled."""
    nlp = problem.point.nlp
    state.last_step = nothing()
    if infeasibility > NEARLY_FEASIBLE and nlp.space.violation(state.values):
        if not phases.restart(state, problem):
            phases.begin_restoration(state, nlp)
    elif infeasibility <= NEARLY_FEASIBLE or not phases.relax_equalities(state, problem.point):
        phases.next_barrier_problem(state, problem, _FAST_MU_FACTOR)
