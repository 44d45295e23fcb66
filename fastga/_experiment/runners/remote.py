"""Runs on the caller's executor."""

import contextlib
import queue
from collections.abc import Mapping
from concurrent.futures import Executor, Future
from typing import Any

from ..cell import Outcome
from ..schedule import Schedule, Ticket
from .job import Job, failure_of
from .local import POLL

WINDOW = 4096  # Runs submitted at a time, unless the caller says otherwise.


def as_executor(executor: Any) -> Executor:
    """Accept an executor, or a Dask client."""
    if not isinstance(executor, type):
        if hasattr(executor, "get_executor"):
            executor = executor.get_executor(pure=False)
        if callable(getattr(executor, "submit", None)):
            return executor
    raise TypeError(
        "executor must be a concurrent.futures executor, such as ProcessPoolExecutor(), or a Dask"
        f" Client, not {executor!r}"
    )


def run_on(executor: Executor, jobs: Mapping[int, Job], schedule: Schedule, window: int) -> None:
    """Do the schedule's runs, and leave the executor running with none of them queued."""
    waiting: dict[Future[Outcome | None], Ticket] = {}
    finished: queue.SimpleQueue[Future[Outcome | None]] = queue.SimpleQueue()
    for job in jobs.values():
        job.pack()  # It calls the problem's functions, which is not for an executor's own thread.
    try:
        while True:
            if finished.empty() and len(waiting) < window and (ticket := schedule.take()):
                future = _submit(executor, jobs[ticket.cell], ticket.seed)
                waiting[future] = ticket
                future.add_done_callback(finished.put)
            elif waiting:
                with contextlib.suppress(queue.Empty):
                    future = finished.get(timeout=POLL)
                    schedule.enter(waiting[future], _outcome(future))
                    del waiting[future]
            else:
                return
    except KeyboardInterrupt:
        # Ctrl-C reaches the executor's processes too, so its own errors mean nothing now.
        for future, ticket in waiting.items():
            sound = future.done() and not future.cancelled() and not future.exception()
            if sound and (outcome := future.result()):
                schedule.enter(ticket, outcome)
        raise
    finally:
        schedule.close()
        for future in reversed(waiting):
            future.cancel()
        for job in jobs.values():
            job.cancel()


def _submit(executor: Executor, job: Job, seed: int) -> Future[Outcome | None]:
    try:
        return executor.submit(job, seed)
    except Exception as error:  # The executor has broken down; the finished runs still count.
        refused: Future[Outcome | None] = Future()
        refused.set_exception(error)
        return refused


def _outcome(future: Future[Outcome | None]) -> Outcome | None:
    try:
        return future.result()
    except Exception as error:
        return failure_of(error)
