"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan, 2002), with its operators at pymoo's rates."""

import math
from typing import NamedTuple

import numpy as np
from numpy import float32

from ..core.batch import Batch
from ..core.generator import below, fill_bits, to_single, uniform
from ..plumbing.arrays import Fields, Indices, Reals, clip, padded
from ..plumbing.jit import inline, invoke, kernel, seldom
from ..plumbing.references import by_reference
from .crowding import crowd, drop_crowded
from .pool import Pool, Slots, neighbour, settle, take_points
from .sorting import Ranking, find_fronts
from .stopping import Progress, review
from .survival import gather, last_front, list_survivors

_CROSSOVER_RATE = 0.9  # Of a pair. Each gene of it is then crossed with probability 1/2.
_MUTATION_RATE = 0.9  # Of a child. Each gene of it then mutates with probability 1/genes,
_MOST_PER_GENE = 0.5  # but at most this.
_POWER = 21  # Its distribution index, plus 1. Crossover's 16 is taken as four squares or roots.
_ONE, _TWO = float32(1), float32(2)
_LEAST_TAIL = float32(0.1)  # Its 16th power is as good as 0, but is no slow subnormal number.

STATUS = np.dtype([("members", np.int64)])


@by_reference
class NSGA2(NamedTuple):
    """The method's state."""

    status: Fields
    pool: Pool
    members: Slots  # (population,)
    progress: Progress
    scratch_ranking: Ranking
    scratch_parents: Slots  # (2, pairs)
    scratch_genes: Reals  # (2, pairs) One gene of theirs.
    scratch_bits: Indices  # (2, pairs) For each pair: whether it is crossed, and a gene's draws.


@kernel
def generation(state: NSGA2, batch: Batch) -> None:
    """Let the members and their children compete, and ask for the survivors' children."""
    pool, ranking, status, request = (
        state.pool,
        state.scratch_ranking,
        state.status[0],
        batch.request[0],
    )
    take_points(pool, batch, 0, pool.first_new, request.size)
    total = status.members + request.size
    feasible = gather(pool, ranking, state.members, status.members, request.size, 0.0)
    fronts = find_fronts(ranking, feasible)  # Its values are the pool's objectives.
    last, room = last_front(ranking, fronts, len(state.members))
    for front in range(min(last + 1, fronts)):
        crowd(ranking, front)
    if last < fronts:
        drop_crowded(ranking, ranking.sizes[last], room)
    status.members = list_survivors(pool, ranking, feasible, total, last, state.members)

    _select(state)
    _cross(state, batch.x)
    _mutate(state, batch.x)
    settle(pool, state.members, status.members, state.members, 0)
    request.size = len(state.members)
    request.settled = review(state.progress, pool, state.members, status.members)


@inline
def _select(state: NSGA2) -> None:
    """Binary tournaments, by rank and then by crowding. Each member enters two of them."""
    ranking, rng, count = state.scratch_ranking, state.pool.rng, state.status[0].members
    entrants, left, pairs = ranking.spare, 0, (len(state.members) + 1) // 2
    rank, score = ranking.rank, ranking.score
    for i in range(count):
        entrants[i] = state.members[i]
    for i in range(2 * pairs):
        winner = -1
        for _ in range(2):
            left = left - 1 if left else count - 1
            k = below(rng, left + 1)
            slot = entrants[k]
            entrants[k], entrants[left] = entrants[left], slot
            winner = slot if winner < 0 else winner
            a, b = np.uint64(slot), np.uint64(winner)
            wins = (rank[a] < rank[b]) | ((rank[a] == rank[b]) & (score[a] > score[b]))
            winner += wins * (slot - winner)
        state.scratch_parents[i % 2, i // 2] = winner


@inline
def spread(distance: float32, room: float32, u: float32) -> float32:
    """Return SBX's factor for a child, by the parents' distance and the room up to its bound."""
    tail = max(distance / (distance + _TWO * room), _LEAST_TAIL)
    for _ in range(4):
        tail *= tail
    share = u * (_TWO - tail)
    factor = share if share <= _ONE else _ONE / (_TWO - share)
    return np.sqrt(np.sqrt(np.sqrt(np.sqrt(factor))))


@inline
def _cross(state: NSGA2, children: Reals) -> None:
    """Simulated binary crossover within bounds. Children i and pairs + i have the same parents."""
    pool, parents, genes = state.pool, state.scratch_parents, state.scratch_genes
    crossing, bits = state.scratch_bits[0], state.scratch_bits[1]
    pairs = (len(state.members) + 1) // 2
    for i in range(pairs):
        crossing[i] = uniform(pool.rng) < _CROSSOVER_RATE
    for gene in range(len(children)):
        row, lower, upper = pool.x[gene], pool.lower[gene], pool.upper[gene]
        first, second, per_span = genes[0], genes[1], 1.0 / (upper - lower)
        for i in range(pairs):
            first[i], second[i] = row[np.uint64(parents[0, i])], row[np.uint64(parents[1, i])]
        fill_bits(pool.rng, bits, padded(pairs))
        for i in range((pairs + 7) // 8 * 8):
            low, high = min(first[i], second[i]), max(first[i], second[i])
            distance, u = high - low, to_single(bits[i])
            apart = float32(distance * per_span)
            downwards = spread(apart, float32((low - lower) * per_span), u)
            upwards = spread(apart, float32((upper - high) * per_span), u)
            down = 0.5 * (low + high - downwards * distance)
            up = 0.5 * (low + high + upwards * distance)
            crosses = ((bits[i] & crossing[i]) != 0) & (apart > 0)
            swaps = (bits[i] & 2) != 0
            first[i] = clip(up if swaps else down, lower, upper) if crosses else first[i]
            second[i] = clip(down if swaps else up, lower, upper) if crosses else second[i]
        those = children[gene, pairs:]
        for i in range(pairs):
            children[gene, i], those[i] = first[i], second[i]


@seldom
def polynomial_move(value: float, lower: float, upper: float, u: float) -> float:
    """Return a gene after polynomial mutation within bounds."""
    span = upper - lower
    room = (value - lower if u < 0.5 else upper - value) / span
    v = 2.0 * min(u, 1.0 - u)
    share = v + (1.0 - v) * (1.0 - room) ** _POWER
    step = 1.0 - math.exp(math.log(share) * (1.0 / _POWER))
    return clip(value + math.copysign(step * span, u - 0.5), lower, upper)


@inline
def _mutate(state: NSGA2, children: Reals) -> None:
    """An integer that would stay goes to a neighbour, and a permutation takes a move of its own."""
    pool, rng, genes, count = state.pool, state.pool.rng, len(children), len(state.members)
    gap = 1.0 / math.log1p(-min(1.0 / genes, _MOST_PER_GENE))
    i, gene, mutates = 0, -1, uniform(rng) < _MUTATION_RATE
    while True:
        gene += 1 + int(np.log(float32(1.0 - uniform(rng))) * gap)  # The distances are geometric.
        if gene >= genes:
            mutates = uniform(rng) < _MUTATION_RATE
        while gene >= genes:
            i, gene = i + 1, gene - genes
        if i >= count:
            break
        if mutates:
            value, lower, upper = children[gene, i], pool.lower[gene], pool.upper[gene]
            moved = polynomial_move(value, lower, upper, uniform(rng))
            if pool.integer[gene] and np.rint(moved) == np.rint(value):
                moved = neighbour(value, lower, upper, moved > value)
            children[gene, i] = moved
    pairs, parents = (count + 1) // 2, state.scratch_parents
    for i in range(count if pool.vary else 0):
        side, pair = i // pairs, i % pairs
        parent, mate = parents[side, pair], parents[1 - side, pair]
        invoke(
            pool.vary,
            rng,
            pool.scratch_permutations,
            pool.x,
            parent,
            mate,
            children,
            i,
            _MUTATION_RATE,
        )
