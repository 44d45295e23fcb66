"""A local descent from one point, as a method. It is the polish."""

import itertools
from dataclasses import dataclass

import numpy as np

from ..kernels.core.batch import Batch
from ..kernels.descent import state
from ..kernels.descent.errand import new_errand
from ..kernels.descent.iteration import descend
from ..kernels.descent.uncompiled import is_compiled, uncompiled, wait
from .base import Method, ScopeError, Search, Task

# Compiling takes seconds, and a small descent in plain Python a fraction of one. So the first of a
# process runs that way, unless the kernel is on disk. The results are the same.
_SMALL = 12_000  # Rows times the square of the free genes.
_started = itertools.count()


def free_genes(task: Task) -> np.ndarray:
    """Return the genes that can move by small steps."""
    return np.flatnonzero(~task.integer & (task.lower < task.upper))


def dense_descent(task: Task, batch: Batch) -> state.Descent:
    """Return a descent that is given all that the task knows of the slopes."""
    free, derivatives = free_genes(task), task.derivatives()
    errand = new_errand(len(task.lower))
    descent = state.new_descent(errand, free, task.lower, task.upper, batch, derivatives)
    if derivatives is None and task.plain and len(batch.g):
        rows, matrix, _ = task.linear()
        descent.terms["linear"][1 + rows] = 1
        descent.program.slopes[1 + rows] = matrix[:, free]
    return descent


@dataclass(frozen=True, repr=False)
class Descent(Method):
    """Sequential quadratic programming from the first point of ``x0``, with integers held."""

    _name = "descent"
    _default_generations = None
    _needs_polish = False

    def _start(self, task: Task) -> Search:
        batch = task.first_batch(1, len(task.lower))
        batch.request["level"] = np.inf
        if not len(free_genes(task)):
            raise ScopeError("a descent needs a variable that can move by small steps")
        descent = dense_descent(task, batch)
        small = len(descent.terms) * len(descent.genes) ** 2 <= _SMALL
        if not next(_started) and small and not is_compiled(descent, batch):
            step = uncompiled(descent, batch)
            return Search(
                wait, descent, batch, lambda seconds: step(), refused=descent.errand.refused
            )
        return Search(descend, descent, batch, refused=descent.errand.refused)
