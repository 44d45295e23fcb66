"""Runs on the caller's executor."""

import contextlib
import queue
import traceback
from collections.abc import Mapping
from concurrent.futures import CancelledError, Executor, Future

from ..._support.executors import has_killed_workers
from ..cell import Outcome, gist
from ..schedule import Schedule, Ticket
from .job import Job, failure_of
from .local import POLL

WINDOW = 4096  # Runs submitted at a time, unless the caller says otherwise.


def run_on(executor: Executor, jobs: Mapping[int, Job], schedule: Schedule, window: int) -> None:
    """Do the schedule's runs, and leave the executor running with none of them queued."""
    waiting: dict[Future[Outcome | None], Ticket] = {}
    finished: queue.SimpleQueue[Future[Outcome | None]] = queue.SimpleQueue()
    for job in jobs.values():
        job.pack()  # It calls the problem's functions, which is not for an executor's own thread.

    def settle(ticket: Ticket, error: BaseException) -> bool:
        """Count an executor's error as the run's, if it is. Runs catch their own."""
        ours = has_killed_workers(error) or jobs[ticket.cell].is_stuck_here(error)
        if ours:
            schedule.enter(ticket, failure_of(error))
        elif schedule.lost is None:
            schedule.lost = gist("".join(traceback.format_exception_only(error)))
        return ours

    try:
        is_open = True
        while True:
            if (
                is_open
                and finished.empty()
                and len(waiting) < window
                and (ticket := schedule.take())
            ):
                try:
                    future = executor.submit(jobs[ticket.cell], ticket.seed)
                except Exception as error:
                    is_open = settle(ticket, error)
                else:
                    waiting[future] = ticket
                    future.add_done_callback(finished.put)
            elif waiting:
                with contextlib.suppress(queue.Empty):
                    future = finished.get(timeout=POLL)
                    failure = CancelledError() if future.cancelled() else future.exception()
                    if failure is None:
                        schedule.enter(waiting[future], future.result())
                    elif isinstance(failure, KeyboardInterrupt):
                        raise failure
                    else:
                        settle(waiting[future], failure)
                    del waiting[future]
            else:
                return
    except KeyboardInterrupt:
        # Ctrl-C reaches the executor's processes too, so its own errors mean nothing now.
        schedule.lost = None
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
