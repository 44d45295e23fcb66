"""The one point up to which all fronts of a problem are measured."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .._run.fronts.front import Front
from .._run.fronts.points import non_dominated
from ..kernels.plumbing.arrays import Reals

_BEYOND = 0.1  # Of each objective's span.


def reference_point(outcomes: Iterable[Any]) -> Reals | None:
    """Return a point a little worse than all the best points of the runs, if they have any."""
    fronts = [front for front in outcomes if isinstance(front, Front) and front._has_points]
    if not fronts:
        return None
    values = np.vstack([front._minimised for front in fronts])
    best = values[non_dominated(values)]
    worst, spans = best.max(axis=0), np.ptp(best, axis=0)
    reference = worst + _BEYOND * np.where(spans > 0, spans, np.fmax(np.abs(worst), 1.0))
    return np.where(fronts[0].maximize, -reference, reference)
