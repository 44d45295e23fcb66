"""Problems that are linear once their kinks, branches and products with integers are rewritten."""

import numpy as np

from ...kernels.plumbing.arrays import Reals
from ..base import Task, Unsupported
from ..structured.linear import Findings, LinearSolve
from ..structured.recognition import Affine, exact_model
from ..structured.resumable import Journal, Work
from .lifting import Lifted, read, smooth_model
from .products import Products

_LARGEST_M = 1e9
_ENTRY_COSTS = 300.0, 3000.0, 100_000.0  # Rough microseconds, for each of HiGHS's solves in turn.
_SHORT_COST = 2e5
_AWAITED_COST = 5e6  # A run without limits does not wait for a longer one.


class RewrittenSolve(LinearSolve):
    """Building it raises `Unsupported` for any other problem. Each solve by HiGHS is a turn."""

    space: Lifted

    def __init__(self, task: Task) -> None:
        formulas, doubts, _ = read(task)
        model = smooth_model(task, formulas, _LARGEST_M)
        rows = len(model.outputs)
        model.outputs[:rows] = Products(model, _LARGEST_M, squares=True).rewrite(
            model.outputs[:rows]
        )
        space = Lifted(task, model)
        if doubts or space.derivatives is None or not space.derivatives.linear.all():
            raise Unsupported("a nonlinear term")
        super().__init__(task, space)

    def begin(self, genes: Reals, values: Reals, seed: int) -> None:
        """Start a turn. It keeps to its own incumbent."""
        self.state.rests = False

    def _round(self, state: Findings, journal: Journal) -> Work[None]:
        yield from super()._round(state, journal)
        # A solve is paid for ahead, since nothing interrupts it. A short one follows at once.
        level = min(state.level, len(_ENTRY_COSTS) - 1)
        state.cost = _ENTRY_COSTS[level] * state.triplets.shape[-1]
        state.rests = state.cost > _SHORT_COST
        state.is_hopeful = state.cost < _AWAITED_COST

    def _fingerprint(self) -> str:
        return self.space.fingerprint if self.space.task.trace() else ""

    def _recognise(self, journal: Journal) -> Work[Affine | None]:
        yield None
        base: Reals = np.clip(0.0, self.space.lower, self.space.upper)
        return exact_model(self.space, base, self.space.functions.values(base))
