"""The genetic algorithm's settings, and the paper's own way to handle constraints."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, cast

import numpy as np

from ..._support.checks import choose, real, whole
from ...kernels.core.permutations import new_permutations
from ...kernels.ga.generation import Breeder, generation, summed_generation
from ...kernels.ga.permuting import Permuting, permuting_generation
from ...kernels.ga.pool import Pool, Stage, first_shares, new_pool
from ...kernels.ga.streams import new_streams
from ...kernels.plumbing.arrays import Reals
from ...kernels.plumbing.jit import address
from ..base import MAX_POPULATION, Method, ScopeError, Search, Settings, Task, part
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

    # Whether each step breeds the batch's own points once, so that a child's parents are known.
    _breeds_directly: ClassVar[bool] = False
    _weakness: ClassVar[str] = ""  # What it does badly with equalities. "{}" stands for its name.

    @abstractmethod
    def _start(self, ga: "GA", task: Task) -> Search:
        """Allocate a search with the operators of ``ga``, or raise `ScopeError`."""


@dataclass(frozen=True, repr=False)
class Ranking(Handling):
    """The paper's ranking: feasible points by objective, then the others by violation.

    ``pressure`` is the exponent p of equations 4 and 5. ``measure`` is how violations combine:
    ``"product"`` for equation 6, or ``"sum"``.
    """

    _name = "ranking"
    _breeds_directly = True
    _weakness = "the GA's ranking cannot follow equality constraints"
    pressure: float = 1.0
    measure: str = "product"

    def __post_init__(self) -> None:
        self._check("pressure", real, 0, 100)
        self._check("measure", choose, {name: name for name in _STEPS})

    def _start(self, ga: "GA", task: Task) -> Search:
        batch = task.first_batch(ga.population)
        breeder = ga._breeder(task, batch.x, batch.f, self.pressure)
        return Search(_STEPS[self.measure], breeder, batch)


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
        search = cast(Handling, self.handling)._start(self, task)
        if task.permutations:
            search = self._with_permutations(search, task)
        return search._replace(migrate=_migrate)

    def _permutes(self) -> bool:
        return cast(Handling, self.handling)._breeds_directly

    def _with_permutations(self, search: Search, task: Task) -> Search:
        """Move permutations by moves that suit them, unless the user's own operators do."""
        batch = search.batch
        operators = filter(None, (self.crossover, self.mutation))
        own = [isinstance(operator, OwnCrossover | OwnMutation) for operator in operators]
        if any(own):
            if not all(own):
                raise ScopeError(
                    "with a permutation and an operator of your own, the other operator must be"
                    " your own too, or None: the built-in ones would scramble the permutation"
                )
            return search
        inner: Any = search.state
        state = Permuting(
            step=address(search.step, inner, batch),
            inner=inner,
            rate=self.mutation_rate if self.mutation else 0.0,
            scratch_pool=(inner if isinstance(inner, Breeder) else inner.evolver.breeder).pool,
            scratch_parents=np.zeros_like(batch.x),
            scratch_permutations=new_permutations(task.permutations),
        )
        return search._replace(step=permuting_generation, state=state)

    def _caveat(self, has_equalities: bool) -> str | None:
        handling = cast(Handling, self.handling)
        if not (has_equalities and handling._weakness):
            return None
        weakness = handling._weakness.format(handling._name)
        return f'{weakness}, and will probably stop far from the optimum; use method="differential"'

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


def _migrate(arrays: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """In a checkpoint of version 1, pools have no streams, and no shares until they breed."""
    pools = [name.removesuffix("rng") for name in arrays if name.endswith(".pool.rng")]
    rng, arrays = arrays[f"{pools[0]}rng"].copy() if pools else np.zeros(1, np.uint64), dict(arrays)
    for pool in pools:
        arrays.setdefault(f"{pool}streams", new_streams(rng))
        selection = arrays[f"{pool}selection"][0]
        if not selection["tabulated"]:
            size, width = selection["eligible"], len(arrays[f"{pool}shares"])
            arrays[f"{pool}shares"] = first_shares(size, selection["pressure"], width)
            selection["tabulated"] = size
    return arrays


def _operator(name: str, value: Any, kind: type, table: Any, own: Callable[..., Any]) -> Any:
    if callable(value) and not isinstance(value, type):
        return own(value)
    return None if value is None else part(name, value, kind, table)


def _stage(operator: Any, task: Task, pool: Pool, rate: float) -> Stage:
    if isinstance(operator, Operator):
        return operator._stage(task, pool, rate)
    return new_stage(None, pool)
