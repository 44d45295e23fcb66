"""Whether two evaluations of one point differ by more than rounding.

Near a solution large terms cancel, so a value's own size does not say how far rounding can move it.
Each output therefore has a typical size too, which stands for that of its terms.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

from .values import Values

OBJECTIVE = -1  # Among the outputs that differ. The others are rows.

_RELATIVE = 1e-8  # Half of the digits: of a value, or of its typical size up to 1.
_CANCELLED = 1e-13  # Of the typical size: what some hundreds of roundings of its terms add up to.


class Sizes(NamedTuple):
    """The typical size of the objective, and that of all rows or of each."""

    objective: float
    rows: float | Sequence[float]


# Where no sizes have been measured, one of these is assumed. The same code rounds alike, unless a
# sum changes its order. Values near 0 may then differ by 1e-12, and tiny units still count.
SAME_CODE = Sizes(1e-4, 1e-4)
# Compiled code or another machine rounds otherwise. That shows at a best point, where an active
# constraint is the difference of terms that may reach millions. Rows may differ by 1e-7.
OTHER_CODE = Sizes(1e-4, 1e6)


def differences(a: Values, b: Values, sizes: Sizes, both_called: bool = False) -> list[int]:
    """Return the outputs that differ: `OBJECTIVE` first, and then the numbers of rows.

    The objective counts only if both are feasible, or are known to have ``both_called`` it.
    """
    typical = sizes.rows if isinstance(sizes.rows, Sequence) else itertools.repeat(sizes.rows)
    rows = zip(zip(a.g, b.g, strict=True), typical, strict=False)
    found = [row for row, (pair, size) in enumerate(rows) if not agree(*pair, size)]
    counts = both_called or a.violation == b.violation == 0
    return [OBJECTIVE, *found] if counts and not agree(a.f, b.f, sizes.objective) else found


def agree(a: float, b: float, typical: float) -> bool:
    """Whether only rounding separates two values of one output."""
    if not (math.isfinite(a) and math.isfinite(b)):
        return a == b or (math.isnan(a) and math.isnan(b))
    return abs(a - b) <= _RELATIVE * max(abs(a), abs(b), min(typical, 1.0)) + _CANCELLED * typical
