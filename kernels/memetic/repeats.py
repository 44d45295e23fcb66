"""What several evaluations of one point say of it."""

import math

from ..core.batch import Batch
from ..plumbing.jit import seldom

# A value stands for a failure, and is no noise, if it exceeds the lowest
_FAR = 10.0  # by this many times that one's magnitude, which counts as at least 1,
_APART = 1e3  # and by this many times as much as the second lowest does.


@seldom
def summarise(batch: Batch, first: int, stop: int) -> tuple[int, int, float, float]:
    """Of the columns that have not failed: how many, the lowest, their mean and deviation."""
    lowest, least, second = first, math.inf, math.inf
    for i in range(first, stop):
        if -math.inf < batch.f[i] < least:
            lowest, least, second = i, batch.f[i], least
        elif least <= batch.f[i] < second:
            second = batch.f[i]
    allowed = max(_FAR * max(abs(least), 1.0), _APART * (second - least))
    count, total, squares = 0, 0.0, 0.0
    for i in range(first, stop):
        excess = batch.f[i] - least
        if 0.0 <= excess <= allowed and excess < math.inf:
            count += 1
            total += excess
            squares += excess * excess
    variance = (squares - total * total / count) / (count - 1) if count > 1 else 0.0
    return count, lowest, least + total / count, math.sqrt(max(variance, 0.0))
