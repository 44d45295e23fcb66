"""Python's garbage collector."""

import contextlib
import gc
from collections.abc import Iterator


@contextlib.contextmanager
def collector_paused(promote: bool = False) -> Iterator[None]:
    """For imports and compilation, whose objects all stay alive and would be visited repeatedly.

    With ``promote`` they then join the oldest generation unvisited, unless the user has frozen any.
    """
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if promote and not gc.get_freeze_count():
            gc.freeze()
            gc.unfreeze()
        if collecting:
            gc.enable()
