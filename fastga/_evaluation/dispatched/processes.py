"""Processes of fastga's own. One that crashes or overruns costs one point, and is replaced."""

import atexit
import math
import os
import threading
import time
from collections.abc import Iterator
from multiprocessing.connection import wait
from typing import Any, NamedTuple

from .attempt import Cause, Failure, Lost
from .parcel import Parcel
from .venue import POLL, Venue
from .worker import Worker

_THREADS = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMEXPR", "NUMBA")
_SHARE_SECONDS = 0.01  # Points that are quicker travel together, up to about this much work.
_ORDERLY_EXIT = 1.0  # Seconds in which a model's files can be closed, as the program ends.
_FALSE_STARTS = 3  # In a row for each place, after which it is plain that no worker can start.

_lock = threading.Lock()
_parked: list[Worker] = []  # They spare the next run the wait for their imports.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_parked.clear)


@atexit.register
def _dismiss_parked() -> None:
    for worker in _parked:
        worker.dismiss()
    deadline = time.perf_counter() + _ORDERLY_EXIT
    while _parked:
        _parked.pop().kill(patience=max(deadline - time.perf_counter(), 0.0))


class _Share(NamedTuple):
    numbers: list[int]
    began: float


class Processes(Venue):
    """With ``singly``, every point has a message to itself, so that no result waits for another."""

    def __init__(self, parcel: Parcel, count: int, timeout: float | None, singly: bool) -> None:
        from joblib import cpu_count

        super().__init__(parcel)
        _ = parcel.packed  # Packing fails before any process starts.
        self._count, self._timeout, self._singly = count, timeout or math.inf, singly
        threads = str(max(cpu_count() // count, 1))  # So that the workers do not crowd each other.
        names = (f"{library}_NUM_THREADS" for library in _THREADS)
        self._environment = {name: os.environ.get(name, threads) for name in names}
        self._setting = threads, parcel.surroundings
        self._workers: list[Worker] = []
        self._shares: dict[Worker, _Share] = {}
        self._seconds_each, self._false_starts = math.inf, 0

    @property
    def busy_since(self) -> float | None:
        return min((share.began for share in self._shares.values()), default=None)

    def count_workers(self) -> int:
        return self._count

    def collect(self, deadline: float) -> Iterator[tuple[int, Any]]:
        while self._waiting and len(self._workers) < self._count:
            self._workers.append(_unpark(self._setting) or Worker(self._setting, self._environment))
        self._hand_out()
        if not (self._waiting or self._shares):
            return
        ready = wait([worker.pipe for worker in self._workers], POLL)
        for worker in list(self._workers):
            share = self._shares.get(worker)
            is_late = share and time.perf_counter() - share.began > self._timeout
            if worker.pipe in ready:
                yield from self._hear(worker)
            elif not ready and worker.has_died():
                yield from self._after_death(worker)
            elif is_late and not worker.pipe.poll():  # Its answer may have come since the wait.
                yield from self._lose(worker, Lost.out_of_time(self._timeout).failure)

    def _hand_out(self) -> None:
        free = [worker for worker in self._workers if not worker.owes_answer]
        for place, worker in enumerate(free):
            if worker.token != self.parcel.token:
                worker.load(self.parcel)
            elif self._waiting:
                fair = math.ceil(len(self._waiting) / (len(free) - place))
                size = 1 if self._singly else int(_SHARE_SECONDS / self._seconds_each)
                points = dict(self._waiting.popleft() for _ in range(max(min(size, fair), 1)))
                self._shares[worker] = _Share(list(points), time.perf_counter())
                worker.work(self._work, list(points.values()))

    def _hear(self, worker: Worker) -> Iterator[tuple[int, Any]]:
        try:
            answer = worker.receive()
        except EOFError:
            yield from self._after_death(worker)
            return
        share = self._shares.pop(worker, None)
        if isinstance(answer, Failure) and worker.token:  # Or else it is an earlier run's.
            worker.token = None
            raise answer.exception()
        if share:
            self._false_starts = 0
            self._seconds_each = (time.perf_counter() - share.began) / len(share.numbers)
            yield from zip(share.numbers, answer, strict=True)

    def _after_death(self, worker: Worker) -> Iterator[tuple[int, Any]]:
        manner = worker.manner_of_death()
        self._false_starts = 0 if worker in self._shares else self._false_starts + 1
        yield from self._lose(worker, Failure(Cause.CRASH, f"the worker process died {manner}"))
        if self._false_starts >= _FALSE_STARTS * self._count:
            raise RuntimeError(
                f"the worker processes die {manner} before they get a point, as when an import"
                " ends the program. Their own error may stand above this one"
            )

    def _lose(self, worker: Worker, failure: Failure) -> Iterator[tuple[int, Any]]:
        share = self._shares.pop(worker, None)
        seconds = time.perf_counter() - share.began if share else math.nan
        self._workers.remove(worker)
        worker.kill()
        for number in share.numbers if share else ():
            yield number, Lost(failure, seconds)

    def abandon(self) -> None:
        super().abandon()
        while self._shares:
            worker, _ = self._shares.popitem()
            self._workers.remove(worker)
            worker.kill()

    def close(self) -> None:
        self.abandon()
        while self._workers:
            worker = self._workers.pop()
            worker.park()
            with _lock:
                _parked.append(worker)


def _unpark(setting: Any) -> Worker | None:
    """Return a parked worker with this setting, and end those with another."""
    while True:
        with _lock:
            worker = _parked.pop() if _parked else None
        if worker is None or (worker.setting == setting and not worker.has_died()):
            return worker
        if not worker.has_died():
            worker.kill()
