"""The settings of the penalty methods. v is a constraint's violation, and t the generation."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..._support.checks import positive, real, whole
from ...kernels.surveyed import penalties
from ...kernels.surveyed.segregated import new_segregation, segregated
from ..base import Search, Task
from ..ga.algorithm import GA, Handling
from .shared import several, start_everywhere


def _search(
    step: Callable[..., None], ga: GA, task: Task, *settings: float, weight: float = 1.0
) -> Search:
    evolver, batch = start_everywhere(ga, task)
    return Search(step, penalties.new_penalty(evolver, np.array(settings, float), weight), batch)


@dataclass(frozen=True, repr=False)
class Static(Handling):
    """Static penalties (Homaifar, Lai and Qi, 1994): f + sum R v^2.

    ``weights`` holds R for each band of violation, and ``edges`` the violations between the bands.
    """

    _name = "static"
    _breeds_directly = True
    weights: Sequence[float] = (100.0, 200.0, 500.0, 1000.0)
    edges: Sequence[float] = (0.1, 1.0, 10.0)

    def __post_init__(self) -> None:
        self._check("weights", several, positive)
        self._check("edges", several, positive)
        if len(self.weights) != len(self.edges) + 1:
            raise ValueError(
                f"there must be one more weight than edges, not {len(self.weights)} weights and"
                f" {len(self.edges)} edges"
            )
        if any(a >= b for a, b in pairwise(self.edges)):
            raise ValueError(f"edges must increase, not {self.edges}")

    def _start(self, ga: GA, task: Task) -> Search:
        return _search(penalties.static, ga, task, *self.weights, *self.edges)


@dataclass(frozen=True, repr=False)
class Dynamic(Handling):
    """Dynamic penalties (Joines and Houck, 1994): f + (c t)^alpha sum v^beta."""

    _name = "dynamic"
    _breeds_directly = True
    c: float = 0.5
    alpha: float = 2.0
    beta: float = 2.0

    def __post_init__(self) -> None:
        self._check("c", positive)
        self._check("alpha", real, 0)
        self._check("beta", positive)

    def _start(self, ga: GA, task: Task) -> Search:
        return _search(penalties.dynamic, ga, task, self.c, self.alpha, self.beta)


@dataclass(frozen=True, repr=False)
class Adaptive(Handling):
    """Adaptive penalties (Hadj-Alouane and Bean, 1992): f + L sum v^2.

    L starts at ``weight``. It is divided by ``shrink`` after ``patience`` generations in a row
    whose best was feasible, and multiplied by ``grow`` after as many whose best was not.
    """

    _name = "adaptive"
    _breeds_directly = True
    weight: float = 1.0
    patience: int = 10
    shrink: float = 2.0
    grow: float = 3.0

    def __post_init__(self) -> None:
        self._check("weight", positive, penalties.WEIGHT_LIMIT)
        self._check("patience", whole, 1, 10**15)
        self._check("shrink", real, 1)
        self._check("grow", real, 1)

    def _start(self, ga: GA, task: Task) -> Search:
        settings = self.patience, self.shrink, self.grow
        return _search(penalties.adaptive, ga, task, *settings, weight=self.weight)


@dataclass(frozen=True, repr=False)
class SmithTate(Handling):
    """Adaptive penalties (Smith and Tate, 1993): f + (best feasible f - best f) sum (v / T)^2.

    The near-feasibility threshold T is ``threshold / (1 + decay t)``.
    """

    _name = "smith-tate"
    _breeds_directly = True
    threshold: float = 1.0
    decay: float = 0.04

    def __post_init__(self) -> None:
        self._check("threshold", positive)
        self._check("decay", real, 0)

    def _start(self, ga: GA, task: Task) -> Search:
        return _search(penalties.smith_tate, ga, task, self.threshold, self.decay)


@dataclass(frozen=True, repr=False)
class Superiority(Handling):
    """Superiority of feasible points (Powell and Skolnick, 1993): f + weight sum v.

    Infeasible points are also shifted, by the least that puts them behind every feasible one.
    """

    _name = "superiority"
    _breeds_directly = True
    weight: float = 1e6

    def __post_init__(self) -> None:
        self._check("weight", positive)

    def _start(self, ga: GA, task: Task) -> Search:
        return _search(penalties.superiority, ga, task, self.weight)


@dataclass(frozen=True, repr=False)
class Segregated(Handling):
    """The segregated GA (Le Riche, Knopf-Lenoir and Haftka, 1995).

    Parents and children are ranked by f + light sum v^2 and by f + heavy sum v^2. The survivors
    are taken from the two rankings in turn.
    """

    _name = "segregated"
    light: float = 100.0
    heavy: float = 1e12

    def __post_init__(self) -> None:
        self._check("light", positive)
        self._check("heavy", real, self.light)

    def _start(self, ga: GA, task: Task) -> Search:
        evolver, batch = start_everywhere(ga, task)
        return Search(segregated, new_segregation(evolver, self.light, self.heavy), batch)
