"""From a method's members to the points of a front."""

import math
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from ...kernels.plumbing.arrays import Reals
from ..run import Run

_FEW = 0.2  # A front is one point if it fills less of the population, as no real trade-off does,
_ONE_POINT = 1e-6  # and spans less of each real variable's range or size;
_SAME_VALUE = 1e-12  # or if it spans less of each objective's magnitude.
_CHUNK = 256  # Points that are compared with all others at a time.


class Points(NamedTuple):
    """A row for each point."""

    x: Reals  # In the user's units.
    g: Reals  # All rows of a batch, so with the minimised objectives.

    def subset(self, which: NDArray[np.int64]) -> "Points":
        """Return some of them."""
        return Points(self.x[which], self.g[which])


def objective_rows(run: Run) -> slice:
    """Return where the objectives are among the rows."""
    return slice(run.layout.inequalities - run.layout.objectives, run.layout.inequalities)


def excesses(run: Run, g: Reals) -> Reals:
    """Return for each point and row by how much it is broken: 0 for an objective."""
    split, over = run.layout.inequalities, g.copy()
    over[:, split:] = np.abs(g[:, split:]) - run.problem.tolerance
    over[:, objective_rows(run)] = 0.0
    return np.maximum(over, 0.0)


def members(run: Run) -> Points:
    """Return the method's. Points of a generation that is not complete are not among them."""
    assert run.search.members is not None
    genes, g = run.search.members()
    if not genes.size:
        genes, g = run.batch.x[:, :1], np.full((len(g), 1), math.nan)
    return Points(run.problem.box.decode(genes.T), g.T.copy())


def final_members(run: Run) -> Points:
    """The same, after all evaluated points have competed. The run cannot go on from there.

    The batch is cut to its evaluated points and given to the step, whose next batch is dropped.
    """
    if run.tally["cursor"] or run.search.closing is not None:
        evaluations, generations = run.evaluations, run.generations
        if run.search.closing is not None:
            run.search.closing[0] = True
        run.request["size"] = run.tally["cursor"]
        run.digest(1)
        run.tally["evaluations"] = evaluations  # No further point has been evaluated.
        run.tally["generations"] = generations
    return members(run)


def members_so_far(run: Run) -> Points:
    """The same, but the run is left as it was."""
    saved = [(array, array.copy()) for array in run.arrays().values()]
    try:
        return final_members(run)
    finally:
        for array, copy in saved:
            array[...] = copy


def best_points(run: Run, points: Points) -> Points:
    """Return the feasible points that none dominates, or else the point that violates least."""
    f, violation = points.g[:, objective_rows(run)], excesses(run, points.g).sum(axis=1)
    usable = np.flatnonzero((violation == 0) & np.isfinite(f).all(axis=1))
    if not len(usable):
        return points.subset(np.argsort(violation, kind="stable")[:1])  # NaN sorts last.
    return points.subset(usable[non_dominated(f[usable])])


def collapsed(run: Run, points: Points) -> Points:
    """Return one point of a front that differs from it only in the last digits; else the front."""
    bounds, x, f = run.problem.bounds, points.x, points.g[:, objective_rows(run)]
    sizes = np.minimum(bounds[:, 1] - bounds[:, 0], np.maximum(np.abs(x[0]), 1.0))
    is_near = (np.abs(x - x[0]) <= _ONE_POINT * sizes * run.problem.box.continuous).all()
    is_one_place = is_near and len(x) <= _FEW * cast(Any, run.method).population
    with np.errstate(invalid="ignore"):
        is_one_value = (np.abs(f - f[0]) <= _SAME_VALUE * np.abs(f[0])).all()
    return Points(x[:1], points.g[:1]) if is_one_place or is_one_value else points


def non_dominated(f: Reals) -> NDArray[np.int64]:
    """Return the rows that no other is as good as, in lexicographic order. Of equal rows, one."""
    order = np.lexsort(f.T[::-1])
    f = f[order]
    if f.shape[1] == 2:
        return order[f[:, 1] < np.minimum.accumulate(np.append(math.inf, f[:-1, 1]))]
    covered = [
        np.tril((f[: k + _CHUNK] <= f[k : k + _CHUNK, np.newaxis]).all(axis=2), k - 1).any(axis=1)
        for k in range(0, len(f), _CHUNK)
    ]
    return order[~np.concatenate(covered)]
