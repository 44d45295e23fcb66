"""The settings of two methods that first find feasible points: in stages, or for a decoder."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._support.checks import positive, whole
from ...kernels.plumbing.arrays import aligned, padded
from ...kernels.surveyed.behavioral import Stages, behavioral_memory
from ...kernels.surveyed.evolver import new_evolver
from ...kernels.surveyed.homomorphous import homomorphous, new_decoder
from ..base import Search, Task
from ..ga.algorithm import GA
from .shared import NeedsVolume, check_size, scored_breeder, several


@dataclass(frozen=True, repr=False)
class BehavioralMemory(NeedsVolume):
    """Behavioural memory (Schoenauer and Xanthakis, 1993): one constraint at a time, then f.

    A stage ends when the share ``threshold`` of the population meets its constraint and the earlier
    ones. Until the last, points closer than ``radius`` in the unit cube share their fitness.
    ``order`` lists the constraints to take first, counted from 0 with the inequalities first.
    """

    _name = "behavioral-memory"
    _breeds_directly = True
    threshold: float = 0.6
    radius: float = 0.1
    order: Sequence[int] = ()

    def __post_init__(self) -> None:
        self._check("threshold", positive, 1)
        self._check("radius", positive)
        self._check("order", several, whole, 0, 2**62)
        if len(set(self.order)) < len(self.order):
            raise ValueError(f"order must not repeat a constraint, as {self.order} does")

    def _start(self, ga: GA, task: Task) -> Search:
        check_size("population squared", ga.population, ga.population)  # Sharing is quadratic.
        batch = task.first_batch(ga.population)
        evolver = new_evolver(scored_breeder(ga, task, batch.x))
        order = np.array(list(dict.fromkeys([*self.order, *range(len(batch.g))])), np.int64)
        state = Stages(evolver, self.threshold, self.radius, order, np.zeros(1, np.int64))
        return Search(behavioral_memory, state, batch)


@dataclass(frozen=True, repr=False)
class Homomorphous(NeedsVolume):
    """The homomorphous mapping (Koziel and Michalewicz, 1999) from a cube to the feasible set.

    Decoding a point scans a ray at ``subintervals`` points, and spends ``bisections`` more
    evaluations on each edge of the feasible set that it crosses.
    """

    _name = "homomorphous"
    subintervals: int = 20
    bisections: int = 16

    def __post_init__(self) -> None:
        self._check("subintervals", whole, 1, 10_000)
        self._check("bisections", whole, 1, 52)

    def _start(self, ga: GA, task: Task) -> Search:
        size, genes = ga.population, len(task.lower)
        check_size("population times subintervals times variables", size, self.subintervals, genes)
        batch = task.first_batch(size, size * self.subintervals)
        ones, x, y = np.ones(genes), aligned(genes, padded(size)), aligned(genes, padded(size))
        x[:, :size] = batch.x[:, :size]
        cube = dataclasses.replace(task, lower=-ones, upper=ones, integer=np.zeros(genes, bool))
        seeker = new_evolver(scored_breeder(ga, task, x))
        evolver = new_evolver(scored_breeder(ga, cube, y))
        state = new_decoder(seeker, evolver, self.subintervals, self.bisections)
        return Search(homomorphous, state, batch)
