"""`fastga.differential_evolution` beside SciPy's, with the same functions and default arguments.

Imports do not count, nor do fastga's own kernels, which are cached. Whatever fastga does to
compile the problem's functions counts in every run. A run is solved if it is feasible and within
1e-4 of the optimum, relative to the optimum's size or to 1.
"""

import argparse
import statistics
import time
import warnings

import numpy as np
from scipy import optimize
from tabulate import tabulate

import fastga
from fastga.problems import DEFINITIONS


def sphere(x):
    return np.sum((x - 0.7) ** 2)


def rosenbrock(x):
    return np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)


def rastrigin(x):
    return np.sum(x**2 + 10 - 10 * np.cos(2 * np.pi * x))


def ackley(x):
    ripples = np.exp(np.mean(np.cos(2 * np.pi * x)))
    return 20 + np.e - 20 * np.exp(-0.2 * np.sqrt(np.mean(x**2))) - ripples


def griewank(x):
    return 1 + np.sum(x**2) / 4000 - np.prod(np.cos(x / np.sqrt(np.arange(1, len(x) + 1))))


def styblinski(x):
    return np.sum(x**4 - 16 * x**2 + 5 * x) / 2


def eggholder(x):
    a, b = x[0], x[1] + 47
    return -b * np.sin(np.sqrt(abs(a / 2 + b))) - a * np.sin(np.sqrt(abs(a - b)))


TIMES = np.linspace(0, 4, 40)
SAMPLES = 3 * np.exp(-0.7 * TIMES) * np.cos(5 * TIMES + 1) + 0.05 * np.sin(np.arange(40) ** 2)


def curve_fit(p):
    return np.sum((p[0] * np.exp(-p[1] * TIMES) * np.cos(p[2] * TIMES + p[3]) - SAMPLES) ** 2)


def built_in(name):
    given = DEFINITIONS[name]
    limit = optimize.NonlinearConstraint(given.inequalities, -np.inf, 0)
    return given.objective, given.bounds, given.best_known, {"constraints": limit}


FIT = optimize.minimize(curve_fit, [3, 0.7, 5, 1]).fun
CASES = {
    "sphere, 5": (sphere, [(-5, 5)] * 5, 0, {}),
    "Rosenbrock, 2": (rosenbrock, [(-5, 5)] * 2, 0, {}),
    "Rosenbrock, 5": (rosenbrock, [(-5, 5)] * 5, 0, {}),
    "Rastrigin, 5": (rastrigin, [(-5.12, 5.12)] * 5, 0, {}),
    "Ackley, 5": (ackley, [(-32, 32)] * 5, 0, {}),
    "Griewank, 3": (griewank, [(-600, 600)] * 3, 0, {}),
    "Styblinski-Tang, 10": (styblinski, [(-5, 5)] * 10, -391.6616570377, {}),
    "eggholder": (eggholder, [(-512, 512)] * 2, -959.6406627, {}),
    "curve fit, 4": (curve_fit, [(0, 10), (0, 5), (0, 20), (0, 6.3)], FIT, {}),
    **{name: built_in(name) for name in ("G4", "G6", "G9", "spring", "welded_beam")},
}


def measure(solver, case, seeds):
    """Return how many runs were solved, and the median calls of the objective and seconds."""
    function, bounds, optimum, keywords = case
    solved, calls, seconds = 0, [], []
    for seed in seeds:
        started = time.perf_counter()
        result = solver(function, bounds, seed=seed, **keywords)
        seconds.append(time.perf_counter() - started)
        calls.append(result.nfev)
        near = result.fun - optimum <= 1e-4 * max(abs(optimum), 1)
        solved += bool(near and not result.get("maxcv"))
    return solved, statistics.median(calls), statistics.median(seconds)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--seed", type=int, default=101, help="the first")
    parser.add_argument("--problems", nargs="+", choices=list(CASES), default=list(CASES))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    seeds, rows = range(arguments.seed, arguments.seed + arguments.runs), []
    fastga.differential_evolution(lambda x: x[0] + x[1] ** 2, [(1, 2)] * 2, seed=0)
    for name in arguments.problems:
        ours, theirs = (
            measure(library.differential_evolution, CASES[name], seeds)
            for library in (fastga, optimize)
        )
        rows.append([name, ours[0], theirs[0], ours[1], theirs[1], theirs[2] / ours[2]])
    headers = ["problem", "solved", "by SciPy", "calls", "SciPy's", "times as fast"]
    print(tabulate(rows, headers, "pipe", floatfmt=",.0f", intfmt=","))


if __name__ == "__main__":
    main()
