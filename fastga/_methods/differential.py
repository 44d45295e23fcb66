"""The differential method's settings."""

import math
from dataclasses import dataclass

import numpy as np

from .._support.checks import flag, real, whole
from ..kernels.core.permutations import new_permutations
from ..kernels.differential.children import new_variation
from ..kernels.differential.generation import Evolution, generation, permute
from ..kernels.differential.population import new_population
from ..kernels.differential.repair import Repair, repaired_generation
from ..kernels.differential.repair_slots import new_workshop
from ..kernels.differential.restarts import new_watch
from ..kernels.plumbing.arrays import Indices
from ..kernels.plumbing.jit import address
from .base import MAX_POPULATION, Method, Search, Task
from .ga.operators import least_steps

_PRECISION = 1e-3  # The log mutation's smallest step, as a share of each variable's range.
_MOST_GROWTH = 5  # Restarts enlarge the population up to this factor,
_ROOMY = 2**22  # or until it has this many genes in all.


def default_population(genes: int, repaired: bool = False) -> int:
    """Return the size of the first population. Repaired children cost more and succeed more."""
    return min(10 + 2 * genes, 64) if repaired else min(8 + 4 * genes, 96)


@dataclass(frozen=True, repr=False)
class Differential(Method):
    """Adaptive differential evolution with restarts, and a Newton repair for equalities.

    Parameters
    ----------
    population
        The size of the first population; restarts enlarge it. By default it follows the number of
        variables, and holds all of ``x0``.
    mutation_rate
        The probability that one gene of a child gets the paper's log mutation.
    repair
        Whether Newton steps move infeasible children onto the constraints. By default they do if
        there are equalities. ``True`` also helps where inequalities leave only a thin region.
    patience
        A run without limits stops once this many restarts have found its best value again. A
        restart that finds a worse one counts half.
    """

    _name = "differential"
    _default_generations = None

    population: int | None = None
    mutation_rate: float = 0.05
    repair: bool | None = None
    patience: int = 2

    def __post_init__(self) -> None:
        if self.population is not None:
            self._check("population", whole, 4, MAX_POPULATION)
        self._check("mutation_rate", real, 0, 1)
        if self.repair is not None:
            self._check("repair", flag)
        self._check("patience", whole, 0, 1_000_000)

    def _permutes(self) -> bool:
        return True

    def _genes_to_repair(self, task: Task) -> Indices:
        """Return the genes that Newton steps move: none if there is no repair."""
        wanted = task.equalities > 0 if self.repair is None else self.repair
        if not wanted or not task.equalities + task.inequalities:
            return np.empty(0, np.uint32)
        return np.flatnonzero(~task.integer & (task.lower < task.upper)).astype(np.uint32)

    def _start(self, task: Task) -> Search:
        genes, given = task.x0.shape
        free = self._genes_to_repair(task)
        repaired = len(free) > 0
        usual = self.population or default_population(genes, repaired)
        size = self.population or max(usual, given)
        largest = max(size, min(_MOST_GROWTH * usual, _ROOMY // genes))
        # Under ask and tell, the first points are out before it is known whether to repair.
        batch = task.first_batch(max(size, self.population or default_population(genes)), largest)
        least = least_steps(task, _PRECISION)
        evolution = Evolution(
            new_population(size, task.rng, task.lower, task.upper, least, task.integer, batch),
            new_variation(self.mutation_rate, *batch.x.shape),
            new_watch(),
            largest,
            self.patience,
        )
        if task.permutations:
            evolution = evolution._replace(scratch=new_permutations(task.permutations))
            evolution = evolution._replace(permute=address(permute, evolution, batch))
        if task.equalities:
            batch.request["level"] = math.inf
        if not repaired:
            return Search(generation, evolution, batch)
        workshop = new_workshop(free, task.lower, task.upper, batch, task.derivatives())
        repair = Repair(evolution, address(generation, evolution, batch), workshop)
        return Search(repaired_generation, repair, batch)
