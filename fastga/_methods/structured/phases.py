"""How a descent starts, lowers mu, and gets back to the constraints when its steps do not."""

import numpy as np

from ...kernels.plumbing.arrays import Reals
from .barrier import Barrier, Iterate
from .curvature import Curvature
from .line_search import Step
from .matrix import dot, empty
from .newton import NewtonSystem
from .nlp import Slopes
from .resumable import Work, nothing

SLOW = 8  # This many iterations in a row without gain count as a failure.
_PRECISION = 1e-9  # The share of the objective that the barrier may cost in the end.
_RESTORATIONS = 12
# With more variables, equalities are met exactly: in a long chain, their tolerances add up.
_MOST_LENIENT = 200


def enter(state: Iterate, slopes: Slopes) -> Work[None]:
    """Move the start off its bounds, and off a symmetry that no gradient would break."""
    start = state.x[slopes.free]
    sizes, scatter = slopes.sizes(start), np.random.default_rng(0).uniform(-1, 1, len(start))
    for push in (1e-4 if state.warm else 1e-2, 1e-10):
        margin = np.maximum(push * sizes, np.spacing(np.abs(start)))
        y = start + (0.0 if state.warm else push * sizes * scatter / 100)
        y = np.clip(y, slopes.lower + margin, slopes.upper - margin)
        state.x, state.values = slopes.whole(y), (yield from slopes.values(y))
        if np.isfinite(state.values).all():
            return


def centre(barrier: Barrier, system: NewtonSystem) -> Work[None]:
    """Choose mu and the slacks, and multipliers that balance the slopes as well as any."""
    state, size, rows = barrier.state, barrier.size, barrier.state.values[1:]
    force = barrier.force() or abs(state.values[0]) / size or 1.0
    state.force = state.force or force
    state.mu = min((1e-4 if state.warm else 0.1) * force, state.most_mu)
    room = (1e-4 if state.warm or state.restorations else 1e-2) * barrier.units
    inside = np.where(barrier.equality, 0.0, -np.maximum(np.abs(rows), room))
    state.slacks = rows if barrier.elastic else inside
    v = np.r_[barrier.y, state.slacks]
    state.duals = state.mu / barrier.gaps(v)
    state.filter, state.last_move, state.slow = nothing(), nothing(), 0
    state.most_residual = 1e4 * max(1.0, barrier.residual(v, state.values))
    state.multipliers = barrier.slope(v)[size:]
    if barrier.equality.any() and not barrier.elastic:
        step, metric = Step(barrier, system), force / barrier.sizes**2
        if (yield from step.factor(Curvature(empty(size, size), metric, nothing(), nothing()))):
            change = (yield from step.direction(np.zeros(len(rows))))[1]
            state.multipliers = state.multipliers + change * barrier.equality


def least_mu(barrier: Barrier) -> float:
    """Return the mu at which the descent ends."""
    state = barrier.state
    scale = max(abs(state.values[0]), min(state.force * barrier.size, 1.0) / 100)
    return _PRECISION * scale / barrier.count


def tighten(barrier: Barrier, factor: float) -> None:
    """The barrier problem is solved: lower mu, or end."""
    state, least = barrier.state, least_mu(barrier)
    last = state.mu <= 1.5 * least
    state.filter, state.units, state.slow = nothing(), nothing(), 0
    if barrier.elastic:
        anchors = barrier.anchors(state.slacks)
        excess = np.where(barrier.equality, np.abs(state.slacks), state.slacks) / barrier.units
        state.springs = state.springs / factor
        if excess.max() < 1e-6 or np.median(state.springs * barrier.units**2) > 1e14 * state.force:
            state.springs, state.slacks = nothing(), anchors
            _renew_limits(barrier)
        return
    # Slacks in so thin a band would block long steps, so it opens only when it begins to pay.
    band = _room(barrier)
    band[list(barrier.slopes.space.task.exact_rows)] = 0.0
    band *= barrier.slopes.space.generous or barrier.size <= _MOST_LENIENT
    pays = np.max(np.abs(state.multipliers) * band, initial=0.0)
    state.mu = min(max(factor * state.mu, least), state.mu)
    if not len(state.band) and pays > state.mu:
        state.band, state.mu = band, pays
        _renew_limits(barrier)
    elif last:
        state.ending = True
        turn_to_restoring(barrier)


def _room(barrier: Barrier) -> Reals:
    tolerance = barrier.slopes.space.tolerance
    return np.where(barrier.rigid & (tolerance > 100 * barrier.noise[1:]), tolerance, 0.0)


def concede(barrier: Barrier) -> bool:
    """Open the band after all, for equalities that agree only within it. The point is feasible."""
    state, band = barrier.state, _room(barrier)
    if len(state.band) or not band.any():
        return False
    state.band, state.most_mu, state.mu = band, state.mu, 0.0
    return True


def _renew_limits(barrier: Barrier) -> None:
    state = barrier.state
    barrier.set_limits()
    central = state.mu / barrier.gaps(np.r_[state.x[barrier.slopes.free], state.slacks])
    state.duals = np.where(state.duals > 0, state.duals, central)


def soften(barrier: Barrier) -> bool:
    """Start over in a more forgiving way, if one is left: cold, and then with elastic rows."""
    state = barrier.state
    if state.softened or len(state.band):
        return False
    state.mu, state.most_mu, state.shift, state.strain = 0.0, np.inf, 0.0, 0
    if state.warm:
        state.warm, state.values, state.units = False, nothing(), nothing()
        return True
    units = np.where(barrier.lengths > 0, barrier.lengths, barrier.units)
    state.springs, state.softened = 10 * (barrier.force() or state.force) / units**2, True
    return True


def turn_to_restoring(barrier: Barrier) -> None:
    """Leave the objective aside until the rows are far nearer their limits. If they hold, end."""
    state = barrier.state
    state.restorations, state.springs = state.restorations + 1, nothing()
    state.ending |= state.restorations > _RESTORATIONS
    state.finished = barrier.slopes.space.violation(state.values) == 0
    state.restoring = max(np.abs(_excesses(barrier, state.values)).sum() / 100, 1e-300)
    state.most_mu, state.mu = state.mu or state.most_mu, 0.0
    state.damping, state.slow = 1e-8 if state.ending else 1e-4, 0


def restore(barrier: Barrier, system: NewtonSystem) -> Work[None]:
    """Take one step towards the constraints, and decide what comes next."""
    state = barrier.state
    gain = yield from _least_squares_step(barrier, system)
    state.slow = state.slow + 1 if gain < 0.01 else 0
    feasible = barrier.slopes.space.violation(state.values) == 0
    near = np.abs(_excesses(barrier, state.values)).sum() <= state.restoring
    if not state.ending and near and np.isfinite(state.values[0]):
        state.restoring, state.units = 0.0, nothing()
    else:
        state.finished = feasible or not gain or state.slow >= SLOW


def _excesses(barrier: Barrier, values: Reals, margin: float = 0.0) -> Reals:
    """Return by how much each row, in its unit, misses a place ``margin`` inside its limits."""
    tolerance, inside = barrier.slopes.space.tolerance, margin * barrier.units
    band = np.maximum(tolerance - inside, tolerance / 2)
    low, high = (
        np.where(barrier.equality, -band, -np.inf),
        np.where(barrier.equality, band, -inside),
    )
    return (values[1:] - np.clip(values[1:], low, high)) / barrier.units


def _least_squares_step(barrier: Barrier, system: NewtonSystem) -> Work[float]:
    """Move by Levenberg and Marquardt's rule. Returns the share of squared excess that is gone."""
    state, slopes, y = barrier.state, barrier.slopes, barrier.y
    now = _excesses(barrier, state.values)
    margin = np.abs(now).max() / 10 + (barrier.noise[1:] / barrier.units)[now != 0].max(initial=0)
    aim, before = _excesses(barrier, state.values, min(margin, 1e-3)), dot(now, now)
    # An equality is held even where it is met, as nearly any step would break it.
    give = np.where((aim != 0) | barrier.equality, 1.0, 1e30) * barrier.units**2
    # A variable is the harder to move, the nearer it is to the bound that it heads for.
    downwards = barrier.jacobian.weighted(aim / barrier.units) > 0
    room = np.where(downwards, y - slopes.lower, slopes.upper - y) / barrier.sizes
    metric = 1 / (np.clip(room / np.abs(aim).max(), 1e-12, 1.0) * barrier.sizes**2)
    for _ in range(12):
        diagonal, none = state.damping * metric, empty(len(y), len(y))
        if (yield from system.factor(none, barrier.jacobian, diagonal, give, diagonal)):
            move, _ = yield from system.solve(np.zeros(len(y)), -aim * barrier.units)
            there = y + np.clip(move, 0.9 * (slopes.lower - y), 0.9 * (slopes.upper - y))
            values = yield from slopes.values(there)
            left = _excesses(barrier, values)
            if (gain := 1 - dot(left, left) / before) > 0:
                state.x, state.values = slopes.whole(there), values
                state.damping = max(state.damping / 10, 1e-14)
                return gain
        state.damping *= 10
    return 0.0
