"""What the settings of the surveyed methods share."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...kernels.core.batch import Batch
from ...kernels.ga.generation import Breeder
from ...kernels.plumbing.arrays import Reals, aligned
from ...kernels.surveyed.evolver import Evolver, new_evolver
from ..base import ScopeError, Task
from ..ga.algorithm import GA, Handling
from ..ga.operators import BLX, LogMutation

MAX_CELLS = 100_000_000  # In any one table that a method keeps, or goes through in a generation.


class NeedsVolume(Handling):
    """A method that moves among feasible points, of which an equality leaves almost none."""

    _weakness = '"{}" cannot follow equality constraints'


def scored_breeder(ga: GA, task: Task, x: Reals) -> Breeder:
    """Allocate the GA's operators for a population that has scores of its own."""
    return ga._breeder(task, x, aligned(x.shape[1]))


def start_everywhere(ga: GA, task: Task) -> tuple[Evolver, Batch]:
    """Start a population whose objective is wanted at infeasible points too."""
    batch = task.first_batch(ga.population)
    batch.request["level"] = np.inf
    return new_evolver(scored_breeder(ga, task, batch.x)), batch


def changed_operators(ga: GA) -> list[str]:
    """Return which of the GA's crossover and mutation are not the default ones."""
    defaults = {"crossover": BLX(), "mutation": LogMutation()}
    return [name for name, default in defaults.items() if getattr(ga, name) != default]


def require_plain(name: str, task: Task) -> None:
    """Refuse variables whose genes are not their values, to a method that relies on geometry."""
    if not task.plain:
        raise ScopeError(
            f'"{name}" needs finite bounds, and takes no Choice or log scale; use "ga" or "memetic"'
        )


def several(name: str, values: Any, check: Callable[..., Any], *limits: Any) -> tuple[Any, ...]:
    """Return a tuple of the values, each passed through ``check``."""
    if isinstance(values, str) or not np.iterable(values):
        raise TypeError(f"{name} must be a sequence of numbers, not {values!r}")
    return tuple(check(f"{name}[{k}]", value, *limits) for k, value in enumerate(values))


def check_size(what: str, *factors: int) -> None:
    """Refuse settings whose tables would not fit in memory, or would keep Ctrl-C waiting."""
    if np.prod(factors, dtype=float) > MAX_CELLS:
        shown = " x ".join(f"{factor:,}" for factor in factors)
        raise ValueError(f"{what} must be at most {MAX_CELLS:,}, not {shown}")
