"""The archive: a few good points, each in a basin of its own, that further descents start near."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.batch import Batch
from ..core.generator import below
from ..core.record import improves
from ..plumbing.arrays import Fields, Reals, Words, copy_point
from ..plumbing.jit import inline, seldom
from ..plumbing.references import by_reference

SIZE = 12
NOWHERE = -1  # In place of an entry's number.
SAME_BASIN = 1e-3  # The `distance` below which two points count as one optimum.
_REFINEMENT = 1e-4  # A better point within this distance only adds digits to the best.
_SAME_VALUE = 1e-10  # Relative,
_SAME_NEAR_ZERO = 1e-14  # absolute,
_SAME_IN_NOISE = 5.0  # and in deviations.
_LESS_VIOLATION = 0.9  # While nothing is feasible, a gain leaves at most this share of it.

_ENTRY = np.dtype(
    [
        ("f", np.float64),
        ("violation", np.float64),  # NaN while the entry is empty.
        ("unrefined", np.int64),  # Whether no descent has started from it or ended at it.
        ("converged", np.int64),  # Whether a descent has converged there.
        ("blocked", np.int64),  # Whether one has ended there, or nearby, because its trials failed.
    ]
)


@by_reference
class Archive(NamedTuple):
    """Entry k has its genes in column k of ``x``."""

    entries: Fields  # (SIZE,)
    x: Reals  # (genes, SIZE)
    best: NDArray[np.int64]  # (1,)
    noise: Reals  # (1,) The standard deviation of the best value, by the descent that found it.
    spans: Reals  # (genes,) Each one's range.
    integer: NDArray[np.bool_]  # (genes,)


def new_archive(filler: Reals, spans: Reals, integer: NDArray[np.bool_]) -> Archive:
    """Return an empty archive. Its columns hold a point of the box, in case every value is NaN."""
    entries = np.zeros(SIZE, _ENTRY)
    entries["f"] = entries["violation"] = math.nan
    x = np.repeat(filler[:, np.newaxis], SIZE, axis=1)
    return Archive(entries, x, np.zeros(1, np.int64), np.zeros(1), spans, integer)


@seldom
def distance(archive: Archive, x: Reals, i: int, k: int) -> float:
    """Return the largest difference between column ``i`` and entry ``k``, in a gene's own size.

    That size is its magnitude, but at least 1 and at most its range. An integer's size is 1.
    """
    most = 0.0
    for gene in range(len(x)):
        here, there = x[gene, i], archive.x[gene, k]
        if archive.integer[gene]:
            most = max(most, abs(np.rint(here) - np.rint(there)))
        elif here != there:
            most = max(most, abs(here - there) / min(archive.spans[gene], max(abs(there), 1.0)))
    return most


@inline
def ties(archive: Archive, f: float, other: float) -> bool:
    """Whether only noise, rounding and a descent's last digits separate two objectives."""
    error = _SAME_VALUE * abs(other) + _SAME_NEAR_ZERO + _SAME_IN_NOISE * archive.noise[0]
    return abs(f - other) <= error < math.inf


@seldom
def beats(archive: Archive, f: float, violation: float, k: int) -> bool:
    """Whether a point with these values is better than entry ``k``."""
    return improves(f, violation, archive.entries[k].f, archive.entries[k].violation)


@inline
def _rival(archive: Archive, x: Reals, i: int, f: float, violation: float, parent: int) -> int:
    worst = 0
    for k in range(SIZE):
        if archive.entries[k].violation >= 0.0 and distance(archive, x, i, k) < SAME_BASIN:
            return k
        if beats(archive, archive.entries[worst].f, archive.entries[worst].violation, k):
            worst = k
    return parent if parent != NOWHERE and beats(archive, f, violation, parent) else worst


@seldom
def admit(archive: Archive, x: Reals, i: int, f: float, violation: float, parent: int) -> int:
    """Let column ``i`` replace the entry in its basin, else its parent, else the worst entry.

    It must be the better of the two. Returns its entry, or `NOWHERE`.
    """
    k = _rival(archive, x, i, f, violation, parent)
    if not beats(archive, f, violation, k):
        return NOWHERE
    if beats(archive, f, violation, archive.best[0]):
        archive.best[0] = k
    entry = archive.entries[k]
    same = violation == entry.violation and distance(archive, x, i, k) < SAME_BASIN
    if not (same and ties(archive, f, entry.f)):
        entry.unrefined = True
        entry.converged = False
        entry.blocked = False
    entry.f, entry.violation = f, violation
    copy_point(x, i, archive.x, k)
    return k


@seldom
def is_gain(archive: Archive, x: Reals, i: int, f: float, violation: float) -> bool:
    """Whether column ``i`` is better than the best point by more than a refinement of it."""
    best = archive.entries[archive.best[0]]
    if not best.violation < math.inf:
        return violation < math.inf
    if best.violation > 0.0 or violation != 0.0:
        return violation < _LESS_VIOLATION * best.violation
    better = beats(archive, f, violation, archive.best[0]) and not ties(archive, f, best.f)
    return better and distance(archive, x, i, archive.best[0]) > _REFINEMENT


@seldom
def best_column(batch: Batch) -> int:
    """Return the best point of an evaluated batch."""
    best = 0
    for i in range(1, batch.request[0].size):
        if improves(batch.f[i], batch.violation[i], batch.f[best], batch.violation[best]):
            best = i
    return best


@seldom
def keep_best(archive: Archive, batch: Batch, drift: bool) -> bool:
    """Admit the batch's best point if it is the best so far, and return whether that is a gain.

    With ``drift``, a point that is just as good takes the best one's place, to cross a plateau.
    """
    i, k = best_column(batch), archive.best[0]
    f, violation, best = batch.f[i], batch.violation[i], archive.entries[k]
    gained = is_gain(archive, batch.x, i, f, violation)
    if beats(archive, f, violation, k):
        admit(archive, batch.x, i, f, violation, k if best.unrefined else NOWHERE)
    elif drift and f == best.f and violation == 0.0:
        copy_point(batch.x, i, archive.x, k)
    return gained


@seldom
def tournament(archive: Archive, rng: Words, entrants: int) -> int:
    """Return the best of some entries drawn at random. An empty one stands for the best."""
    winner = NOWHERE
    for _ in range(entrants):
        k = below(rng, SIZE)
        k = k if archive.entries[k].violation >= 0.0 else archive.best[0]
        entry = archive.entries[k]
        if winner == NOWHERE or beats(archive, entry.f, entry.violation, winner):
            winner = k
    return winner
