"""The genetic algorithm's crossovers, mutations and niching."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..._support.checks import choose, flag, positive, real, whole
from ...kernels.ga.clearing import clearing
from ...kernels.ga.crossover import blx, blx_per_gene
from ...kernels.ga.gaussian import MEMORY_ROWS, SIGMA, log_normal_mutation, one_fifth_mutation
from ...kernels.ga.log_mutation import log_mutation, step_table
from ...kernels.ga.mutation import unfitted_log_mutation
from ...kernels.ga.pool import Pool, Stage
from ...kernels.plumbing.arrays import Reals
from ...kernels.plumbing.jit import address
from ..base import MAX_POPULATION, Settings, Task

_UNFITTED = {"truncate": "truncate", "bounce": "bounce"}
_FINEST = 1e-30  # Of a range. The logarithmic step takes M / m in single precision.
_INTEGER_SIGMA = 0.2  # The least deviation of an integer gene, which would otherwise freeze.

_addresses: dict[Callable[..., None], int] = {}


def new_stage(
    kernel: Callable[..., None] | None,
    pool: Pool,
    rate: float = 1.0,
    settings: Sequence[float] = (),
    memory: Reals | None = None,
    table: Reals | Sequence[float] = (),
) -> Stage:
    """Compile ``kernel(pool, stage)`` and return its stage; None gives one that does nothing."""
    memory = np.zeros((0, 0)) if memory is None else memory
    stage = Stage(0, rate, np.array(settings, float), memory, np.array(table, float))
    if kernel is None:
        return stage
    if kernel not in _addresses:  # All pools have one type, and so have all stages.
        _addresses[kernel] = address(kernel, pool, stage)
    return Stage(_addresses[kernel], *stage[1:])


class Operator(Settings, ABC):
    """The settings of one stage of a generation."""

    @abstractmethod
    def _stage(self, task: Task, pool: Pool, rate: float) -> Stage:
        """Allocate the stage for one run."""


class Crossover(Operator):
    """Replaces the population with children of the chosen parents."""


class Mutation(Operator):
    """Changes children in place."""


class Niching(Operator):
    """Changes a ranked population before its parents are chosen."""


@dataclass(frozen=True, repr=False)
class BLX(Crossover):
    """Blend crossover: two mirrored children on the line through their parents.

    ``alpha`` is how far a child may lie beyond either parent, as a share of their distance. With
    ``per_gene``, each gene has its own weight, and the children lie in a box around the parents.
    """

    _name = "blx"
    alpha: float = 0.5
    per_gene: bool = False

    def __post_init__(self) -> None:
        self._check("alpha", real, 0, 100)
        self._check("per_gene", flag)

    def _stage(self, task: Task, pool: Pool, rate: float) -> Stage:
        return new_stage(blx_per_gene if self.per_gene else blx, pool, rate, [self.alpha])


@dataclass(frozen=True, repr=False)
class Arithmetic(Crossover):
    """Arithmetic crossover: two mirrored children on the segment between their parents."""

    _name = "arithmetic"

    def _stage(self, task: Task, pool: Pool, rate: float) -> Stage:
        return BLX(alpha=0)._stage(task, pool, rate)


@dataclass(frozen=True, repr=False)
class LogMutation(Mutation):
    """Steps whose logarithm is uniform, from the precision up to the distance to the bound.

    ``genes`` is the expected number of genes that move in a mutant (the paper's n_m).
    ``precision`` is the smallest step, as a share of each variable's range unless it is
    ``absolute``. With ``bounds="truncate"`` or ``"bounce"``, steps reach up to the whole range,
    and one that leaves the box stops at the bound or bounces off it.
    """

    _name = "log"
    genes: float = 2.0
    precision: float = 1e-9
    absolute: bool = False
    bounds: str = "fit"

    def __post_init__(self) -> None:
        self._check("genes", positive)
        self._check("absolute", flag)
        if self.absolute:
            self._check("precision", positive)
        else:
            self._check("precision", real, _FINEST, 1)
        self._check("bounds", choose, {"fit": "fit"} | _UNFITTED)

    def _stage(self, task: Task, pool: Pool, rate: float) -> Stage:
        least = least_steps(task, _FINEST if self.absolute else self.precision)
        if self.absolute:
            least = np.maximum(least, self.precision)
        kernel = log_mutation if self.bounds == "fit" else unfitted_log_mutation
        ordinary = len(task.lower) - sum(length for _, length in task.permutations)
        settings = min(self.genes / ordinary, 1) if ordinary else 0, self.bounds == "bounce"
        table = step_table(task.lower, task.upper, least, settings[0])
        return new_stage(kernel, pool, rate, settings, least[np.newaxis], table)


def least_steps(task: Task, precision: float) -> Reals:
    """Return each gene's smallest step m. Below half a unit, an integer would seldom change."""
    floor = np.where(task.integer, 0.5, np.finfo(float).tiny)
    return np.maximum(precision * (task.upper - task.lower), floor)


@dataclass(frozen=True, repr=False)
class _NormalSteps(Mutation):
    sigma: float = 0.03
    bounds: str = "bounce"

    def __post_init__(self) -> None:
        self._check("sigma", real, _FINEST, 1)
        self._check("bounds", choose, _UNFITTED)

    def _adapting(
        self, kernel: Callable[..., None], speed: float, task: Task, pool: Pool, rate: float
    ) -> Stage:
        memory = np.zeros((MEMORY_ROWS, pool.x.shape[1]))
        memory[SIGMA] = self.sigma
        settings = speed, self.bounds == "bounce", *(_INTEGER_SIGMA * task.integer)
        return new_stage(kernel, pool, rate, settings, memory)


@dataclass(frozen=True, repr=False)
class GaussianMutation(_NormalSteps):
    """Normal steps in every gene, with one deviation that follows the 1/5 rule.

    ``sigma`` is the first deviation, as a share of each variable's range. It is multiplied by
    ``factor`` after a generation in which fewer than a fifth of the mutants beat their parent, and
    divided by it if more did. ``bounds`` is ``"bounce"`` or ``"truncate"``.
    """

    _name = "gaussian"
    factor: float = 0.85

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check("factor", positive, 1)

    def _stage(self, task: Task, pool: Pool, rate: float) -> Stage:
        return self._adapting(one_fifth_mutation, self.factor, task, pool, rate)


@dataclass(frozen=True, repr=False)
class LogNormalMutation(_NormalSteps):
    """Normal steps in every gene, with a deviation that each individual inherits.

    ``sigma`` is the first deviation, as a share of each variable's range. A mutant multiplies its
    own by exp(``tau`` N(0, 1)) before it moves. ``bounds`` is ``"bounce"`` or ``"truncate"``.
    """

    _name = "log-normal"
    tau: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check("tau", real, 0, 10)

    def _stage(self, task: Task, pool: Pool, rate: float) -> Stage:
        return self._adapting(log_normal_mutation, self.tau, task, pool, rate)


@dataclass(frozen=True, repr=False)
class Clearing(Niching):
    """Clearing: only the best ``capacity`` individuals of each niche become parents.

    ``radius`` is a niche's, once the box is scaled to the unit cube. If ``elitist``, the feasible
    winners in the better half of the population also pass into the next one unchanged.
    """

    _name = "clearing"
    radius: float = 0.05
    capacity: int = 1
    elitist: bool = True

    def __post_init__(self) -> None:
        self._check("radius", real, 1e-6)  # Distances are in single precision.
        self._check("capacity", whole, 1, MAX_POPULATION)
        self._check("elitist", flag)

    def _stage(self, task: Task, pool: Pool, rate: float) -> Stage:
        survivors = np.zeros((len(task.lower), pool.size // 2 if self.elitist else 0))
        return new_stage(clearing, pool, rate, [self.radius, self.capacity], survivors)


CROSSOVERS: dict[str, type[Crossover]] = {kind._name: kind for kind in (BLX, Arithmetic)}
MUTATIONS: dict[str, type[Mutation]] = {
    kind._name: kind for kind in (LogMutation, GaussianMutation, LogNormalMutation)
}
NICHINGS: dict[str, type[Niching]] = {Clearing._name: Clearing}
