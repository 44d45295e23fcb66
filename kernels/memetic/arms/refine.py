"""A descent from a best point that none has refined, such as one of the population's."""

from ...core.batch import Batch
from ...plumbing.arrays import copy_point
from ...plumbing.jit import inline
from ..local_search import ask_descent
from ..state import Shared

_FIRST_STEP = 0.01  # Of the box. The start is likely to be near an optimum already.


@inline
def ask(no_state: int, shared: Shared, batch: Batch) -> None:
    """Ask for the best point, if it is due."""
    archive, best = shared.archive, shared.archive.best[0]
    if archive.entries[best].unrefined:
        archive.entries[best].unrefined = False
        copy_point(archive.x, best, batch.x, 0)
        ask_descent(shared, batch, 1, best, _FIRST_STEP)
