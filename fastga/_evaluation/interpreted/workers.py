"""Points evaluated in other processes, or through the caller's own ``map``."""

import atexit
import functools
import os
import threading
import uuid
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, wait
from typing import Any

import numpy as np

from ..._problem.statement import Statement
from ..._problem.values import Interpreter, Values
from ..._support.reach.walk import Reach
from ..._support.sending import pack, serve, surroundings, unpack
from ..._support.streams import with_streams
from ...kernels.plumbing.arrays import Reals

_POLL = 0.1  # Seconds. On Windows, Ctrl-C does not end a wait.
_IDLE = 120  # Seconds after which a process with no work ends.
_THREADS = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMEXPR", "NUMBA")

Share = tuple[tuple[int, ...] | None, list[Values], str]  # The sizes, the values, and a refusal.

_lock = threading.Lock()
_spare: list[tuple[Any, Any]] = []  # At most one pool that no run is using, with what it suits.
_received: dict[str, Statement] = {}  # In a worker: the latest problem, by its token.


@atexit.register
def _drop_spare() -> None:
    """Left to the interpreter's teardown, a pool may print a traceback."""
    _spare.clear()


class Parcel:
    """A problem as it stood when this was made. Pickled, it takes its modules' data along."""

    def __init__(self, problem: Statement) -> None:
        self.problem, self.token = problem, uuid.uuid4().hex

    @functools.cached_property
    def packed(self) -> bytes:
        """The bytes to send. It raises if there can be none."""
        return pack(self.problem, self.problem.functions)

    def state(self) -> Any:
        """Return something that changes when the problem's data do."""
        return Reach(self.problem.functions).state()

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrive, (self.token, self.packed)


def _arrive(token: str, packed: bytes | None) -> Parcel | None:
    if token not in _received:
        if packed is None:
            return None
        problem = unpack(packed)
        _received.clear()
        _received[token] = problem
    return Parcel(_received[token])


def _evaluate(parcel: Parcel, sizes: Any, level: float, lenient: bool, points: Reals) -> Share:
    interpreter = Interpreter(parcel.problem)
    interpreter.lenient = lenient
    if sizes is not None:
        interpreter.learn(sizes)
    values = [interpreter(x, level) for x in np.atleast_2d(points)]
    return interpreter.layout.sizes, values, interpreter.refusal


def _evaluate_sent(token: str, packed: bytes | None, *arguments: Any) -> Share | None:
    parcel = _arrive(token, packed)
    return _evaluate(parcel, *arguments) if parcel else None


class Workers:
    """``workers`` is a number of processes, or a function like ``map``."""

    def __init__(self, interpreter: Interpreter, workers: int | Callable[..., Any]) -> None:
        self._interpreter, self._workers = interpreter, workers
        self.parcel = Parcel(interpreter.problem)
        self._pool: Any = None
        if isinstance(workers, int):
            _ = self.parcel.packed  # Packing fails before any process starts.
            self._needs = workers, surroundings(interpreter.problem.functions)

    def evaluate(self, shares: list[Reals], level: float) -> list[Values]:
        """Return the values of all points, in order."""
        interpreter = self._interpreter
        settings = (
            interpreter.layout.sizes if interpreter.known else None,
            level,
            interpreter.lenient,
        )
        if callable(self._workers):
            task = functools.partial(_evaluate, self.parcel, *settings)
            answers = list(self._workers(task, list(np.vstack(shares))))
        else:
            with with_streams():
                answers = self._in_processes([(*settings, share) for share in shares])
        for sizes, _, refusal in answers:
            interpreter.learn(sizes)
            interpreter.refusal = interpreter.refusal or refusal
        return [values for answer in answers for values in answer[1]]

    def _in_processes(self, tasks: list[tuple[Any, ...]]) -> list[Any]:
        self._pool = self._pool or self._find_pool()
        send = functools.partial(self._pool.submit, _evaluate_sent, self.parcel.token)
        waiting: list[tuple[int, bytes | None]] = [(k, None) for k in reversed(range(len(tasks)))]
        running: dict[Any, int] = {}
        answers: list[Any] = [None] * len(tasks)
        try:
            while waiting or running:
                # With a task in its queue, loky could not kill the workers without a traceback.
                while waiting and len(running) < self._needs[0]:
                    k, packed = waiting.pop()
                    running[send(packed, *tasks[k])] = k
                for future in wait(running, _POLL, FIRST_COMPLETED).done:
                    k = running.pop(future)
                    answers[k] = future.result()
                    if answers[k] is None:  # That worker does not have the problem yet.
                        waiting.append((k, self.parcel.packed))
            return answers
        except BaseException:
            pool, self._pool = self._pool, None
            pool.shutdown(wait=False, kill_workers=True)
            raise

    def _find_pool(self) -> Any:
        from joblib import cpu_count
        from joblib.externals.loky import ProcessPoolExecutor

        with _lock:
            needs, pool = _spare.pop() if _spare else (None, None)
        if pool and needs == self._needs and not pool._flags.broken:
            return pool
        if pool is not None:
            pool.shutdown(wait=False)
        count = self._needs[0]
        threads = str(max(cpu_count() // count, 1))  # So that the workers do not crowd each other.
        limits = {f"{n}_NUM_THREADS": os.environ.get(f"{n}_NUM_THREADS", threads) for n in _THREADS}
        return ProcessPoolExecutor(
            count, timeout=_IDLE, initializer=serve, initargs=(os.getpid(),), env=limits
        )

    def close(self) -> None:
        """Keep the processes for the next run, which would otherwise wait for their imports."""
        if self._pool is not None:
            with _lock:
                former, _spare[:] = _spare[:], [(self._needs, self._pool)]
            for _, pool in former:
                pool.shutdown(wait=False)
