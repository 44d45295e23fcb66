"""Workers that the caller lends: a function like ``map``, an executor, or a Dask client."""

import functools
import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from typing import Any, NamedTuple

from ..._support.executors import as_executor, has_killed_workers, worker_count_of
from ...kernels.plumbing.arrays import Reals
from .attempt import Cause, Failure, Lost
from .parcel import Parcel
from .processes import Processes
from .venue import POLL, Venue
from .worker import Work

_ASSUMED_WORKERS = 8  # Behind a ``map``, which does not say.


class Guard(NamedTuple):
    """What a lent worker must be shielded from. It then hands each point to a child of its own."""

    timeout: float | None
    crashes: bool

    def call(self, parcel: Parcel, work: Work, x: Reals) -> Any:
        """Return ``work(problem, x)`` or `Lost`."""
        # A thread of the run's own process is no worker that could crash.
        if not (self.timeout or (self.crashes and parcel.has_travelled)):
            return work(parcel.problem, x)
        child = Processes(parcel, 1, self.timeout, singly=True)
        try:
            child.begin(work, {0: x})
            while not parcel.withdrawn:
                for _, result in child.collect(math.inf):
                    return result
        finally:
            child.close()
        raise CancelledError

    def call_with_key(self, parcel: Parcel, work: Work, x: Reals) -> tuple[bytes, Any]:
        """The same after the point's bytes, for a map that answers in any order."""
        return x.tobytes(), self.call(parcel, work, x)


class ThroughMap(Venue):
    """A call of the map cannot be left, so it gets only as many points as there is time for."""

    def __init__(self, parcel: Parcel, function: Callable[..., Any], guard: Guard) -> None:
        super().__init__(parcel)
        self._map, self._guard, self._seconds_each = function, guard, math.inf
        self._asked: dict[bytes, list[int]] = {}  # The numbers of the points that the map has.
        self._is_lazy = False  # Whether it may work only when a result is asked for.

    def drop_waiting(self) -> None:
        super().drop_waiting()
        if self._is_lazy:
            self._asked.clear()

    def collect(self, deadline: float) -> Iterator[tuple[int, Any]]:
        started, count = time.perf_counter(), len(self._waiting)
        if deadline < math.inf:
            affordable = int((deadline - started) / self._seconds_each)
            count = min(count, max(affordable, _ASSUMED_WORKERS))
        if not count:
            return
        points = dict(self._waiting.popleft() for _ in range(count))
        self._asked = {}
        for number, x in points.items():
            self._asked.setdefault(x.tobytes(), []).append(number)
        task = functools.partial(self._guard.call_with_key, self.parcel, self._work)
        returned = self._map(task, list(points.values()))
        self._is_lazy, results = not isinstance(returned, list), iter(returned)
        for _ in range(count):
            if not self._asked:
                return
            key, result = next(results, (b"", None))
            if not self._asked.get(key):
                raise ValueError(f"workers= did not return a result for each of its {count} points")
            yield self._asked[key].pop(0), result
        self._seconds_each = (time.perf_counter() - started) / count


class OnExecutor(Venue):
    """Each point is a task. The executor is left running, with none of them queued."""

    def __init__(self, parcel: Parcel, executor: Any, guard: Guard) -> None:
        super().__init__(parcel)
        self._executor, self._guard = as_executor(executor), guard
        self._futures: dict[Future[Any], int] = {}

    @property
    def busy_since(self) -> float | None:
        """An executor does not say when a task begins, so this is when they were submitted."""
        return self._submitted if self._futures else None

    def count_workers(self) -> int | None:
        return worker_count_of(self._executor)

    def collect(self, deadline: float) -> Iterator[tuple[int, Any]]:
        while self._waiting:
            number, x = self._waiting.popleft()
            future = self._executor.submit(self._guard.call, self.parcel, self._work, x)
            self._futures[future] = number
            self._submitted = time.perf_counter()
        wait(self._futures, POLL, FIRST_COMPLETED)
        done = [future for future in self._futures if future.done()]  # The cancelled ones too.
        errors = []
        for future in done:  # One task's error must not cost the others' results.
            number = self._futures.pop(future)
            try:
                result = future.result()
            except Exception as error:
                if not has_killed_workers(error):
                    errors.append(error)
                    continue
                result = Lost(Failure(Cause.CRASH, "several Dask workers died on this point"))
            yield number, result
        if errors:
            raise errors[0]

    def abandon(self) -> None:
        super().abandon()
        if self._futures:
            self.parcel.withdrawn = True
            self.parcel = Parcel(self.parcel.problem)
        while self._futures:
            self._futures.popitem()[0].cancel()
