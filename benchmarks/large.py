"""Time, memory and error on large smooth problems, beside SciPy's SLSQP.

Each run has a process of its own. Its time covers the call that solves, with tracing, but not the
imports or a first small solve that loads the kernels. Its memory is the whole process's peak.
"""

import argparse
import json
import subprocess
import sys
import time

import numpy as np
from scipy import optimize
from tabulate import tabulate

import fastga

TOLERANCE = 1e-9  # Of the equalities, so that both solvers face the same problem.


def rosenbrock(size):
    """A curved valley through all variables, which Newton's method follows one at a time."""

    def objective(x):
        return np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)

    return objective, [(-5, 5)] * size, {}, lambda: 0.0


def parabolas(size):
    """The points of parabolas that are nearest to (1, 1)."""
    half, t = size // 2, optimize.brentq(lambda t: 2 * t**3 + 2 * t - 1, 0, 1)
    rows = {"equalities": lambda x: x[:half] ** 2 + x[half:] - 0.5}
    optimum = half * ((t - 1) ** 2 + (t * t + 0.5) ** 2)
    return lambda x: np.sum((x - 1) ** 2), [(-2, 2)] * size, rows, lambda: optimum


def chain(size):
    """A chain of length 2 hangs between points 1 apart. No link may stretch."""
    joints = size // 2
    link = 2 / (joints + 1)

    def stretch(z):
        x, y = np.concatenate([[0], z[:joints], [1]]), np.concatenate([[0], z[joints:], [0]])
        return (np.diff(x) ** 2 + np.diff(y) ** 2) / link**2 - 1

    def optimum():  # Each link carries its share of the weight, and the same sideways pull.
        load = np.arange(joints + 1) - joints / 2
        pull = optimize.brentq(lambda h: np.sum(link * h / np.hypot(h, load)) - 1, 1e-3, 1e6)
        return link * np.cumsum(link * load / np.hypot(pull, load)).sum()

    bounds = [(-1, 2)] * joints + [(-2, 1)] * joints
    return lambda z: link * np.sum(z[joints:]), bounds, {"inequalities": stretch}, optimum


def control(size):
    """Steer x' = x - x**3 + u from 1 towards 0 with a bounded u, in Euler steps."""
    steps, dt = size // 2, 10 / size

    def defects(z):
        x = np.concatenate([[1], z[:steps]])
        return x[1:] - x[:-1] - dt * (x[:-1] - x[:-1] ** 3 + z[steps:])

    def shoot(u):  # The cost of the controls alone, and its gradient by the adjoint equation.
        x, adjoint = np.ones(steps + 1), np.zeros(steps + 2)
        for k in range(steps):
            x[k + 1] = x[k] + dt * (x[k] - x[k] ** 3 + u[k])
        for k in range(steps, 0, -1):
            adjoint[k] = 2 * dt * x[k] + adjoint[k + 1] * (1 + dt * (1 - 3 * x[k] ** 2))
        return dt * (x[1:] @ x[1:] + u @ u), dt * (2 * u + adjoint[1:-1])

    def optimum():
        limits, options = [(-0.8, 0.8)] * steps, {"ftol": 1e-15, "gtol": 1e-12}
        start = -0.8 * np.exp(-2 * dt * np.arange(steps))
        return optimize.minimize(shoot, start, jac=True, bounds=limits, options=options).fun

    bounds = [(-2, 2)] * steps + [(-0.8, 0.8)] * steps
    return lambda z: dt * np.sum(z**2), bounds, {"equalities": defects}, optimum


def battery(size):
    """Trade with a battery whose losses grow with the square of the power.

    The prices are made to meet the conditions of this convex problem's optimum at a known plan.
    """
    hours = size // 2
    level = np.clip(0.5 + 0.6 * np.sin(np.arange(1, hours + 1) / 8), 0, 1)
    level[-1] = 0.0
    rise = np.diff(level, prepend=0.5)
    power = (1 - np.sqrt(1 - 0.4 * rise)) / 0.2  # So that rise = power - 0.1 power**2.
    worth = 30 + np.cumsum(np.r_[0, (level[:-1] == 1) - 1.0 * (level[:-1] == 0)]) / 2
    price = worth * (1 - 0.2 * power) - 2 * power

    def cost(z):
        return np.sum(price * z[:hours] + z[:hours] ** 2)

    def gain(z):
        return np.diff(np.concatenate([[0.5], z[hours:]])) - z[:hours] + 0.1 * z[:hours] ** 2

    bounds = [(-2, 2)] * hours + [(0, 1)] * hours
    return cost, bounds, {"inequalities": gain}, lambda: cost(np.r_[power, level])


PROBLEMS = {f.__name__: f for f in (parabolas, control, battery, chain, rosenbrock)}


def by_fastga(objective, bounds, rows, optimum, flags):
    """Return the objective, whether it is feasible, the evaluations, and the seconds."""
    problem = fastga.Problem(
        objective, bounds, **rows, equality_tolerance=TOLERANCE, compile=not flags.black_box
    )
    target = None if flags.to_the_end else optimum + 1e-6 * max(abs(optimum), 1)
    started = time.perf_counter()
    result = fastga.solve(problem, method="memetic", seed=flags.seed, target=target)
    return result.fun, result.feasible, result.nfev, time.perf_counter() - started


def by_slsqp(objective, bounds, rows, optimum, flags):
    """The same, by finite differences from near the centre of the box."""
    kinds, (lower, upper) = {"equalities": "eq", "inequalities": "ineq"}, np.transpose(bounds)
    constraints = [{"type": kinds[kind], "fun": lambda x, g=g: -g(x)} for kind, g in rows.items()]
    x0 = lower + (upper - lower) * np.random.default_rng(flags.seed).uniform(0.4, 0.6, len(lower))
    options = {"maxiter": 10 * len(x0), "ftol": 1e-8}
    started = time.perf_counter()
    result = optimize.minimize(
        objective, x0, method="SLSQP", bounds=bounds, constraints=constraints, options=options
    )
    return result.fun, bool(result.success), result.nfev, time.perf_counter() - started


SOLVERS = {"fastga": by_fastga, "SLSQP": by_slsqp}


def peak_megabytes():
    if sys.platform == "win32":
        return float("nan")
    import resource

    unit = 2**20 if sys.platform == "darwin" else 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit


def one_run(flags):
    solver, name, size = flags.one
    for make, count in (parabolas, 64), (PROBLEMS[name], int(size)):
        *statement, optimum = make(count)
        best = optimum()
        fun, feasible, evaluations, seconds = SOLVERS[solver](*statement, best, flags)
    error = (fun - best) / max(abs(best), 1) if feasible else float("inf")
    print(json.dumps([error, evaluations, seconds, peak_megabytes()]))


def in_a_process(solver, name, size, flags):
    command = [sys.executable, __file__, *sys.argv[1:], "--one", solver, name, str(size)]
    try:
        done = subprocess.run(command, stdout=subprocess.PIPE, timeout=flags.seconds, check=True)
    except subprocess.TimeoutExpired:
        return [None] * 4
    return json.loads(done.stdout)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", nargs="+", choices=PROBLEMS, default=list(PROBLEMS))
    parser.add_argument("--sizes", nargs="+", type=int, default=[200, 2000])
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=list(SOLVERS))
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--seconds", type=float, default=120, help="for each process")
    parser.add_argument("--black-box", action="store_true", help="solve with compile=False")
    parser.add_argument("--to-the-end", action="store_true", help="do not stop at an error of 1e-6")
    parser.add_argument("--one", nargs=3, help=argparse.SUPPRESS)
    flags = parser.parse_args()
    if flags.one:
        return one_run(flags)
    rows = [
        [name, size, solver, *in_a_process(solver, name, size, flags)]
        for size in flags.sizes
        for name in flags.problems
        for solver in flags.solvers
    ]
    headers = "Problem", "Variables", "Solver", "Error", "Evaluations", "Seconds", "MB"
    formats = "", "", "", ".0e", "", ".2f", ".0f"
    return print(tabulate(rows, headers, "pipe", floatfmt=formats, missingval="unfinished"))


if __name__ == "__main__":
    main()
