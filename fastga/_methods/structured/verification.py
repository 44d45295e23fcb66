"""What counts as proof: a closed tree, or on a large, well-scaled model two solves that agree."""

import math
from typing import NamedTuple

import numpy as np

from . import programs
from .branching import Outcome, Tree
from .highs import STRICT, Answer, Program, Solver, Status, column_units, extremes
from .incumbent import Incumbent
from .resumable import Work
from .space import Space

_NODES = 20_000  # Of the tree, if nothing else can give a proof,
_FEW_NODES = 50  # and if a second solve can.
_NODE_ENTRIES = 20_000_000  # The tree's nodes times the matrix's entries is at most this.
_SMALL = 24  # Binary digits that name a point of a small model. A continuous variable counts as 1.
_SPREAD = 1e6  # In a well-scaled row, no coefficient is this many times another,
_FINEST = 1e-7  # and rounding at the incumbent stays below this share of the least.


class Verified(NamedTuple):
    """No point beats the incumbent by more than ``tolerance``. Without one, none is feasible."""

    tolerance: float
    certified: bool  # Whether that is independent of HiGHS's tolerances.


def verify(
    incumbent: Incumbent, program: Program, answer: Answer, nodes: int
) -> Work[Verified | None]:
    """Check HiGHS's answer, and improve on it if it is wrong. A second solve gets ``nodes``."""
    space = incumbent.space
    small, decided = _is_small(space), answer.status in (Status.SOLVED, Status.INFEASIBLE)
    if not (small or decided):
        return None
    well_scaled = is_well_scaled(incumbent, program)
    tree, trusted = Tree(incumbent, program, well_scaled), well_scaled and not small
    affordable = max(_NODE_ENTRIES // (len(program.matrix.entries) + 1), 1)
    outcome = yield from tree.search(min(_FEW_NODES if trusted else _NODES, affordable), answer)
    if outcome is Outcome.CLOSED:
        return Verified(tree.tolerance, True)
    if not trusted or not _agrees(answer, tree):
        return None
    whole = programs.with_choices(programs.unfolded(program), space.choices)
    again = Solver(whole, mip_max_nodes=nodes, random_seed=1, **STRICT)
    if not whole.integer.any():
        agreed = _agrees((yield from again.solve()), tree)
    else:
        cut_off = tree.cost - tree.tolerance
        again.cut_off(cut_off)
        status, bound, *_ = yield from again.solve()
        # With nothing below the cut-off, HiGHS may call any point that it has met optimal.
        agreed = status == Status.INFEASIBLE or (status == Status.SOLVED and bound >= cut_off)
    return Verified(tree.tolerance, False) if agreed else None


def _agrees(answer: Answer, tree: Tree) -> bool:
    """Whether HiGHS has finished, and come to the incumbent's cost."""
    if tree.cost == math.inf:
        return answer.status == Status.INFEASIBLE
    return answer.status == Status.SOLVED and abs(answer.bound - tree.cost) <= tree.tolerance


def _is_small(space: Space) -> bool:
    counts = np.where(space.whole, space.upper - space.lower + 1, 1 + space.continuous)
    for gene, numbers in space.choices.items():
        counts[gene] = len(numbers)
    return bool(np.log2(counts).sum() <= _SMALL)


def is_well_scaled(incumbent: Incumbent, program: Program) -> bool:
    """Whether the numbers of every row, and of the cost, are in the range that HiGHS suits."""
    model, space = incumbent.model, incumbent.space
    rows, columns, entries, (height, _) = model.matrix.where(model.matrix.entries != 0)
    least, most = extremes(rows, entries * column_units(program)[columns], height)
    x = incumbent.x if math.isfinite(incumbent.f) else np.clip(0.0, space.lower, space.upper)
    sizes = np.maximum(np.abs(x), column_units(program))
    rounding = model.error_matrix().times(sizes)
    rounding[1:] += model.offset_errors[1:]
    return bool(((most < _SPREAD * least) & (rounding < _FINEST * least)).all())
