"""Elitist clearing (section 5.2), the niching method of Petrowski (1996)."""

import numpy as np
from numpy.typing import NDArray

from ..plumbing.arrays import LANES, copy_point, padded
from ..plumbing.jit import inline, kernel
from .pool import Pool, Stage
from .selection import accumulate, rank_fitness

Singles = NDArray[np.float32]  # Twice as many fit in a vector, and distances need few digits.


@inline
def _scale_to_cube(pool: Pool, count: int, cube: Singles) -> None:
    """Overwrite ``cube`` with the leading ranks, in a box whose sides are 1 or 0."""
    for gene in range(pool.x.shape[0]):
        lower, width = pool.lower[gene], pool.upper[gene] - pool.lower[gene]
        scale = 1.0 / width if width > 1e-300 else 0.0
        for r in range(count):
            cube[gene, r] = (pool.x[gene, pool.order[r]] - lower) * scale
        for r in range(count, padded(count)):
            cube[gene, r] = 0.0


@inline
def _square_distances(cube: Singles, centre: int, start: int, stop: int, out: Singles) -> None:
    """Overwrite ``out[start:stop]`` with the squared distances to the column ``centre``."""
    genes, columns = cube.shape[0], range(np.uint32(start), np.uint32(stop))
    for r in columns:
        out[r] = 0.0
    for quad in range(genes // 4):  # Four genes to a pass quarter the traffic to out.
        a, b, c, d = cube[4 * quad], cube[4 * quad + 1], cube[4 * quad + 2], cube[4 * quad + 3]
        a0, b0, c0, d0 = a[centre], b[centre], c[centre], d[centre]
        for r in columns:
            p, q, s, t = a[r] - a0, b[r] - b0, c[r] - c0, d[r] - d0
            out[r] += (p * p + q * q) + (s * s + t * t)
    for gene in range(genes - genes % 4, genes):
        a0 = cube[gene, centre]
        for r in columns:
            out[r] += (cube[gene, r] - a0) * (cube[gene, r] - a0)


@kernel
def clearing(pool: Pool, stage: Stage) -> None:
    """Leave each niche's winners the fitness of their rank, and move its losers behind with none.

    ``stage.settings`` holds the radius and the capacity. The feasible winners among as many leading
    ranks as ``stage.memory`` has columns are copied there, to survive.
    """
    selection, order = pool.selection[0], pool.order
    count, capacity = selection.eligible, int(stage.settings[1])
    limit = np.float32(stage.settings[0] ** 2)
    cube, squares = pool.scratch_parents.view(np.float32), pool.scratch.reals[0].view(np.float32)
    lost, losers = pool.scratch.indices[0], pool.scratch.indices[1]
    _scale_to_cube(pool, count, cube)
    for r in range(padded(count)):
        lost[r] = 0

    cleared = survivors = 0
    for rank in range(count):
        i = order[rank]
        if lost[rank]:
            losers[cleared] = i
            cleared += 1
            continue
        place = rank - cleared
        order[place], pool.shares[place] = i, rank_fitness(rank + 1, count, selection.pressure)
        if place == survivors and rank < stage.memory.shape[1] and pool.violation[i] == 0.0:
            copy_point(pool.x, i, stage.memory, survivors)
            survivors += 1

        start, stop = (rank + 1) // LANES * LANES, padded(count)
        _square_distances(cube, rank, start, stop, squares)
        if capacity == 1:  # Marks on the ranks already passed are never read.
            for r in range(np.uint32(start), np.uint32(stop)):
                lost[r] |= np.uint32(squares[r] < limit)
        else:
            members = 1
            for later in range(rank + 1, count):
                if squares[later] < limit and not lost[later]:
                    members += 1
                    lost[later] = members > capacity

    for k in range(cleared):
        order[count - cleared + k] = losers[k]
    accumulate(pool.shares, count - cleared, pool.size)
    selection.tabulated, selection.survivors = count, survivors
