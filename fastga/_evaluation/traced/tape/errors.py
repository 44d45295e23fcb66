"""Exceptions in traced code: those that Python would raise too, and those that symbols cause."""

import contextlib
import opcode
import re
import sys
import types
import warnings
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np

from .record import SANDBOXED, Mode, Untraceable, current, refuse, refuse_subtlety

Function = TypeVar("Function", bound=Callable[..., Any])

_RAISE = opcode.opmap["RAISE_VARARGS"]
_TRACER = __name__.removesuffix(".tape.errors")
# An operation in the user's own line raises these just as it would outside a trace.
_ORDINARY = ArithmeticError, LookupError, ValueError, StopIteration, GeneratorExit
_faithful: set[types.CodeType] = set()


def faithful(function: Function) -> Function:
    """Mark a function of the tracer's whose exceptions are those of what it stands for."""
    _faithful.add(function.__code__)
    return function


def refuse_unless_genuine(
    error: BaseException, trace: types.TracebackType | None, also: Any = ()
) -> None:
    """Refuse an exception that the symbols may have caused, unless it is of a type in ``also``."""
    genuine, place, passed_on = False, None, False
    while trace:  # The user's innermost frame decides, or else all the tracer's that it called.
        frame = trace.tb_frame
        if SANDBOXED in frame.f_globals:
            place = frame.f_code.co_filename, trace.tb_lineno
            genuine = frame.f_code.co_code[trace.tb_lasti] == _RAISE or isinstance(error, _ORDINARY)
            passed_on = True
        elif frame.f_globals.get("__name__", "").startswith(_TRACER):
            genuine = passed_on = passed_on and frame.f_code in _faithful
        trace = trace.tb_next
    if not genuine and not isinstance(error, also):
        give_up = refuse_subtlety if Mode.CATCHING in current().modes else refuse
        give_up(f"on symbols it raises {type(error).__name__}: {error}", place)


def arithmetic_raises() -> bool:
    """Whether NumPy's settings, or the filters of warnings, make an overflow an exception."""
    modes = set(np.geterr().values())
    for action, message, category, module, line in warnings.filters if "warn" in modes else ():
        if issubclass(RuntimeWarning, category) and (not module or _covers_users(module)):
            modes.add(action)
            if not (message or module or line):  # No warning gets past this filter.
                break
    return not modes.isdisjoint(("raise", "call", "error"))


def _covers_users(module: Any) -> bool:
    """Whether a filter's pattern matches any module but fastga's own."""
    others = (name for name in [*sys.modules] if name.partition(".")[0] != "fastga")
    return any(map(re.compile(module).match, others))


def _in_frame(frame: types.FrameType, event: str, details: Any) -> Any:
    if event == "exception":
        with contextlib.suppress(Untraceable):  # The tape keeps the failure, and ends the path.
            refuse_unless_genuine(details[1], details[2])
    return _in_frame


def _on_call(frame: types.FrameType, event: str, details: Any) -> Any:
    if SANDBOXED not in frame.f_globals:
        return None
    frame.f_trace_lines = False
    return _in_frame


@contextlib.contextmanager
def seeing_exceptions() -> Iterator[None]:
    """Inspect each exception in the user's code, before any handler can hide it."""
    before = sys.gettrace()
    sys.settrace(_on_call)
    try:
        yield
    finally:
        sys.settrace(before)
