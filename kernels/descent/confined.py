"""A descent on a model's own tape, outside any run, with limits of its own on each row."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.batch import Batch, new_batch
from ..plumbing.arrays import Reals
from ..plumbing.jit import entry_point, invoke, kernel
from ..plumbing.references import by_reference
from .state import beyond


@by_reference
class Confined(NamedTuple):
    """A descent and a routine, by their addresses. The routine's rows are f, and then g."""

    descend: int
    descent: int
    batch: Batch
    evaluate: int
    context: int
    values: Batch  # The routine's. It shares ``x`` with the descent's.
    low: Reals  # (rows,)
    high: Reals
    points: NDArray[np.int64]  # (1,) How many have been evaluated.


@kernel
def advance(confined: Confined, steps: int) -> None:
    """Evaluate what the descent asks for and step it, so many times or until it has ended."""
    batch, values = confined.batch, confined.values
    request = batch.request[0]
    for _ in range(steps):
        if request.size:
            invoke(confined.evaluate, confined.context, values, np.int64(0), request.size)
        for i in range(request.size):
            batch.f[i] = values.g[0, i]
            batch.violation[i] = 0.0
            for row in range(len(batch.g)):
                batch.g[row, i] = values.g[1 + row, i]
                excess = beyond(batch.g[row, i], confined.low[row], confined.high[row])
                batch.violation[i] += abs(excess)
        confined.points[0] += request.size
        invoke(confined.descend, confined.descent, batch)
        if request.settled:
            return


@functools.cache
def compiled_advance() -> Callable[[Confined, int], None]:
    """Return `advance`, compiled or loaded."""
    batch, limits = new_batch(1, 1, 1, 0, 0.0), np.zeros(1)
    like = Confined(0, 0, batch, 0, 0, batch, limits, limits, np.zeros(1, np.int64))
    return entry_point(advance, like, 0)
