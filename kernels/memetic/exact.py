"""The user's linear equalities, which an answer meets exactly and not just within the tolerance.

A point at the edge of the tolerance has a lower objective, so the run's record would prefer it.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.batch import Batch
from ..plumbing.arrays import Reals
from ..plumbing.jit import inline, kernel
from ..plumbing.references import by_reference
from .answer import keep_answer
from .state import Shared, is_noisy

_ROUNDING = 1e-12  # Of the magnitudes of a row's terms,
_LEAST_TERMS = 1e-3  # which count as at least this, since they may all be 0.
_ATTEMPTS = 3  # Descents. If none meets the rows exactly, the tolerance is needed after all.


@by_reference
class ExactRows(NamedTuple):
    """The equalities, and what meeting them exactly costs."""

    rows: NDArray[np.int64]  # (equalities,) Their places among the constraints.
    slopes: Reals  # (equalities, genes)
    loose_f: Reals  # (1,) The best objective within their tolerance.


@inline
def _residual(exact: ExactRows, batch: Batch, i: int) -> float:
    """Return by how much a point misses the equalities, beyond rounding."""
    total = 0.0
    for k in range(len(exact.rows)):
        terms = _LEAST_TERMS
        for gene in range(len(batch.x)):
            terms += abs(exact.slopes[k, gene] * batch.x[gene, i])
        total += max(abs(batch.g[exact.rows[k], i]) - _ROUNDING * terms, 0.0)
    return total


@kernel
def enforce_equalities(exact: ExactRows, shared: Shared, batch: Batch) -> None:
    """Add the residuals to the batch's violations, and keep the best point that has none."""
    options, answer = shared.interface.options[0], shared.answer.status[0]
    only_loosely = exact.loose_f[0] < math.inf and not answer.valid
    if only_loosely and shared.stopping.evidence[0].descents >= _ATTEMPTS:
        options.strict_equalities = False
    if not options.strict_equalities:
        return
    for i in range(batch.request[0].size):
        if batch.violation[i] == 0.0:
            exact.loose_f[0] = min(exact.loose_f[0], batch.f[i])
        batch.violation[i] += _residual(exact, batch, i)
        if batch.violation[i] == 0.0 and batch.f[i] < answer.f and not is_noisy(shared):
            keep_answer(shared.answer, batch, i, batch.f[i])
