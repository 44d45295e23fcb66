"""Genocop's view of the linear constraints: equalities eliminated, and a point inside the rest."""

from typing import NamedTuple

import numpy as np

from ..._problem.linear import Linear
from ...kernels.plumbing.arrays import Reals
from ...kernels.surveyed.genocop import Elimination
from ..base import Task

_NEGLIGIBLE = 1e-12  # Of a row whose terms add up to at most 1.


class Polytope(NamedTuple):
    """The linear constraints, in terms of the free genes."""

    elimination: Elimination
    rows: Reals  # (any, free + 1) Each is a @ y + b <= 0, as (*a, b).
    lower: Reals  # (free,)
    upper: Reals
    centre: Reals  # (free, 1)


def make_polytope(task: Task, linear: Linear) -> Polytope | None:
    """Return the part of the box that meets the linear constraints, or None if there is none."""
    given = np.column_stack([linear.matrix, linear.offset])
    is_equality = linear.rows >= task.inequalities
    elimination = _eliminate(task, _scaled(task, given[is_equality]))
    free, dependent, solution = elimination.free, elimination.dependent, elimination.solution
    whole = np.zeros((len(task.lower) + 1, len(free) + 1))  # (*x, 1) = whole @ (*y, 1)
    whole[[*free, -1], range(len(free) + 1)] = 1.0
    whole[dependent] = solution

    # A dependent gene's bounds become two more inequalities.
    unit = np.eye(len(task.lower))[dependent]
    below, above = np.c_[-unit, task.lower[dependent]], np.c_[unit, -task.upper[dependent]]
    rows = _scaled(task, np.vstack([given[~is_equality], below, above])) @ whole
    lower, upper = task.lower[free], task.upper[free]
    varies = (np.abs(rows[:, :-1]) * (upper - lower) > _NEGLIGIBLE).any(axis=1)
    centre = _centre(rows[varies], lower, upper)
    if centre is None or (rows[~varies] @ [*centre, 1.0] > _NEGLIGIBLE).any():
        return None
    point = whole @ [*centre, 1.0]
    residuals = np.abs(given[is_equality] @ point)
    if (residuals > task.tolerance + _NEGLIGIBLE * (np.abs(given[is_equality]) @ abs(point))).any():
        return None
    return Polytope(elimination, rows[varies], lower, upper, centre.reshape(-1, 1).copy())


def _scaled(task: Task, rows: Reals) -> Reals:
    """Divide each row by the most that its terms can add up to in the box."""
    sizes = np.abs(rows) @ [*np.maximum(-task.lower, task.upper), 1.0]
    return rows / np.where(sizes > 0, sizes, 1.0)[:, np.newaxis]


def _eliminate(task: Task, equalities: Reals) -> Elimination:
    """Solve the equalities for the genes that they move most, and for integers only if need be."""
    genes, spans = len(task.lower), task.upper - task.lower
    dependent = np.zeros(0, np.int64)
    if len(equalities):
        from scipy.linalg import qr

        effects = equalities[:, :-1] * spans
        pivots = qr(effects * np.where(task.integer, 1e-6, 1.0), mode="r", pivoting=True)[1]
        dependent = np.sort(pivots[: np.linalg.matrix_rank(effects, _NEGLIGIBLE)]).astype(np.int64)
    free = np.setdiff1d(np.arange(genes), dependent).astype(np.int64)
    solution = np.zeros((0, len(free) + 1))
    if len(dependent):
        known, scales = equalities[:, [*free, genes]], spans[dependent]
        scaled = np.linalg.lstsq(equalities[:, dependent] * scales, -known, rcond=None)[0]
        solution = scales[:, np.newaxis] * scaled
    if not len(free):  # A population needs a gene. This one is overwritten by its solution.
        free, solution = dependent[:1], np.c_[np.zeros(genes), solution]
    solution = np.ascontiguousarray(solution)
    return Elimination(free, dependent, solution, task.integer, task.lower, task.upper)


def _centre(rows: Reals, lower: Reals, upper: Reals) -> Reals | None:
    """Return the centre of the largest ball inside, with the box scaled to a cube, if any."""
    spans, genes = upper - lower, len(lower)
    if not len(rows):
        return lower + 0.5 * spans
    from scipy import sparse
    from scipy.optimize import linprog

    slopes, unit = rows[:, :-1] * spans, sparse.identity(genes)
    norms = np.linalg.norm(slopes, axis=1)
    faces = sparse.vstack([sparse.csr_matrix(slopes / norms[:, np.newaxis]), -unit, unit])
    found = linprog(
        np.r_[np.zeros(genes), -1.0],
        sparse.hstack([faces, np.ones((faces.shape[0], 1))]),
        np.r_[-(rows @ [*lower, 1.0]) / norms, np.zeros(genes), np.ones(genes)],
    )
    return np.clip(lower + found.x[:-1] * spans, lower, upper) if found.success else None
