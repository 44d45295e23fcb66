"""The shortest step that satisfies linearised constraints and stays in the box."""

from typing import NamedTuple

import numpy as np

from ..plumbing.arrays import Reals, clip
from ..plumbing.jit import kernel
from ..plumbing.references import by_reference

_DEPENDENT = 1e-14  # Of a row's squared length: with less outside the earlier rows, it is skipped.
_ATTEMPTS = 4
_REACH = 0.99  # The share of the way to a limit that a held gene goes: functions often fail there.


@by_reference
class Workspace(NamedTuple):
    """What `shortest_step` reads, writes and works in."""

    low: Reals  # (genes,) The limits on each gene's step.
    high: Reals  # (genes,)
    units: Reals  # (genes,) Length is measured in these. They are overwritten.
    step: Reals  # (genes,) The result.
    wanted: Reals  # (rows,) The change in each row; for an inequality, the largest allowed.
    basis: Reals  # (min(rows, genes) + 1, genes)


def new_workspace(rows: int, genes: int) -> Workspace:
    """Return the arrays for a Jacobian of this shape."""
    low, high, units, step = np.zeros((4, genes))
    return Workspace(
        low, high, units, step, np.zeros(rows), np.zeros((min(rows, genes) + 1, genes))
    )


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


@kernel
def _impose(row: Reals, missing: float, units: Reals, basis: Reals, rank: int, step: Reals) -> int:
    """Change ``row . step`` by ``missing`` and keep the rows imposed so far (Gram-Schmidt).

    Returns the new rank. It stays the same if the row depends on the others or is not finite.
    """
    q = basis[rank]
    for gene in range(len(q)):
        q[gene] = row[gene] * units[gene]
    before = dot(q, q)
    for k in range(rank):
        overlap = dot(q, basis[k])
        for gene in range(len(q)):
            q[gene] -= overlap * basis[k, gene]
    after = dot(q, q)
    if not after > _DEPENDENT * before or rank == len(basis) - 1:
        return rank
    inverse = 1.0 / np.sqrt(after)
    for gene in range(len(q)):
        q[gene] *= inverse
        step[gene] += missing * inverse * q[gene] * units[gene]
    return rank + 1


@kernel
def shortest_step(jacobian: Reals, inequalities: int, work: Workspace) -> None:
    """Overwrite ``work.step``. The first ``inequalities`` rows count only where they would break.

    A gene that would pass a limit is held just short of it, and the others are solved for again.
    """
    step, units, rows = work.step, work.units, len(jacobian)
    for attempt in range(_ATTEMPTS):
        for gene in range(len(step)):
            step[gene] = step[gene] if attempt and units[gene] == 0.0 else 0.0
        rank = 0
        for row in range(inequalities, rows):
            missing = work.wanted[row] - dot(jacobian[row], step)
            rank = _impose(jacobian[row], missing, units, work.basis, rank, step)
        for _ in range(2):  # Imposing one inequality can break an earlier one.
            for row in range(inequalities):
                missing = work.wanted[row] - dot(jacobian[row], step)
                if missing < 0.0:
                    rank = _impose(jacobian[row], missing, units, work.basis, rank, step)
        held = 0
        for gene in range(len(step)):
            if not work.low[gene] <= step[gene] <= work.high[gene]:
                step[gene] = _REACH * clip(step[gene], work.low[gene], work.high[gene])
                units[gene] = 0.0
                held += 1
        if not held:
            return
