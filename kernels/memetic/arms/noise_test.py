"""The test for noise: the first feasible best point is evaluated again."""

import math

from ...core.batch import Batch
from ...plumbing.arrays import copy_point
from ...plumbing.jit import inline
from ..state import Shared, end_turn, is_noisy

_REPEATS = 16  # To measure the noise, once a single repeat has shown some.
_ROUNDING = 1e-13  # Of the objective. A sum in another order may differ by this much.


@inline
def ask(no_state: int, shared: Shared, batch: Batch) -> None:
    """Ask for the best point, if the test is due."""
    archive = shared.archive
    best = archive.entries[archive.best[0]]
    if not shared.noise[0].tested and best.violation == 0.0 and abs(best.f) < math.inf:
        batch.request[0].size = _REPEATS if is_noisy(shared) else 1
        for i in range(batch.request[0].size):
            copy_point(archive.x, archive.best[0], batch.x, i)


@inline
def take(no_state: int, shared: Shared, batch: Batch) -> None:
    """Take the mean change from one value to the next for the noise, if it is beyond rounding."""
    noise, count = shared.noise[0], batch.request[0].size
    change, last = 0.0, shared.archive.entries[shared.archive.best[0]].f
    for i in range(count):
        if abs(batch.f[i]) < math.inf:
            change += abs(batch.f[i] - last) / count
            last = batch.f[i]
    noise.deviation = change if _ROUNDING * abs(last) < change else 0.0
    noise.tested = count > 1 or not is_noisy(shared)
    end_turn(shared, False)
