"""The settings of the hybrid methods of section 2.4."""

from dataclasses import dataclass

import numpy as np

from ..._support.checks import positive, real, whole
from ...kernels.surveyed.evolver import new_evolver
from ...kernels.surveyed.hybrids import Encounters, Tournaments, coevolution, comoga
from ..base import Search, Task
from ..ga.algorithm import GA
from .shared import NeedsVolume, check_size, scored_breeder, start_everywhere


@dataclass(frozen=True, repr=False)
class Comoga(NeedsVolume):
    """COMOGA (Surry, Radcliffe and Boyd, 1995): tournaments on f or on the violations' Pareto rank.

    The probability of comparing f starts at ``probability``. In each generation it moves the share
    ``rate`` of the way to 0 or 1, to keep the share ``feasible`` of the population feasible.
    """

    _name = "comoga"
    _breeds_directly = True
    feasible: float = 0.1
    probability: float = 0.5
    rate: float = 0.1

    def __post_init__(self) -> None:
        self._check("feasible", positive, 1)
        self._check("probability", real, 0, 1)
        self._check("rate", real, 0, 1)

    def _start(self, ga: GA, task: Task) -> Search:
        if ga.niching is not None:
            raise ValueError('"comoga" selects by tournaments, which take no niching')
        check_size("population squared", ga.population, ga.population)  # Pareto ranks take as long.
        evolver, batch = start_everywhere(ga, task)
        excess, ranks = np.zeros((len(batch.g), ga.population)), np.zeros(ga.population, np.int64)
        probability = np.array([self.probability])
        state = Tournaments(evolver, self.feasible, self.rate, probability, excess, ranks)
        return Search(comoga, state, batch)


@dataclass(frozen=True, repr=False)
class Coevolution(NeedsVolume):
    """Coevolution (Paredis, 1994): solutions meet constraints, and the hard ones most often.

    Both are scored over their last ``encounters``. Feasible solutions lead, by objective.
    """

    _name = "coevolution"
    _breeds_directly = True
    encounters: int = 25

    def __post_init__(self) -> None:
        self._check("encounters", whole, 1, 10_000)

    def _start(self, ga: GA, task: Task) -> Search:
        batch = task.first_batch(ga.population)
        evolver = new_evolver(scored_breeder(ga, task, batch.x))
        history = np.zeros((len(batch.g), self.encounters), bool)
        met, fitness = np.zeros(len(history), np.int64), np.zeros(len(history), np.int64)
        return Search(coevolution, Encounters(evolver, history, met, fitness), batch)
