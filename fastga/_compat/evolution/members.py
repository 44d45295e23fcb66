"""The differential method's population, read and steered between its generations."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._run.run import Run
from ...kernels.plumbing.arrays import Reals
from .arguments import Random
from .closing import Closing


class Members:
    """SciPy has one population of a fixed size, which lives until its objectives agree."""

    def __init__(self, run: Run, size: int) -> None:
        evolution: Any = getattr(run.state, "evolution", run.state)
        self._run, self._size, self._population = run, size, evolution.population
        self._status, self._watch = evolution.population.status[0], evolution.watch[0]
        self._closing = Closing(evolution, run.batch, size)
        self._order = self._population.order[:size]
        self._children = run.batch.x[:, :size]
        box = run.problem.box
        self._lower, self._upper = box.lower[:, np.newaxis], box.upper[:, np.newaxis]
        span = self._upper - self._lower
        self._coarse = np.where(span > 0, np.ldexp(0.25, np.frexp(span)[1]), 0.0)

    def energies(self) -> Reals:
        """Return the objectives from best to worst. That of an infeasible member is infinite."""
        population = self._population
        feasible = population.measure[self._order] <= self._status["floor"]
        return np.where(feasible, population.f[self._order], math.inf)

    def points(self) -> Reals:
        """Return the members in the same order, a row each."""
        return self._run.problem.box.decode(self._population.x[:, self._order].T)

    def converged(self, tol: float, atol: float) -> bool:
        """Apply SciPy's stopping rule."""
        f = self._population.f
        best, worst = f.item(self._order.item(0)), f.item(self._order.item(-1))
        # The range alone rules out most generations, at a fraction of the cost.
        if worst - best > (atol + tol * max(abs(best), abs(worst))) * 2 * math.sqrt(self._size):
            return False
        deviation, mean = self.spread()
        return deviation <= atol + tol * mean

    def spread(self) -> tuple[float, float]:
        """Return the deviation of the objectives, and the magnitude of their mean."""
        energies = self.energies()
        with np.errstate(all="ignore"):
            deviation, mean = float(energies.std()), abs(float(energies.mean()))
        return (deviation, mean) if math.isfinite(deviation + mean) else (math.inf, 0.0)

    def steer(self, strategy: Callable[..., Any] | None, random: Random) -> None:
        """Prepare the next generation, whose children the method has just written."""
        if self._run.tally["violation"] == 0:
            self._watch["stage"] = -1  # No review comes to a verdict, so nothing restarts.
        if not self._status["age"]:  # It has restarted, for want of a feasible point.
            self._status["size"] = self._run.request["size"] = self._size
        elif strategy is not None:
            self._children[:, self._order] = self._trials(strategy, random).T
        else:
            self._closing.breed(random)
        # SciPy resolves a variable to 1e-16 of its range. With floats' finer steps near 0, a
        # population whose minimum is 0 would go on improving, and never meet a relative tol.
        children = self._children
        children += self._coarse
        children -= self._coarse
        np.minimum(np.maximum(children, self._lower, out=children), self._upper, out=children)

    def _trials(self, strategy: Callable[..., Any], random: Random) -> Reals:
        points = self.points()
        trials = [strategy(k, points, rng=random) for k in range(self._size)]
        if any(np.shape(trial) != points.shape[1:] for trial in trials):
            raise RuntimeError(
                "strategy(candidate, population, rng=None) must return one point, of shape"
                f" {points.shape[1:]}"
            )
        genes, lower, upper = np.array(trials, float), self._lower.T, self._upper.T
        anywhere = lower + random.random(genes.shape) * (upper - lower)
        return np.where((genes >= lower) & (genes <= upper), genes, anywhere)
