"""SciPy's tolerances, as a bound on the equalities."""

import contextlib
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._run.result import Result

# Those that limit a constraint's violation in SciPy: SLSQP's, trust-constr's, COBYLA's and
# COBYQA's. "tol" stands for the first two.
NAMES = ("tol", "ftol", "gtol", "catol", "feasibility_tol")

_LEAST = 1e-15  # A few roundings of 1. Below it, a point is feasible only by chance.
_ROOM = 10.0  # What a second search allows, in multiples of the least residual of the first.


class Tightening:
    """The tightest of the tolerances in ``given``, where that is below the ``usual`` one."""

    def __init__(self, given: Mapping[str, Any], usual: float) -> None:
        self._usual = usual
        self._name, self._asked = "", math.inf
        for name in () if "equality_tolerance" in given else NAMES:
            with contextlib.suppress(KeyError, TypeError, ValueError):  # As for None.
                if 0 <= (value := float(given[name])) < min(self._asked, usual):
                    self._name, self._asked = name, value

    def first(self, stored: float | None) -> float:
        """Return the tolerance to search with, given that of a checkpoint.

        Releases 0.1 and 0.2 stored the usual one whatever was asked, and such a run keeps it.
        """
        if not self._name or stored == self._usual:
            return self._usual
        return min(max(self._asked, _LEAST), self._usual)

    def second(self, result: Result) -> float | None:
        """Return a tolerance that can be met, if the tightening has made the result infeasible.

        The point that violates least may break an active inequality too, by as little.
        """
        residual = _residual(result)
        is_near = residual <= self._usual and (result.inequalities <= self._usual).all()
        if result.feasible or not is_near or residual <= self._asked:
            return None
        return min(_ROOM * max(residual, _LEAST), self._usual)

    def note(self, result: Result) -> str:
        """Return a sentence if the equalities do not hold as closely as was asked."""
        residual = _residual(result)
        if not self._name or not result.equalities.size or residual <= self._asked:
            return ""
        missed = f"The equalities hold to {residual:.2g}, and not to {self._name}={self._asked:g}."
        if result.feasible:
            return missed
        return f"{missed} To allow more, as rounding may need, give equality_tolerance."


def _residual(result: Result) -> float:
    return float(np.abs(result.equalities).max(initial=0.0))
