"""What fastga and SciPy add to each evaluation of functions that are not compiled.

The functions have G10's shape, eight variables and six constraints, but next to no cost. Their
time is left in.
"""

from functools import partial
from typing import Any

import numpy as np
from contenders import race, start
from scipy.optimize import NonlinearConstraint, differential_evolution
from tabulate import tabulate

import fastga

BOUNDS = [(1, 2)] * 8
POPULATION = 72  # SciPy's is a multiple of the 8 variables.
LIMITS = list(-np.ones(6))
COLUMNS = -np.ones((6, 10 * POPULATION))


def cost(x: Any) -> Any:
    return x[0]


def limits(x: Any) -> Any:
    return LIMITS


def many_limits(x: Any) -> Any:
    return COLUMNS[:, : x.shape[1]]


def with_fastga(method: Any, vectorized: bool, generations: int, seed: int) -> int:
    inequalities = many_limits if vectorized else limits
    problem = fastga.Problem(
        cost, BOUNDS, inequalities=inequalities, compile=False, vectorized=vectorized
    )
    options = {"generations": generations, "seed": 1, "polish": False, "progress": False}
    return fastga.solve(problem, method=method, **options).nfev


def with_scipy(generations: int, seed: int) -> int:
    result = differential_evolution(
        cost,
        BOUNDS,
        constraints=NonlinearConstraint(limits, -np.inf, 0),
        popsize=POPULATION // len(BOUNDS),
        maxiter=generations,
        tol=0,
        seed=1,
        polish=False,
    )
    return POPULATION * (result.nit + 1)


def main(generations: int, rounds: int) -> None:
    ga, differential = fastga.GA(POPULATION), fastga.Differential(POPULATION)
    solvers = {
        "SciPy differential_evolution": partial(with_scipy, generations),
        "fastga ga": partial(with_fastga, ga, False, generations),
        "fastga differential": partial(with_fastga, differential, False, generations),
        "fastga ga, vectorized": partial(with_fastga, ga, True, 10 * generations),
    }
    costs = {name: seconds / solvers[name](0) for name, seconds in race(solvers, rounds).items()}
    theirs = next(iter(costs.values()))
    rows = [(name, 1e6 * each, each / theirs) for name, each in costs.items()]
    print(tabulate(rows, ("solver", "microseconds a point", "share of SciPy's"), floatfmt=".3f"))


if __name__ == "__main__":
    main(**vars(start(__doc__, generations=300, rounds=5)))
