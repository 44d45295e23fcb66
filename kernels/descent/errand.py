"""How any descent is started, stepped and heard from.

Its caller has the start evaluated in column 0 of the batch, sets ``phase`` to `START`, and calls
the descent's ``step(state, batch)``. From then on the descent writes ``x``, ``size`` and ``level``
of the batch, and is called again with the values. It may pause. At its end it sets ``phase`` to
`ENDED`, asks for no points, and sets ``request.settled`` to 2. The caller may drop it between
any two calls, and start it again elsewhere.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..plumbing.arrays import Fields, Reals
from ..plumbing.references import by_reference

START, RUNNING, ENDED = range(3)

_STATUS = np.dtype(
    [
        ("phase", np.int64),
        # Wishes of the caller, which a descent may ignore.
        ("reach", np.float64),  # The length of the first step, as a share of the box.
        ("blur", np.float64),  # Above 0, differences start this wide, to see past ripples.
        ("separable", np.int64),  # Whether to learn each gene's curvature on its own.
        ("hurry", np.int64),  # Whether to end as soon as its point is feasible.
        ("exact", np.int64),  # Whether the user's linear equalities are to be met exactly.
        # Reports of the descent.
        ("iterations", np.int64),
        ("converged", np.int64),  # Whether it has come to where its model expects no more gain.
        ("f", np.float64),  # Of the best point since the start.
        ("violation", np.float64),
        ("merit", np.float64),  # What the present point is likely to be worth once it is feasible,
        ("promise", np.float64),  # and what the next step should gain. Infinite if unknown.
    ]
)


@by_reference
class Errand(NamedTuple):
    """What a descent shares with its caller."""

    status: Fields
    x: Reals  # (genes, 1) The best point since the start. Integer genes never move.
    prices: Reals  # (2, constraints) Each one's multiplier, and the size that one would have.
    refused: NDArray[np.int64]  # (1,) If not 0, the objective is wanted at feasible points only.


def new_errand(genes: int, constraints: int) -> Errand:
    """Return an errand that starts with the next batch."""
    status = np.zeros(1, _STATUS)
    status["reach"], status["merit"] = 0.1, math.nan
    return Errand(status, np.zeros((genes, 1)), np.zeros((2, constraints)), np.zeros(1, np.int64))
