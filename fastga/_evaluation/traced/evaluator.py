"""A traced problem, checked against Python and remembered."""

import sys
import threading
from collections import OrderedDict

from ..._problem.catalog import BuiltIn
from ..._problem.statement import Statement
from ...kernels.core.derivatives import Derivatives
from ..agreement import verify_pure
from ..evaluator import Evaluator
from .jacobian import Jacobian
from .routine import TapeRoutine
from .tracing import Refusal, trace

_REMEMBERED = 32  # Problems; the least recently used is forgotten first.
_REMEMBERED_BYTES = 2**26
_MOST_BITS = 2**33  # The pattern of the Jacobian is found with a bit per node and variable or row.
_PROBES, _PROBE_WORK = 16, 2_000_000  # A program with more work than this gets fewer probes.

_lock = threading.RLock()
_recent: OrderedDict[Statement, "Traced"] = OrderedDict()
_refused: dict[Statement, Refusal] = {}  # The last one: a tape that is too long is slow to refuse.


class Traced(Evaluator):
    """Runs a problem's tape."""

    way = "traced"

    def __init__(self, problem: Statement) -> None:
        self.trace, self._built_in = trace(problem), isinstance(problem, BuiltIn)
        super().__init__(problem, self.trace.layout)
        self._nodes = len(self.trace.tape.nodes)  # Before derivatives add theirs.
        self._jacobian: Jacobian | None = None

    def open(self) -> TapeRoutine:
        return TapeRoutine(self.trace.program, self._built_in)

    def is_current(self) -> bool:
        return self._built_in or not self.trace.reads.changes()

    def derivatives(self) -> Derivatives | None:
        if (len(self.problem.bounds) + len(self.layout.rows)) * self._nodes > _MOST_BITS:
            return None
        with _lock:
            if self._jacobian is None:
                with self.trace.tape.recording():
                    self.trace.tape.limit = sys.maxsize  # Each node adds only a few.
                    self._jacobian = Jacobian(self.trace.tape, self.trace.outputs, self._built_in)
        return self._jacobian.open()

    @property
    def size(self) -> int:
        """Roughly the bytes that it holds."""
        return 3 * self.trace.program.data.nbytes + 300 * len(self.trace.tape.nodes)


def prepare(problem: Statement) -> Traced:
    """Return the evaluator of a problem as it stands now, or raise `Uncompilable`."""
    with _lock:
        if problem in _refused and not _refused[problem].reads.changes():
            raise _refused[problem].with_traceback(None)
        evaluator = _recent.pop(problem, None)
        if evaluator is None or not evaluator.is_current():
            evaluator = _checked(problem)
            if not evaluator.is_current():  # The probes have filled a cached property.
                evaluator = _checked(problem)
        _recent[problem] = evaluator
        while (
            len(_recent) > _REMEMBERED or sum(e.size for e in _recent.values()) > _REMEMBERED_BYTES
        ):
            _recent.popitem(last=False)
    return evaluator


def _checked(problem: Statement) -> Traced:
    try:
        evaluator = Traced(problem)
    except Refusal as refusal:
        _refused.clear()
        _refused[problem] = refusal
        raise
    if not isinstance(problem, BuiltIn):
        work = evaluator.trace.program.work + 30 * len(evaluator.trace.tape.nodes)
        verify_pure(evaluator, min(max(_PROBE_WORK // work, 4), _PROBES))
    return evaluator
