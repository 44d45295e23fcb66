"""The death penalty's settings."""

from dataclasses import dataclass

from ...kernels.surveyed.death import death_generation
from ..base import Search, Task
from ..ga.algorithm import GA, Handling


@dataclass(frozen=True, repr=False)
class Death(Handling):
    """The death penalty: only feasible individuals become parents, by linear ranking.

    It needs a feasible start, which ``x0`` can give. A population without a feasible individual
    is ranked by violation until it has one.
    """

    _name = "death"
    _breeds_directly = True
    _weakness = "the death penalty rejects nearly every child when there are equality constraints"

    def _start(self, ga: GA, task: Task) -> Search:
        batch = task.first_batch(ga.population)
        return Search(death_generation, ga._breeder(task, batch.x, batch.f), batch)
