"""A descent that sees past ripples, in one of two ways.

Mostly it is implicit filtering: the differences start wide, and narrow at each stall. But where
ripples have kept every descent from converging, a diagonal Hessian often still finds the trend.
"""

from ...core.batch import Batch
from ...core.generator import uniform
from ...plumbing.jit import inline
from ..archive import NOWHERE
from ..local_search import ask_descent
from ..mutation import log_uniform
from ..starts import any_first_step, recombine, write_parent, write_sample
from ..state import Shared

_LEAST_STENCIL, _MOST_STENCIL = 0.1, 0.25  # As shares of the box.
_DIAGONAL = 0.7  # Its probability, if no descent has converged at the best point.
_MANY_OPTIMA = 3  # From so many other optima, the archive is a better start than a random point.


@inline
def ask(no_state: int, shared: Shared, batch: Batch) -> None:
    """Ask for the start, and choose the way."""
    mutator, archive, options = shared.scratch_mutator, shared.archive, shared.interface.options[0]
    count, parent = 1, NOWHERE
    if shared.stopping.evidence[0].other_optima >= _MANY_OPTIMA:
        parent = write_parent(mutator, archive, batch.x)
        recombine(mutator, archive, parent, batch.x)
    else:
        count = write_sample(mutator, batch)
    ask_descent(shared, batch, count, parent, any_first_step(mutator))
    if not archive.entries[archive.best[0]].converged and uniform(mutator.rng) < _DIAGONAL:
        options.diagonal = True
    else:
        options.stencil = log_uniform(mutator.rng, _LEAST_STENCIL, _MOST_STENCIL)
