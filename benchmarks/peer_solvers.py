"""One run of fastga or of a peer on a CEC 2006 problem, until success or the end of its budget.

pygmo runs on its own C++ problems. The other peers get the compiled functions that fastga uses,
so none pays for interpreted formulas. A peer that stops early starts again. None polishes.
"""

import contextlib
import functools
import itertools
import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import fastga
from fastga._evaluation.choice import compile_problem
from fastga._problem.catalog import as_statement
from fastga._reproduce.cec2006 import target
from fastga.kernels.core.batch import new_batch

TOLERANCE = 1e-4  # Of an equality.
PYGMO_GENERATIONS = 10  # Between looks at the best point.


class Budget(NamedTuple):
    """What every run of every solver may spend."""

    evaluations: int
    seconds: float


class Run(NamedTuple):
    success: bool
    evaluations: int
    seconds: float


Solver = Callable[[int], Run]  # From a seed.


class Finished(Exception):
    """Ends a peer's run from inside its objective."""


class Referee:
    """Evaluates a peer's points, and ends its run at success or at the end of the budget."""

    def __init__(self, name: str, budget: Budget) -> None:
        problem = as_statement(name)
        self.bounds, self._target, self._budget = problem.bounds, target(name), budget
        evaluator = compile_problem(problem)
        self._call, layout = evaluator.open(), evaluator.layout
        self.inequalities, self.equalities = layout.inequalities, layout.equalities
        self._batch = new_batch(
            len(self.bounds), 1024, self.inequalities, self.equalities, TOLERANCE
        )
        self._batch.request["level"] = math.inf

    def values(self, x: Any) -> tuple[Any, Any]:
        """Return f and the constraints for a column per point, without counting them."""
        batch, count = self._batch, x.shape[1]
        batch.x[:, :count] = x
        self._call(batch, 0, count)
        return batch.f[:count].copy(), batch.g[:, :count].copy()

    def judge(self, x: Any) -> tuple[Any, Any]:
        """Return the same, and count the points."""
        f, g = self.values(x)
        self._count(len(f), (f[self._batch.violation[: len(f)] == 0] <= self._target).any())
        return f, g

    def judge_one(self, x: Any) -> float:
        """Count one point and return its f. `last` then gives its constraints."""
        batch = self._batch
        batch.x[:, 0] = x
        self._call(batch, 0, 1)
        f = batch.f.item(0)
        self._count(1, f <= self._target and batch.violation[0] == 0)
        return f

    def last(self, rows: slice) -> Any:
        return self._batch.g[rows, 0]

    def _count(self, points: int, success: Any) -> None:
        self._evaluations, self._success = self._evaluations + points, bool(success)
        spent = self._evaluations >= self._budget.evaluations
        if success or spent or time.perf_counter() > self._deadline:
            raise Finished

    def solver(self, attempt: Callable[[int], Any]) -> Solver:
        """Return a solver that repeats ``attempt(seed)`` until the run is over."""

        def run(seed: int) -> Run:
            started = time.perf_counter()
            self._evaluations, self._deadline = 0, started + self._budget.seconds
            with contextlib.suppress(Finished), np.errstate(all="ignore"):
                for restart in itertools.count():
                    attempt(1000 * seed + restart)
            return Run(self._success, self._evaluations, time.perf_counter() - started)

        return run


def ours(method: str, name: str, budget: Budget) -> Solver:
    """The defaults. The time is that of the whole call, with its checks and its result."""
    limits = {"max_evaluations": budget.evaluations, "time_limit": budget.seconds}
    goal = target(name)

    def run(seed: int) -> Run:
        started = time.perf_counter()
        result = fastga.solve(
            name,
            method=method,
            seed=seed,
            target=goal,
            polish=False,
            progress=False,
            **limits,
        )
        seconds = time.perf_counter() - started
        return Run(result.feasible and result.fun <= goal, result.nfev, seconds)

    return run


def scipy_de(name: str, budget: Budget) -> Solver:
    """``differential_evolution``, vectorised, with its own constraint handling."""
    from scipy.optimize import NonlinearConstraint, differential_evolution

    referee = Referee(name, budget)
    counts = referee.inequalities, referee.equalities
    size = len(referee.bounds)

    def constraints(x: Any) -> Any:
        # SciPy passes single points only to look again at ones that it has already evaluated.
        return referee.judge(x)[1] if x.size > size else referee.values(x.reshape(size, 1))[1]

    limits = NonlinearConstraint(
        constraints, np.repeat([-np.inf, -TOLERANCE], counts), np.repeat([0, TOLERANCE], counts)
    )
    return referee.solver(
        lambda seed: differential_evolution(
            lambda x: referee.values(x.reshape(size, -1))[0],
            referee.bounds,
            constraints=limits,
            vectorized=True,
            updating="deferred",
            maxiter=budget.evaluations,
            tol=1e-12,
            polish=False,
            seed=seed,
        )
    )


def _pygmo(name: str, budget: Budget, kind: str, size: int, **settings: Any) -> Solver:
    import pygmo

    constrained, goal = pygmo.problem(pygmo.cec2006(int(name[1:]))), target(name)
    constrained.c_tol = [TOLERANCE] * constrained.get_nec() + [0.0] * constrained.get_nic()
    problem = pygmo.problem(pygmo.unconstrain(constrained, "kuri"))
    # Kuri's penalty is flat, so a tolerance on f would stop a population that is still infeasible.
    settings |= {"gen": PYGMO_GENERATIONS, "ftol": 0.0, "xtol": 1e-10}

    def run(seed: int) -> Run:
        started, evaluations = time.perf_counter(), 0
        for attempt in itertools.count(1000 * seed):
            algorithm = pygmo.algorithm(getattr(pygmo, kind)(seed=attempt, **settings))
            population, before = (
                pygmo.population(problem, size, seed=attempt),
                -math.inf,
            )
            while True:
                used, seconds = population.problem.get_fevals(), time.perf_counter() - started
                success = bool(population.champion_f[0] <= goal)
                if success or evaluations + used >= budget.evaluations or seconds > budget.seconds:
                    return Run(success, evaluations + used, seconds)
                if used - before < PYGMO_GENERATIONS * size:
                    break  # It has converged.
                population, before = algorithm.evolve(population), used
            evaluations += used

    return run


def pygmo_de(name: str, budget: Budget) -> Solver:
    """``de`` on ``unconstrain(..., "kuri")``. Of 20, 30 and 50 individuals, 30 did best."""
    return _pygmo(name, budget, "de", 30)


def pygmo_sade(name: str, budget: Budget) -> Solver:
    """``sade`` likewise, with 20 individuals. It keeps what it has learnt between calls."""
    return _pygmo(name, budget, "sade", 20, memory=True)


def pymoo_de(name: str, budget: Budget) -> Solver:
    """``DE`` on a vectorised problem. These settings did better than its defaults and ``ISRES``."""
    from pymoo.algorithms.soo.nonconvex.de import DE
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    referee = Referee(name, budget)
    split, (lower, upper) = referee.inequalities, referee.bounds.T

    class Vectorised(Problem):
        def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
            f, g = referee.judge(x.T)
            out["F"], out["G"], out["H"] = f, g[:split].T, g[split:].T

    problem = Vectorised(
        n_var=len(lower), n_ieq_constr=split, n_eq_constr=referee.equalities, xl=lower, xu=upper
    )
    algorithm = DE(pop_size=50, variant="DE/rand/1/bin", CR=0.9)
    termination = "n_eval", budget.evaluations
    return referee.solver(lambda seed: minimize(problem, algorithm, termination, seed=seed))


def nlopt_isres(name: str, budget: Budget) -> Solver:
    """``GN_ISRES`` with vector constraints, from a uniform point."""
    import nlopt

    referee = Referee(name, budget)
    split, (lower, upper) = referee.inequalities, referee.bounds.T

    def rows(part: slice) -> Callable[..., None]:
        def constraint(result: Any, x: Any, gradient: Any) -> None:
            result[:] = referee.last(part)  # ISRES calls the objective first, at the same point.

        return constraint

    def attempt(seed: int) -> None:
        nlopt.srand(seed)
        optimiser = nlopt.opt(nlopt.GN_ISRES, len(lower))
        optimiser.set_lower_bounds(lower)
        optimiser.set_upper_bounds(upper)
        optimiser.set_min_objective(lambda x, gradient: referee.judge_one(x))
        if split:
            optimiser.add_inequality_mconstraint(rows(slice(split)), [0.0] * split)
        if referee.equalities:
            tolerances = [TOLERANCE] * referee.equalities
            optimiser.add_equality_mconstraint(rows(slice(split, None)), tolerances)
        optimiser.optimize(np.random.default_rng(seed).uniform(lower, upper))

    return referee.solver(attempt)


OURS, MEMETIC = "fastga differential", "fastga memetic"
SOLVERS: dict[str, Callable[[str, Budget], Solver]] = {
    OURS: functools.partial(ours, "differential"),
    MEMETIC: functools.partial(ours, "memetic"),
    "pygmo de": pygmo_de,
    "pygmo sade": pygmo_sade,
    "SciPy differential_evolution": scipy_de,
    "NLopt ISRES": nlopt_isres,
    "pymoo DE": pymoo_de,
}
