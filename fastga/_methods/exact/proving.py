"""SCIP's turn, and what may be claimed after it.

SCIP's bound holds for rows that are loose by its tolerance, and its points may be as loose. A proof
needs a point that the problem's own functions accept within a small gap of that bound. While there
is none, the solve is repeated with a finer tolerance, or without a point that they have refuted.

The gap is `GAP` times the objective's *size*: its magnitude with or without its constant term,
whichever is less. Near 0 the size is the *usual* magnitude over the box, or 1 if that is less.
Without real variables, a value that is far below the usual one but not 0 gets no such allowance.
"""

import dataclasses
import math
from collections.abc import Callable, Mapping

import numpy as np

from ...kernels.plumbing.arrays import Reals
from ..algebraic.lifting import Lifted, read, smooth_model
from ..algebraic.rewriting import select_choices
from ..algebraic.unrolling import Formulas
from ..base import Bound, Proof, Task, Unsupported
from ..integers.local import LocalSolver
from ..structured.resumable import Journal, Work, nothing
from ..structured.space import closed
from ..structured.turns import Turn, TurnTaker
from .process import Ending, Scip
from .translation import Translation, check

GAP = 1e-6  # Of a proof, as a share of the objective's size.
_SCIP_GAP = 0.2  # SCIP's share of that. The rest is for moving its point inside the rows.
_ERROR = 1e-8  # Of the size. A point that beats the bound by no more does not refute it.
_TOLERANCES = 1e-6, 1e-8, 1e-9  # SCIP's, in turn. Its LP solver goes no further.
_LARGEST_M = 1e5  # Beyond, a product serves SCIP better than a big-M row.
_SCALED_SIZE, _LARGEST_SIZE = 100.0, 1e7  # The objective's size for SCIP is between these.
# Without real variables, the objective's size may be this much smaller than usual,
_FINER = 1e-4
_ZERO = 1e-13  # and a value that is this much smaller is 0.
_SAMPLES = 15
_MOST_EXCLUDED = 50
# SCIP's presolve now and then loses the optimum. So a short solve with these looks for a point that
# refutes each verdict on a small model. After that, or a crash, there is one full solve with them.
_CAUTIOUS = {"presolving/maxrounds": 0, "nlhdlr/quadratic/enabled": False}
_MOST_CHECKED, _CHECKING_NODES = 100, 100  # Variables, and nodes.
_MOST_DOUBTS, _DOUBT_NODES = 50, 2000


@dataclasses.dataclass
class State(Turn):
    """The work between solves."""

    level: int = 0  # The place in `_TOLERANCES`.
    is_cautious: bool = False
    has_doubt: bool = False  # If so, SCIP only looks for points, and `note` says why.
    has_cleared: bool = False  # Whether the doubts have been looked at.
    excluded: Reals = dataclasses.field(default_factory=nothing)  # Points that SCIP overrated.
    bound: float = -math.inf
    size: float = 1.0  # Of the objective.
    is_proven: bool = False


class ExactSolve(TurnTaker[State]):
    """Building it raises `Unsupported` for a model that SCIP cannot take."""

    space: Lifted

    def __init__(self, task: Task, where: Callable[[int], str]) -> None:
        """``where`` names the user's line behind a node of the tape."""
        formulas, self._doubts, _ = read(task)
        self.space = space = _space(task, formulas)
        super().__init__(space, State(), space.fingerprint)
        self._where, self._local = where, LocalSolver(space)
        self._usual = _usual_size(space)
        self._offset = formulas.graph.flattened(space.model.outputs[0])[1]
        self._running_bound, self._scip = -math.inf, Scip()

    def release(self) -> None:
        """End SCIP's process too."""
        self.close()
        self._scip.close()

    @property
    def claims_proof(self) -> bool:
        """Whether it has ended with one, for the problem as it stood then."""
        return self.state.is_proven

    def proof(self) -> Proof | None:
        """Return what is proven, unless a callback has changed the problem since."""
        state = self.state
        if not (state.is_proven and self.space.task.trace()):
            return None
        if state.bound == math.inf:
            sentence = "SCIP has proven that no point meets the constraints"
            proviso = "" if all(self.space.model.graph.finite) else " with a finite objective"
            return Proof(math.inf, 0.0, f"{sentence}{proviso}.")
        low, high = state.bound - _ERROR * state.size, state.bound + GAP * state.size
        return Proof((low + high) / 2, (high - low) / 2, "The optimum is proven.")

    def bound(self) -> Bound | None:
        """Return SCIP's, even in the middle of a solve."""
        value = max(self.state.bound, self._running_bound)
        if value == -math.inf or not self.space.task.trace():
            return None
        error = _ERROR * self.state.size
        if self.space.has_reals:
            return Bound(value - error, 0.0, "SCIP")
        return Bound(value, error, "SCIP")

    def retract(self) -> None:
        """Withdraw all claims."""
        _give_up(self.state)

    def load(self, arrays: Mapping[str, np.ndarray]) -> None:
        """SCIP's tree is not saved, so a solve that was under way begins again."""
        super().load(arrays)
        self._restart(self.state, [])

    def _size(self, f: float) -> float:
        """A constant term never makes it larger."""
        least = self._usual * (1.0 if self.space.has_reals else _FINER)
        return max(min(abs(f), abs(f - self._offset)), least) if f < math.inf else self._usual

    def _round(self, state: State, journal: Journal) -> Work[None]:
        state.is_hopeful = False
        if not state.has_cleared:
            yield from self._clear_doubts(state)
            state.has_cleared = True
            state.size = self._size(self.incumbent_value(state))
            return
        last, factor = [state.x], _factor(state.size)

        def take(x: Reals) -> Work[None]:
            last[0] = self.space.nearest(x)
            yield from self._land(state, journal, last[0])

        def note(bound: float) -> None:
            if not state.has_doubt:
                self._running_bound = min(bound, self.incumbent_value(state))

        translation = Translation(self.space, factor)
        if translation.faint is not None:
            state.has_doubt, state.note, state.bound = True, _FAINT, -math.inf
        if self.incumbent_value(state) < math.inf:
            translation.start_from(state.x)
        for x in state.excluded:
            translation.exclude(x)
        gap = _SCIP_GAP * GAP * state.size * factor
        parameters = {"numerics/feastol": _TOLERANCES[state.level], "limits/absgap": gap}
        parameters |= _CAUTIOUS if state.is_cautious else {}
        ending = yield from self._scip.solve(translation, parameters, self._deadline, take, note)
        point = last[0]
        may_check = len(self.space.lower) <= _MOST_CHECKED and not state.is_cautious
        if ending.is_complete and may_check:
            note(ending.bound)
            second = parameters | _CAUTIOUS | {"limits/nodes": _CHECKING_NODES}
            yield from self._scip.solve(translation, second, self._deadline, take)
            if self.incumbent_value(state) < ending.bound - _ERROR * state.size:
                ending = Ending("error", -math.inf)
        self._running_bound = -math.inf
        self._conclude(state, ending, point)

    def _land(self, state: State, journal: Journal, x: Reals) -> Work[None]:
        """Offer one of SCIP's points, and the end of a descent from it unless that is needless."""
        promised = np.fmin(
            *(self.space.functions.values(y)[0] for y in (x, self.space.completed(x)))
        )
        if promised < self.incumbent_value(state):
            yield from self._local.land(x, state, journal)
        loss = self.incumbent_value(state) - promised
        if self.space.has_reals and loss > _SCIP_GAP * GAP * state.size:
            point = yield from self._local.with_integers(x)
            if point and point.values[0] < self.incumbent_value(state):
                yield from self._local.land(point.x, state, journal)

    def _conclude(self, state: State, ending: Ending, x: Reals) -> None:
        f, size = self.incumbent_value(state), state.size
        bound = min(ending.bound, f) if len(state.excluded) else ending.bound
        state.size = self._size(f)
        if ending.status == "error" and not state.is_cautious:
            state.is_cautious, state.bound = True, -math.inf
        elif state.has_doubt:
            state.finished = True
        elif f < bound - _ERROR * max(size, state.size):
            _give_up(state)
        elif not ending.is_complete:
            state.bound = max(state.bound, bound) if ending.status == "timelimit" else state.bound
            state.finished = ending.status != "timelimit"
            state.note = _FAILURES.get(ending.status, "") if state.finished else ""
        else:
            state.bound = min(max(state.bound, bound), f)
            state.is_proven = state.finished = self._is_closed(f, state.bound, state.size)
            if not state.is_proven:
                self._try_again(state, x, is_rescaled=state.size < size / 2)

    def _is_closed(self, f: float, bound: float, size: float) -> bool:
        if f == math.inf:
            return bound == math.inf
        # Among whole points, a value far below the usual ones may be many times the least.
        is_faint = not self.space.has_reals and _ZERO * self._usual < abs(f) < size
        return f - bound <= (GAP - _ERROR) * (abs(f) if is_faint else size)

    def _try_again(self, state: State, x: Reals, is_rescaled: bool) -> None:
        if is_rescaled:  # SCIP's gap was too wide for the point that it has found.
            return
        if self.space.has_reals and state.level + 1 < len(_TOLERANCES):
            state.level += 1
        elif (
            not self.space.has_reals
            and len(state.excluded) < _MOST_EXCLUDED
            and self._is_refuted(state, x)
        ):
            state.excluded = np.array([*state.excluded, x])
        else:
            state.finished = True
            state.note = (
                "SCIP's best point holds only within its tolerances, so the gap stays open."
            )

    def _is_refuted(self, state: State, x: Reals) -> bool:
        """Whether a whole point is no better than the incumbent, by Python's word."""
        f = self.space.functions.values(self.space.completed(x))[0]
        return not (f < self.incumbent_value(state) and self.space.confirms(x))

    def _clear_doubts(self, state: State) -> Work[None]:
        """Show that no feasible point is among those that the model leaves out, or say why not."""
        for number, doubt in enumerate(self._doubts):
            if number >= _MOST_DOUBTS or not (yield from self._is_void(number)):
                state.has_doubt = True
                state.note = (
                    "SCIP's model leaves out points at which an operation has no finite value, or"
                    f" Python takes another way{self._where(doubt.origin)}, so nothing is claimed."
                )
                return

    def _is_void(self, number: int) -> Work[bool]:
        (graph, outputs, limits), doubts, reliable = read(self.space.task)
        rows = [row for row, is_right in enumerate(reliable[1:]) if is_right]
        kept = [
            graph.constant(0),
            *(outputs[1 + row] for row in rows),
            graph.add("not", doubts[number].condition),
        ]
        try:
            space = _space(
                self.space.task,
                Formulas(graph, kept, [*(limits[row] for row in rows), (-math.inf, 0.0)]),
            )
            translation = Translation(space, 1.0)
        except Unsupported:
            return False
        ending = yield from self._scip.solve(
            translation, {"limits/nodes": _DOUBT_NODES}, self._deadline
        )
        return ending.status == "infeasible" and translation.faint is None


_FAINT = (
    "SCIP would take a tiny coefficient of a wide variable for 0, so nothing is claimed. Give that"
    " variable a larger unit."
)
_FAILURES = {
    "error": "SCIP has failed on this model.",
    **dict.fromkeys(("unbounded", "inforunbd"), "SCIP finds no bound on the objective."),
}


def _space(task: Task, formulas: Formulas) -> Lifted:
    model = smooth_model(task, formulas, _LARGEST_M)
    select_choices(model)
    check(model)
    return Lifted(task, model)


def _usual_size(space: Lifted) -> float:
    """Return the objective's median magnitude at some points of the box, but at most 1."""
    lower, upper = space.lower[: space.own], space.upper[: space.own]
    centre = np.clip(0.0, lower, upper)
    low, high = closed(lower, upper, centre, np.maximum(abs(centre), 1))
    points = low + np.random.default_rng(0).random((_SAMPLES, space.own)) * (high - low)
    sizes = [abs(space.functions.values(space.completed(x))[0]) for x in points]
    return min(float(np.median([size for size in sizes if size > 0] or 1.0)), 1.0)


def _factor(size: float) -> float:
    return min(max(size, _SCALED_SIZE), _LARGEST_SIZE) / size


def _give_up(state: State) -> None:
    state.note = "A point that was evaluated refutes SCIP's verdict, so nothing is claimed."
    state.bound = -math.inf
    state.is_proven = False
    state.finished = True
