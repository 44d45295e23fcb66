"""Method 12: the population lives in the cube [-1, 1]^n, which a decoder maps to feasible points.

A point y picks the ray from a feasible reference to the point y / max |y| of the box's surface.
The decoder scans the ray at even steps and bisects each step on which feasibility changes. Then
max |y| picks the position along the feasible pieces, laid end to end.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.batch import Batch, sample_box
from ..plumbing.arrays import Reals, clip, copy_point
from ..plumbing.jit import inline, kernel
from ..plumbing.references import by_reference
from .evolver import Evolver, evolve, first_usable, score_by_feasibility

# What the batch holds. From SCAN on, the phase counts the bisections.
SEEK, DECODED, SCAN = -2, -1, 0


@by_reference
class Decoder(NamedTuple):
    """Positions on a ray run from 0 at the reference to 1 at the box's surface."""

    seeker: Evolver  # Looks for the reference, in the box.
    evolver: Evolver  # Works in the cube.
    bisections: int
    phase: NDArray[np.int64]  # (1,)
    reference: Reals  # (genes, 1)
    inside: NDArray[np.bool_]  # (size, steps + 1) Whether each scanned position is feasible.
    reach: Reals  # (size, steps) The share of each step known to be feasible, from a feasible end.
    scratch_rays: Reals  # (size, genes)


def new_decoder(seeker: Evolver, evolver: Evolver, steps: int, bisections: int) -> Decoder:
    """Return the state before the first generation, with uniform points in the cube."""
    pool = evolver.breeder.pool
    size, genes = pool.size, len(pool.x)
    sample_box(pool.rng, pool.lower, pool.upper, pool.x, size)
    return Decoder(
        seeker=seeker,
        evolver=evolver,
        bisections=bisections,
        phase=np.array([SEEK], np.int64),
        reference=np.zeros((genes, 1)),
        inside=np.ones((size, steps + 1), np.bool_),
        reach=np.zeros((size, steps)),
        scratch_rays=np.zeros((size, genes)),
    )


@inline
def _largest(y: Reals, i: int) -> float:
    largest = 0.0
    for gene in range(y.shape[0]):
        largest = max(largest, abs(y[gene, i]))
    return largest


@inline
def _aim_rays(state: Decoder) -> None:
    cube, box = state.evolver.breeder.pool, state.seeker.breeder.pool
    for i in range(cube.size):
        largest = max(_largest(cube.x, i), 1e-300)
        for gene in range(cube.x.shape[0]):
            share = 0.5 + 0.5 * cube.x[gene, i] / largest
            surface = box.lower[gene] + share * (box.upper[gene] - box.lower[gene])
            state.scratch_rays[i, gene] = surface - state.reference[gene, 0]


@inline
def _within_step(inside: NDArray[np.bool_], i: int, step: int, share: float) -> float:
    """Return the position that is ``share`` of a step away from the step's feasible end."""
    return (step + (share if inside[i, step] else 1.0 - share)) / (inside.shape[1] - 1)


@inline
def position_along_pieces(inside: NDArray[np.bool_], reach: Reals, i: int, share: float) -> float:
    """Return the position before which lies ``share`` of the ray's feasible length."""
    steps, total, position = reach.shape[1], 0.0, 0.0
    for step in range(steps):
        total += reach[i, step]
    left = share * total
    for step in range(steps):
        if reach[i, step] > 0.0:
            start = 0.0 if inside[i, step] else 1.0 - reach[i, step]
            position = (step + start + min(left, reach[i, step])) / steps
            left -= reach[i, step]
            if left <= 0.0:
                break
    return position


@inline
def _digest_probes(state: Decoder, batch: Batch, phase: int) -> int:
    """Note what the scan or a bisection found, and return on how many steps feasibility changes."""
    inside, reach, violation = state.inside, state.reach, batch.violation
    half, probe, changes = 0.5**phase, 0, 0
    for i in range(reach.shape[0]):
        for step in range(reach.shape[1]):
            if phase == SCAN:
                inside[i, step + 1] = violation[probe] == 0.0
                reach[i, step] = inside[i, step] and inside[i, step + 1]
                probe += 1
            elif inside[i, step] != inside[i, step + 1]:
                reach[i, step] += half * (violation[probe] == 0.0)
                probe += 1
            changes += inside[i, step] != inside[i, step + 1]
    return changes


@inline
def _ask(state: Decoder, batch: Batch, phase: int) -> None:
    """Fill the batch for a phase. Only decoded points need the objective."""
    cube, box = state.evolver.breeder.pool, state.seeker.breeder.pool
    inside, reach, count = state.inside, state.reach, 0
    reference, rays, x = state.reference, state.scratch_rays, batch.x
    lower, upper, half, steps = box.lower, box.upper, 0.5**phase, reach.shape[1]
    _aim_rays(state)
    for i in range(cube.size):
        for step in range(1 if phase == DECODED else steps):
            if phase == DECODED:
                position = position_along_pieces(inside, reach, i, _largest(cube.x, i))
            elif phase == SCAN:
                position = (step + 1) / steps
            elif inside[i, step] != inside[i, step + 1]:
                position = _within_step(inside, i, step, reach[i, step] + half)
            else:
                continue
            for gene in range(x.shape[0]):
                value = reference[gene, 0] + position * rays[i, gene]
                x[gene, count] = clip(value, lower[gene], upper[gene])
            count += 1
    state.phase[0] = phase
    batch.request[0].size, batch.request[0].level = count, 0.0 if phase == DECODED else -1.0


@kernel
def homomorphous(state: Decoder, batch: Batch) -> None:
    """Until a point is feasible, the feasibility ranking looks for one."""
    phase, box = state.phase[0], state.seeker.breeder.pool
    batch.request[0].completed = phase < SCAN
    following = SCAN
    if phase == SEEK:
        found = first_usable(batch, box.size)
        if found < 0:
            score_by_feasibility(box, batch)
            evolve(state.seeker)
            for i in range(box.size):
                copy_point(box.x, i, batch.x, i)
            return
        copy_point(batch.x, found, state.reference, 0)
    elif phase == DECODED:  # A point can be infeasible, in a gap that the scan stepped over.
        score_by_feasibility(state.evolver.breeder.pool, batch)
        evolve(state.evolver)
    else:
        changes = _digest_probes(state, batch, phase)
        following = phase + 1 if changes and phase < state.bisections else DECODED
    _ask(state, batch, following)
