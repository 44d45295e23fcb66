"""Whether what a callback returned asks to stop."""

import warnings
from typing import Any

from .checks import callers_frame

_shown: dict[Any, Any] = {}  # Python's record of the warnings that it shows only once.


class StopRule:
    """Only a boolean stops a run: a callback may end with ``log.write``, which returns a count.

    Any other true value gets one warning, at the user's line that made this object. The callback
    may run in a thread or process whose stack does not hold that line.
    """

    def __init__(self) -> None:
        frame, _ = callers_frame()
        self._place = frame.f_code.co_filename, frame.f_lineno, frame.f_globals.get("__name__", "")
        self._given: dict[str, object] = {}

    def stops(self, answer: Any) -> bool:
        """Read a callback's answer. An array of one boolean counts as that boolean."""
        if not _is_true(answer):
            return False
        if answer is True or "bool" in str(getattr(answer, "dtype", "")):
            return True
        turn = object()
        if self._given.setdefault("warning", turn) is turn:  # One step, so one of many threads.
            message = (
                f"the callback returned a value of type {type(answer).__name__}, which does not"
                " stop the run. To stop it, return True; to go on without this warning, return None"
            )
            warnings.warn_explicit(message, UserWarning, *self._place, registry=_shown)
        return False


def _is_true(answer: Any) -> bool:
    try:
        return bool(answer)
    except Exception:  # Arrays and tables of several values refuse, each in its own way.
        return False
