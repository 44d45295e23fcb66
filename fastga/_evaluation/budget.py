"""What a run's limits leave for tracing and compiling the user's functions."""

import contextlib
import math
import time
from collections.abc import Iterator

from .evaluator import Uncompilable


class OverBudget(Uncompilable):
    """A way of evaluating would cost more than the run's limits can repay. No fault of the code."""


class Budget:
    """A run's limits, and the seconds that have gone before its search.

    Decisions by ``evaluations`` rest on counts alone, so that a seed gives one path. The kernels'
    own compilation is not counted.
    """

    def __init__(self, evaluations: float = math.inf, seconds: float = math.inf) -> None:
        self.evaluations, self.seconds = evaluations, seconds
        self.spent = 0.0
        self.python_seconds = 0.0  # For one evaluation, as far as a trace has counted.

    @contextlib.contextmanager
    def spending(self) -> Iterator[None]:
        """Count the time of a block."""
        started = time.perf_counter()
        try:
            yield
        finally:
            self.spent += time.perf_counter() - started

    def deadline(self, share: float, least: float = 0.0) -> float:
        """Return when a share of the time limit, or at least some seconds, will have been spent."""
        return time.perf_counter() + max(share * self.seconds, least) - self.spent
