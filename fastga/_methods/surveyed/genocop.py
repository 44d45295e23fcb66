"""The settings of the three Genocops, which keep linear constraints with the same operators."""

import dataclasses
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from ..._support.checks import flag, positive, real, whole
from ...kernels.core.batch import Batch
from ...kernels.plumbing.arrays import Reals, aligned
from ...kernels.surveyed.evolver import new_evolver
from ...kernels.surveyed.genocop import Confined, annealing, expand, genocop, new_anneal
from ...kernels.surveyed.genocop3 import genocop3, new_repair
from ...kernels.surveyed.polytope import genocop_crossover, genocop_mutation, pull_back, scatter
from ..base import MAX_POPULATION, ScopeError, Search, Task
from ..ga.algorithm import GA, Handling, Ranking
from ..ga.operators import new_stage
from .polytope import Polytope, make_polytope
from .shared import changed_operators, check_size, require_plain, scored_breeder

_LONGEST = 10**15  # Generations; a float counts this far exactly.


@dataclass(frozen=True, repr=False, kw_only=True)
class _Confining(Handling):
    """A method whose population never leaves the linear constraints."""

    own_operators: bool = True
    shape: float = 2.0
    horizon: int = 5000

    def __post_init__(self) -> None:
        self._check("own_operators", flag)
        self._check("shape", positive)
        self._check("horizon", whole, 1, _LONGEST)

    def _check_scope(self, inequalities: int, equalities: int) -> None:
        """Raise `ScopeError` unless the method takes this many nonlinear constraints."""

    @abstractmethod
    def _search(self, confined: Confined, batch: Batch) -> Search:
        """Complete the search around its population."""

    def _start(self, ga: GA, task: Task) -> Search:
        if self.own_operators and (changed := changed_operators(ga)):
            raise ValueError(
                f'"{self._name}" brings its own {changed[0]}; to use another, write'
                f" handling={type(self).__name__}(own_operators=False)"
            )
        require_plain(self._name, task)
        linear = task.linear()
        inequalities = int((linear.rows < task.inequalities).sum())
        equalities = len(linear.rows) - inequalities
        self._check_scope(task.inequalities - inequalities, task.equalities - equalities)
        polytope = make_polytope(task, linear)
        if polytope is None:  # Nothing is feasible, so what remains is to violate least.
            return Ranking()._start(ga, task)
        batch = task.first_batch(ga.population)
        y = _first_population(task, polytope, batch, ga.population)
        return self._search(self._confine(ga, task, polytope, y), batch)

    def _confine(self, ga: GA, task: Task, polytope: Polytope, y: Reals) -> Confined:
        elimination, rows, lower, upper, _ = polytope
        integer = task.integer[elimination.free]
        reduced = dataclasses.replace(task, lower=lower, upper=upper, integer=integer)
        breeder = scored_breeder(ga, reduced, y)
        if self.own_operators:
            pool, schedule = breeder.pool, (self.horizon, self.shape, 0)
            breeder = breeder._replace(
                crossover=new_stage(genocop_crossover, pool, ga.crossover_rate, (), rows),
                mutation=new_stage(genocop_mutation, pool, ga.mutation_rate, schedule, rows),
            )
            rows = rows[:0]
        return Confined(new_evolver(breeder), elimination, rows, np.zeros_like(y))


def _first_population(task: Task, polytope: Polytope, batch: Batch, size: int) -> Reals:
    """Return the free genes of points inside, and put those points in the batch, after ``x0``."""
    elimination, rows, lower, upper, centre = polytope
    y, given = aligned(len(lower), batch.x.shape[1]), task.x0.shape[1]
    y[:, :1] = centre
    scatter(task.rng, rows, lower, upper, y, size)
    y[:, :given] = task.x0[elimination.free]
    for i in range(given):
        pull_back(rows, y, i, centre, 0)
    expand(elimination, y, size, batch.x)
    batch.x[:, :given] = task.x0
    return y


def _refusal(name: str, kind: str) -> ScopeError:
    return ScopeError(
        f'"{name}" takes only linear {kind}, and this problem has others. A constraint counts as'
        " linear when it is given as a scipy.optimize.LinearConstraint"
    )


@dataclass(frozen=True, repr=False, kw_only=True)
class Genocop(_Confining):
    """Genocop (Michalewicz and Janikow, 1991), for problems whose constraints are all linear.

    Non-uniform mutation shrinks its steps over ``horizon`` generations, the faster the larger
    ``shape`` (its b) is, and then starts again. With ``own_operators=False`` the GA's crossover and
    mutation replace Genocop's, and a child that leaves the constraints is pulled back.
    """

    _name = "genocop"

    def _check_scope(self, inequalities: int, equalities: int) -> None:
        if inequalities or equalities:
            raise _refusal(self._name, "constraints")

    def _search(self, confined: Confined, batch: Batch) -> Search:
        return Search(genocop, confined, batch)


@dataclass(frozen=True, repr=False, kw_only=True)
class Annealing(_Confining):
    """Genocop II (Michalewicz and Attia, 1994): `Genocop` on f + sum v^2 / (2 tau).

    A stage lasts ``horizon`` generations, and starts from copies of the last stage's best point.
    After each, tau is multiplied by ``cooling``, from ``temperature`` down to ``freezing``.
    """

    _name = "annealing"
    horizon: int = 700
    temperature: float = 1.0
    cooling: float = 0.1
    freezing: float = 1e-6

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check("temperature", positive)
        self._check("cooling", positive, 1)
        self._check("freezing", positive, self.temperature)

    def _search(self, confined: Confined, batch: Batch) -> Search:
        batch.request["level"] = np.inf
        state = new_anneal(confined, self.temperature, self.cooling, self.freezing, self.horizon)
        return Search(annealing, state, batch)


@dataclass(frozen=True, repr=False, kw_only=True)
class Genocop3(_Confining):
    """Genocop III (Michalewicz and Nazhiyath, 1995): `Genocop` with repairs.

    An infeasible point is scored at a feasible one on the way to one of ``references`` feasible
    points, found in at most ``tries`` evaluations. That replaces it with probability
    ``replacement``.
    """

    _name = "genocop3"
    references: int = 140
    replacement: float = 0.15
    tries: int = 20

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check("references", whole, 1, MAX_POPULATION)
        self._check("replacement", real, 0, 1)
        self._check("tries", whole, 1, 1000)

    def _check_scope(self, inequalities: int, equalities: int) -> None:
        if equalities:  # Between two points of a curved surface there is nothing to repair to.
            raise _refusal(self._name, "equalities")

    def _search(self, confined: Confined, batch: Batch) -> Search:
        check_size("references times variables", self.references, len(batch.x))
        state = new_repair(confined, self.references, self.replacement, self.tries)
        return Search(genocop3, state, batch)
