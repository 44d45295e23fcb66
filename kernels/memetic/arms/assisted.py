"""Turns that Python takes, during pauses: HiGHS's and SCIP's work on the problem's structure."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.batch import Batch
from ...descent.interface import ENDED, START
from ...plumbing.arrays import copy_point
from ...plumbing.jit import seldom
from ...plumbing.references import by_reference
from ..archive import NOWHERE, admit, is_gain
from ..local_search import ask_descent
from ..starts import NEARBY_STEP
from ..state import Shared, end_turn


@by_reference
class Assisted(NamedTuple):
    """The arm's state."""

    ended_at: NDArray[np.int64]  # (1,) The effort at the end of its last turn.
    wants_descent: NDArray[np.int64]  # (1,) Whether its points are only starts.


def new_state(batch: Batch) -> Assisted:
    """Return the state before any turn."""
    return Assisted(np.zeros(1, np.int64), np.zeros(1, np.int64))


@seldom
def ask(assisted: Assisted, shared: Shared, batch: Batch) -> None:
    """Ask for the best point, whose values Python begins with."""
    copy_point(shared.archive.x, shared.archive.best[0], batch.x, 0)
    batch.request[0].size = 1
    shared.interface.report[0].phase = START


@seldom
def take(assisted: Assisted, shared: Shared, batch: Batch) -> None:
    """Pause until Python reports its end, as a descent would, and then keep its point."""
    archive, x, report = shared.archive, shared.interface.x, shared.interface.report[0]
    batch.request[0].size = 0
    if report.phase != ENDED:
        return
    if assisted.wants_descent[0]:
        copy_point(x, 0, batch.x, 0)
        ask_descent(shared, batch, 1, NOWHERE, NEARBY_STEP)
        return
    gained = is_gain(archive, x, 0, report.f, report.violation)
    k = admit(archive, x, 0, report.f, report.violation, archive.best[0])
    end_turn(shared, gained)
    assisted.ended_at[0] = shared.budget.effort[0]
    if report.converged:
        shared.stopping.evidence[0].modelled_at = shared.budget.effort[0]
        if k != NOWHERE:
            archive.entries[k].unrefined = False
            archive.entries[k].converged = True
