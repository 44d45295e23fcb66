"""The memetic method's settings, and the search that they allocate."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._support.checks import whole
from ...kernels.core.batch import Batch
from ...kernels.descent.errand import new_errand
from ...kernels.descent.iteration import descend
from ...kernels.memetic import state, turns
from ...kernels.memetic.exact import insist
from ...kernels.memetic.starts import HUGE, reorder
from ...kernels.plumbing.arrays import Reals
from ...kernels.plumbing.jit import address
from ...kernels.plumbing.references import pin
from ..base import MAX_POPULATION, Method, Search, Task
from ..descent import dense_descent, fits_dense, free_genes
from ..differential import Differential, default_population
from .assistant import Assistant
from .report import answer, explain

# Of the budget, for FRESH, HOP, CROSS, BLUR, LEAD, WALK, TWEAK and EVOLVE.
_SHARES = [0.15, 0.25, 0.1, 0.2, 0.06, 0.15, 0.02, 0.25]
_HEAD_START = 150  # The population's clock starts at this many times the genes plus 2.
_JITTER = 0.2  # The first point lies in this share of the box, around its centre.
_USUAL_TOLERANCE = 1e-4  # A larger one is meant to be used.
_MANY = 60  # From this many genes, fresh descents with exact derivatives are sparse ones.
_MOST_REPAIRED = 100_000  # Rows times genes. Beyond, a repair is as slow as a descent.


@dataclass(frozen=True, repr=False)
class Memetic(Method):
    """Local descents and a population search in turns, with more turns for whichever pays.

    Parameters
    ----------
    population
        The size of the first population, as for `Differential`.
    patience
        How much evidence a run without limits wants before it stops. The evaluations after the
        last gain are about in proportion to it.
    """

    _name = "memetic"
    _default_generations = None
    _needs_polish = False

    population: int | None = None
    patience: int = 2

    def __post_init__(self) -> None:
        if self.population is not None:
            self._check("population", whole, 4, MAX_POPULATION)
        self._check("patience", whole, 0, 1_000_000)

    def _permutes(self) -> bool:
        return True

    def _start(self, task: Task) -> Search:
        genes, free = len(task.lower), len(free_genes(task))
        opening = task.x0 if task.x0.size else _opening(task)
        repair = None if (task.inequalities + task.equalities) * free <= _MOST_REPAIRED else False
        breeding = Differential(self.population, repair=repair, patience=self.patience)._start(task)
        breeders, batch = breeding.state, breeding.batch
        evolution: Any = getattr(breeders, "evolution", breeders)
        derivatives = task.derivatives()
        descent = dense_descent(task, batch, derivatives) if free and fits_dense(task) else None

        status, arms, optima = state.new_records(_SHARES)
        arms["share"][: state.TWEAK] *= free > 0
        arms["clock"][state.EVOLVE] = _HEAD_START * (genes + 2) * (free > 0)
        arms["credit"][state.FRESH] = 1.0
        arms["in_python"] = descent is None
        if descent is None:
            arms["share"][[state.BLUR, state.WALK]] = 0.0
        elif derivatives is not None and free >= _MANY:
            arms["in_python"][state.FRESH] = 1
        # The descent solves a small linear problem as quickly, but it proves nothing.
        unclear = genes > 30 or free < genes or not task.plain
        certain = derivatives is not None and derivatives.linear.all()
        status["linear"] = certain or (unclear and not task.permutations)

        pins = pin(descent) if descent else 0, pin(breeders)
        calls = np.zeros(6, np.int64)
        calls[state.DESCENT], calls[state.BREEDERS] = pins
        calls[state.BREED] = address(breeding.step, breeders, batch)
        calls[state.DESCEND] = address(descend, descent, batch) if descent else 0
        movable = task.lower < task.upper
        for first, length in task.permutations:
            movable[first : first + length] = False
        exact = _exact_rows(task, not arms["in_python"].any())
        colony = state.Colony(
            status=status,
            arms=arms,
            optima=optima,
            places=np.tile(opening[:, :1], state.OPTIMA),  # In the box, even if all is NaN.
            shelf=batch.x.copy(),
            walker=np.zeros((genes, 1)),
            prices=np.zeros((2, len(batch.g))),
            answer=np.zeros((genes + len(batch.g), 1)),
            errand=descent.errand if descent else new_errand(genes, len(batch.g)),
            scratch_rng=task.rng,
            scratch_evolution=evolution,
            scratch_movable=np.flatnonzero(movable).astype(np.int64),
            scratch_calls=calls,
            scratch_exact=exact,
            scratch_stepped=np.zeros(1, np.int64),
            patience=self.patience,
            free=free,
            toll=0 if derivatives is None else free,
            generation=self.population or default_population(genes),
        )
        if task.permutations:
            calls[state.VARY] = address(reorder, colony, 0, 0, batch.x, 0)
        if descent and len(exact):
            descent.terms["exact"][1 + exact[:, 0].astype(int)] = descent.errand.status["exact"] = 1
            calls[state.INSIST] = address(insist, colony, batch)
        _ask_for(opening, batch, status)
        assistant = Assistant(task, colony, batch, pins)
        return Search(
            turns.memetic,
            turns.Memetic(address(turns.take_turn, colony, batch), colony, descent or (), breeders),
            batch,
            assist=assistant.assist,
            explain=functools.partial(explain, colony, assistant),
            refused=colony.errand.refused,
            save=assistant.save,
            load=assistant.load,
            close=assistant.close,
            answer=functools.partial(answer, colony),
            proof=assistant.proof,
        )


def _opening(task: Task) -> Reals:
    """Return a column near the centre of the box, or near 0 where the bounds are huge."""
    span, origin = task.upper - task.lower, np.clip(0.0, task.lower, task.upper)
    huge = (span > HUGE) & (np.abs(origin) < 1.0) & ~task.integer
    shares = np.random.default_rng(task.rng).random(len(span)) - 0.5
    near = np.where(
        huge,
        origin + np.copysign(shares, task.lower + task.upper),
        task.lower + span / 2 + _JITTER * span * shares,
    )
    return np.clip(near, task.lower, task.upper)[:, np.newaxis]


def _exact_rows(task: Task, possible: bool) -> Reals:
    """Return the number and the slopes of each linear equality that is to be met exactly."""
    if not (possible and task.exact_rows and task.plain and task.tolerance <= _USUAL_TOLERANCE):
        return np.empty((0, 1))
    rows, matrix, _ = task.linear()
    wanted = np.isin(rows, task.exact_rows) & matrix[:, free_genes(task)].any(axis=1)
    return np.ascontiguousarray(np.column_stack([rows, matrix])[wanted], float)


def _ask_for(points: Reals, batch: Batch, status: np.ndarray) -> None:
    """Ask for the first points. The population's own are on the shelf."""
    request, count = batch.request[0], points.shape[1]
    status["shelved_size"], status["shelved_level"] = request["size"], request["level"]
    batch.x[:, :count], request["size"], request["level"] = points, count, math.inf
