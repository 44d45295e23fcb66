"""A local descent from one point, as a method. It is the polish."""

import functools
import itertools
import math
from dataclasses import dataclass

import numpy as np

from ..kernels.core.batch import FINISHED, UNSETTLED, Batch
from ..kernels.core.derivatives import Derivatives
from ..kernels.descent import state
from ..kernels.descent.deviation import NODES
from ..kernels.descent.interface import ENDED, new_interface
from ..kernels.descent.iteration import descend
from ..kernels.descent.uncompiled import is_compiled, uncompiled, wait
from .base import Method, ScopeError, Search, Task

_MOST_GENES = 200  # For a dense descent, whose iterations take cubic time,
_MOST_SLOPES = 400_000  # and that scans all its rows for each one that enters a program.
_PROBES = 256  # The most in one batch.
# Compiling takes seconds, and a small descent in plain Python a fraction of one. So the first of a
# process runs that way, unless the kernel is on disk. The results are the same.
_SMALL = 12_000  # Rows times the square of the free genes.
_started = itertools.count()

NO_STEP = "There was no descent: the slopes gave no step, or were not finite."


def free_genes(task: Task) -> np.ndarray:
    """Return the genes that can move by small steps."""
    return np.flatnonzero(~task.integer & (task.lower < task.upper))


def fits_dense(task: Task) -> bool:
    """Whether the problem is small enough for a dense descent."""
    return is_small(len(free_genes(task)), task.inequalities + task.equalities)


def is_small(free: int, rows: int) -> bool:
    """Whether a dense descent suits so many free genes and constraints."""
    return free <= _MOST_GENES and free * rows <= _MOST_SLOPES


def dense_descent(task: Task, batch: Batch, derivatives: Derivatives | None) -> state.Descent:
    """Return a descent that is given all that the task knows of the slopes."""
    free, interface = free_genes(task), new_interface(len(task.lower), len(batch.g))
    descent = state.new_descent(interface, free, task.lower, task.upper, batch, derivatives)
    if task.box:
        descent.genes["stretched"] = task.box.stretched[free]
    if derivatives is None and task.plain and len(batch.g):
        rows, matrix, _ = task.linear()
        descent.rows["linear"][1 + rows] = 1
        descent.program.slopes[1 + rows] = matrix[:, free]
    return descent


def too_soon(free: int, exact: bool) -> str:
    """Return the sentence for a descent that was stopped before its first step."""
    cost = "" if exact else f" Without exact derivatives, each gradient takes {free:,} evaluations."
    return f"There was no descent: it was stopped before its first step.{cost}"


@dataclass(frozen=True, repr=False)
class Descent(Method):
    """A descent from the first point of ``x0``, with integers held."""

    _name = "descent"
    _default_generations = None
    _needs_polish = False

    def _permutes(self) -> bool:
        return True  # It holds them, as it does all integers.

    def _start(self, task: Task) -> Search:
        if not len(free_genes(task)):
            raise ScopeError("a descent needs a variable that can move by small steps")
        batch = task.first_batch(1, min(max(len(task.lower), len(NODES)), _PROBES))
        batch.request["level"] = math.inf
        if not fits_dense(task):
            return _sparse(task, batch)
        descent = dense_descent(task, batch, task.derivatives())
        explain = functools.partial(_explain, descent)
        refused = descent.interface.feasible_only
        search = Search(descend, descent, batch, explain=explain, refused=refused)
        small = len(descent.rows) * len(descent.genes) ** 2 <= _SMALL
        if next(_started) or not small or is_compiled(descent, batch):
            return search
        step = uncompiled(descent, batch)
        return search._replace(step=wait, assist=lambda seconds: step())


def _explain(descent: state.Descent) -> str:
    """Return why a dense descent has taken no step, unless that is because none was left."""
    report = descent.interface.report[0]
    if report["iterations"]:
        return ""
    if report["phase"] != ENDED:
        return too_soon(len(descent.genes), exact=descent.scratch_derivatives.address != 0)
    return NO_STEP if descent.differences["incomplete"][0] else ""


def _sparse(task: Task, batch: Batch) -> Search:
    from .structured.descent import SparseDescent

    descent, interface = SparseDescent(task), new_interface(len(task.lower), len(batch.g))
    descent.begin(batch.x[:, 0].copy(), warm=True)

    def assist(seconds: float) -> None:
        descent.turn(batch, seconds)
        batch.request["settled"] = FINISHED if descent.finished else UNSETTLED
        if interface.feasible_only[0]:
            batch.request["level"] = 0.0

    def explain() -> str:
        if descent.note or descent.has_stepped:
            return descent.note
        exact = descent.space.derivatives is not None
        return NO_STEP if descent.finished else too_soon(len(free_genes(task)), exact)

    return Search(wait, interface, batch, assist, explain, interface.feasible_only)
