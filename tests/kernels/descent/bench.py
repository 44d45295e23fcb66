"""A descent on plain Python functions, whose kernels run uncompiled and one at a time."""

import numpy as np

from fastga.kernels.core.batch import new_batch
from fastga.kernels.descent import iteration
from fastga.kernels.descent.interface import ENDED, new_interface
from fastga.kernels.descent.state import new_descent
from fastga.kernels.descent.uncompiled import with_attributes

TOLERANCE = 1e-9


class Bench:
    """Kernels take ``descent`` and ``batch``. ``arrays`` is the descent as NumPy records."""

    def __init__(self, objective, x0, inequalities=(), equalities=(), bound=10.0, **options):
        n, self.objective, self.rows = len(x0), objective, [*inequalities, *equalities]
        batch = new_batch(n, n + 7, len(inequalities), len(equalities), TOLERANCE)
        interface, upper = new_interface(n, len(self.rows)), np.full(n, bound)
        for name, value in options.items():
            interface.options[name] = value
        self.arrays = new_descent(interface, np.arange(n), -upper, upper, batch, None)
        self.descent, self.batch = with_attributes(self.arrays), with_attributes(batch)
        self.status, self.report = self.descent.status[0], self.descent.interface.report[0]
        self.request, self.points = self.batch.request[0], []
        batch.x[:, 0], self.request.size = x0, 1
        self.evaluate()

    def evaluate(self):
        batch = self.batch
        for i in range(self.request.size):
            x = batch.x[:, i].copy()
            batch.f[i], batch.g[:, i] = self.objective(x), [row(x) for row in self.rows]
            g, h = np.split(batch.g[:, i], [batch.inequalities])
            batch.violation[i] = np.maximum(np.r_[g, abs(h) - TOLERANCE], 0).sum()
            self.points.append(x)

    def start(self):
        """Make the start the iterate, and go no further."""
        iteration._start(self.descent, self.batch)
        self.request.size = 0
        return self

    def steps(self):
        """Run the whole loop, and yield each time that the points it asks for are evaluated."""
        while self.report.phase != ENDED:
            iteration.descend.py_func(self.descent, self.batch)
            self.evaluate()
            yield

    def run_to(self, stage):
        next(None for _ in self.steps() if self.status.stage == stage)
        return self

    @property
    def x(self):
        """The iterate."""
        return self.arrays.rows["value"][self.arrays.first_bound :].copy()
