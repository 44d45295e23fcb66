"""The genetic algorithm's settings, and the paper's own way to handle constraints."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, cast

from ..._support.checks import choose, real, whole
from ...kernels.ga.generation import Breeder, generation, summed_generation
from ...kernels.ga.pool import Pool, Stage, new_pool
from ...kernels.plumbing.arrays import Reals
from ..base import MAX_POPULATION, Method, Search, Settings, Task, part
from .operators import (
    BLX,
    CROSSOVERS,
    MUTATIONS,
    NICHINGS,
    Crossover,
    Mutation,
    Niching,
    Operator,
    new_stage,
)
from .own_operators import OwnCrossover, OwnMutation

_STEPS = {"product": generation, "sum": summed_generation}


class Handling(Settings, ABC):
    """A way to handle constraints. Each brings its own step function."""

    @abstractmethod
    def _start(self, ga: "GA", task: Task) -> Search:
        """Allocate a search with the operators of ``ga``, or raise `ScopeError`."""

    def _caveat(self, has_equalities: bool) -> str | None:
        """Return a warning if the method applies, but is unlikely to succeed."""
        return None


@dataclass(frozen=True, repr=False)
class Ranking(Handling):
    """The paper's ranking: feasible points by objective, then the others by violation.

    ``pressure`` is the exponent p of equations 4 and 5. ``measure`` is how violations combine:
    ``"product"`` for equation 6, or ``"sum"``.
    """

    _name = "ranking"
    pressure: float = 1.0
    measure: str = "product"

    def __post_init__(self) -> None:
        self._check("pressure", real, 0, 100)
        self._check("measure", choose, {name: name for name in _STEPS})

    def _start(self, ga: "GA", task: Task) -> Search:
        batch = task.first_batch(ga.population)
        breeder = ga._breeder(task, batch.x, batch.f, self.pressure)
        return Search(_STEPS[self.measure], breeder, batch)

    def _caveat(self, has_equalities: bool) -> str | None:
        if not has_equalities:
            return None
        return (
            "the GA's ranking cannot follow equality constraints, and will probably stop far from"
            ' the optimum; use method="differential"'
        )


HANDLINGS: dict[str, type[Handling]] = {Ranking._name: Ranking}  # The surveyed ones join it.


@dataclass(frozen=True, repr=False)
class GA(Method):
    """The genetic algorithm of Ben Hamida and Petrowski (2000), by default with its fixed settings.

    Parameters
    ----------
    population
        The number of individuals, all replaced in each generation.
    crossover_rate, mutation_rate
        The probabilities that a pair is crossed, and that a child mutates.
    crossover, mutation, niching
        A name, an object from `fastga.operators`, or None for none. Your own crossover is a
        function of ``(a, b, lower, upper, rng)``, and your own mutation of
        ``(x, lower, upper, rng)``: see docs/operators.md.
    handling
        A name, or an object from `fastga.handling`.
    """

    _name = "ga"
    _default_generations = 5000

    population: int = 70
    crossover_rate: float = 0.9
    mutation_rate: float = 0.4
    crossover: Crossover | Callable[..., Any] | str | None = "blx"
    mutation: Mutation | Callable[..., Any] | str | None = "log"
    handling: Handling | str = "ranking"
    niching: Niching | str | None = None

    def __post_init__(self) -> None:
        self._check("population", whole, 2, MAX_POPULATION)
        self._check("crossover_rate", real, 0, 1)
        self._check("mutation_rate", real, 0, 1)
        self._check("crossover", _operator, Crossover, CROSSOVERS, OwnCrossover)
        self._check("mutation", _operator, Mutation, MUTATIONS, OwnMutation)
        self._check("handling", part, Handling, HANDLINGS)
        if self.niching is not None:
            self._check("niching", part, Niching, NICHINGS)

    def _start(self, task: Task) -> Search:
        return cast(Handling, self.handling)._start(self, task)

    def _caveat(self, has_equalities: bool) -> str | None:
        return cast(Handling, self.handling)._caveat(has_equalities)

    def _label(self) -> str:
        changes = self._changes()
        if list(changes) == ["handling"]:
            return cast(Handling, self.handling)._label()
        return super()._label()

    def _breeder(self, task: Task, x: Reals, f: Reals, pressure: float = 1.0) -> Breeder:
        """Allocate the operators for a population ``x`` that is ranked by the scores ``f``."""
        pool = new_pool(self.population, task.rng, task.lower, task.upper, x, f, pressure)
        crossover_rate = self.crossover_rate if self.crossover else 0.0  # BLX then only copies.
        return Breeder(
            pool,
            _stage(self.niching, task, pool, 1.0),
            _stage(self.crossover or BLX(), task, pool, crossover_rate),
            _stage(self.mutation, task, pool, self.mutation_rate),
        )


def _operator(name: str, value: Any, kind: type, table: Any, own: Callable[..., Any]) -> Any:
    if callable(value) and not isinstance(value, type):
        return own(value)
    return None if value is None else part(name, value, kind, table)


def _stage(operator: Any, task: Task, pool: Pool, rate: float) -> Stage:
    if isinstance(operator, Operator):
        return operator._stage(task, pool, rate)
    return new_stage(None, pool)
