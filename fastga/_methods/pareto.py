"""The methods for several objectives."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support.checks import whole
from ..kernels.core.batch import Batch, new_batch
from ..kernels.core.derivatives import Derivatives
from ..kernels.core.permutations import new_permutations, vary
from ..kernels.descent.deviation import NODES
from ..kernels.descent.iteration import descend
from ..kernels.pareto import descents, nsga2, search
from ..kernels.pareto.children import new_brood
from ..kernels.pareto.pool import Pool
from ..kernels.pareto.population import new_population
from ..kernels.pareto.sorting import new_ranking
from ..kernels.pareto.stopping import new_progress
from ..kernels.plumbing.arrays import padded
from ..kernels.plumbing.jit import address
from ..kernels.plumbing.references import pin
from .base import MAX_POPULATION, Method, Search, Task
from .descent import dense_descent, fits_dense, free_genes

POPULATION = 100
_MEMBERS_PER_ARRIVAL = 8  # For so many, a brood may be joined by one point from a descent,
_LEAST_ARRIVALS = 4  # and by at least this many.
_SCOUTS = 0.15  # Of the population.
_FIRST_SHARE = 0.05  # Of the effort, for descents;
_FIRST_SHARE_ON_EQUALITIES = 0.3  # and where children are seldom feasible.


@dataclass(frozen=True, repr=False)
class FrontMethod(Method):
    """What they have in common."""

    _default_generations = None
    _needs_polish = False

    population: int = POPULATION

    def __post_init__(self) -> None:
        self._check("population", whole, 2, MAX_POPULATION)

    def _permutes(self) -> bool:
        return True

    def _first_batch(self, task: Task, width: int) -> Batch:
        batch = task.first_batch(self.population, width)
        batch.request["level"] = math.inf
        return batch


def _new_pool(task: Task, batch: Batch, kept: int, new: int) -> Pool:
    slots, permutations = kept + new, new_permutations(task.permutations)
    x = np.zeros((len(task.lower), slots))
    return Pool(
        rng=task.rng,
        lower=task.lower,
        upper=task.upper,
        integer=task.integer,
        x=x,
        g=np.zeros((len(batch.g), slots)),
        f=np.zeros((slots, task.objectives)),
        violation=np.zeros(slots),
        weights=np.ones(len(batch.g)),
        first_objective=task.inequalities - task.objectives,
        first_new=kept,
        scratch_moved=np.zeros(slots, np.int64),
        scratch_permutations=permutations,
        vary=address(vary, task.rng, permutations, x, 0, 0, x, 0, 1.0) if task.permutations else 0,
    )


@dataclass(frozen=True, repr=False)
class NSGA2(FrontMethod):
    """The textbook method, with Deb's rule for constraints."""

    _name = "nsga2"

    def _start(self, task: Task) -> Search:
        size, pairs = self.population, padded(self.population // 2 + 1)
        batch = self._first_batch(task, size + 1)  # An odd population has a spare child.
        pool = _new_pool(task, batch, size, size)
        state = nsga2.NSGA2(
            status=np.zeros(1, nsga2.STATUS),
            pool=pool,
            members=np.zeros(size, np.int64),
            progress=new_progress(size, task.objectives, len(task.lower)),
            scratch_ranking=new_ranking(2 * size, task.objectives)._replace(values=pool.f),
            scratch_parents=np.zeros((2, pairs), np.int64),
            scratch_genes=np.zeros((2, pairs)),
            scratch_bits=np.zeros((2, pairs), np.uint32),
        )

        def members() -> tuple[Any, Any]:
            slots = state.members[: state.status["members"][0]]
            return pool.x[:, slots], pool.g[:, slots]

        return Search(nsga2.generation, state, batch, members=members)


@dataclass(frozen=True, repr=False)
class Pareto(FrontMethod):
    """Differential steps and descents, with survival by hypervolume."""

    _name = "pareto"

    def _start(self, task: Task) -> Search:
        size, genes, objectives = self.population, len(task.lower), task.objectives
        has_constraints = task.inequalities + task.equalities > objectives
        scouts = math.ceil(_SCOUTS * size) if has_constraints else 0
        probes, round_size = max(len(free_genes(task)), len(NODES)), task.cost.batch or 1
        batch = self._first_batch(task, probes + round_size + padded(1))
        arrivals = max(size // _MEMBERS_PER_ARRIVAL, _LEAST_ARRIVALS)
        pool = _new_pool(task, batch, size + scouts, size + arrivals)
        main = new_population(size, objectives)
        local = _new_descents(task, probes) if len(free_genes(task)) and fits_dense(task) else None
        state = search.Search(
            status=np.zeros(1, search.STATUS),
            pool=pool,
            main=main,
            scouts=new_population(scouts, objectives),
            brood=new_brood(genes, size),
            progress=new_progress(size, objectives, genes),
            scratch_ranking=new_ranking(len(pool.f), objectives),
            scratch_descents=local.status if local else np.zeros(1, descents.STATUS),
            scratch_descent_batch=local.batch if local else batch,
            scratch_descent_best=local.best if local else batch,
            step_descent=address(descents.step, local, pool, main, batch) if local else 0,
            descents=pin(local) if local else 0,
            round=round_size,
        )
        state.status["born"] = size

        def members() -> tuple[Any, Any]:
            count = main.status["count"][0]
            slots = main.slots[:count]
            slots = slots[main.rank[:count] == 0] if main.status["feasible"][0] else slots
            return pool.x[:, slots], pool.g[:, slots]

        return Search(
            search.advance,
            state,
            batch,
            parts={"descents": local},
            members=members,
            closing=state.status["closing"],
        )


def _new_descents(task: Task, probes: int) -> descents.Descents:
    def batch_of(width: int) -> Batch:
        return new_batch(len(task.lower), width, task.inequalities, task.equalities, task.tolerance)

    batch, (weights, origin) = batch_of(probes), np.zeros((2, task.objectives))
    descent = dense_descent(task, batch, _weighted(task, weights))
    descent.interface.options["round"] = 1
    status = np.zeros(1, descents.STATUS)
    status["share"] = _FIRST_SHARE_ON_EQUALITIES if task.equalities else _FIRST_SHARE
    kernel = address(descend, descent, batch)
    return descents.Descents(status, descent, batch, weights, origin, batch_of(1), kernel)


def _weighted(task: Task, weights: np.ndarray) -> Derivatives | None:
    """Return the exact derivatives, with those of the weighted objectives in row 0."""
    if (inner := task.derivatives()) is None:
        return None
    genes, skipped = len(task.lower), inner.starts[1]
    entries = np.zeros(genes + len(inner.entries) - skipped)
    weighted = descents.Weighted(inner, entries, weights, task.inequalities - task.objectives)
    return inner._replace(
        address=address(descents.weighted_derivatives, weighted),
        context=pin(weighted),
        entries=entries,
        starts=np.r_[0, inner.starts[1:] - skipped + genes],
        columns=np.r_[np.arange(genes), inner.columns[skipped:]],
    )
