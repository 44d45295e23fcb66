"""Runs on this machine: compiled ones in threads, and interpreted ones in processes."""

import contextlib
import multiprocessing
import os
import queue
import threading
import time
from collections.abc import Mapping
from typing import Any

from ..._support.checks import warn
from ..._support.children import follow_parent
from ..cell import Outcome
from ..schedule import Schedule
from .job import Job, failure_of

POLL = 0.1  # Seconds. On Windows, Ctrl-C does not end a wait.
_IDLE = 60  # Seconds after which a process with no work ends.


def run_here(jobs: Mapping[int, Job], schedule: Schedule, workers: int) -> None:
    """Do the schedule's runs. One worker is the calling thread itself."""
    apart = {cell for cell, job in jobs.items() if job.holds_gil}
    if workers == 1 or (apart and not _can_leave([jobs[cell] for cell in apart])):
        while ticket := schedule.take():
            schedule.enter(ticket, jobs[ticket.cell](ticket.seed))
        return
    endings: queue.SimpleQueue[BaseException | None] = queue.SimpleQueue()
    lanes = [_Lane(jobs, apart, schedule, endings) for _ in range(workers)]
    try:
        for lane in lanes:
            lane.start()
        while workers:
            with contextlib.suppress(queue.Empty):
                if error := endings.get(timeout=POLL):
                    raise error
                workers -= 1
    finally:
        schedule.close()
        for job in jobs.values():
            job.cancel()
        for lane in lanes:
            lane.stop()
        deadline = time.monotonic() + 5 * POLL
        for lane in filter(_Lane.is_alive, lanes):
            lane.join(max(deadline - time.monotonic(), 0))


def _can_leave(jobs: list[Job]) -> bool:
    """Whether the jobs can go to other processes. What cannot be pickled may not suit threads."""
    if multiprocessing.current_process().daemon:  # It may have no children.
        return False
    for job in jobs:
        if isinstance(reason := job.pack(), Exception):
            warn(f"the runs go one at a time, because {reason}")
            return False
    return True


class _Lane(threading.Thread):
    """Does one run after another. It has a process to itself, so that a crash costs one run."""

    def __init__(
        self,
        jobs: Mapping[int, Job],
        apart: set[int],
        schedule: Schedule,
        endings: "queue.SimpleQueue[BaseException | None]",
    ) -> None:
        super().__init__(name="fastga-experiment", daemon=True)
        self._jobs, self._apart, self._schedule, self._endings = jobs, apart, schedule, endings
        self._pool: Any = None
        self._guard = threading.Lock()

    def run(self) -> None:
        try:
            while ticket := self._schedule.take():
                job, seed = self._jobs[ticket.cell], ticket.seed
                outcome = self._send(job, seed) if ticket.cell in self._apart else job(seed)
                self._schedule.enter(ticket, outcome)
            self.stop(kill=False)  # An orderly exit flushes what the problem has printed.
        except BaseException as error:
            self._endings.put(error)
        else:
            self._endings.put(None)

    def _send(self, job: Job, seed: int) -> Outcome | None:
        from joblib.externals.loky import ProcessPoolExecutor

        try:
            with self._guard:
                if self._schedule.closed:
                    return None
                self._pool = self._pool or ProcessPoolExecutor(
                    1, timeout=_IDLE, initializer=follow_parent, initargs=(os.getpid(),)
                )
                future = self._pool.submit(job, seed)
            outcome: Outcome | None = future.result()
        except Exception as error:
            self.stop()
            return failure_of(error)
        return outcome

    def stop(self, kill: bool = True) -> None:
        """End the lane's process, if it has one."""
        with self._guard:
            pool, self._pool = self._pool, None
        if pool is not None:
            pool.shutdown(wait=kill, kill_workers=kill)
