"""The caller's own executor or Dask client."""

from concurrent.futures import Executor
from typing import Any


def is_executor(value: Any) -> bool:
    """Whether a value is a ``concurrent.futures`` executor, a Dask client, or acts like one."""
    return not isinstance(value, type) and callable(getattr(value, "submit", None))


def as_executor(executor: Any) -> Executor:
    """Accept an executor, or a Dask client."""
    if not is_executor(executor):
        raise TypeError(
            "executor must be a concurrent.futures executor, such as ProcessPoolExecutor(), or a"
            f" Dask Client, not {executor!r}"
        )
    return executor.get_executor(pure=False) if hasattr(executor, "get_executor") else executor


def has_killed_workers(error: BaseException) -> bool:
    """Whether Dask has given up on a task, because several workers have died with it."""
    return type(error).__name__ == "KilledWorker"


def worker_count_of(executor: Any) -> int | None:
    """Return how many tasks it runs at a time, if it tells."""
    client = getattr(executor, "_client", executor)  # A Dask client's executor keeps it there.
    if hasattr(client, "nthreads"):
        return sum(client.nthreads().values())
    return getattr(executor, "_max_workers", None)
