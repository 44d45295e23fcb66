"""The user's linear equalities, which an answer meets exactly and not just within the tolerance.

A point at the edge of the tolerance has a lower objective, so the run's record would prefer it.
"""

import math

from ..core.batch import Batch
from ..plumbing.jit import kernel
from .noise import keep_answer
from .state import Colony

_ROUNDING = 1e-12  # Of the magnitudes of a row's terms.
_ATTEMPTS = 3  # Descents. If none meets the rows exactly, the tolerance is needed after all.


@kernel
def insist(colony: Colony, batch: Batch) -> None:
    """Add the rows' residuals to the batch's violations, and keep the best point that has none."""
    status, errand, rows = colony.status[0], colony.errand.status[0], colony.scratch_exact
    if status.descents >= _ATTEMPTS and not status.answered and status.loose < math.inf:
        errand.exact = 0
    for i in range(batch.request[0].size if errand.exact else 0):
        if batch.violation[i] == 0.0:
            status.loose = min(status.loose, batch.f[i])
        for k in range(len(rows)):
            terms = 1e-3
            for gene in range(len(batch.x)):
                terms += abs(rows[k, 1 + gene] * batch.x[gene, i])
            batch.violation[i] += max(abs(batch.g[int(rows[k, 0]), i]) - _ROUNDING * terms, 0.0)
        if batch.violation[i] == 0.0 and batch.f[i] < status.answer_f and not status.noise > 0.0:
            keep_answer(colony, batch, i, batch.f[i])
