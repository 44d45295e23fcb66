"""Linear problems, with or without integers, solved outright."""

import dataclasses
import math

import numpy as np

from ...kernels.plumbing.arrays import Reals
from ..base import Task
from . import highs, programs
from .errand import Errand, Journal, Progress, Work, nothing
from .highs import Answer, Program
from .highs_process import INFEASIBLE, OUT_OF_TIME, SOLVED
from .matrix import Matrix, dot
from .recognition import Affine, recognise
from .space import Space

_NODES = 200, 5000, 200_000  # Of branching, in turn. Each turn leaves a point to return.
_NODE_ENTRIES = 400_000_000  # A turn's nodes times the matrix's entries is at most this.
_GAP = 1e-8  # Of the objective's terms. A point this close to the bound is optimal.


@dataclasses.dataclass
class Findings(Progress):
    """What is known of a problem that may be linear."""

    verdict: str = "open"
    triplets: Reals = dataclasses.field(default_factory=nothing)  # The rest of an `Affine`.
    offsets: Reals = dataclasses.field(default_factory=nothing)
    certain: np.ndarray = dataclasses.field(default_factory=nothing)
    level: int = 0  # Of the limits on nodes.
    band: float = 0.0  # Within which the equalities are met.


class LinearSolve(Errand[Findings]):
    """Finds out whether the problem is linear, and if so gives it to HiGHS."""

    def __init__(self, task: Task) -> None:
        space = Space(task)
        super().__init__(space, Findings(band=space.tolerance * space.generous))

    @property
    def verdict(self) -> str:
        """How it ended.

        "optimal" and "infeasible" are proven. "candidate" is the optimum of a model that only
        probes vouch for. "nonlinear" and "open" leave the problem to a search.
        """
        return self._saved[0].verdict

    def _round(self, state: Findings, journal: Journal) -> Work[None]:
        if len(state.offsets):
            rows, columns = state.triplets[:2].astype(np.intp)
            matrix = Matrix(
                rows, columns, state.triplets[2], (len(state.offsets), len(self.space.lower))
            )
            yield from self._solve(state, journal, Affine(matrix, state.offsets, state.certain))
        elif model := (yield from recognise(self.space, journal)):
            state.triplets = np.array(model.matrix.where(model.matrix.entries != 0)[:3])
            state.offsets, state.certain = model.offsets, model.certain
        else:
            state.verdict, state.finished = "nonlinear", True
        if state.finished:
            state.triplets = nothing()

    def _highs(self, journal: Journal, program: Program, nodes: int = _NODES[0]) -> Work[Answer]:
        """Solve a program, and keep only the problem's own variables."""

        def packed() -> Work[Reals]:
            status, bound, x, reliable = yield from highs.solve(program, nodes, self._deadline)
            return np.r_[status, bound, reliable, [] if x is None else x[: len(self.space.lower)]]

        found = yield from journal.remember(packed())
        return Answer(
            int(found[0]), found[1], found[3:] if len(found) > 3 else None, bool(found[2])
        )

    def _solve(self, state: Findings, journal: Journal, model: Affine) -> Work[None]:
        space, choices = self.space, self.space.box.choices
        program = programs.plain(space, model, state.band)
        whole = programs.with_choices(programs.unfolded(program), choices)
        most = max(_NODE_ENTRIES // (len(whole.matrix.entries) + 1), _NODES[0])
        nodes = min(_NODES[state.level], most)
        answer = yield from self._highs(journal, whole, nodes)
        if answer.status == INFEASIBLE and space.equality.any() and state.band < space.tolerance:
            state.band = space.tolerance
            return
        if answer.status == INFEASIBLE:
            elastic = programs.with_choices(programs.least_violation(program), choices)
            if (x := (yield from self._highs(journal, elastic)).x) is not None:
                yield from self._offer(state, journal, space.nearest(x)[np.newaxis], False)
            state.finished = True
            if answer.reliable and model.certain[1:].all() and not self._feasible(state):
                state.verdict = "infeasible"
                state.note = (
                    "The constraints are linear, and it is proven that no point meets them."
                )
            return
        if answer.x is not None:
            yield from self._settle(state, journal, model, program, space.nearest(answer.x))
        self._judge(state, model, program.cost, answer)
        if answer.status != OUT_OF_TIME:
            state.level += 1
            branches = space.task.integer.any() and answer.status != SOLVED
            state.finished = not branches or state.level == len(_NODES) or nodes == most

    def _feasible(self, state: Findings) -> bool:
        return bool(len(state.values)) and self.space.violation(state.values) == 0

    def _offer(
        self, state: Findings, journal: Journal, points: Reals, confirm: bool = True
    ) -> Work[bool]:
        """Evaluate points up to the first that is feasible, keep the best, and say if one was."""
        for x in points:
            # Compiled code may round to the feasible side where Python does not.
            yield None
            if confirm and not self.space.task.confirms(self.space.decode(self.space.encode(x))):
                continue
            values = (yield from journal.evaluate(x[np.newaxis]))[0]
            rank = self.space.violation(values), values[0]
            if not len(state.values) or rank < (
                self.space.violation(state.values),
                state.values[0],
            ):
                state.x, state.values = x, values
            if rank[0] == 0:
                return True
        return False

    def _settle(
        self, state: Findings, journal: Journal, model: Affine, program: Program, x: Reals
    ) -> Work[None]:
        """Find a point at or next to HiGHS's that the problem's own functions call feasible."""
        space = self.space
        if space.task.integer.any() and space.continuous.any():  # Its integers were only nearly so.
            fixed = programs.unfolded(programs.with_steps_fixed(program, space, x))
            again = (yield from self._highs(journal, fixed)).x
            x = x if again is None else space.nearest(again)
        # Round data often have a round solution, and it may be the only feasible point around.
        noise = 1e-14 * np.abs(x).max() * (space.upper - space.lower > 1e-6 * np.abs(x).max())
        tidy = space.nearest(np.array([float(f"{v:.12g}") for v in x * (np.abs(x) > noise)]))
        tidy = np.where(np.abs(tidy - x) <= 1e-14 * np.abs(x) + noise, tidy, x)
        if (yield from self._offer(state, journal, np.array([tidy, x][: 1 + (tidy != x).any()]))):
            return
        as_expected = not len(state.values) or model.predicts(state.x, state.values)
        if space.continuous.any() and as_expected:
            widest = programs.plain(space, model, space.tolerance)
            inwards = programs.roomiest(programs.with_steps_fixed(widest, space, x), x)
            if (move := (yield from self._highs(journal, inwards)).x) is not None:
                shares = programs.ZOOM * np.geomspace(1e-10, 1, 21)
                points = np.array([space.nearest(x + share * move) for share in shares])
                yield from self._offer(state, journal, points)
        if not len(state.values):  # It is at least nearly feasible.
            yield from self._offer(state, journal, x[np.newaxis], False)

    def _judge(self, state: Findings, model: Affine, cost: Reals, answer: Answer) -> None:
        """Say no more than the functions and HiGHS together have shown."""
        if not self._feasible(state) or not math.isfinite(state.values[0]):
            return
        x = self.space.decode(self.space.encode(state.x))
        if not (model.predicts(x, state.values) and self.space.task.confirms(x)):
            return
        gap, terms = dot(cost, state.x) - answer.bound, dot(np.abs(cost), np.abs(state.x))
        known = model.certain.all() and answer.reliable
        if answer.status != SOLVED or not gap <= _GAP * terms:
            if known and math.isfinite(gap):
                state.note = f"The problem is linear, and HiGHS came within {gap:.3g} of its bound."
        elif known:
            exactly = self.space.equality.any() and not state.band
            state.verdict = "optimal"
            state.note = "The problem is linear, and HiGHS's optimum is proven"
            state.note += " for equalities that are met exactly." if exactly else "."
        else:
            state.verdict = "candidate"
            state.note = "The problem looks linear, and HiGHS solved it as if it were."
