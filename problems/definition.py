"""What a built-in problem consists of."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Point = NDArray[np.float64]
Values = tuple[float, ...]


@dataclass(frozen=True)
class Definition:
    """Minimise ``objective`` subject to ``inequalities <= 0`` and ``equalities == 0``.

    The functions are plain Python and are traced as a user's would be. ``linear`` holds the
    zero-based positions of the linear constraints, counting the inequalities first and then the
    equalities. ``best_known`` is for reports and never reaches a search.
    """

    name: str
    title: str
    bounds: Sequence[tuple[float, float]]
    objective: Callable[[Point], Any]
    best_known: float
    inequalities: Callable[[Point], Values | Point] | None = None
    equalities: Callable[[Point], Values | Point] | None = None
    linear: Sequence[int] = ()
    integrality: Sequence[bool] | None = None
    objectives: int = 1  # How many values ``objective`` returns.
