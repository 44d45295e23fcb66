"""A memetic search on a plain function, whose arms can be called one at a time."""

import dataclasses

import numpy as np

import fastga
from fastga.kernels.descent.uncompiled import with_attributes
from fastga.kernels.memetic import archive
from fastga.kernels.memetic.arms.table import NUMBERS, ask_arm, take_arm
from fastga.kernels.memetic.state import OWN, STARTS
from fastga.kernels.plumbing.jit import kernel
from tests.support import make_task


@kernel
def _call(takes, arm, shared, batch):
    if takes:
        take_arm(arm, shared, batch)
    else:
        ask_arm(arm, shared, batch)


class Bench:
    """``shared`` is the state as NumPy records, and ``view`` the same for uncompiled kernels."""

    def __init__(self, objective=np.sum, genes=3, seed=0, patience=2, **task):
        task = dataclasses.replace(make_task([-5] * genes, [5] * genes, seed), **task)
        self.search = fastga.Memetic(patience=patience)._start(task)
        self.objective, (_, self.shared, self.batch) = objective, self.search[:3]
        self.view, self.request = with_attributes(self.shared), self.batch.request[0]
        self.evidence, self.local = self.view.stopping.evidence[0], self.view.local[0]
        self.report = self.view.interface.report[0]
        self.options = self.view.interface.options[0]

    def admit(self, *points):
        """Put points in the archive, as if descents had converged there."""
        for point in points:
            x = np.array(point, float)[:, np.newaxis]
            k = archive.admit(
                self.view.archive, x, 0, self.objective(x[:, 0]), 0.0, archive.NOWHERE
            )
            self.shared.archive.entries[["unrefined", "converged"]][k] = False, True
        return self

    @property
    def points(self):
        """Those that are asked for, one to a row."""
        return self.batch.x[:, : self.request["size"]].T.copy()

    @property
    def descends(self):
        return self.shared.turn["stage"][0] == STARTS

    def evaluate(self):
        for i, x in enumerate(self.points):
            self.batch.f[i], self.batch.violation[i] = self.objective(x), 0.0

    def ask(self, name):
        """Offer an arm the turn, and return the points that it asks for."""
        self.shared.turn[["arm", "stage"]][0], self.request["size"] = (NUMBERS[name], OWN), 0
        return self._kernel("ask")

    def take(self):
        self.evaluate()
        return self._kernel("take")

    def _kernel(self, which):
        _call(which == "take", self.shared.turn["arm"][0], self.shared, self.batch)
        return self.points
