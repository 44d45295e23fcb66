"""For how long a problem is solved, and what happens along the way."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .._evaluation.dispatched.arrangement import Arrangement
from .._methods.base import Method
from .._problem.statement import Statement
from .._support.checks import choose, flag, positive, real, whole, worker_count
from .._support.executors import is_executor
from .._support.stopping import StopRule
from .result import Progress
from .run import UNLIMITED, Goal

_POLISH_SHARE = 0.1  # Of max_evaluations or time_limit, which the search leaves for the polish,
_POLISH_GRADIENTS = 100  # but no more evaluations than this many gradients take.
_LARGEST_BATCH = 4096


@dataclass
class Options:
    """The keywords of `solve`, checked."""

    generations: int | None = None
    polish: bool = True
    x0: Any = None
    max_evaluations: int | None = None
    time_limit: float | None = None
    target: float | None = None
    callback: Callable[[Progress], Any] | None = None
    progress: bool | None = None
    checkpoint: str | os.PathLike[str] | None = None
    workers: Any = 1
    batch: int | None = None
    timeout: float | None = None
    on_error: str = "raise"
    log: str | os.PathLike[str] | None = None

    def __post_init__(self) -> None:
        if self.generations is not None:
            self.generations = whole("generations", self.generations, 0)
        if self.max_evaluations is not None:
            self.max_evaluations = whole("max_evaluations", self.max_evaluations, 1)
        if self.time_limit is not None:
            self.time_limit = positive("time_limit", self.time_limit)
        if self.target is not None:
            self.target = real("target", self.target)
        if self.progress is not None:
            self.progress = flag("progress", self.progress)
        if self.callback is not None and not callable(self.callback):
            raise TypeError(f"callback must be a function, not {self.callback!r}")
        self.stop_rule = StopRule()  # The runs of an experiment share it.
        for name, path in ("checkpoint", self.checkpoint), ("log", self.log):
            if not isinstance(path, str | os.PathLike | None):
                raise TypeError(f"{name} must be a path, not {path!r}")
        if self.log and self.checkpoint and _real(self.log) == _real(self.checkpoint):
            raise ValueError("log and checkpoint must be two files")
        self.polish = flag("polish", self.polish)
        self.workers = _as_workers(self.workers)
        self.batch = as_batch(self.batch)
        if self.timeout is not None:
            self.timeout = positive("timeout", self.timeout)
        skip = choose("on_error", self.on_error, {"raise": False, "skip": True})
        self.arrangement = Arrangement(self.workers, self.timeout, skip, self.log)

    def goal(self, problem: Statement, method: Method) -> Goal:
        """Return where the search stops."""
        limited = (self.generations, self.max_evaluations, self.time_limit) != (None, None, None)
        generations = self.generations if limited else method._default_generations
        evaluations = min(self.max_evaluations or UNLIMITED, UNLIMITED)
        if self.polishes(problem, method):
            gradient = len(problem.bounds) + 1
            evaluations -= min(int(_POLISH_SHARE * evaluations), _POLISH_GRADIENTS * gradient)
        return Goal(
            evaluations=evaluations,
            generations=UNLIMITED if generations is None else min(generations + 1, UNLIMITED),
            target=math.nan if self.target is None else problem.sign * self.target,
            may_settle=not limited,
        )

    def search_seconds(self, problem: Statement, method: Method) -> float:
        """Return how long the search may take."""
        return (self.time_limit or math.inf) * (1 - _POLISH_SHARE * self.polishes(problem, method))

    def polishes(self, problem: Statement, method: Method) -> bool:
        """Whether a polish follows the search."""
        return self.polish and method._needs_polish and bool(problem.box.continuous.any())


def as_batch(batch: Any) -> int | None:
    """Check the keyword."""
    return None if batch is None else whole("batch", batch, 1, _LARGEST_BATCH)


def _as_workers(workers: Any) -> Any:
    if isinstance(workers, type):
        raise TypeError(f"workers must be an object: write {workers.__name__}() with parentheses")
    if callable(workers) or is_executor(workers):
        return workers
    if hasattr(workers, "map"):
        raise TypeError("workers takes a pool's map, and not the pool: write workers=pool.map")
    return worker_count(1 if workers is None else workers)


def _real(path: str | os.PathLike[str]) -> str:
    return os.path.realpath(os.path.expanduser(path))
