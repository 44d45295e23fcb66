"""A descent from a recombination of good optima."""

from ...core.batch import Batch
from ...plumbing.jit import kernel
from ..local_search import ask_descent
from ..starts import NEARBY_STEP, recombine, write_parent
from ..state import Shared

_LEAST_OPTIMA = 2  # Besides the best.


@kernel
def ask(no_state: int, shared: Shared, batch: Batch) -> None:
    """Ask for the child, once there are optima enough to recombine."""
    if shared.stopping.evidence[0].other_optima >= _LEAST_OPTIMA:
        parent = write_parent(shared.scratch_mutator, shared.archive, batch.x)
        recombine(shared.scratch_mutator, shared.archive, parent, batch.x)
        ask_descent(shared, batch, 1, parent, NEARBY_STEP)
