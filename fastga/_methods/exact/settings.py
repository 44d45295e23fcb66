"""The exact method."""

import os
from dataclasses import dataclass

import numpy as np

from ..._support.checks import import_extra
from ..base import Method, ScopeError, Search, Task, Unsupported
from ..memetic.assembly import new_search
from ..memetic.settings import Memetic


def without_tape(reason: str) -> ScopeError:
    """Return the error for a problem that cannot be traced."""
    return ScopeError(
        f'method="exact" needs the formulas, and cannot trace them because {reason}.'
        ' method="memetic" needs only their values'
    )


@dataclass(frozen=True, repr=False)
class Exact(Method):
    """Branch and bound by SCIP, on the traced model."""

    _name = "exact"
    _default_generations = None
    _needs_polish = False
    _needs_tape = True

    def __post_init__(self) -> None:
        import_extra("pyscipopt", "exact")

    def _permutes(self) -> bool:
        return True  # So that the refusal is its own.

    def _start(self, task: Task) -> Search:
        from ..._evaluation.traced.tracing import locate
        from .proving import ExactSolve

        if (trace := task.trace()) is None:
            raise without_tape("this run gets only their values")

        def where(origin: int) -> str:
            place = locate(trace, origin)
            return f" ({os.path.basename(place[0])}, line {place[1]})" if place else ""

        try:
            with np.errstate(all="ignore"):
                prover = ExactSolve(task, where)
        except Unsupported as obstacle:
            raise ScopeError(
                f'method="exact" cannot give SCIP {obstacle}{where(obstacle.origin)}.'
                ' method="memetic" takes any function'
            ) from None
        defaults = Memetic()
        return new_search(task, defaults.population, defaults.patience, prover)
