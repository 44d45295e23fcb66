"""How long a run waits for Numba."""

import contextlib
import math
import threading
import time
from collections.abc import Iterator
from typing import Any

from ...kernels.plumbing.internals import event
from ..budget import Budget, OverBudget

_USUAL_SECONDS = 2.0  # Numba takes at least this for a function that the tape could not follow.
_ASSUMED_SECONDS = 1e-3  # For an evaluation. The trace has ended early, and counted only a part.
_SHARE = 0.5  # Of a time limit.
_OUT_OF_TIME = "compiling would take too much of the time limit"


def check_evaluations(budget: Budget) -> None:
    """Raise `OverBudget` if Python would be done before Numba.

    Whether the code is in the cache is ignored, so that a seed gives one result.
    """
    if budget.evaluations * max(budget.python_seconds, _ASSUMED_SECONDS) <= _USUAL_SECONDS:
        raise OverBudget(f"compiling would cost more than {budget.evaluations:,} evaluations repay")


class _Stop(BaseException):
    """It passes Numba's handlers, as Ctrl-C does, and leaves no failure in its caches."""


class _Alarm(event.Listener):
    def __init__(self, deadline: float) -> None:
        self._deadline, self._thread = deadline, threading.get_ident()

    def on_start(self, started: Any) -> None:
        if threading.get_ident() == self._thread and time.perf_counter() > self._deadline:
            raise _Stop

    def on_end(self, ended: Any) -> None:
        pass


@contextlib.contextmanager
def in_time(budget: Budget) -> Iterator[None]:
    """Stop Numba between two passes when the time is up. With little time, it may only load."""
    deadline = budget.deadline(_SHARE)
    if deadline == math.inf:
        yield
        return
    hopeless = deadline - time.perf_counter() < _USUAL_SECONDS
    alarm = _Alarm(-math.inf if hopeless else deadline)
    try:
        with budget.spending(), event.install_listener("numba:run_pass", alarm):
            yield
    except _Stop:
        raise OverBudget(_OUT_OF_TIME) from None
