"""Basin hopping: a descent from a mutant of a good optimum."""

from ...core.batch import Batch
from ...plumbing.jit import inline
from ..local_search import ask_descent
from ..mutation import log_uniform, mutate
from ..starts import HOP_PRECISION, NEARBY_STEP, write_parent
from ..state import Shared


@inline
def ask(no_state: int, shared: Shared, batch: Batch) -> None:
    """Ask for the mutant. Mostly few of its genes have changed, and at most about half."""
    mutator = shared.scratch_mutator
    parent = write_parent(mutator, shared.archive, batch.x)
    for _ in range(int(log_uniform(mutator.rng, 1.0, 1.0 + len(batch.x) / 2) + 0.5)):
        mutate(mutator, shared.archive, parent, batch.x, 0, HOP_PRECISION)
    ask_descent(shared, batch, 1, parent, NEARBY_STEP)
