"""One generation of the differential method."""

from typing import NamedTuple

import numpy as np

from ...core.batch import Batch
from ...differential.generation import restart
from ...plumbing.arrays import Fields, Reals
from ...plumbing.jit import inline, invoke
from ...plumbing.references import by_reference
from ..archive import keep_best
from ..state import Shared, end_turn, is_noisy

_STATUS = np.dtype(
    [
        ("size", np.int64),  # The request for the children,
        ("level", np.float64),
        ("repairing", np.int64),  # and whether their generation has gone on to further batches.
        ("gained", np.int64),  # In this generation.
    ]
)


@by_reference
class Children(NamedTuple):
    """The next generation, which waits while other arms have the batch."""

    status: Fields
    x: Reals  # (genes, width)


def new_state(batch: Batch) -> Children:
    """Set aside the first population, which the batch holds."""
    request = batch.request[0]
    return Children(np.array([(request["size"], request["level"], 0, 0)], _STATUS), batch.x.copy())


@inline
def _copy_columns(source: Reals, target: Reals, count: int) -> None:
    for gene in range(len(source)):
        for i in range(count):
            target[gene, i] = source[gene, i]


@inline
def ask(children: Children, shared: Shared, batch: Batch) -> None:
    """Ask for the children, or for a new population if noise has ended the last."""
    status, request = children.status[0], batch.request[0]
    if shared.noise[0].restart_due:
        shared.noise[0].restart_due = False
        restart(shared.scratch_evolution, batch)
    else:
        request.size, request.level = status.size, status.level
        _copy_columns(children.x, batch.x, status.size)
    status.gained = False


@inline
def take(children: Children, shared: Shared, batch: Batch) -> None:
    """Show the points to the archive, and let the differential method go on."""
    status, request, evidence = children.status[0], batch.request[0], shared.stopping.evidence[0]
    archive, watch = shared.archive, shared.scratch_evolution.watch[0]
    if request.size and not is_noisy(shared) and keep_best(archive, batch, shared.free == 0):
        status.gained = True
        if shared.stopping.patience:  # Its restarts have proved worthwhile.
            evidence.population_spent = False
    best = archive.entries[archive.best[0]]
    if best.converged and best.violation == 0.0:  # No population need converge to it or to worse.
        watch.best = min(watch.best, best.f)

    # The method reads these two flags as it left them, and other arms have overwritten them.
    request.completed = not status.repairing
    request.settled = evidence.population_spent
    invoke(shared.breed.kernel, shared.breed.state, batch)
    evidence.population_spent = request.settled
    status.repairing = not request.completed
    if request.completed:
        status.size, status.level = request.size, request.level
        _copy_columns(batch.x, children.x, status.size)
        end_turn(shared, status.gained != 0)
