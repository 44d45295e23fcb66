"""The test for noise: the first feasible best point is evaluated again."""

import math

from ...core.batch import Batch
from ...plumbing.arrays import Reals, copy_point
from ...plumbing.jit import inline
from ..state import Shared, end_turn, is_noisy

_REPEATS = 7  # To measure the noise, once a single repeat has shown some.
_ROUNDING = 1e-13  # Of the objective. A sum in another order may differ by this much.
_QUARTILE = 0.45  # Of the distance between two normal values, in their standard deviation.


@inline
def ask(no_state: int, shared: Shared, batch: Batch) -> None:
    """Ask for the best point, if the test is due."""
    archive = shared.archive
    best = archive.entries[archive.best[0]]
    if not shared.noise[0].tested and best.violation == 0.0 and abs(best.f) < math.inf:
        shared.turn[0].repeating = True
        shared.noise[0].first_value = best.f
        batch.request[0].size = _REPEATS if is_noisy(shared) else 1
        for i in range(batch.request[0].size):
            copy_point(archive.x, archive.best[0], batch.x, i)


@inline
def _lower_quartile_of_distances(values: Reals, count: int) -> float:
    """Over all pairs of finite values. It is 0 if most are equal, whatever the others are."""
    quartile = math.inf
    for pair in range(count * count):
        distance, balance = abs(values[pair // count] - values[pair % count]), 0
        for i in range(count):
            for k in range(i):
                other = abs(values[i] - values[k])
                balance += 3 if other <= distance else -1 if other < math.inf else 0
        if balance >= 0 and pair // count != pair % count and distance < quartile:
            quartile = distance
    return quartile if quartile < math.inf else 0.0


@inline
def take(no_state: int, shared: Shared, batch: Batch) -> None:
    """Measure the noise. Repeats that fail, also by a huge number, do not count as noise."""
    noise, count = shared.noise[0], batch.request[0].size
    batch.f[count] = noise.first_value
    deviation = _lower_quartile_of_distances(batch.f, count + 1) / _QUARTILE
    noise.deviation = deviation if deviation > _ROUNDING * abs(noise.first_value) else 0.0
    noise.tested = count > 1 or not is_noisy(shared)
    end_turn(shared, False)
