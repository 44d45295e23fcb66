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
    crashes: bool  # A thread of the run's own process is no worker that could crash.

    def call(self, parcel: Parcel, work: Work, x: Reals) -> Any:
        """Return ``work(problem, x)`` or `Lost`."""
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


class ThroughMap(Venue):
    """A call of the map cannot be left, so it gets only as many points as there is time for."""

    def __init__(self, parcel: Parcel, function: Callable[..., Any], guard: Guard) -> None:
        super().__init__(parcel)
        self._map, self._guard, self._seconds_each = function, guard, math.inf

    def collect(self, deadline: float) -> Iterator[tuple[int, Any]]:
        started, count = time.perf_counter(), len(self._waiting)
        if deadline < math.inf:
            affordable = int((deadline - started) / self._seconds_each)
            count = min(count, max(affordable, _ASSUMED_WORKERS))
        if not count:
            return
        points = dict(self._waiting.popleft() for _ in range(count))
        task = functools.partial(self._guard.call, self.parcel, self._work)
        results = iter(self._map(task, list(points.values())))
        for number in points:
            if (result := next(results, self)) is self:
                raise ValueError(f"workers= returned fewer results than its {count} points")
            yield number, result
        self._seconds_each = (time.perf_counter() - started) / count


class OnExecutor(Venue):
    """Each point is a task. The executor is left running, with none of them queued."""

    def __init__(self, parcel: Parcel, executor: Any, guard: Guard) -> None:
        super().__init__(parcel)
        self._executor, self._guard = as_executor(executor), guard
        self._futures: dict[Future[Any], int] = {}

    @property
    def busy_since(self) -> float | None:
        return self._submitted if self._futures else None

    def count_workers(self) -> int | None:
        return worker_count_of(self._executor)

    def collect(self, deadline: float) -> Iterator[tuple[int, Any]]:
        while self._waiting:
            number, x = self._waiting.popleft()
            future = self._executor.submit(self._guard.call, self.parcel, self._work, x)
            self._futures[future] = number
            self._submitted = time.perf_counter()
        done = wait(self._futures, POLL, FIRST_COMPLETED).done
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
