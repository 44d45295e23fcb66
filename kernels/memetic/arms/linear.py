"""The opening turn on a problem that may be linear. Python does the work, during pauses."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.batch import Batch
from ...descent.interface import ENDED
from ...plumbing.jit import inline
from ...plumbing.references import by_reference
from ..archive import NOWHERE, admit, is_gain
from ..state import Shared, end_turn


@by_reference
class Linear(NamedTuple):
    """The arm's state."""

    ended_at: NDArray[np.int64]  # (1,) The effort at the end of its turn.


def new_state(batch: Batch) -> Linear:
    """Return the state before the turn."""
    return Linear(np.zeros(1, np.int64))


@inline
def take(linear: Linear, shared: Shared, batch: Batch) -> None:
    """Pause until Python reports its end, as a descent would, and then keep its point."""
    archive, x, report = shared.archive, shared.interface.x, shared.interface.report[0]
    batch.request[0].size = 0
    if report.phase != ENDED:
        return
    gained = is_gain(archive, x, 0, report.f, report.violation)
    k = admit(archive, x, 0, report.f, report.violation, archive.best[0])
    end_turn(shared, gained)
    linear.ended_at[0] = shared.budget.effort[0]
    if report.converged:
        shared.stopping.evidence[0].modelled_at = shared.budget.effort[0]
        if k != NOWHERE:
            archive.entries[k].unrefined = False
            archive.entries[k].converged = True
