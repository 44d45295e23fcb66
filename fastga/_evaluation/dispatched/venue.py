"""Where points are evaluated."""

import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator
from typing import Any

from ...kernels.plumbing.arrays import Reals
from .parcel import Parcel
from .worker import Work

POLL = 0.05  # Seconds. On Windows, Ctrl-C does not end a wait.


class Venue(ABC):
    """Calls ``work(problem, x)`` for each of some numbered points."""

    def __init__(self, parcel: Parcel) -> None:
        self.parcel = parcel  # It is replaced when the problem's data change.
        self._waiting: deque[tuple[int, Reals]] = deque()

    @property
    def busy_since(self) -> float | None:
        """When the earliest call under way began, by ``time.perf_counter``; or None."""
        return None

    def begin(self, work: Work, points: dict[int, Reals]) -> None:
        """Take the next points. The last ones are finished or abandoned."""
        self._work, self._waiting = work, deque(points.items())

    @abstractmethod
    def collect(self, deadline: float) -> Iterator[tuple[int, Any]]:
        """Go on for a moment, and yield the number and the result, or `Lost`, of calls that end."""

    def drop_waiting(self) -> None:
        """Begin no further call."""
        self._waiting.clear()

    def abandon(self) -> None:
        """The same, and end the calls under way where that can be done."""
        self.drop_waiting()

    def close(self) -> None:
        """Give up what it holds."""
        self.abandon()

    def count_workers(self) -> int | None:
        """Return how many calls it can make at a time, if that is known."""
        return None


class Here(Venue):
    """The run's own thread."""

    def collect(self, deadline: float) -> Iterator[tuple[int, Any]]:
        deadline = min(deadline, time.perf_counter() + POLL)
        while self._waiting:
            number, x = self._waiting.popleft()
            yield number, self._work(self.parcel.problem, x)
            if time.perf_counter() > deadline:
                return
