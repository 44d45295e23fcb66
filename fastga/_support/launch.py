"""Keeps the ``fastga`` command free of tracebacks while the package is still being imported."""

import os
import signal
import sys
from typing import Any


def is_command() -> bool:
    """Whether this process was started as the command."""
    # What stands before the command's own arguments: its script, or the module after -m.
    program = "".join(sys.orig_argv[-len(getattr(sys, "argv", ())) :][:1])
    return os.path.basename(program).lower() in ("fastga", "fastga.exe", "-mfastga")


def guard_imports() -> None:
    """End the process with one line on Ctrl-C or a refused import."""
    # A KeyboardInterrupt would not do: extension modules turn it into other errors, or lose it.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _interrupted)
    if sys.excepthook is sys.__excepthook__:
        sys.excepthook = _refused


def release_guard() -> None:
    """Undo `guard_imports`."""
    if signal.getsignal(signal.SIGINT) is _interrupted:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if sys.excepthook is _refused:
        sys.excepthook = sys.__excepthook__


def _interrupted(*details: Any) -> None:
    _leave("interrupted", 130)


def _refused(kind: type[BaseException], error: BaseException, trace: Any) -> None:
    if isinstance(error, ImportError | PermissionError):  # The latter is for executable memory.
        _leave(f"error: {error}", 2)
    sys.__excepthook__(kind, error, trace)


def _leave(words: str, status: int) -> None:
    if sys.stderr:
        print(f"fastga: {words}", file=sys.stderr, flush=True)
    os._exit(status)
