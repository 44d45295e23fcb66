"""Puts a memetic search together: its records, its arms, and its opening turn."""

import functools
import math
from typing import Any

import numpy as np

from ...kernels.core.batch import Batch
from ...kernels.core.derivatives import Derivatives
from ...kernels.core.permutations import Permutations, vary
from ...kernels.descent.confined import compiled_advance
from ...kernels.descent.interface import new_interface
from ...kernels.descent.iteration import descend
from ...kernels.descent.state import HUGE
from ...kernels.memetic import state
from ...kernels.memetic.answer import new_answer
from ...kernels.memetic.archive import new_archive
from ...kernels.memetic.arms import table
from ...kernels.memetic.arms.table import ARMS, NUMBERS
from ...kernels.memetic.budget import Budget, new_budget
from ...kernels.memetic.exact import ExactRows, enforce_equalities
from ...kernels.memetic.mutation import Mutator
from ...kernels.memetic.state import Call, Shared
from ...kernels.memetic.stopping import new_stopping
from ...kernels.memetic.turns import take_turn
from ...kernels.plumbing.arrays import Reals
from ...kernels.plumbing.jit import address
from ...kernels.plumbing.references import pin
from ..base import Search, Task
from ..descent import dense_descent, fits_dense, free_genes
from ..differential import Differential, default_population
from .assistant import Assistant
from .migration import migrate
from .remembering import remembering
from .report import answer, explain
from .structure import survey

_HEAD_START = 150  # Descents have the budget until their clocks reach this times the genes plus 2.
_PERMUTING_SHARE = 1.0  # The tweaks', which are the only local search on a permutation.
_JITTER = 0.2  # The first point lies in this share of the box, around its centre.
_TINY = 1e-5  # Of its range. Such a magnitude in x0 sets a gene's scale for the first descent.
_USUAL_TOLERANCE = 1e-4  # A larger one is meant to be used.
_SPARSE_RESTARTS = 60  # From this many genes with exact slopes, the sparse descent is quicker.
_MOST_REPAIRED = 100_000  # Rows times genes. Beyond, a repair is as slow as a descent.
_FEW_GENES = 30  # Up to here, a descent solves a linear problem as quickly as probes recognise it.


def new_search(task: Task, population: int | None, patience: int, prover: Any = None) -> Search:
    """Return a search that asks for its opening points.

    A ``prover`` takes the place of all arms that use the structure, after a short search.
    """
    genes, free = len(task.lower), len(free_genes(task))
    opening = task.x0 if task.x0.size else _near_centre(task)
    repair = None if (task.inequalities + task.equalities) * free <= _MOST_REPAIRED else False
    breeding = Differential(population, repair=repair, patience=patience)._start(task)
    batch, derivatives = breeding.batch, task.derivatives()
    descent = dense_descent(task, batch, derivatives) if free and fits_dense(task) else None
    evolution: Any = getattr(breeding.state, "evolution", breeding.state)
    shared = Shared(
        turn=np.zeros(1, state.TURN),
        budget=_new_budget(task, free, dense=descent is not None),
        archive=new_archive(opening[:, 0], task.upper - task.lower, task.integer),
        stopping=new_stopping(patience, task.cost.is_high),
        noise=np.zeros(1, state.RANDOMNESS),
        answer=new_answer(genes, len(batch.g)),
        sure=new_answer(genes, len(batch.g)),
        local=np.zeros(1, state.LOCAL),
        interface=descent.interface if descent else new_interface(genes, len(batch.g)),
        own=table.new_states(batch),
        scratch_arms=np.zeros(len(ARMS), state.ARM),
        scratch_mutator=_new_mutator(task, batch, evolution.scratch),
        scratch_evolution=evolution,
        descend=Call(address(descend, descent, batch), pin(descent)) if descent else Call(),
        breed=Call(address(breeding.step, breeding.state, batch), pin(breeding.state)),
        enforce_equalities=Call(),
        free=free,
        exact_slopes=derivatives is not None,
        generation=population or default_population(genes),
    )
    parts: dict[str, Any] = {"descent": descent, "breeders": breeding.state}

    in_python = shared.scratch_arms["in_python"]
    if descent is None:
        in_python[:] = [arm.needs != table.NOTHING for arm in ARMS.values()]
    elif derivatives is not None and free >= _SPARSE_RESTARTS:
        in_python[[NUMBERS["restart"], NUMBERS["confirm"]]] = True
    elif not prover and (exact := _exact_rows(task)):
        # Only if all descents are dense, as they alone can obey.
        descent.rows["strict"][1 + exact.rows] = True
        descent.interface.options["strict_equalities"] = True
        shared = shared._replace(
            enforce_equalities=Call(address(enforce_equalities, exact, shared, batch), pin(exact))
        )
        parts["exact"] = exact

    shared.interface.options["round"] = task.cost.batch or 1
    shared.interface.sizes[:] = _tiny_sizes(task)
    assistant = Assistant(task, shared, batch)
    if prover:
        assistant.enlist_prover(prover)
    first_arm = None if prover else _enlist(assistant, task, free, derivatives)
    _open(shared, batch, opening, first_arm)
    search = Search(
        take_turn,
        shared,
        batch,
        assist=assistant.assist,
        explain=functools.partial(explain, shared, assistant),
        refused=shared.interface.feasible_only,
        answer=functools.partial(answer, shared, parts.get("exact")),
        parts=parts,
        save=assistant.save,
        load=assistant.load,
        close=assistant.close,
        migrate=functools.partial(migrate, shared, parts),
        proof=assistant.proof,
        bound=assistant.bound,
    )
    return remembering(task, search, descent) if task.cost.is_high or task.cost.batch else search


def _near_centre(task: Task) -> Reals:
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


def _tiny_sizes(task: Task) -> Reals:
    """Return the magnitudes in ``x0`` that are far below their genes' ranges, and elsewhere 0."""
    if not (task.x0.size and task.box):
        return np.zeros(len(task.lower))
    sizes, spans = np.abs(task.x0).max(axis=1), task.upper - task.lower
    is_linear_near_zero = task.box.straight | task.box.stretched
    return np.where(is_linear_near_zero & (sizes < _TINY * spans), sizes, 0.0)


def _new_budget(task: Task, free: int, dense: bool) -> Budget:
    available = table.DENSE_DESCENT if dense else table.DESCENT if free else table.NOTHING
    shares = [arm.share if arm.needs <= available else 0.0 for arm in ARMS.values()]
    budget = new_budget(shares, NUMBERS["population"])
    if free:
        budget.accounts["clock"][budget.population] = _HEAD_START * (len(task.lower) + 2)
    if task.permutations:
        budget.accounts["share"][NUMBERS["tweak"]] = _PERMUTING_SHARE
    return budget


def _new_mutator(task: Task, batch: Batch, permutations: Permutations) -> Mutator:
    movable, mover = task.lower < task.upper, 0
    for first, length in task.permutations:
        movable[first : first + length] = False
    if task.permutations:
        mover = address(vary, task.rng, permutations, batch.x, 0, 0, batch.x, 0, 1.0)
    genes = np.flatnonzero(movable).astype(np.int64)
    return Mutator(task.rng, task.lower, task.upper, task.integer, genes, permutations, mover)


def _exact_rows(task: Task) -> ExactRows | None:
    """Return the linear equalities that are to be met exactly, if there are any."""
    if not (task.exact_rows and task.plain and task.tolerance <= _USUAL_TOLERANCE):
        return None
    rows, matrix, _ = task.linear()
    wanted = np.isin(rows, task.exact_rows) & matrix[:, free_genes(task)].any(axis=1)
    if not wanted.any():
        return None
    slopes = np.ascontiguousarray(matrix[wanted], float)
    return ExactRows(rows[wanted].astype(np.int64), slopes, np.full(1, math.inf))


def _enlist(
    assistant: Assistant, task: Task, free: int, derivatives: Derivatives | None
) -> str | None:
    """Bring in the arms that use the problem's structure, and return any that opens the run."""
    if derivatives is not None and not task.plain:  # A row is linear in no scaled gene.
        derivatives = task.derivatives_by_x()
    structure = survey(task, derivatives)
    first_arm = assistant.enlist(structure)
    if structure.has_integer_model:
        compiled_advance()  # Later, that would count against a time limit.
    if derivatives is not None and derivatives.linear.all():
        return "linear"
    descent_would_do = free == len(task.lower) <= _FEW_GENES and task.plain
    is_worth_probing = not (descent_would_do or task.permutations or structure.size)
    return "linear" if is_worth_probing else first_arm


def _open(shared: Shared, batch: Batch, points: Reals, arm: str | None) -> None:
    """Ask for the first points, on behalf of the arm that goes on from them."""
    turn, request = shared.turn[0], batch.request[0]
    batch.x[:, : points.shape[1]] = points
    request["size"], request["level"] = points.shape[1], math.inf
    if arm:
        turn["arm"] = NUMBERS[arm]
    elif shared.free:
        turn["arm"], turn["stage"] = NUMBERS["restart"], state.STARTS
        shared.local["independent"] = True
        shared.local["parent"] = shared.archive.best[0]  # The opening point will be that entry.
    else:
        turn["arm"] = NUMBERS["tweak"]
    shared.budget.accounts["credit"][NUMBERS["restart"]] = 1.0  # As if it had found that point.
