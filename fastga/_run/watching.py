"""Whether a callback changes the data that a problem's functions read."""

import functools
import time
from collections.abc import Callable
from typing import Any

from .._problem.statement import Statement
from .._support.reach.origins import is_library_code
from .._support.reach.walk import Reach

_FREE_SECONDS = 0.25  # Looking may take this long,
_MOST_SHARE = 0.25  # plus this share of the run.


class Watch:
    """Compares the data before and after each call, as the functions may change some themselves."""

    def __init__(self, problem: Statement, callback: Any, must_look: bool) -> None:
        """Unless it ``must_look``, it gives up when looking has cost too much."""
        self._problem, self._callback, self._is_optional = problem, callback, not must_look
        self._started, self._spent = time.perf_counter(), 0.0
        self.is_looking = True
        self.has_seen_change = False

    def around(self, call: Callable[[], bool]) -> tuple[bool, bool]:
        """Return what a call returns, and whether it was seen to change the data."""
        allowed = _FREE_SECONDS + _MOST_SHARE * (time.perf_counter() - self._started)
        if self._is_optional and self._spent > allowed:
            self.is_looking = False
        if not self.is_looking or (self._is_optional and not self._shares_data):
            return call(), False
        before = self._state()
        answer = call()
        changed = self._state() != before
        self.has_seen_change |= changed
        return answer, changed

    @functools.cached_property
    def _shares_data(self) -> bool:
        return share_data([self._callback], self._problem.functions)

    def _state(self) -> Any:
        started = time.perf_counter()
        state = Reach(self._problem.functions).state()
        self._spent += time.perf_counter() - started
        return state


def share_data(some: list[Any], others: list[Any], or_hidden: bool = False) -> bool:
    """Whether two sets of functions reach the same data; ``or_hidden`` things, such as files."""
    reach = Reach(some)
    return (or_hidden and not reach.complete) or bool(_places(reach) & _places(Reach(others)))


def _places(reach: Reach) -> set[Any]:
    """Return the objects and the names through which data could change."""
    objects = reach.objects.items()
    places: set[Any] = {key for key, v in objects if not (is_library_code(v) or type(v) is tuple)}
    return places | {
        (id(owner), name) for owner, name, v in reach.bindings() if not is_library_code(v)
    }
