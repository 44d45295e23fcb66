"""One run of fastga or of a peer on a problem of COCO's ``bbob-constrained`` suite.

Every solver sees black boxes. A point counts once, whether its objective, its constraints or both
are asked for. A peer that stops early starts again.
"""

import contextlib
import itertools
import os
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import fastga

GAP = 1e-6


class Finished(BaseException):
    """Ends a run from inside its functions, past any solver's ``except Exception``."""


def optimum(problem: Any) -> float:
    """Return the least feasible value. COCO tells its place only by writing a file."""
    home = Path.cwd()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        try:
            problem._best_parameter("print")
            return float(problem(np.loadtxt("._bbob_problem_best_parameter.txt")))
        finally:
            os.chdir(home)


class Referee:
    """Counts a solver's points, and ends its run at success or at the end of the budget."""

    def __init__(self, problem: Any, budget: int) -> None:
        self.bounds = np.c_[problem.lower_bounds, problem.upper_bounds]
        self.budget, self.points, self.solved = budget, 0, False
        self._problem, self._target = problem, optimum(problem) + GAP
        self._recent: dict[bytes, tuple[float, Any]] = {}

    def values(self, x: Any) -> tuple[float, Any]:
        """Return f and g. A point that was asked for lately is not counted again."""
        x = np.array(x, float)
        key = x.tobytes()
        if key not in self._recent:
            if self.points == self.budget:
                raise Finished
            if len(self._recent) == 1000:
                del self._recent[next(iter(self._recent))]
            f, g = self._recent[key] = float(self._problem(x)), self._problem.constraint(x).copy()
            self.points += 1
            if f <= self._target and g.max() <= 0:
                self.solved = True
                raise Finished
        return self._recent[key]

    def f(self, x: Any) -> float:
        return self.values(x)[0]

    def g(self, x: Any) -> Any:
        return self.values(x)[1]


def ours(method: str) -> Callable[[Referee, int], None]:
    """The method's defaults, with its polish. A twentieth of the budget is left for that."""

    def attempt(referee: Referee, seed: int) -> None:
        problem = fastga.Problem(referee.f, referee.bounds, inequalities=referee.g, compile=False)
        options = {"method": method, "seed": seed, "progress": False}
        most = referee.budget if method == "memetic" else referee.budget * 19 // 20
        x = fastga.solve(problem, max_evaluations=most, **options).x
        if method != "memetic":
            fastga.solve(problem, x0=x, generations=0, **options)

    return attempt


def slsqp(referee: Referee, seed: int) -> None:
    """SLSQP from a uniform point, in the unit box, with each function scaled by its size there."""
    from scipy.optimize import minimize

    lower, span = referee.bounds[:, 0], np.ptp(referee.bounds, axis=1)
    start = np.random.default_rng(seed).random(len(lower))
    f, g = (np.maximum(np.abs(value), 1.0) for value in referee.values(lower + span * start))
    minimize(
        lambda z: referee.f(lower + span * z) / f,
        start,
        method="SLSQP",
        bounds=[(0, 1)] * len(lower),
        constraints={"type": "ineq", "fun": lambda z: -referee.g(lower + span * z) / g - 1e-13},
        options={"maxiter": 200, "ftol": 1e-14},
    )


def pycma(referee: Referee, seed: int) -> None:
    """``fmin_con2``, an augmented Lagrangian around CMA-ES, from a uniform point."""
    import cma

    lower, upper = referee.bounds.T
    cma.fmin_con2(
        referee.f,
        np.random.default_rng(seed).uniform(lower, upper),
        0.2 * np.ptp(referee.bounds),
        constraints=referee.g,
        options={"seed": seed + 1, "verbose": -9, "verb_log": 0},
        kwargs_confit={"logging": 0},
    )


def scipy_de(referee: Referee, seed: int) -> None:
    """``differential_evolution`` with its own constraint handling, and without an early stop."""
    from scipy.optimize import NonlinearConstraint, differential_evolution

    limits = NonlinearConstraint(referee.g, -np.inf, 0)
    differential_evolution(
        referee.f, referee.bounds, constraints=limits, tol=1e-12, polish=False, seed=seed
    )


OURS = "fastga memetic"
SOLVERS: dict[str, Callable[[Referee, int], None]] = {
    OURS: ours("memetic"),
    "fastga differential": ours("differential"),
    "fastga ga": ours("ga"),
    "SciPy SLSQP, multistart": slsqp,
    "pycma": pycma,
    "SciPy differential_evolution": scipy_de,
}


def points_to_solve(label: str, problem: Any, budget: int, seed: int) -> int | None:
    """Return how many points a solver needs, or None if the budget is not enough."""
    referee = Referee(problem, budget)
    with contextlib.suppress(Finished), np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for restart in itertools.count():
            SOLVERS[label](referee, 1000 * seed + restart)
    return referee.points if referee.solved else None
