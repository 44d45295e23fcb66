"""Problems that are linear once their kinks, branches and products with integers are rewritten."""

import copy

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
_WITHOUT_INTEGERS, _WITH_PRODUCTS = 0.05, 3.0  # Factors on those.
_SHORT_COST = 2e5
_AWAITED_COST = 2.5e6  # A run without limits does not wait for a longer one.


class RewrittenSolve(LinearSolve):
    """Building it raises `Unsupported` for any other problem. Each solve by HiGHS is a turn."""

    space: Lifted

    def __init__(self, task: Task) -> None:
        formulas, doubts, _ = read(task)
        model = smooth_model(task, formulas, _LARGEST_M)
        rows, before = len(model.outputs), len(model.definitions)
        model.outputs[:rows] = Products(model, _LARGEST_M, squares=True).rewrite(
            model.outputs[:rows]
        )
        space = Lifted(task, model)
        if doubts or space.derivatives is None or not space.derivatives.linear.all():
            raise Unsupported("a nonlinear term")
        super().__init__(task, space)
        self._price = _WITH_PRODUCTS if len(model.definitions) > before else 1.0
        self._price *= 1.0 if space.discrete.any() else _WITHOUT_INTEGERS

    def begin(self, genes: Reals, values: Reals, seed: int) -> None:
        """Start a turn, with the search's best point as the incumbent if that is feasible."""
        state, values = copy.copy(self.state), self.space.padded(values[np.newaxis])[0]
        if self.space.violation(values) == 0 and np.isfinite(values[0]):
            state.x, state.values = self.space.decode(genes), values
        state.rests = False
        self._restart(state, [])

    def _round(self, state: Findings, journal: Journal) -> Work[None]:
        yield from super()._round(state, journal)
        # A solve is paid for ahead, since nothing interrupts it. A short one follows at once.
        level = min(state.level, len(_ENTRY_COSTS) - 1)
        state.cost = _ENTRY_COSTS[level] * self._price * state.triplets.shape[-1]
        state.rests = state.cost > _SHORT_COST
        state.is_hopeful = state.cost < _AWAITED_COST

    def _fingerprint(self) -> str:
        return self.space.fingerprint if self.space.task.trace() else ""

    def _recognise(self, journal: Journal) -> Work[Affine | None]:
        yield None
        base: Reals = np.clip(0.0, self.space.lower, self.space.upper)
        return exact_model(self.space, base, self.space.functions.values(base))
