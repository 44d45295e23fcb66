"""A traced problem, checked against Python and remembered."""

import functools
import sys
import threading
from collections import OrderedDict

import numpy as np
from numpy.typing import NDArray

from ..._problem.catalog import BuiltIn
from ..._problem.statement import Statement
from ...kernels.core.batch import Batch, new_batch
from ...kernels.core.derivatives import Derivatives
from ...kernels.plumbing.arrays import Reals
from ...kernels.tape.assembly import assemble
from ..agreement import verify_pure
from ..budget import Budget
from ..evaluator import Evaluator
from .jacobian import Jacobian
from .routine import TapeRoutine
from .tape.meter import Meter, check_evaluations
from .tracing import Refusal, still_holds, trace

_REMEMBERED = 32  # Problems; the least recently used is forgotten first.
_REMEMBERED_BYTES = 2**26
_PROBES, _PROBE_WORK = 16, 2_000_000  # A program with more work than this gets fewer probes.

_lock = threading.RLock()
_recent: OrderedDict[Statement, tuple["Traced", Meter]] = OrderedDict()
# The last refusal: a tape that is too long is slow to refuse.
_refused: dict[Statement, tuple[Refusal, Meter]] = {}


class Traced(Evaluator):
    """Runs a problem's tape."""

    way = "traced"

    def __init__(self, problem: Statement, meter: Meter | None = None) -> None:
        self.trace, self._built_in = trace(problem, meter=meter), isinstance(problem, BuiltIn)
        super().__init__(problem, self.trace.layout)
        self.sides, self.constraint_sides = len(self.trace.sides), self.trace.constraint_sides
        self.trace.tape.meter = Meter(Budget(), 0)  # Derivatives are never given up.
        self._jacobian: Jacobian | None = None

    def open(self) -> TapeRoutine:
        return TapeRoutine(self.trace.program, self._built_in)

    def is_current(self) -> bool:
        return self._built_in or still_holds(self.trace.tape, self.trace.reads)

    @functools.cached_property
    def _branches(self) -> tuple[TapeRoutine, Batch]:
        """A routine whose rows are the sides, and a batch for it."""
        tape, zero = self.trace.tape, self.trace.tape.constant(0.0)
        rows = [*self.trace.sides, zero]
        program = assemble(tape.nodes, tape.sampled, tape.data(), rows, [zero, zero], self.sides)
        return TapeRoutine(program), new_batch(len(tape.bounds), 1, self.sides, 0, 0.0)

    def sides_at(self, x: Reals) -> NDArray[np.bool_]:
        with _lock:
            routine, batch = self._branches
            batch.x[:, 0] = x
            routine(batch, 0, 1)
            return batch.g[:, 0] != 0

    def prepare_derivatives(self) -> None:
        with _lock:
            if self._jacobian is None:
                with self.trace.tape.recording():
                    self.trace.tape.limit = sys.maxsize  # Each node adds only a few.
                    self._jacobian = Jacobian(self.trace.tape, self.trace.outputs, self._built_in)

    def derivatives(self) -> Derivatives | None:
        self.prepare_derivatives()
        derivatives = self._jacobian.open() if self._jacobian else None
        if derivatives:  # Where Python decides, the function may be any other.
            derivatives.linear[self.trace.guarded] = False
        return derivatives

    @property
    def size(self) -> int:
        """Roughly the bytes that it holds."""
        return 3 * self.trace.program.data.nbytes + 300 * len(self.trace.tape.nodes)


def prepare(problem: Statement, budget: Budget | None = None) -> Traced:
    """Return the evaluator of a problem as it stands now, or raise `Uncompilable`."""
    budget = budget or Budget()
    with _lock:
        outcome, meter = _recent.pop(problem, None) or _refused.get(problem) or (None, None)
        if outcome is None or not outcome.is_current():
            outcome, meter = _attempt(problem, budget)
            if isinstance(outcome, Traced) and not outcome.is_current():  # A probe filled a cache.
                outcome, meter = _attempt(problem, budget)
        assert meter is not None
        if isinstance(outcome, Refusal):
            _refused.clear()
            _refused[problem] = outcome, meter
        else:
            _remember(outcome, meter)
    # What is remembered must not change the path of a run.
    check_evaluations(meter.least_evaluations, budget)
    budget.python_seconds = meter.python_seconds
    if isinstance(outcome, Refusal):
        raise outcome.with_traceback(None)
    return outcome


def _attempt(problem: Statement, budget: Budget) -> tuple[Traced | Refusal, Meter]:
    meter = Meter(budget, len(problem.bounds))
    try:
        with budget.spending():
            evaluator = Traced(problem, meter)
    except Refusal as refusal:
        return refusal, meter
    if not isinstance(problem, BuiltIn):
        work = evaluator.trace.program.work + 30 * len(evaluator.trace.tape.nodes)
        verify_pure(evaluator, min(max(_PROBE_WORK // work, 4), _PROBES), budget)
    return evaluator, meter


def _remember(evaluator: Traced, meter: Meter) -> None:
    _recent[evaluator.problem] = evaluator, meter
    while (
        len(_recent) > _REMEMBERED or sum(e.size for e, _ in _recent.values()) > _REMEMBERED_BYTES
    ):
        _recent.popitem(last=False)
