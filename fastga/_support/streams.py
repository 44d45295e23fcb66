"""Standard streams, which are None under pythonw and in many frozen programs."""

import contextlib
import os
import sys
from collections.abc import Iterator


@contextlib.contextmanager
def with_streams() -> Iterator[None]:
    """Stand in for missing streams inside the block. loky flushes both as it starts a process."""
    with contextlib.ExitStack() as stack:
        if sys.stdout is None or sys.stderr is None:
            nowhere = stack.enter_context(open(os.devnull, "w", encoding="utf-8"))
            stack.enter_context(contextlib.redirect_stdout(sys.stdout or nowhere))
            stack.enter_context(contextlib.redirect_stderr(sys.stderr or nowhere))
        yield
