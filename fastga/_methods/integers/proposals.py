"""Short solves by HiGHS, whose every improving point is worth a look."""

from typing import NamedTuple

import numpy as np

from ...kernels.plumbing.arrays import Reals
from ..structured.highs import KEEPING, Program, Solver, Status
from ..structured.matrix import Mask, dot
from ..structured.resumable import Journal, Work

_MOST_POINTS = 6
_OPTIONS = {
    "mip_rel_gap": 1e-5,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 2,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
    **KEEPING,
}


class Proposals(NamedTuple):
    """The outcome of a solve."""

    points: Reals  # A row for each, the best first.
    is_complete: bool  # Whether the program has no better point.
    cost: float  # In rough microseconds.


def propose(
    program: Program, journal: Journal, nodes: int, cutoff: float, seed: int, deadline: float
) -> Work[Proposals]:
    """Look for points that cost less than a cutoff. The clock may end that, so it is remembered."""

    def solve() -> Work[Reals]:
        solver = Solver(program, mip_max_nodes=nodes, random_seed=seed, **_OPTIONS)
        solver.cut_off(cutoff)
        answer = yield from solver.solve(deadline)
        found = [] if answer.x is None else [answer.x, *reversed(solver.earlier_points())]
        points = [x for x in found if dot(program.cost, x) < cutoff][:_MOST_POINTS]
        is_complete = answer.status not in (Status.OUT_OF_NODES, Status.OUT_OF_TIME)
        return np.concatenate([[is_complete, solver.cost], *points])

    outcome = yield from journal.remember(solve())
    return Proposals(outcome[2:].reshape(-1, len(program.cost)), bool(outcome[0]), outcome[1])


def neighbourhood(
    program: Program, x: Reals, whole: Mask, rows: int, share: float, rng: np.random.Generator
) -> Program:
    """Fix all but a share of the integers, which are the first columns that ``whole`` marks.

    Those of one row are freed together, since one alone can seldom move. Only the first ``rows``
    count, and none that has most of the integers.
    """
    matrix, wanted = program.matrix, share * whole.sum()
    is_marked = np.r_[whole, np.zeros(len(program.cost) - len(whole), np.bool_)]
    matrix = matrix.where(is_marked[matrix.columns] & (matrix.rows < rows))
    is_fixed = is_marked.copy()
    for row in rng.permutation(np.unique(matrix.rows)):
        columns = matrix.columns[matrix.rows == row]
        if whole.sum() - is_fixed.sum() < wanted and 2 * len(columns) < whole.sum():
            is_fixed[columns] = False
    lacking = max(int(np.ceil(wanted - whole.sum() + is_fixed.sum())), 0)
    is_fixed[rng.permutation(np.flatnonzero(is_fixed))[:lacking]] = False
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[is_fixed] = upper[is_fixed] = x[np.flatnonzero(is_fixed)]
    return program._replace(lower=lower, upper=upper)
