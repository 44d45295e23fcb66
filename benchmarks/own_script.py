"""What a user's own script gets, beside SciPy's `differential_evolution`.

Tracing and the compiling of the user's functions count everywhere, and imports count in the whole
process. Only fastga's own kernels, which compile once for each installation, are ready beforehand.
"""

import functools
import math
import subprocess
import sys
import time
from typing import Any

import numpy as np
from contenders import G10_BOUNDS, g10_cost, g10_limits, race, start, typed_g10
from scipy.optimize import differential_evolution

import fastga

# The welded beam, as a whole script that takes the library's name.
SCRIPT = """
import math, sys
import numpy as np
from scipy.optimize import NonlinearConstraint

def cost(x):
    weld, overlap, height, width = x
    return 1.10471 * weld**2 * overlap + 0.04811 * height * width * (14 + overlap)

def excesses(x):
    weld, overlap, height, width = x
    throat, half = math.sqrt(2) * weld * overlap, (weld + height) / 2
    reach = math.hypot(overlap / 2, half)
    first = 6000 / throat
    second = 6000 * (14 + overlap / 2) * reach / (2 * throat * (overlap**2 / 12 + half**2))
    critical = 4.013 * 30e6 * height * width**3 / 1176 * (1 - height / 28 * math.sqrt(0.625))
    return [
        math.sqrt(first**2 + first * second * overlap / reach + second**2) - 13600,
        504000 / (width * height**2) - 30000,
        2.1952 / (width * height**3) - 0.25,
        6000 - critical,
        weld - width,
    ]

box = [(0.125, 2), (0.1, 10), (0.1, 10), (0.1, 2)]
given = dict(bounds=box, constraints=NonlinearConstraint(excesses, -np.inf, 0), seed=1)
if sys.argv[1] == "scipy":
    from scipy.optimize import differential_evolution as solve
else:
    from fastga import minimize as solve
assert solve(cost, **given).fun < 1.75
"""
CURVE_BOUNDS = [(0, 5), (0, 3), (0, 6), (-2, 2)]


def misfit(p: Any, t: Any, y: Any) -> Any:
    return np.sum((p[0] * np.exp(-p[1] * t) * np.cos(p[2] * t) + p[3] - y) ** 2)


def measurements(seed: int, samples: int) -> tuple[Any, Any]:
    rng, t = np.random.default_rng(seed), np.linspace(0, 5, samples)
    height, decay, frequency, level = rng.uniform([1, 0.2, 1, -1], [4, 1, 5, 1])
    noise = 0.05 * rng.standard_normal(samples)
    return t, height * np.exp(-decay * t) * np.cos(frequency * t) + level + noise


def report(what: str, seconds: dict[str, float], note: str = "") -> None:
    (_, ours), (peer, theirs) = seconds.items()
    times = f"{ours * 1e3:,.1f} ms against {theirs * 1e3:,.1f} ms"
    print(f"{what}: {theirs / ours:.2f} times as fast as {peer}, {times}{note}")


def whole_process(rounds: int) -> None:
    def run(library: str, _: int) -> None:
        subprocess.run([sys.executable, "-W", "ignore", "-c", SCRIPT, library], check=True)

    pair = {"fastga": functools.partial(run, "fastga"), "SciPy": functools.partial(run, "scipy")}
    report("The welded beam, a whole process", race(pair, rounds))


def first_solve(generations: int, rounds: int) -> None:
    """Each round makes a new problem, which is traced anew."""

    def run(compile: bool, generations: int, seed: int) -> None:
        problem = fastga.Problem(g10_cost, G10_BOUNDS, inequalities=g10_limits, compile=compile)
        fastga.solve(problem, generations=generations, seed=seed, polish=False)

    for what, count in (("one generation", 0), (f"{70 * generations:,} points", generations)):
        pair = {
            way: functools.partial(run, way == "traced", count) for way in ("traced", "interpreted")
        }
        report(f"A first solve of typed G10, {what}", race(pair, rounds))


def curve_fits(sets: int) -> None:
    seconds, found = {}, []
    fastga.minimize(lambda x: x @ x, bounds=CURVE_BOUNDS, seed=0)
    for name, solve in (("fastga", fastga.minimize), ("SciPy", differential_evolution)):
        started = time.perf_counter()
        fits = (
            solve(misfit, bounds=CURVE_BOUNDS, args=measurements(k, 60), seed=k)
            for k in range(sets)
        )
        found.append(np.array([fit.fun for fit in fits]))
        seconds[name] = time.perf_counter() - started
    good = np.count_nonzero(found[0] <= found[1] * (1 + 1e-6))
    report(f"{sets} curve fits to 60 samples", seconds, f"; {good} are as good")


def long_fit(generations: int) -> None:
    data, seconds = measurements(0, 100_000), {}
    for way in ("traced", "interpreted"):
        problem = fastga.Problem(misfit, CURVE_BOUNDS, args=data, compile=way == "traced")
        started = time.perf_counter()
        fastga.solve(problem, generations=generations, seed=1, polish=False, progress=False)
        seconds[way] = time.perf_counter() - started
    report(f"A fit to 100,000 samples, {70 * (generations + 1)} points", seconds)


def long_experiment(generations: int, runs: int) -> None:
    seconds = {}
    fastga.solve("G10", seed=0)
    for name, problem in (("typed", typed_g10()), ("the built-in G10", "G10")):
        started = time.perf_counter()
        fastga.experiment(
            problem, "ga", runs=runs, generations=generations, seed=1, workers=1, progress=False
        )
        seconds[name] = time.perf_counter() - started
    report(f"Typed G10, {runs} runs", seconds)


def main(generations: int, rounds: int) -> None:
    share = generations / 5000
    whole_process(rounds)
    first_solve(math.ceil(500 * share), rounds)
    curve_fits(math.ceil(20 * share))
    long_fit(math.ceil(9 * share))
    long_experiment(generations, math.ceil(300 * share))


if __name__ == "__main__":
    main(**vars(start(__doc__, generations=5000, rounds=5)))
