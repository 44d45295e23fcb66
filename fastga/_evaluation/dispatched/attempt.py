"""One evaluation, with all that it gave and all that went wrong. It may happen in any process."""

import contextlib
import enum
import functools
import math
import pickle
import signal
import time
import traceback
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._problem.constraints import Layout
from ..._problem.statement import Statement
from ..._problem.values import Interpreter
from ...kernels.plumbing.arrays import Reals


class Cause(enum.Enum):
    """Why an evaluation has failed. The values stand in logs."""

    EXCEPTION = "exception"
    OVERFLOW = "overflow"  # Where a side is unbounded. The search expects those.
    CRASH = "crash"
    TIMEOUT = "timeout"


class RemoteTraceback(Exception):
    """The frames of an exception in another process."""


@dataclass
class Failure:
    """It can be pickled, whatever the exception holds."""

    cause: Cause
    summary: str
    trace: str = ""
    error: BaseException | None = None

    @classmethod
    def of(cls, error: BaseException, cause: Cause = Cause.EXCEPTION) -> "Failure":
        """Describe an exception that has just been caught."""
        summary = f"{type(error).__name__}: {error}".removesuffix(": ")
        return cls(cause, summary, "".join(traceback.format_exception(error)), error)

    def exception(self) -> BaseException:
        """Return what to raise for it."""
        error = self.error
        if error is None:
            error = (TimeoutError if self.cause is Cause.TIMEOUT else RuntimeError)(self.summary)
        if self.trace and error.__traceback__ is None:
            error.__cause__ = RemoteTraceback(f"in a worker:\n{self.trace}")
        return error

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        pickled = None
        with contextlib.suppress(Exception):
            pickled = cloudpickle.dumps(self.error)
        return _unpickled, (self.cause, self.summary, self.trace, pickled)


def _unpickled(cause: Cause, summary: str, trace: str, pickled: bytes) -> Failure:
    failure = Failure(cause, summary, trace)
    with contextlib.suppress(Exception):  # Such as a class whose constructor takes other arguments.
        failure.error = pickle.loads(pickled)
    return failure


class Attempt(NamedTuple):
    """What the functions gave at one point."""

    seconds: float
    sizes: tuple[int, ...] | None = None  # Of the constraints' values. None if they gave none.
    g: list[float] = []  # noqa: RUF012
    f: float | None = None  # To be minimised. None if the objective gave no value.
    failure: Failure | None = None
    gradient: Reals | None = None  # Of an objective that returns both at once.


def attempt(
    expected: tuple[int, ...] | None, level: float, problem: Statement, x: Reals
) -> Attempt:
    """Evaluate the constraints, and the objective if the violation is at most ``level``.

    ``expected`` is the constraints' sizes, if any attempt has shown them.
    """
    layout = None if expected is None else _layout(problem.constraints, expected)
    interpreter, started = Interpreter(problem, layout), time.perf_counter()
    sizes = f = failure = gradient = None
    g: list[float] = []
    quiet: Any = {"over": "ignore", "invalid": "ignore"} if problem.box.unbounded else {}
    try:
        with np.errstate(**quiet):
            joint, returned = problem.call(x)
            violation, g = interpreter.measure(returned)
            sizes = interpreter.layout.sizes
            if interpreter.wanted(violation, g, level):
                f = interpreter.score(joint) if problem.joint else interpreter.objective(x.copy())
                gradient = problem.gradients.known(x) if problem.gradients else None
            elif problem.joint:  # It has been paid for, and a later run may want it.
                with contextlib.suppress(TypeError, ValueError):
                    f = interpreter.score(joint)
    except Exception as error:
        overflow = isinstance(error, OverflowError) and problem.box.unbounded
        failure = Failure.of(error, Cause.OVERFLOW if overflow else Cause.EXCEPTION)
    except SystemExit as error:
        if _comes_of_a_signal(error):
            raise
        failure = Failure.of(error, Cause.CRASH)
    return Attempt(time.perf_counter() - started, sizes, g, f, failure, gradient)


_layout = functools.lru_cache(maxsize=1)(Layout)


def _comes_of_a_signal(error: SystemExit) -> bool:
    """Whether the program is meant to end, as by a job scheduler, and not only the model."""
    handlers = {getattr(signal.getsignal(s), "__code__", None) for s in signal.valid_signals()}
    return any(frame.f_code in handlers for frame, _ in traceback.walk_tb(error.__traceback__))


class Lost(NamedTuple):
    """In place of a result, from a process that has crashed or was ended."""

    failure: Failure
    seconds: float = math.nan

    @classmethod
    def out_of_time(cls, seconds: float) -> "Lost":
        """Return the loss of a call that was given so many seconds."""
        summary = f"the evaluation timed out after {seconds:g} s"
        return cls(Failure(Cause.TIMEOUT, summary), seconds)
