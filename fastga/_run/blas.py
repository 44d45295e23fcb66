"""One BLAS thread for SLSQP.

OpenBLAS splits even tiny products among its threads, and rounds differently for each count. Dask
and joblib set that count in their workers, so a seed would give another result there.
"""

import contextlib
import functools
import importlib
import threading
from collections.abc import Iterator
from typing import Any

_turn = threading.Lock()  # The count belongs to the whole process, so threads take turns.


@functools.cache
def _libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    importlib.import_module("scipy.optimize")  # Only a loaded library is found.
    return ThreadpoolController().select(user_api="blas")


class OneBlasThread(contextlib.ExitStack):
    """Inside this context, BLAS uses one thread."""

    def __enter__(self) -> "OneBlasThread":
        with contextlib.ExitStack() as entered:
            entered.enter_context(_turn)
            # set_num_threads is quicker, but threadpoolctl then ignores every other thread.
            entered.enter_context(_libraries().limit(limits=1))
            self.push(entered.pop_all())
        return self

    @contextlib.contextmanager
    def lifted(self) -> Iterator[None]:
        """Let the problem's functions run as they do elsewhere, and other threads have a turn."""
        self.close()
        try:
            yield
        finally:
            self.__enter__()
