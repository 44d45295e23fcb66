"""The process in which SCIP runs, as the search sees it. `worker.py` is its program."""

import contextlib
import math
import pickle
import queue
import subprocess
import sys
import threading
import time
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, NamedTuple

from ...kernels.plumbing.arrays import Reals
from ..structured.resumable import Work
from .translation import Translation

_PAUSE = 0.02  # Seconds between the pauses of the thread that waits.
_SHARE = 0.97  # Of the time that is left. The rest is for the last point.
_LONGEST = 1e9  # Seconds. It stands for no limit.
_PARAMETERS = {
    "misc/catchctrlc": False,
    "lp/threads": 1,
    "expr/pow/expandmaxexponent": 1,  # Multiplied out, (x - 1e6)**2 would cancel.
}


class Ending(NamedTuple):
    """How a solve has ended."""

    status: str  # SCIP's word, or "error".
    bound: float

    @property
    def is_complete(self) -> bool:
        """Whether the whole tree has been searched, up to the gap."""
        return self.status in ("optimal", "gaplimit", "infeasible")


class Scip:
    """Its process starts early, so that it can load SCIP while the first search runs."""

    def __init__(self) -> None:
        self._start()

    def _start(self) -> None:
        self._news: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self._process = process = subprocess.Popen(
            [sys.executable, str(Path(__file__).with_name("worker.py"))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self.close = weakref.finalize(self, _stop, process)
        threading.Thread(target=_listen, args=(process.stdout, self._news), daemon=True).start()
        self._send(sys.path)

    def _send(self, message: object) -> None:
        assert self._process.stdin is not None
        with contextlib.suppress(OSError):  # The listener reports the process's death.
            pickle.dump(message, self._process.stdin)
            self._process.stdin.flush()

    def solve(
        self,
        translation: Translation,
        parameters: dict[str, Any],
        deadline: float,
        take: Callable[[Reals], Work[None]] | None = None,
        note: Callable[[float], None] | None = None,
    ) -> Work[Ending]:
        """Hand each better point to ``take``, and bounds to ``note``. Closing this stops SCIP."""
        if not self.close.alive:
            self._start()
        seconds = min(_SHARE * (deadline - time.perf_counter()), _LONGEST)
        job = vars(translation.job) | {"parameters": _PARAMETERS | parameters, "seconds": seconds}
        ending = None
        try:
            self._send(job)
            while ending is None:
                yield None
                try:
                    kind, content = self._news.get(timeout=_PAUSE)
                except queue.Empty:
                    continue
                if kind == "end":
                    ending = Ending(content[0], translation.value(content[1]))
                elif kind == "bound" and note:
                    note(translation.value(content))
                elif kind == "point" and take:
                    yield from take(translation.point(content))
        finally:
            if ending is None or ending.status == "error":
                self.close()
        return ending


def _listen(pipe: IO[bytes], news: queue.SimpleQueue[tuple[str, Any]]) -> None:
    with pipe, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            news.put(pickle.load(pipe))
    news.put(("end", ("error", -math.inf)))


def _stop(process: subprocess.Popen[bytes]) -> None:
    assert process.stdin is not None
    process.kill()
    with contextlib.suppress(OSError):  # Behind a launcher, as on Windows, this is what ends it.
        process.stdin.close()
    process.wait()
