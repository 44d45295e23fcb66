"""One worker process, as it runs and as its parent sees it.

The worker says that it has started, and then answers each message of its parent's with one of its
own. `_PARK` and `_END` get none. A `Failure` in place of an answer ends the run.
"""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable
from typing import Any

from ..._problem.statement import Statement
from ..._support.children import follow_parent, kill_programs, kill_with_programs, lead_session
from ..._support.streams import with_streams
from ...kernels.plumbing.arrays import Reals
from .attempt import Failure
from .parcel import Parcel, arrive

Work = Callable[[Statement, Reals], Any]

_LOAD, _WORK, _PARK, _END = range(4)
_PARKED = 120  # Seconds after which a process that no run uses ends.
_LAST_BREATH = 0.2  # Seconds from the closing of its pipe until a crashed process has its status.

_starting = threading.Lock()


class Worker:
    """A process, and the pipe to it."""

    def __init__(self, setting: Any, environment: dict[str, str]) -> None:
        from joblib.externals.loky.backend.process import LokyProcess  # It needs no main guard.

        self.setting = setting  # What it took over at its start, such as its environment.
        self.token: str | None = None  # Of the parcel that it was given last.
        self.owes_answer = True
        self.pipe, theirs = multiprocessing.Pipe()
        arguments = theirs, os.getpid()
        self._process = LokyProcess(target=_main, args=arguments, daemon=True, env=environment)
        # A daemon, such as a Dask worker, may have no children, lest they outlive it. Ours do not.
        parent = multiprocessing.current_process()
        with _starting, with_streams(), theirs:
            was_daemon, parent.daemon = parent.daemon, False
            try:
                self._process.start()
            finally:
                parent.daemon = was_daemon

    def load(self, parcel: Parcel) -> None:
        """Send the problem. Its answer is None."""
        self._send(_LOAD, parcel.token, parcel.packed)
        self.token = parcel.token
        self.owes_answer = True

    def work(self, work: Work, points: list[Reals]) -> None:
        """Send some points. Its answer is a list, with ``work(problem, x)`` for each."""
        self.owes_answer = True
        self._send(_WORK, work, points)

    def park(self) -> None:
        """Let it end if no other run wants it soon."""
        self.token = None
        self._send(_PARK)

    def dismiss(self) -> None:
        """Ask it to end."""
        self._send(_END)

    def _send(self, *message: Any) -> None:
        with contextlib.suppress(OSError):  # Its death shows when its answer is due.
            self.pipe.send(message)

    def receive(self) -> Any:
        """Return the answer that waits in the pipe, or raise `EOFError`."""
        try:
            answer = self.pipe.recv()
        except OSError as error:
            raise EOFError from error
        self.owes_answer = False
        return answer

    def has_died(self) -> bool:
        """The pipe does not show that while a program of the worker's holds it open."""
        return not self._process.is_alive()

    def manner_of_death(self) -> str:
        """Return words such as "with SIGSEGV"."""
        self._process.join(_LAST_BREATH)
        status = self._process.exitcode
        with contextlib.suppress(TypeError, ValueError):
            return f"with {signal.Signals(-status).name}"
        return f"with exit status {status}"

    def kill(self, patience: float = 0.0) -> None:
        """End it, unless it does so within some seconds, and the programs that it has started."""
        self._process.join(patience)
        kill_with_programs(self._process.pid)
        self._process.join()
        self.pipe.close()


def _main(pipe: Any, parent: int) -> None:
    lead_session()
    follow_parent(parent)
    multiprocessing.current_process().daemon = False  # The model may start processes of its own.
    problem: Any = None
    answer: Any = None
    with contextlib.suppress(EOFError, OSError):
        while True:
            pipe.send(answer)
            kind, *contents = pipe.recv()
            while kind == _PARK:
                kind, *contents = pipe.recv() if pipe.poll(_PARKED) else [_END]
            if kind == _END:
                break
            try:
                if kind == _LOAD:
                    problem, answer = arrive(*contents).problem, None
                else:
                    answer = [contents[0](problem, x) for x in contents[1]]
            except BaseException as error:
                answer = Failure.of(error)
            for stream in filter(None, (sys.stdout, sys.stderr)):
                stream.flush()  # What the model has printed would be lost if it were killed.
    kill_programs(os.getpid())
