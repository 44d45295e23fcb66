"""The end of a search under SciPy's rule, which waits until all objectives agree.

Left to itself, the differential method restarts long before that, so its population is slow to
contract. Once the centre of the elite beats all members and has stopped travelling, there is
a single basin left. Most children are then bred around that centre.
"""

import math

import numpy as np

from ...kernels.core.batch import Batch
from ...kernels.differential.generation import Evolution
from .arguments import Random

_ROOMY = 6  # Members for each gene. A smaller population would collapse short of the minimum.
_NARROW = 0.15  # Of each gene's range: the most that the members may deviate.
_ELITE = 0.25  # The share of the members that make the centre, and that keep their own children.
_LAG = 0.7  # The weight of the past in the trail of centres.
_STEP = 0.5  # Of the difference between two members.


class Closing:
    """Rewrites some of the children that the method has made."""

    def __init__(self, evolution: Evolution, batch: Batch, size: int) -> None:
        population = evolution.population
        self._population, self._drawn, self._batch = population, evolution.variation.drawn, batch
        self._x, self._order = population.x[:, :size], population.order[:size]
        self._narrow = _NARROW * (population.upper - population.lower)
        self._applies = size >= _ROOMY * np.count_nonzero(self._narrow)
        self._trail = np.zeros(len(self._x))
        self._probe, self._to_beat = 0, -math.inf  # The child that was the centre, and its rival.

    def breed(self, random: Random) -> None:
        """Put the centre in the place of the worst member's child, and more if it has done well."""
        batch, order, size = self._batch, self._order, len(self._order)
        did_well = batch.f[self._probe] < self._to_beat and batch.violation[self._probe] == 0
        self._to_beat = -math.inf
        if not self._applies:
            return
        offsets = self._x - self._x.sum(axis=1, keepdims=True) / size
        deviation = np.sqrt(np.einsum("ij,ij->i", offsets, offsets) / size)
        elite = order[: max(int(_ELITE * size), 2)]
        centre = self._x.take(elite, 1).sum(axis=1) / len(elite)
        drift = centre - self._trail
        self._trail = centre - _LAG * drift
        moving = self._narrow > 0
        if (deviation > self._narrow)[moving].any():
            return
        bred = order[-1:]
        if did_well and (abs(drift) <= deviation)[moving].all():
            bred = order[len(elite) :]
            ends = self._x.take((random.random((2, len(bred))) * size).astype(np.intp), 1)
            batch.x[:, bred] = centre[:, np.newaxis] + _STEP * (ends[:, 0] - ends[:, 1])
        self._probe, rival = order.item(-1), order.item(0)
        if self._population.measure[rival] == 0:
            self._to_beat = self._population.f[rival]
        batch.x[:, self._probe] = centre
        self._drawn[:, bred] = 0.0  # The method must not learn from children that are not its own.
