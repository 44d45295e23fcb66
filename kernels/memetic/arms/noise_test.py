"""The test for randomness: the first feasible best point is evaluated again."""

import math

import numpy as np

from ...core.batch import Batch
from ...plumbing.arrays import copy_point
from ...plumbing.jit import inline
from ..repeats import summarise
from ..state import Shared, end_turn, is_noisy

_ROUND_REPEATS = 3  # Of a value such as a count, which may well come twice by chance.
_REPEATS = 7  # To measure the noise, once the first have shown some or have failed.
_REORDERED = 1e-13  # Of the objective. A sum in another order may differ by this much.


@inline
def ask(no_state: int, shared: Shared, batch: Batch) -> None:
    """Ask for the best point, if the test is due."""
    archive, noise = shared.archive, shared.noise[0]
    best = archive.entries[archive.best[0]]
    if noise.tested or best.violation != 0.0 or not abs(best.f) < math.inf:
        return
    shared.turn[0].repeating = True
    noise.first_value = best.f
    is_round = np.float32(best.f) == best.f and best.f != 0.0
    batch.request[0].size = _REPEATS if noise.suspected else _ROUND_REPEATS if is_round else 1
    for i in range(batch.request[0].size):
        copy_point(archive.x, archive.best[0], batch.x, i)


@inline
def take(no_state: int, shared: Shared, batch: Batch) -> None:
    """Measure the noise, or have more repeats asked for."""
    noise, repeats = shared.noise[0], batch.request[0].size
    batch.f[repeats] = noise.first_value  # The column after them is free.
    count, _, _, deviation = summarise(batch, 0, repeats + 1)
    differs = deviation > _REORDERED * abs(noise.first_value)
    has_failed = count <= repeats and not batch.violation[0] > 0.0
    noise.tested = noise.suspected or not (differs or has_failed)
    noise.deviation = deviation if noise.suspected and differs else 0.0
    noise.suspected = True
    if is_noisy(shared):  # An answer so far is a lucky value.
        shared.answer.status[0].valid = False
    end_turn(shared, False)
