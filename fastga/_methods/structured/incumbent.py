"""The best point of a linear problem, and the way from HiGHS's points to feasible ones."""

import math

import numpy as np

from ...kernels.core.record import improves
from ...kernels.plumbing.arrays import Reals
from . import programs
from .certificates import Region
from .highs import STRICT, Answer, Program, Solver
from .nudging import nudge
from .recognition import Affine
from .resumable import Journal, Progress, Work
from .space import Space

_NOISE = 1e-14  # In HiGHS's point, as a share of its largest variable.
_NARROW = 1e-6  # A range below this share of that variable is too fine to be taken for noise.
_DIGITS = 12  # Rounding to so many brings back a round number.
_SHARES = np.geomspace(1e-10, 1, 21)  # Of a move inwards. The least that is enough costs least.
_NUDGED = 12  # The place among those of a point whose room survives a change of last digits.
_MOVES = 4
_SOME_ROOM = 1e-6  # Of that which is sought.


class Incumbent:
    """Has points evaluated, and keeps the best in ``state``."""

    def __init__(self, space: Space, model: Affine, state: Progress, journal: Journal) -> None:
        self.space, self.model, self._state, self._journal = space, model, state, journal

    @property
    def x(self) -> Reals:
        """The point, as the problem's functions got it."""
        return self.space.decode(self.space.encode(self._state.x))

    @property
    def f(self) -> float:
        """Its objective, or infinity if it is not feasible."""
        values = self._state.values
        return float(values[0]) if len(values) and self.space.violation(values) == 0 else math.inf

    def is_confirmed(self) -> bool:
        """Whether it is feasible in Python too, with values that fit the model."""
        if not math.isfinite(self.f):
            return False
        return self.model.predicts(self.x, self._state.values) and self.space.confirms(self.x)

    def offer(self, points: Reals, confirm: bool = True) -> Work[bool]:
        """Evaluate points up to the first that is feasible, keep the best, and say if one was."""
        space, state = self.space, self._state
        for x in points:
            yield None
            # Compiled code may round to the feasible side where Python does not.
            if confirm and not space.confirms(space.box.decode(space.encode(x))):
                continue
            values = (yield from self._journal.evaluate(x[np.newaxis]))[0]
            violation, known = space.violation(values), state.values
            if not len(known) or improves(values[0], violation, known[0], space.violation(known)):
                state.x, state.values = space.completed(x), values
            if violation == 0:
                return True
        return False

    def settle(self, x: Reals) -> Work[None]:
        """Find a point at or next to HiGHS's that the problem's own functions call feasible."""
        space = self.space
        # Round data often have a round solution, and it may be the only feasible point around.
        largest = np.abs(x).max()
        noise = _NOISE * largest * (space.upper - space.lower > _NARROW * largest)
        tidy = space.nearest(np.array([float(f"{v:.{_DIGITS}g}") for v in x * (np.abs(x) > noise)]))
        tidy = np.where(np.abs(tidy - x) <= _NOISE * np.abs(x) + noise, tidy, x)
        if (yield from self.offer(np.array([tidy, x][: 1 + (tidy != x).any()]))):
            return
        yield from self.settle_inside(x)

    def settle_inside(self, x: Reals) -> Work[None]:
        """Likewise, but only off the rows that the point lies on."""
        space, state = self.space, self._state
        as_expected = not len(state.values) or self.model.predicts(state.x, state.values)
        if space.continuous.any() and as_expected:
            widest = programs.plain(space, self.model, space.tolerance)
            inwards = programs.roomiest(programs.confined(widest, steps_fixed(space, x)), x)
            yield from self._move_inwards(x, inwards, len(widest.low))

    def _move_inwards(self, x: Reals, program: Program, rows: int) -> Work[None]:
        """A move may leave some rows no room for the sake of others. A mean of moves leaves all."""
        moves, lacking, nearest = list[Reals](), np.ones(rows, np.bool_), x
        for _ in range(_MOVES):
            cost = np.r_[program.cost[:-rows], -1.0 * lacking]
            move = (yield from Solver(program._replace(cost=cost)).solve()).x
            if move is None or (moves and not (move[-rows:] > _SOME_ROOM)[lacking].any()):
                break
            moves.append(move[: len(x)])
            lacking &= move[-rows:] <= _SOME_ROOM
            steps = programs.ZOOM * _SHARES[:, np.newaxis] * np.mean(moves, axis=0)
            points = np.array([*map(self.space.nearest, x + steps)])
            if (yield from self.offer(points)):
                return
            nearest = points[_NUDGED]
        if not self.space.task.cost.is_high:
            lucky = yield from nudge(self.space, self.model.matrix, nearest, self._journal)
            yield from self.offer(np.array([] if lucky is None else [lucky]))


def steps_fixed(space: Space, x: Reals) -> Region:
    """Return the problem's bounds, with the integers and choices held at ``x``."""
    return Region(*(np.where(space.continuous, end, x) for end in (space.lower, space.upper)))


def solve_within(program: Program, region: Region) -> Work[Answer]:
    """Solve for the continuous variables, at a scale that suits the region and its fixed values."""
    origin = np.clip(0.0, *region)
    shifted = programs.unfolded(programs.shifted(programs.confined(program, region), origin))
    answer = yield from Solver(shifted, **STRICT).solve()
    return answer if answer.x is None else answer._replace(x=origin + answer.x[: len(origin)])
