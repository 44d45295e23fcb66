"""Linear programs solved by SciPy's HiGHS, without keeping Ctrl-C waiting.

HiGHS cannot be interrupted. It therefore gets a moment here, and if that is too short, starts again
in a process that can be killed. Both give the same answer.
"""

import contextlib
import math
import pickle
import subprocess
import sys
import threading
import time
from typing import Any, NamedTuple

import numpy as np

from ...kernels.plumbing.arrays import Reals
from . import highs_process
from .errand import Work
from .highs_process import OUT_OF_TIME
from .matrix import Mask, Matrix, power_of_two

_MOMENT = 0.4  # Seconds.
_MOST_ENTRIES = 200_000  # With more, HiGHS may overrun that before it first looks at the clock.
_COST = 1024.0  # The typical cost, which puts HiGHS's absolute tolerances far below it.


class Program(NamedTuple):
    """Minimise ``cost @ x`` subject to ``low <= matrix @ x <= high`` and the bounds."""

    cost: Reals
    matrix: Matrix
    low: Reals
    high: Reals
    lower: Reals
    upper: Reals
    integer: Mask


class Answer(NamedTuple):
    """What HiGHS found."""

    status: int
    bound: float  # No point is better.
    x: Reals | None
    reliable: bool  # Whether the numbers are within the range that its tolerances suit.


def solve(program: Program, nodes: int, deadline: float) -> Work[Answer]:
    """Solve with at most this many nodes of branching, and return before the deadline."""
    from scipy.sparse import csc_array

    units = power_of_two(np.where(program.integer, 1, np.minimum(program.upper - program.lower, 1)))
    rows, columns, entries, shape = program.matrix.where(program.matrix.entries != 0)
    entries, cost = entries * units[columns], program.cost * units
    middles = _middles(rows, entries, shape[0])
    entries = entries / middles[rows]
    price = _middles(np.zeros(len(cost), np.intp)[cost != 0], cost[cost != 0], 1)[0] / _COST
    matrix = csc_array((entries, (rows.astype(np.intc), columns.astype(np.intc))), shape)
    options = {"node_limit": nodes, "mip_rel_gap": 0.0}
    arguments = {
        "c": cost / price,
        "integrality": program.integer.astype(np.uint8),
        "bounds": (program.lower / units, program.upper / units),
        "constraints": [(matrix, program.low / middles, program.high / middles)]
        if shape[0]
        else [],
    }

    def within(seconds: float) -> dict[str, Any]:
        left = 0.8 * (deadline - time.perf_counter())  # The rest is for checking the answer.
        return arguments | {"options": options | {"time_limit": max(min(seconds, left), 1e-3)}}

    yield None
    found: list[float] | None = [OUT_OF_TIME, -math.inf]
    if len(entries) <= _MOST_ENTRIES:
        found = highs_process.call(within(_MOMENT))
    if found and found[0] == OUT_OF_TIME and (len(found) == 2 or _time_left(deadline) > 2):
        found = yield from _elsewhere(within(_time_left(deadline) - 1))
    status, bound, *x = found or highs_process.call(within(math.inf))
    spread = max(np.abs(entries).max(initial=0), np.abs(cost).max() / price / _COST)
    return Answer(int(status), bound * price, np.array(x) * units if x else None, spread < 1e6)


def _time_left(deadline: float) -> float:
    return deadline - time.perf_counter()


def _middles(rows: np.ndarray, entries: Reals, count: int) -> Reals:
    """Return for each row a power of two midway between its least and largest magnitudes."""
    least, most = np.full(count, np.inf), np.zeros(count)
    np.minimum.at(least, rows, np.abs(entries))
    np.maximum.at(most, rows, np.abs(entries))
    return power_of_two(np.sqrt(least) * np.sqrt(most))


def _elsewhere(arguments: dict[str, Any]) -> Work[list[float] | None]:
    """Return the answer of another process, or None if there can be none."""
    if getattr(sys, "frozen", False) or not sys.executable:
        return None
    try:
        process = subprocess.Popen(
            [sys.executable, "-I", highs_process.__file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            start_new_session=True,  # Ctrl-C is for this process.
        )
    except OSError:
        return None
    answers: list[list[float]] = []

    def converse() -> None:
        assert process.stdin and process.stdout
        with contextlib.suppress(OSError, EOFError, ValueError, pickle.UnpicklingError):
            process.stdin.write(pickle.dumps(sys.path) + pickle.dumps(arguments))
            process.stdin.flush()
            answers.append(pickle.load(process.stdout))

    thread = threading.Thread(target=converse, daemon=True)
    with contextlib.suppress(OSError), process:
        try:
            thread.start()
            while thread.is_alive():
                yield None
                thread.join(0.02)
        finally:
            process.kill()
            thread.join()
    return answers[0] if answers else None
