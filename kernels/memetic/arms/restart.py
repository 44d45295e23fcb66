"""Multistart: a descent from the best of a few random points."""

from ...core.batch import Batch
from ...plumbing.jit import seldom
from ..archive import NOWHERE
from ..local_search import ask_descent
from ..starts import any_first_step, write_sample
from ..state import Shared


@seldom
def ask(no_state: int, shared: Shared, batch: Batch) -> None:
    """Ask for the sample. Only these descents are evidence for the stopping rule."""
    count = write_sample(shared.scratch_mutator, batch)
    ask_descent(shared, batch, count, NOWHERE, any_first_step(shared.scratch_mutator))
    shared.local[0].independent = True
