"""Linear problems, with or without integers, solved outright."""

import dataclasses
import math
from collections.abc import Mapping

import numpy as np

from ...kernels.plumbing.arrays import Reals
from ..base import Bound, Proof, Task
from . import programs
from .highs import Answer, Program, Solver, Status
from .incumbent import Incumbent, solve_within, steps_fixed
from .matrix import Mask, Matrix, dot
from .recognition import Affine, fingerprint, recognise
from .resumable import Journal, Resumable, Work, nothing
from .space import Space
from .turns import Turn
from .verification import Verified, is_well_scaled, verify

_NODES = 200, 5000, 200_000  # Of HiGHS's branching, in turn. Each turn leaves a point to return.
_NODE_ENTRIES = 400_000_000  # A turn's nodes times the matrix's entries is at most this.
_EXACT = 1e-9  # Of its terms. An equality that is off by no more is met exactly.
_CANDIDATE_GAP = 1e-8  # Of the objective's terms. A point this close to HiGHS's bound is its own.

_BOUND_ERROR = 1e-9  # Relative. A point that beats HiGHS's bound by no more does not refute it.

_PROVEN = "optimal", "infeasible"
_EXACTLY = ", with equalities that are met exactly,"


@dataclasses.dataclass
class Findings(Turn):
    """What is known of a problem that may be linear."""

    verdict: str = "open"
    triplets: Reals = dataclasses.field(default_factory=nothing)  # Each with its error.
    offsets: Reals = dataclasses.field(default_factory=nothing)  # The rest of an `Affine`.
    offset_errors: Reals = dataclasses.field(default_factory=nothing)
    certain: np.ndarray = dataclasses.field(default_factory=nothing)
    level: int = 0  # The place of the next turn in `_NODES`.
    bound: float = -math.inf  # On the objective: HiGHS's best, in the turns that a limit has ended.
    band: float = 0.0  # Within which the equalities on continuous variables are met.
    is_exact: bool = False  # Whether `bound` holds only for equalities that are met exactly.
    tolerance: float = 0.0  # Of a proven optimum.


class LinearSolve(Resumable[Findings]):
    """Finds out whether the problem is linear. If so, HiGHS solves it, and that is checked.

    The first round makes the model, and each later one is a turn of HiGHS's with more nodes. At
    first the equalities are met exactly. If no point does that, the turns go on within their band.
    """

    def __init__(self, task: Task, space: Space | None = None) -> None:
        space = space or Space(task)
        super().__init__(space, _no_findings(space))

    def _fingerprint(self) -> str:
        return fingerprint(self.space)

    def _recognise(self, journal: Journal) -> Work[Affine | None]:
        return recognise(self.space, journal)

    @property
    def verdict(self) -> str:
        """How it ended.

        "optimal" and "infeasible" are proven. "candidate" is the optimum of a model that only
        probes vouch for. "nonlinear" and "open" leave the problem to a search.
        """
        return self._saved[0].verdict

    @property
    def note(self) -> str:
        """A sentence for the result's message. A proof carries its own."""
        return "" if self.verdict in _PROVEN else super().note

    @property
    def claims_proof(self) -> bool:
        """Whether it has ended with one, for the problem as it stood then."""
        return self.verdict in _PROVEN

    def proof(self) -> Proof | None:
        """Return what is proven, unless the problem's data have changed since."""
        state = self._saved[0]
        if state.verdict not in _PROVEN or state.fingerprint != self._fingerprint():
            return None
        optimum = float(state.values[0]) if state.verdict == "optimal" else math.inf
        return Proof(optimum, state.tolerance, state.note)

    def bound(self) -> Bound | None:
        """Return that of a proof, or HiGHS's own where a limit has ended its solve."""
        state = self.state
        if proof := self.proof():
            return Bound(proof.optimum, proof.tolerance, "")
        if state.bound == -math.inf or state.fingerprint != self._fingerprint():
            return None
        source = f"The problem is {_kind(self.space)}, and HiGHS"
        return Bound(
            state.bound,
            _BOUND_ERROR * max(abs(state.bound), 1.0),
            source + _EXACTLY * state.is_exact,
        )

    def retract(self) -> None:
        """Withdraw a proof that no longer applies."""
        self._saved[0].verdict, self._saved[0].note = "open", ""
        self._saved[0].bound = -math.inf

    def load(self, arrays: Mapping[str, np.ndarray]) -> None:
        """Go on, or start anew unless the model has the fingerprint of the present data."""
        super().load(arrays)
        state = self._saved[0]
        in_use = len(state.offsets) and (state.verdict in _PROVEN or not state.finished)
        if in_use and state.fingerprint != self._fingerprint():
            self._restart(_no_findings(self.space), [])

    def _round(self, state: Findings, journal: Journal) -> Work[None]:
        if len(state.offsets):
            rows, columns = state.triplets[:2].astype(np.intp)
            shape = len(state.offsets), len(self.space.lower)
            matrix, errors = Matrix(rows, columns, state.triplets[2], shape), state.triplets[3]
            model = Affine(matrix, state.offsets, state.certain, errors, state.offset_errors)
            yield from self._solve(state, journal, Incumbent(self.space, model, state, journal))
        elif found := (yield from self._recognise(journal)):
            used = (found.matrix.entries != 0) | (found.errors != 0)
            state.triplets = np.array([*found.matrix[:3], found.errors])[:, used].copy()
            state.offsets, state.offset_errors = found.offsets, found.offset_errors
            state.certain, state.fingerprint = found.certain, self._fingerprint()
        else:
            state.verdict, state.finished = "nonlinear", True
        if state.finished:
            state.triplets = nothing()

    def _highs(self, journal: Journal, solver: Solver) -> Work[Answer]:
        """Solve before the deadline. The answer then depends on the clock, so it is remembered."""
        size = len(self.space.lower)

        def packed() -> Work[Reals]:
            status, bound, x, duals = yield from solver.solve(self._deadline)
            return np.r_[status, bound, np.full(size, np.nan) if x is None else x[:size], duals]

        (status, bound), x, duals = np.split((yield from journal.remember(packed())), [2, 2 + size])
        return Answer(Status(int(status)), bound, None if np.isnan(x).any() else x, duals)

    def _solve(self, state: Findings, journal: Journal, incumbent: Incumbent) -> Work[None]:
        """Give HiGHS one turn, and after its last see what can be proven."""
        space, model, choices = self.space, incumbent.model, self.space.choices
        plain = programs.plain(space, model, state.band)
        program = programs.tightened(plain, space, model)
        whole = programs.with_choices(programs.unfolded(program), choices)
        most = max(_NODE_ENTRIES // (len(whole.matrix.entries) + 1), _NODES[0])
        nodes = min(_NODES[state.level], most)
        solver = Solver(whole, mip_max_nodes=nodes)
        if incumbent.f < math.inf and len(state.x) > space.own:
            solver.start_from(state.x)
        answer = yield from self._highs(journal, solver)
        if answer.status == Status.INFEASIBLE and _met_exactly(state, incumbent).any():
            state.band, state.bound = space.tolerance, -math.inf
            return
        if answer.x is not None:
            x = yield from self._refined(program, space.nearest(answer.x))
            yield from incumbent.settle(x)
            if not len(state.values):  # It is at least nearly feasible.
                yield from incumbent.offer(x[np.newaxis], confirm=False)

        if answer.status in (Status.OUT_OF_TIME, Status.OUT_OF_NODES):
            _note_bound(state, incumbent, program, answer)
            if answer.status == Status.OUT_OF_NODES:
                state.level += 1
                state.finished = state.level == len(_NODES) or nodes == most
            return
        state.finished = True
        if model.certain.all() or (model.certain[1:].all() and answer.x is None):
            verified = yield from verify(incumbent, program, answer, min(_NODES[-1], most))
        else:
            verified = None
        if answer.status == Status.INFEASIBLE and incumbent.f == math.inf:
            elastic = programs.with_choices(programs.least_violation(plain), choices)
            least = yield from self._highs(journal, Solver(elastic, mip_max_nodes=_NODES[0]))
            if least.x is not None:
                yield from incumbent.offer(space.nearest(least.x)[np.newaxis], confirm=False)
        if verified:
            _conclude(state, incumbent, verified)
        else:
            _leave_open(state, incumbent, program, answer)

    def _refined(self, program: Program, x: Reals) -> Work[Reals]:
        """Solve again for the continuous variables, since HiGHS's integers were only nearly so."""
        space = self.space
        if not (space.discrete.any() and space.continuous.any()):
            return x
        again = (yield from solve_within(program, steps_fixed(space, x))).x
        return x if again is None else space.nearest(again)


def _no_findings(space: Space) -> Findings:
    return Findings(band=space.tolerance * space.generous)


def _met_exactly(state: Findings, incumbent: Incumbent) -> Mask:
    """Return which rows HiGHS holds to less than their tolerance."""
    space = incumbent.space
    return programs.mixed_equalities(space, incumbent.model) & (state.band < space.tolerance)


def _conclude(state: Findings, incumbent: Incumbent, verified: Verified) -> None:
    """Say what the check has shown, and no more."""
    model, exact = incumbent.model, _met_exactly(state, incumbent)
    if exact.any() and not _meets(state, incumbent, exact):
        state.band, state.bound = incumbent.space.tolerance, -math.inf
        state.finished = False
        return
    if incumbent.f == math.inf:
        state.verdict = "infeasible"
        kind = _kind(incumbent.space).replace("it is", "they are")
        state.note = f"The constraints are {kind}, and it is proven that no point meets them."
    elif model.certain.all() and incumbent.is_confirmed():
        state.verdict = "optimal"
        # The objective's own rounding differs between Python and compiled code.
        errors = model.error_matrix().times(np.abs(state.x))
        state.tolerance = float(verified.tolerance + errors[0] + model.offset_errors[0])
        state.note = f"The problem is {_kind(incumbent.space)}, and its optimum is proven"
        state.note += " for equalities that are met exactly." if exact.any() else "."
    else:
        state.note = ""
        return
    if not verified.certified:
        state.note += " That rests on two solves by HiGHS that agree."


def _meets(state: Findings, incumbent: Incumbent, rows: Mask) -> bool:
    """Whether the incumbent is feasible, and has no need of the tolerance in these equalities."""
    if incumbent.f == math.inf:
        return False
    sizes = np.maximum(np.abs(state.x), _EXACT * np.abs(state.x).max())
    terms = incumbent.model.matrix.magnitudes().times(sizes)
    return bool((np.abs(state.values) <= _EXACT * terms)[1:][rows].all())


def _leave_open(state: Findings, incumbent: Incumbent, program: Program, answer: Answer) -> None:
    """Say what HiGHS's finished solve is worth without a proof."""
    state.note = ""
    if incumbent.model.certain.all():
        if answer.status != Status.UNDECIDED:
            state.note = f"The problem is {_kind(incumbent.space)}, but HiGHS's answer"
            state.note += " could not be verified."
    elif answer.status == Status.SOLVED and incumbent.is_confirmed():
        gap, terms = dot(program.cost, state.x) - answer.bound, np.abs(program.cost * state.x)
        if gap <= _CANDIDATE_GAP * terms.sum():
            state.verdict = "candidate"
            state.note = "The problem looks linear, and HiGHS solved it as if it were."


def _note_bound(state: Findings, incumbent: Incumbent, program: Program, answer: Answer) -> None:
    """Keep the bound of an unfinished solve, if it deserves belief."""
    if incumbent.model.certain.all() and is_well_scaled(incumbent, program):
        state.bound = max(state.bound, float(answer.bound + incumbent.model.offsets[0]))
        state.is_exact = bool(_met_exactly(state, incumbent).any())


def _kind(space: Space) -> str:
    return "linear" if len(space.lower) == space.own else "linear once it is rewritten"
