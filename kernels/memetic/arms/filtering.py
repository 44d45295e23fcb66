"""Implicit filtering: a descent whose differences start wide, to see past ripples."""

from ...core.batch import Batch
from ...plumbing.jit import kernel
from ..archive import NOWHERE
from ..local_search import ask_descent
from ..mutation import log_uniform
from ..starts import any_first_step, recombine, write_parent, write_sample
from ..state import Shared, is_noisy

_LEAST_STENCIL, _MOST_STENCIL = 0.1, 0.25  # As shares of the box.
_MANY_OPTIMA = 3  # From so many other optima, the archive is a better start than a random point.


@kernel
def ask(no_state: int, shared: Shared, batch: Batch) -> None:
    """Ask for the start."""
    mutator, archive, options = shared.scratch_mutator, shared.archive, shared.interface.options[0]
    count, parent = 1, NOWHERE
    if is_noisy(shared):
        parent = write_parent(mutator, archive, batch.x)
    elif shared.stopping.evidence[0].other_optima >= _MANY_OPTIMA:
        parent = write_parent(mutator, archive, batch.x)
        recombine(mutator, archive, parent, batch.x)
    else:
        count = write_sample(mutator, batch)
    ask_descent(shared, batch, count, parent, any_first_step(mutator))
    options.stencil = log_uniform(mutator.rng, _LEAST_STENCIL, _MOST_STENCIL)
