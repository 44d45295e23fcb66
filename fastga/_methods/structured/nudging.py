"""A random search in the last digits, for rows that leave no room.

Two inequalities may amount to an equality, as big-M rows do once their binary is fixed. Only a
lucky rounding then meets both.
"""

import numpy as np

from ...kernels.plumbing.arrays import Reals
from .matrix import EPSILON, Matrix
from .resumable import Journal, Work
from .space import Space

_ROUNDS, _PATIENCE = 150, 25
_TRIALS = 32  # In a round.
_FARTHEST = 1e-8  # Of its terms. A row that is off by more is no matter of rounding.
_MOST_ULPS = 7  # As a power of two. A variable without bounds moves in steps of some tens.
_DEPTH = 0.2  # What each factor e in an excess counts, beside the 1 of being violated at all.


def nudge(space: Space, slopes: Matrix, x: Reals, journal: Journal) -> Work[Reals | None]:
    """Return a point next to ``x`` that is evaluated as feasible, if one turns up."""
    rng, (_, matrix) = np.random.default_rng(0), slopes.split()
    terms = matrix.magnitudes().times(np.abs(x)) + np.finfo(float).tiny
    is_movable = space.continuous & (np.arange(len(x)) < space.own) & (x != 0)
    rows, columns, entries, _ = matrix.where(is_movable[matrix.columns] & (matrix.entries != 0))

    def faults(values: Reals) -> Reals:
        shares = np.nan_to_num(space.excesses(values) / (EPSILON * terms), nan=1 / EPSILON)
        return ((shares > 0) + _DEPTH * np.log1p(shares)).sum(axis=-1)

    values, idle = (yield from journal.evaluate(x[np.newaxis]))[0], 0
    for _ in range(_ROUNDS):
        excess = space.excesses(values)
        if not excess.any():
            return x
        places = np.flatnonzero(excess[rows])  # The entries of violated rows.
        if not len(places) or idle > _PATIENCE or not (excess <= _FARTHEST * terms).all():
            break
        points, trials = np.tile(x, (_TRIALS, 1)), np.arange(_TRIALS)
        first = rng.choice(places, _TRIALS)
        newton = (np.sign(values[1:]) * excess)[rows[first]] / entries[first]
        points[trials, columns[first]] -= newton * rng.choice([0.0, 0.5, 1.0, 1.0], _TRIALS)
        for chosen in first, rng.choice(places, _TRIALS):
            ulps = rng.normal(size=_TRIALS) * 2.0 ** rng.integers(-2, _MOST_ULPS, _TRIALS)
            points[trials, columns[chosen]] *= 1 + EPSILON * np.rint(ulps)
        points = np.clip(points, space.lower, space.upper)
        found = yield from journal.evaluate(points)
        best = faults(found).argmin()
        idle = 0 if faults(found[best]) < faults(values) else idle + 1
        if faults(found[best]) <= faults(values) + 1:  # It may have to get worse first.
            x, values = points[best], found[best]
    return None
