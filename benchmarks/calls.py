"""What a costly black box pays for: the calls until a run stops, and the rounds of 8 workers.

    python benchmarks/calls.py [--suite held-out] [--seeds 10]

Both tables give medians over the seeds. The method was tuned on the suite "tuning" only.
"""

import argparse
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.integrate import odeint
from scipy.optimize import rosen
from scipy.stats import gmean
from tabulate import tabulate

import fastga
from fastga.problems import DEFINITIONS

FOUND = 1e-4  # Of a fit's optimum.
REACHED = 1e-6  # Of a target's magnitude, which counts as at least 1.
WORKERS = 8
TIMES = np.linspace(0.25, 5, 20)


def _chain(a: float, b: float, c: float) -> np.ndarray:
    return odeint(lambda y, t: [-a * y[0], a * y[0] - b * y[1]], [c, 0], np.r_[0, TIMES])[1:]


def _cooling(k: float, outside: float, start: float) -> np.ndarray:
    return odeint(lambda y, t: -k * (y - outside), start, np.r_[0, TIMES])[1:]


def _growth(rate: float, most: float) -> np.ndarray:
    return odeint(lambda y, t: rate * y * (1 - y / most), 0.5, np.r_[0, TIMES])[1:]


def _hill(top: float, half: float, power: float) -> np.ndarray:
    return top * TIMES**power / (half**power + TIMES**power)


# Each model with its true parameters and its bounds.
FITS: dict[str, dict[str, tuple[Callable[..., Any], list[float], list[Any]]]] = {
    "tuning": {
        "reaction chain": (_chain, [1.2, 0.4, 3], [(0, 10)] * 3),
        "decay": (lambda a, b, c: a * np.exp(-b * TIMES) + c, [3, 1.2, 0.5], [(0, 10)] * 3),
        "Michaelis-Menten": (lambda v, k: v * TIMES / (k + TIMES), [4, 0.8], [(0, 20)] * 2),
        "cubic": (lambda *p: np.polyval(p, TIMES / 2), [0.3, -1, 2, 1], [(-10, 10)] * 4),
        "logistic growth": (_growth, [1.3, 6], [(0.1, 5), (1, 20)]),
        "power law": (lambda a, b, c: a * TIMES**b + c, [2, 0.6, 1], [(0, 10), (0, 3), (0, 10)]),
    },
    "held-out": {
        "cooling": (_cooling, [0.7, 2, 9], [(0, 5), (0, 10), (0, 20)]),
        "Hill": (_hill, [5, 2, 1.7], [(0, 20), (0.1, 10), (0.5, 4)]),
        "saturation": (lambda a, b: a * (1 - np.exp(-b * TIMES)), [7, 0.5], [(0, 50), (0, 5)]),
        "Gompertz": (
            lambda a, b, c: a * np.exp(-b * np.exp(-c * TIMES)),
            [6, 3, 0.9],
            [(0, 20), (0, 10), (0, 3)],
        ),
        "rational": (
            lambda a, b, c: (a + b * TIMES) / (1 + c * TIMES**2),
            [1, 4, 0.5],
            [(0, 10), (0, 10), (0, 3)],
        ),
        "harmonics": (
            lambda *p: p @ np.sin(np.outer(range(1, 7), TIMES)),
            [2, -1, 0.5, 1, 0.2, -0.4],
            [(-5, 5)] * 6,
        ),
    },
}


def stopping(suite: str, seeds: range) -> Iterator[list[Any]]:
    """Yield each fit's calls to find its optimum, its calls in all, and their ratio."""
    for name, (model, truth, bounds) in FITS[suite].items():
        data = model(*truth)
        data = data + 0.03 * np.random.default_rng(0).standard_normal(data.shape)
        runs: list[list[float]] = []

        def misfit(x: np.ndarray, model: Any = model, data: Any = data, runs: Any = runs) -> float:
            runs[-1].append(np.sum((model(*x) - data) ** 2))
            return runs[-1][-1]

        for seed in seeds:
            runs.append([])
            fastga.minimize(misfit, bounds=bounds, seed=seed, compile=False)
        enough = min(map(min, runs)) * (1 + FOUND)
        found = [next((k + 1 for k, f in enumerate(run) if f <= enough), math.nan) for run in runs]
        ended = np.array([len(run) for run in runs])
        yield [
            name,
            np.median(found),
            np.median(ended),
            np.median(ended / found),
            max(ended / found),
        ]


def _black_box(name: str) -> tuple[fastga.Problem, float]:
    given = DEFINITIONS[name]
    rows = {"inequalities": given.inequalities, "equalities": given.equalities}
    return fastga.Problem(given.objective, given.bounds, compile=False, **rows), given.best_known


def _on_a_box(objective: Callable[..., float], n: int) -> tuple[fastga.Problem, float]:
    return fastga.Problem(objective, [(-4, 6)] * n, compile=False), 0.0


def _ellipsoid(n: int) -> tuple[fastga.Problem, float]:
    axes = np.linalg.qr(np.random.default_rng(n).normal(size=(n, n)))[0] * np.geomspace(1, 30, n)
    return _on_a_box(lambda x: np.sum(((x + 1) @ axes) ** 2), n)


def _powell(x: np.ndarray) -> float:
    a, b, c, d = x.reshape(4, -1)
    return np.sum((a + 10 * b) ** 2 + 5 * (c - d) ** 2 + (b - 2 * c) ** 4 + 10 * (a - d) ** 4)


def _zakharov(x: np.ndarray) -> float:
    weighted = 0.5 * np.arange(1, len(x) + 1) @ x
    return x @ x + weighted**2 + weighted**4


def _wood(x: np.ndarray) -> float:
    a, b, c, d = x + 2
    valleys = 100 * (a * a - b) ** 2 + (a - 1) ** 2 + 90 * (c * c - d) ** 2 + (c - 1) ** 2
    return valleys + 10 * (b + d - 2) ** 2 + 0.1 * (b - d) ** 2


def smooth(suite: str) -> dict[str, tuple[fastga.Problem, float]]:
    """Return smooth problems of 4 to 10 variables, each with its optimum."""
    if suite == "tuning":
        return {
            **{f"Rosenbrock {n}": _on_a_box(lambda x: rosen(x + 2), n) for n in (4, 6, 8, 10)},
            **{f"ellipsoid {n}": _ellipsoid(n) for n in (4, 8)},
            **{name: _black_box(name) for name in ("G4", "G5", "G7", "G9")},
        }
    return {
        "Wood": _on_a_box(_wood, 4),
        **{f"Powell {n}": _on_a_box(_powell, n) for n in (4, 8)},
        **{f"Zakharov {n}": _on_a_box(_zakharov, n) for n in (5, 7, 9)},
        **{name: _black_box(name) for name in ("G3", "G10", "G14", "G16")},
    }


def rounds(suite: str, seeds: range) -> Iterator[list[Any]]:
    """Yield each problem's serial calls to a target, and the rounds without and with a batch."""
    for name, (problem, best) in smooth(suite).items():
        target = best + REACHED * max(abs(best), 1)
        counts = []
        for seed in seeds:
            options = {"method": "memetic", "seed": seed, "target": target, "max_evaluations": 1e5}
            counts.append([fastga.solve(problem, **options).nfev, 0, 0])
            for column, batch in (1, None), (2, WORKERS):

                def counting(
                    task: Any, points: Any, column: int = column, row: Any = counts[-1]
                ) -> Any:
                    row[column] += math.ceil(len(points) / WORKERS)
                    return map(task, points)

                fastga.solve(problem, workers=counting, batch=batch, **options)
        calls, without, with_batch = np.median(counts, axis=0)
        yield [name, calls, with_batch, calls / with_batch, calls / without]


def main() -> None:
    """Print both tables, each with the geometric means of its columns."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--suite", choices=FITS, default="held-out")
    parser.add_argument("--seeds", type=int, default=10)
    arguments = parser.parse_args()
    for measure, headers in (
        (stopping, ["Fit", "Calls to find", "Calls to stop", "Ratio", "Worst ratio"]),
        (rounds, ["Problem", "Serial calls", "Rounds", "Ratio", "Ratio without batch"]),
    ):
        rows = list(measure(arguments.suite, range(1, arguments.seeds + 1)))
        rows.append(["All", *gmean([row[1:] for row in rows])])
        print(tabulate(rows, headers, "github", floatfmt=("", ".0f", ".0f", ".1f", ".1f")), "\n")


if __name__ == "__main__":
    main()
