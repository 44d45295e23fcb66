"""The shortest step that satisfies linearised constraints and stays in the box."""

from typing import NamedTuple

import numpy as np

from ..plumbing.arrays import Fields, Indices, Reals, clip
from ..plumbing.jit import inline, kernel
from ..plumbing.references import by_reference

_DEPENDENT = 1e-14  # Of a row's squared length: with less outside the earlier rows, it is skipped.
_ATTEMPTS = 4
_REACH = 0.99  # The share of the way to a limit that a held gene goes: functions often fail there.
_PAUSE = 20_000_000  # Multiplications between pauses, over any number of steps.
_FEW = 16  # With no more basis vectors, looking for ones to skip does not pay.

_PROGRESS = np.dtype(
    [
        ("attempt", np.int64),
        ("turn", np.int64),  # How many rows this attempt has seen; 0 unless the step is paused.
        ("rank", np.int64),
        ("effort", np.int64),  # Since the last pause.
    ]
)


@by_reference
class Workspace(NamedTuple):
    """What `shortest_step` reads, writes and works in."""

    low: Reals  # (genes,) The limits on each gene's step.
    high: Reals  # (genes,)
    units: Reals  # (genes,) Length is measured in these. They are overwritten.
    step: Reals  # (genes,) The result.
    wanted: Reals  # (rows,) The change in each row; for an inequality, the largest allowed.
    basis: Reals  # (min(rows, genes) + 1, genes)
    support: Indices  # (genes + 1,)
    progress: Fields


def new_workspace(rows: int, genes: int) -> Workspace:
    """Return the arrays for a Jacobian of this shape."""
    low, high, units, step = np.zeros((4, genes))
    basis, support = np.zeros((min(rows, genes) + 1, genes)), np.zeros(genes + 1, np.uint32)
    return Workspace(low, high, units, step, np.zeros(rows), basis, support, np.zeros(1, _PROGRESS))


@kernel
def dot(a: Reals, b: Reals) -> float:
    """Return the inner product, summed in four strands so that the additions overlap."""
    s0 = s1 = s2 = s3 = 0.0
    for k in range(len(a) // 4):
        s0, s1 = s0 + a[4 * k] * b[4 * k], s1 + a[4 * k + 1] * b[4 * k + 1]
        s2, s3 = s2 + a[4 * k + 2] * b[4 * k + 2], s3 + a[4 * k + 3] * b[4 * k + 3]
    for k in range(len(a) & 3):
        s0 += a[np.uint64(len(a) - 1 - k)] * b[np.uint64(len(a) - 1 - k)]
    return (s0 + s1) + (s2 + s3)


@inline
def _first_overlap(q: Reals, work: Workspace, rank: int) -> int:
    """Return the first basis vector that shares a gene with ``q``. Sparse rows skip most so."""
    count = 0
    for gene in range(len(q)):
        work.support[count] = gene
        count += q[gene] != 0.0
    for k in range(rank):
        for p in range(count):
            if work.basis[k, work.support[p]] != 0.0:
                return k
    return rank


@kernel
def _impose(row: Reals, missing: float, work: Workspace) -> None:
    """Change ``row . step`` by ``missing`` and keep the rows imposed so far (Gram-Schmidt).

    A row that depends on the others, or is not finite, is left out.
    """
    progress, basis, units, step = work.progress[0], work.basis, work.units, work.step
    rank = progress.rank
    q = basis[rank]
    for gene in range(len(q)):
        q[gene] = row[gene] * units[gene]
    before, first = dot(q, q), _first_overlap(q, work, rank) if rank > _FEW else 0
    for k in range(first, rank):
        overlap = dot(q, basis[k])
        for gene in range(len(q)):
            q[gene] -= overlap * basis[k, gene]
    progress.effort += len(q) * (4 + rank - first) + rank
    after = dot(q, q)
    if not after > _DEPENDENT * before or rank == len(basis) - 1:
        return
    inverse = 1.0 / np.sqrt(after)
    for gene in range(len(q)):
        q[gene] *= inverse
        step[gene] += missing * inverse * q[gene] * units[gene]
    progress.rank += 1


@kernel
def shortest_step(jacobian: Reals, inequalities: int, work: Workspace) -> bool:
    """Overwrite ``work.step``. The first ``inequalities`` rows count only where they would break.

    A gene that would pass a limit is held just short of it, and the others are solved for again.
    Returns False if it is time for a pause. The next call then goes on from there.
    """
    step, units, rows, progress = work.step, work.units, len(jacobian), work.progress[0]
    while True:
        if not progress.turn:
            progress.rank = 0
            for gene in range(len(step)):
                step[gene] = step[gene] if progress.attempt and units[gene] == 0.0 else 0.0
        # The equalities, then the inequalities twice: imposing one can break an earlier one.
        while progress.turn < rows + inequalities:
            row = progress.turn + inequalities
            row = row if row < rows else (row - rows) % inequalities
            missing = work.wanted[row] - dot(jacobian[row], step)
            if row >= inequalities or missing < 0.0:
                _impose(jacobian[row], missing, work)
            progress.turn, progress.effort = progress.turn + 1, progress.effort + len(step)
            if progress.effort > _PAUSE:
                progress.effort = 0
                return False
        held = 0
        for gene in range(len(step)):
            if not work.low[gene] <= step[gene] <= work.high[gene]:
                step[gene] = _REACH * clip(step[gene], work.low[gene], work.high[gene])
                units[gene] = 0.0
                held += 1
        progress.turn, progress.attempt = 0, (progress.attempt + 1) % _ATTEMPTS if held else 0
        if not progress.attempt:
            return True
