"""Evaluation by the definition, point by point. It serves objectives that are rows."""

import time

import numpy as np

from ..._problem.statement import Returned, Unknown
from ..._problem.values import Values
from ...kernels.core.batch import Batch
from ...kernels.plumbing.arrays import Reals
from .calls import Calls


class Plain(Calls):
    """It calls the objectives of a point only once its constraints are known."""

    _learned: list[tuple[Reals, Returned]] | None = None  # Calls that have been made already.

    def learn(self, x: Reals) -> None:
        """Objectives that have no values at the first points show their number at a later one."""
        self._learned = []
        for point in x.T.copy():
            self._learned.append((point, self.problem.call(point)))
            if not isinstance(self._learned[-1][1][1][-1], Unknown):
                break
        self.interpreter.measure(self._learned[-1][1][1])

    def fill(self, batch: Batch, start: int, x: Reals, deadline: float) -> None:
        if self.opening:
            self._learned, self.opening = [self.opening], None
        for i, point in enumerate(x.T.copy(), start):
            known = self._learned.pop(0) if self._learned else None
            if known and np.allclose(known[0], point, rtol=1e-13, atol=0):
                values = Values(0.0, *self.interpreter.measure(known[1][1]))
            else:
                values = self.interpreter(point, -1.0)  # The stand-in objective is not needed.
            batch.f[i], batch.violation[i], batch.g[:, i] = 0.0, values.violation, values.g
            self.done += 1
            if time.perf_counter() > deadline:
                return
