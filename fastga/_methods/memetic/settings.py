"""The memetic method's settings."""

from dataclasses import dataclass

from ..._support.checks import whole
from ..base import MAX_POPULATION, Method, Search, Task
from .assembly import new_search


@dataclass(frozen=True, repr=False)
class Memetic(Method):
    """Local descents and a population search in turns, with more turns for whichever pays.

    Parameters
    ----------
    population
        The size of the first population, as for `Differential`.
    patience
        How much evidence a run without limits wants before it stops. The evaluations after the
        last gain are about in proportion to it.
    """

    _name = "memetic"
    _default_generations = None
    _needs_polish = False

    population: int | None = None
    patience: int = 2

    def __post_init__(self) -> None:
        if self.population is not None:
            self._check("population", whole, 4, MAX_POPULATION)
        self._check("patience", whole, 0, 1_000_000)

    def _permutes(self) -> bool:
        return True

    def _start(self, task: Task) -> Search:
        return new_search(task, self.population, self.patience)
