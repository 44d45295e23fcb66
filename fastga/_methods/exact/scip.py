"""A solve by SCIP, in a thread, so that Ctrl-C and the clock are still heard."""

import math
import queue
import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import pyscipopt as scip

from ...kernels.plumbing.arrays import Reals
from ..structured.resumable import Work
from .translation import Translation

_PAUSE = 0.02  # Seconds between the pauses of the thread that waits.
_SHARE = 0.97  # Of the time that is left. The rest is for the last point.
_LONGEST = 1e9  # Seconds. It stands for no limit.
_EVENTS = (
    scip.SCIP_EVENTTYPE.BESTSOLFOUND,
    scip.SCIP_EVENTTYPE.NODESOLVED,
    scip.SCIP_EVENTTYPE.LPSOLVED,
)
_PARAMETERS = {
    "misc/catchctrlc": False,
    "lp/threads": 1,
    "expr/pow/expandmaxexponent": 1,  # Multiplied out, (x - 1e6)**2 would cancel.
    # These would ask the LP solver for tolerances that it lacks, and it says so on the terminal.
    "constraints/nonlinear/tightenlpfeastol": False,
}


class Ending(NamedTuple):
    """How a solve has ended."""

    status: str  # SCIP's word, or "error".
    bound: float

    @property
    def is_complete(self) -> bool:
        """Whether the whole tree has been searched, up to the gap."""
        return self.status in ("optimal", "gaplimit", "infeasible")


class _Listener(scip.Eventhdlr):
    """It runs in SCIP's thread, which alone may touch the problem while it is being solved."""

    def __init__(self, translation: Translation) -> None:
        self.translation, self.bound, self.is_cancelled = translation, -math.inf, False
        self.news: queue.SimpleQueue[Reals | Ending] = queue.SimpleQueue()

    def eventinit(self) -> None:
        for event in _EVENTS:
            self.model.catchEvent(event, self)

    def eventexec(self, event: Any) -> None:
        if self.is_cancelled:
            self.model.interruptSolve()
        elif event.getType() == scip.SCIP_EVENTTYPE.BESTSOLFOUND:
            self.news.put(self.translation.point(self.model.getBestSol()))
        else:
            self.bound = self.translation.value(self.model.getDualbound())

    def run(self) -> None:
        problem = self.translation.problem
        try:
            problem.optimizeNogil()
            if problem.getNSols():
                self.news.put(self.translation.point(problem.getBestSol()))
            status = problem.getStatus()
            bound = (
                math.inf
                if status == "infeasible"
                else self.translation.value(problem.getDualbound())
            )
            self.news.put(Ending(status, bound))
        except Exception:  # PySCIPOpt raises this very class, as for numerical trouble in an LP.
            self.news.put(Ending("error", -math.inf))


def solve(
    translation: Translation,
    parameters: dict[str, Any],
    deadline: float,
    take: Callable[[Reals], Work[None]] | None = None,
    note: Callable[[float], None] = lambda bound: None,
) -> Work[Ending]:
    """Hand each better point to ``take``, and the bound to ``note``. Closing the work stops SCIP."""
    problem, listener = translation.problem, _Listener(translation)
    seconds = min(max(_SHARE * (deadline - time.perf_counter()), 1e-3), _LONGEST)
    problem.setParams(_PARAMETERS | parameters | {"limits/time": seconds})
    problem.includeEventhdlr(listener, "fastga", "Reports points and bounds.")
    threading.Thread(target=listener.run, name="SCIP").start()
    try:
        while True:
            try:
                news = listener.news.get(timeout=_PAUSE)
            except queue.Empty:
                news = None
            if isinstance(news, Ending):
                return news
            note(listener.bound)
            yield None
            if take and news is not None:
                yield from take(news)
    finally:
        listener.is_cancelled = True
