"""Which points survive: feasible ones by their fronts, and then the others by their violation.

That is Deb's rule. A method thins the one front that does not fit in its own way.
"""

import numpy as np

from ..plumbing.jit import inline, seldom
from .pool import Pool, Slots, has_objectives
from .sorting import Ranking, sort

DROPPED = 2**40  # The rank of a point that has been thinned out.


@seldom
def gather(pool: Pool, ranking: Ranking, members: Slots, count: int, new: int, level: float) -> int:
    """List the members and the new points in ``order``, and return how many count as feasible.

    Those come first, in their own order. They may have a violation up to ``level``.
    """
    feasible, last = 0, count + new - 1
    for i in range(count + new):
        slot = members[i] if i < count else pool.first_new + i - count
        violation = pool.violation[slot]
        if violation == 0.0 or (violation <= level and has_objectives(pool, slot)):
            ranking.order[feasible] = slot
            feasible += 1
        else:
            ranking.order[last] = slot
            last -= 1
    return feasible


@inline
def last_front(ranking: Ranking, fronts: int, keep: int) -> tuple[int, int]:
    """Return the first front that does not fit, or the number of fronts; and the room left."""
    front = 0
    while front < fronts and ranking.sizes[front] <= keep:
        keep -= ranking.sizes[front]
        front += 1
    return front, keep


@seldom
def list_survivors(
    pool: Pool, ranking: Ranking, feasible: int, total: int, last: int, members: Slots
) -> int:
    """Overwrite ``members`` with the feasible points up to a front, and fill it up with others.

    Returns their number. Each of the others has a rank to itself.
    """
    count = 0
    for i in range(feasible):
        slot = ranking.spare[np.uint64(count)] = ranking.order[i]
        count += ranking.rank[np.uint64(slot)] <= last
    for i in range(count):
        members[i] = ranking.spare[i]
    others, wanted = ranking.order[feasible:], min(len(members) - count, total - feasible)
    for i in range(total - feasible if wanted else 0):
        ranking.key[others[i]], ranking.tie[others[i]] = pool.violation[others[i]], 0.0
    sort(ranking, others, total - feasible if wanted else 0)
    for i in range(wanted):
        members[count + i] = others[i]
        ranking.rank[others[i]] = total + i
        ranking.score[others[i]] = 0.0
    return count + wanted
