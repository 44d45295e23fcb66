"""A black box with integers: mixed-integer linear steps in a trust region, much as in MISQP.

Each *move* changes one variable to a valid value, and one evaluation shows its effect. HiGHS then
combines moves. Rows that are declared linear, or that probes show to be, are held; the others are
elastic. A turn is a few such steps from the given point, and a descent follows it.
"""

import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np

from ...kernels.plumbing.arrays import Reals
from ..base import Task
from ..structured import programs
from ..structured.highs import Program
from ..structured.matrix import Mask, Matrix, Positions, dot
from ..structured.recognition import straight_values
from ..structured.resumable import Journal, Work, nothing
from ..structured.space import Space
from ..structured.turns import Turn, TurnTaker
from .proposals import propose

_PROBE = 1e-3  # Of a real variable's size. It is wide, so that some noise does no harm.
_MOST_OPTIONS = 12  # Of a choice. With more, only the nearest are tried.
_STEPS = 8  # The most linearisations in a turn.
_RETRIES = 3  # After a step that has failed, with a smaller trust region each time.
_NODES = 50
_PENALTY = 100.0  # On an elastic row. Both it and the objective are scaled.
_HELD = 100.0  # A linear row costs this many times more.
_LEAST_RADIUS = 2  # Unit moves. An exchange takes two.
_MARGIN = 1e-9  # Of its terms, by which a step aims inside an inequality with real variables.
_KICK = 1.0  # The noise on the first step's costs, in their own typical size.


@dataclasses.dataclass
class State(Turn):
    """Each round is a turn."""

    linear: np.ndarray = dataclasses.field(default_factory=nothing)  # Whether each row is.
    starts: Reals = dataclasses.field(default_factory=nothing)  # A digest of each start so far.


class Moves(NamedTuple):
    """The columns of a step's program."""

    variables: Positions
    lengths: Reals  # Of one unit of each move.
    least: Reals  # How many units the bounds allow.
    most: Reals
    is_discrete: Mask
    effects: Reals  # (1 + rows, moves) Of one unit.


class LinearSteps(TurnTaker[State]):
    """No function is called at a fractional value of an integer."""

    def __init__(self, task: Task) -> None:
        super().__init__(Space(task), State(), "")

    def _round(self, state: State, journal: Journal) -> Work[None]:
        space, rng = self.space, np.random.default_rng([state.seed, state.iterations])
        if not state.linear.size:
            state.linear = (yield from straight_values(space, journal))[1:]
        x, state.rests = state.x, True
        values = (yield from journal.evaluate(x[np.newaxis]))[0]
        digest = dot(np.random.default_rng(0).random(len(x)), x * space.discrete)
        is_kick = digest in state.starts  # The same steps would lead to the same end.
        state.starts = np.r_[state.starts, [] if is_kick else digest]
        radius = math.inf if space.violation(values) else self._any_radius(rng)
        for _ in range(_STEPS):
            if not np.isfinite(values[1:]).all():
                break
            moves = yield from self._moves(x, values, journal)
            prices = self._prices(moves, x, state.linear)
            for _ in range(_RETRIES):
                program = self._program(moves, x, values, prices, radius, rng if is_kick else None)
                found = yield from propose(program, journal, _NODES, math.inf, 0, self._deadline)
                state.cost += found.cost
                units = (
                    found.points[0, : len(moves.lengths)]
                    if len(found.points)
                    else 0 * moves.lengths
                )
                units = np.where(moves.is_discrete, np.rint(units), units)
                y = space.nearest(x + np.bincount(moves.variables, units * moves.lengths, len(x)))
                there = (yield from journal.evaluate(y[np.newaxis]))[0]
                is_better = is_kick or self._merit(there, prices) < self._merit(values, prices)
                if is_better or not units.any():
                    break
                radius = max(min(radius, np.abs(units[moves.is_discrete]).sum()) // 2, 0)
            if not is_better:
                break
            x, values, is_kick = y, there, False
            radius = max(2 * radius, _LEAST_RADIUS)
        state.x, state.values = x, values
        state.is_hopeful = space.violation(values) > 0

    def _any_radius(self, rng: np.random.Generator) -> float:
        most = max(self.space.discrete.sum(), 2 * _LEAST_RADIUS)
        return float(np.rint(np.exp(rng.uniform(math.log(_LEAST_RADIUS), math.log(most)))))

    def _sizes(self, x: Reals) -> Reals:
        spans = self.space.upper - self.space.lower
        sizes = np.maximum(np.abs(x), np.where(self.space.logarithmic, 0.0, np.minimum(spans, 1.0)))
        return np.where(self.space.discrete, 1.0, sizes)

    def _moves(self, x: Reals, values: Reals, journal: Journal) -> Work[Moves]:
        """Probe each variable: an integer up and down, a choice at its options, a real one once."""
        space, probes = self.space, list[tuple[float, ...]]()
        sizes, room = self._sizes(x), np.array([x - space.lower, space.upper - x])
        for k in np.flatnonzero(space.lower < space.upper).tolist():
            if k in space.choices:
                nearest = sorted({*(space.choices[k] - x[k]).tolist()} - {0.0}, key=abs)
                probes += [(k, length, 0.0, 1.0) for length in nearest[:_MOST_OPTIONS]]
            elif space.whole[k]:
                probes += [
                    (k, side, 0.0, r) for side, r in zip((-1, 1), room[:, k], strict=True) if r
                ]
            else:
                length = min(_PROBE * sizes[k], room[:, k].max()) * (
                    1 if room[1, k] >= room[0, k] else -1
                )
                probes.append((k, length, *sorted((-room[0, k] / length, room[1, k] / length))))
        places, lengths, least, most = np.array(probes).T
        variables = places.astype(np.intp)
        points = np.tile(x, (len(probes), 1))
        points[np.arange(len(probes)), variables] += lengths
        effects = (
            (yield from journal.evaluate(np.array([*map(space.nearest, points)]))) - values
        ).T
        usable = np.isfinite(effects[1:]).all(axis=0)
        effects[0, ~np.isfinite(effects[0])] = 0.0  # It may have values at feasible points only.
        parts: Any = variables, lengths, least, most, space.discrete[variables], effects
        return Moves(*(part[..., usable] for part in parts))

    def _prices(self, moves: Moves, x: Reals, linear: Mask) -> Reals:
        """Return what a unit of each row's excess costs."""
        usual = np.where(moves.is_discrete, 1.0, self._sizes(x)[moves.variables] / moves.lengths)
        lengths = np.linalg.norm(moves.effects * usual, axis=1)
        lengths[lengths == 0] = 1.0
        return _PENALTY * np.where(linear, _HELD, 1.0) * lengths[0] / lengths[1:]

    def _merit(self, values: Reals, prices: Reals) -> float:
        penalty = dot(prices, self.space.excesses(values))
        return values[0] + penalty if math.isfinite(values[0]) or not penalty else math.inf

    def _program(
        self,
        moves: Moves,
        x: Reals,
        values: Reals,
        prices: Reals,
        radius: float,
        kick: np.random.Generator | None,
    ) -> Program:
        """Return the step's program. With ``kick``, costs are noisy and an integer must move."""
        space, is_discrete = self.space, moves.is_discrete
        cost, effects = moves.effects[0].copy(), moves.effects[1:]
        if kick:
            noise = _KICK * (np.abs(cost[is_discrete]).mean() or 1.0) * kick.normal(size=len(cost))
            cost += noise * is_discrete
        margins = _MARGIN * np.abs(effects[:, ~is_discrete]).sum(axis=1) / _PROBE
        band = space.tolerance * space.generous / 2
        low = np.where(space.equality, -band, -np.inf) - values[1:]
        high = np.where(space.equality, band, -margins) - values[1:]
        # One row is the trust region. A choice has another, since it takes one move at most.
        groups = np.array([is_discrete, *(moves.variables == k for k in space.choices)], float)
        dense = np.r_[effects, groups]
        rows, columns = np.array(np.nonzero(dense))
        matrix = Matrix(rows, columns, dense[rows, columns], dense.shape)
        low = np.r_[low, 1.0 if kick else 0.0, np.zeros(len(space.choices))]
        high = np.r_[high, max(radius, low[len(effects)]), np.ones(len(space.choices))]
        reach = np.where(is_discrete, 1e6, 1e3 / _PROBE)
        ends = np.maximum(moves.least, -reach), np.minimum(moves.most, reach)
        program = Program(cost, matrix, low, high, *ends, is_discrete)
        return programs.elastic(program, np.r_[prices, np.zeros(len(groups))])
