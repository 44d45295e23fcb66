"""Steps of the surveyed methods by hand, on values that a test chooses."""

import dataclasses

import numpy as np

import fastga
from fastga._problem.linear import Linear
from tests.support import make_task


class ByHand:
    """A search on the unit square with inequalities only. Children are copies unless told."""

    def __init__(self, handling, population, inequalities, x0=None, bounds=(0, 1), **settings):
        task = dataclasses.replace(
            make_task([bounds[0]] * 2, [bounds[1]] * 2, inequalities=inequalities),
            linear=lambda: Linear(np.zeros(0, np.int64), np.zeros((0, 2)), np.zeros(0)),
            x0=np.empty((2, 0)) if x0 is None else np.array(x0, float).T,
        )
        settings = {"crossover_rate": 0, "mutation_rate": 0} | settings
        ga = fastga.GA(population, handling=handling, **settings)
        self.kernel, self.state, self.batch = ga._start(task)[:3]
        self.pool = getattr(self.state, "confined", self.state).evolver.breeder.pool
        self.request = self.batch.request[0]

    @property
    def points(self):
        """The points that are asked for, one to a row."""
        return self.batch.x[:, : self.request["size"]].T.copy()

    @property
    def scores(self):
        return self.pool.f[: self.pool.size].tolist()

    @property
    def order(self):
        return self.pool.order[: self.pool.size].tolist()

    @property
    def parents(self):
        return self.pool.chosen[: self.pool.size].tolist()

    def step(self, f, g):
        """Give each point an objective and a row of constraint values."""
        size = self.request["size"]
        g = np.reshape(np.array(g, float), (size, -1)).T
        violation = np.maximum(g, 0).sum(axis=0)
        self.batch.g[:, :size], self.batch.violation[:size] = g, violation
        self.batch.f[:size] = np.where(violation <= self.request["level"], f, np.inf)
        self.kernel(self.state, self.batch)
        return self
