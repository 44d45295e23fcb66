"""What a run keeps, whatever its method: counts, the best point, and a history of bounded size."""

import math
from typing import NamedTuple

import numpy as np

from ..plumbing.arrays import Fields, Reals, copy_point
from ..plumbing.jit import inline, seldom
from ..plumbing.references import by_reference
from ..plumbing.vectors import lane_bits, load, spread, where
from .batch import Batch

HISTORY_ROWS = 512
FORMER_BESTS = 24

_TALLY = np.dtype(
    [
        ("evaluations", np.int64),
        ("generations", np.int64),  # Completed ones, the initial population included.
        ("cursor", np.int64),  # How many points of the current batch have been evaluated.
        ("improvements", np.int64),
        ("f", np.float64),  # Of the best point.
        ("violation", np.float64),
        ("rows", np.int64),  # Of the history.
        ("stride", np.int64),  # Generations between rows; it doubles when the history is full.
        ("suspect", np.int64),  # Whether Record.suspect holds a point.
    ]
)


@by_reference
class Record(NamedTuple):
    """Compiled code can round differently from the user's own Python, or give NaN where that
    raises. ``former`` and ``suspect`` hold the points that let the caller settle such cases.
    """

    tally: Fields
    x: Reals  # (genes, 1) The best point.
    g: Reals  # (constraints, 1)
    history: Reals  # (HISTORY_ROWS, 4) Generation, evaluations, best f, its violation.
    former: Reals  # (genes, FORMER_BESTS) Column k was the best up to 2**k improvements ago.
    suspect: Reals  # (genes, 1) The first point that gave NaN or infinity.


def new_record(genes: int, constraints: int) -> Record:
    """Return the record of a run that has evaluated nothing."""
    tally = np.zeros(1, _TALLY)
    tally[0] = 0, 0, 0, 0, math.nan, math.nan, 0, 1, 0
    return Record(
        tally=tally,
        x=np.zeros((genes, 1)),
        g=np.zeros((constraints, 1)),
        history=np.zeros((HISTORY_ROWS, 4)),
        former=np.zeros((genes, FORMER_BESTS)),
        suspect=np.zeros((genes, 1)),
    )


@inline
def improves(f: float, violation: float, best_f: float, best_violation: float) -> bool:
    """Whether a point violates less than the best, or as little with a lower objective.

    Anything improves on NaN.
    """
    if violation == best_violation:
        return f < best_f or (math.isnan(best_f) and not math.isnan(f))
    return violation < best_violation or (math.isnan(best_violation) and violation >= 0.0)


@inline
def _not_finite(f: float, violation: float, level: float) -> bool:
    return not violation < math.inf or (violation <= level and not abs(f) < math.inf)


@seldom
def _keep(record: Record, batch: Batch, start: int, stop: int) -> None:
    tally = record.tally[0]
    for i in range(start, stop):
        f, violation = batch.f[i], batch.violation[i]
        if not tally.suspect and _not_finite(f, violation, batch.request[0].level):
            tally.suspect = 1
            copy_point(batch.x, i, record.suspect, 0)
        if tally.improvements == 0 or improves(f, violation, tally.f, tally.violation):
            tally.f, tally.violation = f, violation
            copy_point(batch.x, i, record.x, 0)
            copy_point(batch.g, i, record.g, 0)
            for k in range(FORMER_BESTS):
                if tally.improvements & ((1 << k) - 1):
                    break
                copy_point(batch.x, i, record.former, k)
            tally.improvements += 1


@inline
def _may_be_notable(record: Record, batch: Batch, start: int, stop: int) -> bool:
    """Scan four or more points for any that may be the best, or not finite."""
    tally, level = record.tally[0], batch.request[0].level
    best_f, best_violation = tally.f if tally.violation == 0.0 else math.nan, tally.violation
    total = spread(best_violation, 4)
    better = total != total
    for first in range(start, stop, 4):
        i = min(first, stop - 4)
        f, violation = load(batch.f, i, 4), load(batch.violation, i, 4)
        better |= (violation <= best_violation) & ((f >= best_f) ^ 1)
        total += violation + where(violation <= level, f, 0.0)
    return lane_bits(better | (0.0 * total != 0.0)) != 0


@inline
def note_points(record: Record, batch: Batch, start: int, stop: int) -> None:
    """Count the evaluated points from ``start`` to ``stop``, and keep the best."""
    if stop - start < 4 or _may_be_notable(record, batch, start, stop):
        _keep(record, batch, start, stop)
    record.tally[0].evaluations += stop - start


@seldom
def _add_row(record: Record) -> None:
    tally, history = record.tally[0], record.history
    if tally.rows == HISTORY_ROWS:
        tally.rows, tally.stride = HISTORY_ROWS // 2, 2 * tally.stride
        for row in range(tally.rows):
            for column in range(history.shape[1]):
                history[row, column] = history[2 * row, column]
    latest = history[tally.rows]
    latest[0], latest[1] = tally.generations, tally.evaluations
    latest[2], latest[3] = tally.f, tally.violation
    tally.rows += 1


@inline
def note_generation(record: Record) -> None:
    """Count a generation, and give it a row of the history if its turn has come."""
    tally = record.tally[0]
    if tally.generations == tally.rows * tally.stride:
        _add_row(record)
    tally.generations += 1
