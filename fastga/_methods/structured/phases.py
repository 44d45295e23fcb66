"""The phases of a descent, and the updates of its barrier and penalty parameters."""

import dataclasses
import enum

import numpy as np

from ...kernels.plumbing.arrays import Reals
from .barrier import BarrierProblem, best_slacks, bounds, gaps
from .curvature import Curvature, Memory
from .line_search import Filter
from .matrix import empty, join
from .newton import NewtonSystem
from .nlp import Linearisation, Nlp
from .restoration import FIRST_DAMPING, Restoration, excesses
from .resumable import Work, nothing

_COLD_PUSH, _WARM_PUSH, _LEAST_PUSH = 1e-2, 1e-4, 1e-10  # Off the bounds, in scales.
_PERTURBATION = 1e-2  # Of the push. No gradient would lead off a plane of symmetry.
_COLD_MU, _WARM_MU, _FIRST_PENALTY = 0.1, 1e-4, 10.0  # In the objective's scale.
_LARGEST_PENALTY = 1e14  # Likewise. Beyond it, the objective is lost in rounding.
_INFEASIBILITY_GROWTH = 1e4  # What the filter allows, over the first.
_PRECISION = 1e-9  # The share of the objective that the barrier may cost in the end.
_NEGLIGIBLE = 1e-2  # Of its first variation, or of 1. A smaller objective counts as this much.
_RESTORED = 1e-2  # The share of the excesses that a restoration phase leaves.
_MOST_RESTORATIONS = 12
_MOST_RELAXED = 200  # With more variables, equalities are met exactly: their tolerances add up.
_NARROWEST_BAND = 100  # In rounding errors of its constraint.
NEARLY_FEASIBLE = 1e-6  # A scaled infeasibility up to this is left to Newton's steps.


class Phase(enum.IntEnum):
    """What the next iteration does."""

    START = enum.auto()  # Moves the point off its bounds, and goes on to initialise.
    INITIALISATION = enum.auto()  # Chooses mu, slacks and duals, and goes on to a Newton step.
    NEWTON = enum.auto()
    RESTORATION = enum.auto()
    FINAL_RESTORATION = enum.auto()  # Ends the descent at the first feasible point.


@dataclasses.dataclass
class State(Restoration, Filter, Memory):
    """A descent between iterations."""

    phase: Phase = Phase.START
    warm: bool = False  # Whether to keep near the start.
    first_scale: float = 0.0  # Of the objective.
    may_penalise: bool = True  # There is one penalty phase at most.
    setbacks: int = 0  # Iterations with a short step or a large inertia correction.
    stalls: int = 0  # Successive iterations that gained next to nothing.
    stepped: bool = False  # Whether the derivatives have moved it from its start.


def push_inside(state: State, nlp: Nlp) -> Work[None]:
    """Move the start off its bounds; by next to nothing, if the values are not finite otherwise."""
    start = state.x[nlp.free]
    noise = 0.0 if state.warm else np.random.default_rng(0).uniform(-1, 1, len(start))
    for push in (_WARM_PUSH if state.warm else _COLD_PUSH, _LEAST_PUSH):
        margin = np.maximum(push * nlp.scales(start), np.spacing(np.abs(start)))
        y = np.clip(start + _PERTURBATION * margin * noise, nlp.lower + margin, nlp.upper - margin)
        state.x = nlp.whole(y)
        state.values = yield from nlp.values(y)
        if np.isfinite(state.values).all():
            break
    state.phase = Phase.INITIALISATION


def initialise(state: State, point: Linearisation, system: NewtonSystem) -> Work[None]:
    """Choose row scales, mu, the slacks, central duals and least-squares multipliers."""
    nlp, size, constraints = point.nlp, len(point.y), state.values[1:]
    lengths = point.jacobian.lengths(point.scales)
    state.row_scales = np.where(lengths > 0, lengths, 1.0)
    if not np.isfinite(state.values[0]):  # The objective is refused outside the constraints.
        return begin_restoration(state, nlp)
    scale = point.objective_scale or abs(state.values[0]) / size or 1.0
    state.first_scale = state.first_scale or scale
    state.mu = (_WARM_MU if state.warm else _COLD_MU) * scale
    if state.penalty:
        state.slacks = best_slacks(state, nlp, constraints)
    else:
        push = (_WARM_PUSH if state.warm else _COLD_PUSH) * state.row_scales
        state.slacks = np.where(nlp.space.equality, 0.0, -np.maximum(np.abs(constraints), push))
    state.duals = state.mu / gaps(join(point.y, state.slacks), bounds(state, nlp))
    state.multipliers = state.duals[1, size:] - state.duals[0, size:]
    problem = BarrierProblem(state, point, system)
    identity = Curvature(empty(size, size), scale / point.scales**2, nothing(), nothing())
    if nlp.space.equality.any() and not state.penalty and (yield from problem.factor(identity)):
        change = (yield from problem.direction(np.zeros(len(constraints)))).dual
        state.multipliers = state.multipliers + change * nlp.space.equality
    infeasibility = problem.infeasibility(problem.v, state.values)
    state.largest_infeasibility = _INFEASIBILITY_GROWTH * max(1.0, infeasibility)
    state.corners = state.last_step = nothing()
    state.setbacks = state.stalls = 0
    state.phase = Phase.NEWTON
    return None


def is_last_mu(state: State, problem: BarrierProblem) -> bool:
    """Whether mu is at its floor, which moves a little with the objective."""
    return state.mu <= 1.5 * _least_mu(state, problem)


def _least_mu(state: State, problem: BarrierProblem) -> float:
    negligible = _NEGLIGIBLE * min(state.first_scale * problem.size, 1.0)
    return _PRECISION * max(abs(state.values[0]), negligible) / problem.terms


def next_barrier_problem(state: State, problem: BarrierProblem, factor: float) -> None:
    """Raise the penalty parameter if there is one. Otherwise lower mu, or end."""
    nlp, space = problem.point.nlp, problem.point.nlp.space
    state.corners = nothing()
    state.stalls = 0
    if state.penalty:  # mu stays: lowering it too presses the point against its bounds.
        state.penalty /= factor
        excess = np.abs(excesses(space, state.values, state.row_scales)).max(initial=0.0)
        if excess < NEARLY_FEASIBLE or state.penalty > _LARGEST_PENALTY * state.first_scale:
            state.penalty = 0.0
        return
    # Slacks in so thin a band would block long steps, so it opens only when it is worth mu.
    band = _band(problem.point) * (space.generous or problem.size <= _MOST_RELAXED)
    band[list(space.task.exact_rows)] = 0.0
    worth = np.max(np.abs(state.multipliers) * band, initial=0.0)
    last = is_last_mu(state, problem)
    state.mu = min(max(factor * state.mu, _least_mu(state, problem)), state.mu)
    if not state.band.any() and worth > state.mu:
        state.band, state.mu = band, worth
        central = state.mu / gaps(join(state.x[nlp.free], state.slacks), bounds(state, nlp))
        state.duals = np.where(state.duals > 0, state.duals, central)
    elif last:
        begin_restoration(state, nlp, final=True)


def _band(point: Linearisation) -> Reals:
    space = point.nlp.space
    wide = space.tolerance > _NARROWEST_BAND * point.rounding[1:]
    return np.where(space.equality & wide, space.tolerance, 0.0)


def relax_equalities(state: State, point: Linearisation) -> bool:
    """Open the band, if it is still shut, for equalities that agree only within it."""
    if state.band.any() or not _band(point).any():
        return False
    state.band = _band(point)
    state.phase = Phase.INITIALISATION
    return True


def restart(state: State, problem: BarrierProblem) -> bool:
    """Start over from this point, if a way is left: first cold, and then with a penalty."""
    if not state.may_penalise or state.band.any():
        return False
    state.shift = 0.0
    if state.warm:
        state.warm = False
        state.phase = Phase.START
    else:
        state.penalty = _FIRST_PENALTY * problem.scale
        state.may_penalise = False
        state.phase = Phase.INITIALISATION
    return True


def begin_restoration(state: State, nlp: Nlp, final: bool = False) -> None:
    """Set the objective aside until the excesses are far smaller. If there are none, end."""
    state.restorations += 1
    final = final or state.restorations > _MOST_RESTORATIONS
    state.phase = Phase.FINAL_RESTORATION if final else Phase.RESTORATION
    state.finished = nlp.space.violation(state.values) == 0
    state.goal = _RESTORED * np.abs(excesses(nlp.space, state.values, state.row_scales)).sum()
    state.damping = FIRST_DAMPING
    state.stalls = 0
