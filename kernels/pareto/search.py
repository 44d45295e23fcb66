"""The default method's step: children and descents, and survival by hypervolume."""

import math
from typing import NamedTuple

import numpy as np

from ..core.batch import Batch
from ..differential.population import weigh
from ..plumbing.arrays import Fields
from ..plumbing.jit import inline, invoke, kernel
from ..plumbing.references import by_reference
from .children import SURVIVED, Brood, breed
from .pool import Pool, copy_columns, move, settle, take_points
from .population import Population, survive
from .sorting import Ranking
from .stopping import Progress, review

_BROODS = 2  # In a generation.
_BROODS_BEFORE_DESCENTS = 4

STATUS = np.dtype(
    [
        ("born", np.int64),  # Children in the brood,
        ("taken", np.int64),  # and those of them that have been evaluated.
        ("arrivals", np.int64),  # Points from descents, in the slots after theirs.
        ("for_descent", np.int64),  # The columns at the head of the batch.
        ("broods", np.int64),
        ("closing", np.int64),  # Whether the run is over, so that no more points will come.
    ]
)


@by_reference
class Search(NamedTuple):
    """The method's state."""

    status: Fields
    pool: Pool
    main: Population
    scouts: Population  # They ignore the constraints. Without any, there are no scouts.
    brood: Brood
    progress: Progress
    scratch_ranking: Ranking
    scratch_descents: Fields  # Views of the descents' arrays, which a checkpoint saves with them.
    scratch_descent_batch: Batch
    scratch_descent_best: Batch
    step_descent: int  # That kernel's address, or 0,
    descents: int  # and its state.
    round: int  # With a descent under way, children fill each batch up to a multiple of this.


@kernel
def advance(search: Search, batch: Batch) -> None:
    """Digest a batch, and ask for the next."""
    status, pool, request = search.status[0], search.pool, batch.request[0]
    descents = search.scratch_descents[0]
    if not status.broods and not status.taken:
        weigh(batch, request.size, pool.weights)
    children = max(request.size - status.for_descent, 0)
    take_points(pool, batch, status.for_descent, pool.first_new + status.taken, children)
    status.taken += children
    if descents.running and not status.closing:
        _step_descent(search, batch)
    request.completed = False
    if status.taken == status.born or status.closing:
        _renew(search, batch)
    while _descent_is_due(search):
        _step_descent(search, batch)

    status.for_descent = search.scratch_descent_batch.request[0].size if descents.running else 0
    copy_columns(search.scratch_descent_batch.x, 0, batch.x, 0, status.for_descent)
    children = status.born - status.taken
    if descents.running:
        children = min(children, -status.for_descent % search.round)
    copy_columns(search.brood.x, status.taken, batch.x, status.for_descent, children)
    request.size = status.for_descent + children


@inline
def _room_for_arrivals(search: Search) -> int:
    return len(search.pool.violation) - search.pool.first_new - len(search.main.slots)


@inline
def _descent_is_due(search: Search) -> bool:
    descents, status = search.scratch_descents[0], search.status[0]
    has_room = status.arrivals < _room_for_arrivals(search) and not status.closing
    return search.step_descent != 0 and not descents.running and descents.credit > 0.0 and has_room


@inline
def _step_descent(search: Search, batch: Batch) -> None:
    invoke(search.step_descent, search.descents, search.pool, search.main, batch)
    if not search.scratch_descents[0].running:
        _take_arrival(search)


@inline
def _take_arrival(search: Search) -> None:
    """Arrivals wait in the last slots, from the end."""
    status, pool = search.status[0], search.pool
    if search.scratch_descents[0].has_best:
        status.arrivals += 1
        take_points(pool, search.scratch_descent_best, 0, len(pool.violation) - status.arrivals, 1)


@inline
def _renew(search: Search, batch: Batch) -> None:
    """Let the new points compete, and breed again."""
    status, descents, main = search.status[0], search.scratch_descents[0], search.main
    if status.closing and descents.running:
        _take_arrival(search)
    _compete(search)
    size, part = len(main.slots), status.broods % _BROODS
    if part == 0:
        request, count = batch.request[0], main.status[0].count
        request.completed = True
        request.settled = review(search.progress, search.pool, main.slots, count)
    if status.broods >= _BROODS_BEFORE_DESCENTS:
        earned = status.taken * descents.share / (1.0 - descents.share)
        descents.credit = min(descents.credit, 0.0) + earned
    status.broods += 1
    status.born = size * (part + 1) // _BROODS - size * part // _BROODS
    status.taken = 0
    status.arrivals = 0
    breed(search.brood, search.pool, main, search.scouts, status.born)


@inline
def _compete(search: Search) -> None:
    """Both populations choose among all new points. A child on the front credits its way."""
    status, pool, main, scouts = search.status[0], search.pool, search.main, search.scouts
    for k in range(status.arrivals):
        move(pool, len(pool.violation) - status.arrivals + k, pool.first_new + status.taken + k)
    new = status.taken + status.arrivals
    survive(main, pool, search.scratch_ranking, new, 0.0)
    for i in range(main.status[0].count if status.broods else 0):
        child = main.slots[i] - pool.first_new
        if 0 <= child < status.taken and main.rank[i] == 0:
            search.brood.counts[SURVIVED, search.brood.ways[child]] += 1.0
    if len(scouts.slots):
        survive(scouts, pool, search.scratch_ranking, new, math.inf)
    settle(pool, main.slots, main.status[0].count, scouts.slots, scouts.status[0].count)
