"""Fronts beside pymoo's and pygmo's: speed, scaling, and hypervolume at 10,000 evaluations.

    python -m benchmarks.fronts speed|scaling|tuning|held-out|many|nsga2 [--runs 5]

It needs the extra "peers". Times are medians of alternating runs. They include the tracing of a
new problem, but neither imports nor the compilation of kernels.
"""

import argparse
import time
import warnings
from collections.abc import Callable

import numpy as np
import pygmo
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from scipy.stats import mannwhitneyu
from tabulate import tabulate

import fastga
from benchmarks.front_problems import POPULATION, SUITES, hypervolumes, load, peer_front

GENERATIONS = 250
FAR_BEHIND = 0.95


def zdt1(x: np.ndarray) -> tuple[float, float]:
    """As a user would write it. The peers get their own, in C++ or vectorised."""
    g = 1 + 9 * np.sum(x[1:]) / (len(x) - 1)
    return x[0], g * (1 - np.sqrt(x[0] / g))


def ours(method: str, population: int = POPULATION) -> Callable[[int], object]:
    """Return a run on ZDT1, by its seed."""
    settings = {"method": method, "population": population, "generations": GENERATIONS}
    return lambda seed: fastga.pareto(fastga.Problem(zdt1, [(0, 1)] * 30), seed=seed, **settings)


def with_pygmo(seed: int) -> object:
    """Run its NSGA-II."""
    start = pygmo.population(pygmo.zdt(1, 30), POPULATION, seed=seed)
    return pygmo.algorithm(pygmo.nsga2(GENERATIONS, seed=seed)).evolve(start)


def with_pymoo(seed: int) -> object:
    """Run its NSGA-II, which counts the first population as a generation."""
    return minimize(load("zdt1"), NSGA2(POPULATION), ("n_gen", GENERATIONS + 1), seed=seed)


def milliseconds(runners: list[Callable[[int], object]], runs: int) -> np.ndarray:
    """Return each one's median, after a first run that is not counted."""
    times = np.zeros((runs + 1, len(runners)))
    for seed, k in np.ndindex(times.shape):
        started = time.perf_counter()
        runners[k](seed)
        times[seed, k] = time.perf_counter() - started
    return 1e3 * np.median(times[1:], axis=0)


def speed(runs: int) -> None:
    """Print each method's time beside its peer's."""
    rows = []
    for method, name, peer in ("nsga2", "pygmo", with_pygmo), ("pareto", "pymoo", with_pymoo):
        own, other = milliseconds([ours(method), peer], runs)
        rows.append([method, own, name, other, other / own])
    print(tabulate(rows, ["Method", "ms", "NSGA-II by", "ms", "Ratio"], "github", floatfmt=".1f"))


def scaling(runs: int) -> None:
    """Print what ten times the population costs."""
    rows = []
    for method in "nsga2", "pareto":
        small, large = milliseconds([ours(method), ours(method, 10 * POPULATION)], runs)
        rows.append([method, small, large, large / small])
    print(tabulate(rows, ["Method", "100: ms", "1,000: ms", "Ratio"], "github", floatfmt=".1f"))


def scores(name: str, method: str, peers: list[str], evaluations: int, runs: int) -> np.ndarray:
    """Return a row of hypervolumes for fastga, and one for each peer."""
    seeds, settings = range(1, runs + 1), {"method": method, "max_evaluations": evaluations}
    own = [fastga.pareto(load(name), seed=seed, **settings) for seed in seeds]
    fronts = [front.fun if front.success else front.fun[:0] for front in own]
    fronts += [peer_front(peer, name, evaluations, seed) for peer in peers for seed in seeds]
    return np.reshape(hypervolumes(fronts), (-1, runs))


def quality(suite: str, names: list[str], evaluations: int, runs: int) -> None:
    """Print the median hypervolumes."""
    peers = ["NSGA-III"] if suite == "many" else ["NSGA-II", "SMS-EMOA"]
    medians = np.median([scores(name, "auto", peers, evaluations, runs) for name in names], axis=2)
    own, best = medians[:, 0], medians[:, 1:].max(axis=1)
    rows = [[name, *row] for name, row in zip(names, medians, strict=True)]
    print(tabulate(rows, ["Problem", "fastga", *peers], "github", floatfmt=".4f"))
    print(f"\nOf {len(names)}: at least level on {((own >= best) & (own > 0)).sum()},", end=" ")
    print(
        f"over 5% behind on {(own < FAR_BEHIND * best).sum()}, all 0 on {(own + best == 0).sum()}."
    )


def textbook(names: list[str], evaluations: int, runs: int) -> None:
    """Print the Mann-Whitney test of our NSGA-II against pymoo's."""
    rows = []
    for name in names:
        both = scores(name, "nsga2", ["NSGA-II"], evaluations, runs)
        rows.append([name, *np.median(both, axis=1), mannwhitneyu(*both).pvalue])
    print(tabulate(rows, ["Problem", "fastga", "pymoo", "p"], "github", floatfmt=".4f"))


def main() -> None:
    """Print one table."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", choices=["speed", "scaling", *SUITES, "nsga2"])
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--evaluations", type=int, default=10_000)
    parser.add_argument("--most", type=int, help="problems")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    np.seterr(all="ignore")
    names = SUITES.get(arguments.table, SUITES["tuning"]).split()[: arguments.most]
    if arguments.table in SUITES:
        quality(arguments.table, names, arguments.evaluations, arguments.runs)
    elif arguments.table == "nsga2":
        textbook(names, arguments.evaluations, arguments.runs)
    else:
        {"speed": speed, "scaling": scaling}[arguments.table](arguments.runs)


if __name__ == "__main__":
    main()
