"""The settings of the search along one constraint's surface."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._evaluation.jitted.freeze import fingerprint
from ..._support.checks import choose, real
from ...kernels.core.batch import sample_box
from ...kernels.ga.generation import generation
from ...kernels.plumbing.arrays import Reals, aligned, padded
from ...kernels.plumbing.jit import address, kernel
from ...kernels.surveyed import boundary
from ...kernels.surveyed.evolver import new_evolver
from ..base import ScopeError, Search, Task
from ..ga.algorithm import GA, Handling
from ..ga.operators import new_stage
from .shared import changed_operators, require_plain, scored_breeder

_KINDS = {
    "auto": (boundary.PRODUCT, boundary.SPHERE),
    "product": (boundary.PRODUCT,),
    "sphere": (boundary.SPHERE,),
}
_PROBES = 8
_REMEDY = "For another surface, give Boundary(surface=function) and operators that stay on it"
_NO_SURFACE = (
    '"boundary" found no constraint that sets the product of all variables, or the sum of their'
    f" squares, to a value inside the box. {_REMEDY}"
)


@kernel
def _refuse(kind: int) -> None:
    if kind < 0:
        raise ScopeError(_NO_SURFACE)


@dataclass(frozen=True, repr=False)
class Boundary(Handling):
    """Search on the surface of one constraint (Schoenauer and Michalewicz, 1996).

    ``surface`` is ``"product"`` (of all variables), ``"sphere"`` (their sum of squares), or
    ``"auto"`` for either. The constraint is recognised from its values. Mutation scales one gene up
    and another down, by at least the share ``precision`` of the room. The share ``redraw`` of the
    mutants instead draw one gene afresh, and all the others make up for it.

    For any other surface, give a function that takes a point of the box and returns one on the
    surface, and give the GA a crossover and a mutation that stay on it.
    """

    _name = "boundary"
    surface: str | Callable[[Reals], Any] = "auto"
    precision: float = 0.01
    redraw: float = 0.25

    def __post_init__(self) -> None:
        if not callable(self.surface):
            self._check("surface", choose, {name: name for name in _KINDS})
        self._check("precision", real, 1e-30, 1)
        self._check("redraw", real, 0, 1)
        if callable(self.surface) and (unused := self._changes().keys() - {"surface"}):
            raise ValueError(f"{min(unused)} is for the mutation on the built-in surfaces")

    def __repr__(self) -> str:
        """Stored runs know their method by this text, so it changes with a function's code."""
        text, code = super().__repr__(), getattr(self.surface, "__code__", None)
        if code is None:
            return text
        return f"{text[:-1]}@{fingerprint(code)})"

    def _start(self, ga: GA, task: Task) -> Search:
        require_plain(self._name, task)
        if callable(self.surface):
            return _start_on(self.surface, ga, task)
        if changed := changed_operators(ga):
            raise ValueError(f'"boundary" brings its own {changed[0]}. {_REMEDY}')
        _check_scope(task)
        size, genes = ga.population, len(task.lower)
        x, probes = aligned(genes, padded(size)), aligned(genes, _PROBES)
        batch = task.first_batch(size, size + _PROBES)
        x[:, :size] = batch.x[:, :size]
        # A constant is lost to rounding beside a large product, so probes go where that is small.
        sample_box(task.rng, task.lower, task.upper, probes, _PROBES)
        lower, shares = task.lower[:, np.newaxis], np.linspace(0, 0.5, _PROBES)
        batch.x[:, size : size + _PROBES] = lower + shares * (probes - lower)
        batch.request["size"] += _PROBES

        breeder = scored_breeder(ga, task, x)
        pool, settings = breeder.pool, (0, self.precision, self.redraw)
        breeder = breeder._replace(
            crossover=new_stage(boundary.surface_crossover, pool, ga.crossover_rate, settings),
            mutation=new_stage(boundary.surface_mutation, pool, ga.mutation_rate, settings),
        )
        kinds, started = np.array(_KINDS[self.surface], np.int64), np.zeros(1, bool)
        state = boundary.Surface(
            new_evolver(breeder), kinds, address(_refuse, 0), started, np.zeros(size + _PROBES)
        )
        return Search(boundary.boundary, state, batch)


def _check_scope(task: Task) -> None:
    for refused, need in (
        (task.inequalities + task.equalities == 0, "a constraint"),
        (len(task.lower) < 2, "two variables or more"),
        (task.integer.any(), "continuous variables"),
        ((task.lower < 0).any(), "lower bounds of 0 or more"),
    ):
        if refused:
            raise ScopeError(f'the surfaces of "boundary" need {need}. {_REMEDY}')


def _start_on(surface: Callable[[Reals], Any], ga: GA, task: Task) -> Search:
    """Put the population on a user's surface, where the user's operators keep it."""
    changed = changed_operators(ga)
    for name, rate in (("crossover", ga.crossover_rate), ("mutation", ga.mutation_rate)):
        if rate and name not in changed:
            raise ValueError(
                f"the default {name} would leave the surface; give GA({name}=...) one that stays"
                f" on it, or set {name}_rate=0"
            )
    batch = task.first_batch(ga.population)
    for i in range(task.x0.shape[1], ga.population):
        point = np.asarray(surface(batch.x[:, i].copy()), float)
        if point.shape != task.lower.shape or not (
            ((task.lower <= point) & (point <= task.upper)).all()
        ):
            raise ValueError(f"surface must return a point inside the bounds, not {point.tolist()}")
        batch.x[:, i] = point
    return Search(generation, ga._breeder(task, batch.x, batch.f), batch)
