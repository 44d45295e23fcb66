"""Medians of the GA under other readings of the paper: ``python benchmarks/readings.py``.

docs/reproduction.md holds the tables. Most readings are written as a user's own operators.
"""

import argparse
import dataclasses

import numba
import numpy as np
from tabulate import tabulate

import fastga
from fastga import GA
from fastga._methods.ga.operators import new_stage
from fastga._methods.ga.tuned import tuned_ga
from fastga._problem.catalog import as_statement
from fastga._reproduce.published import FIXED, GENERATIONS, SIGN
from fastga.handling import Ranking
from fastga.kernels.core.generator import uniform
from fastga.kernels.ga.crossover import blx
from fastga.operators import BLX, Clearing, LogMutation

PROBLEMS = ("G1", "G2", "G4", "G6", "G7", "G9", "G10")  # G8 tells no readings apart.
G1_TRAPPED = -14.9  # A run that ends above this has not reached the optimum's corner.


def independent(a, b, lower, upper, rng):
    v, w = rng.uniform(-0.5, 1.5), rng.uniform(-0.5, 1.5)
    for i in range(len(a)):
        a[i], b[i] = a[i] + v * (b[i] - a[i]), b[i] + w * (a[i] - b[i])


def reflect(value, lower, upper):
    return 2 * min(max(value, lower), upper) - value


def reflected(a, b, lower, upper, rng):
    w = rng.uniform(-0.5, 1.5)
    for i in range(len(a)):
        shift = w * (b[i] - a[i])
        a[i] = reflect(a[i] + shift, lower[i], upper[i])
        b[i] = reflect(b[i] - shift, lower[i], upper[i])


def blend_inside(a, b, lower, upper, rng):
    while True:
        child = a + rng.uniform(-0.5, 1.5) * (b - a)
        if lower <= child <= upper:
            return child


def per_gene_redrawn(a, b, lower, upper, rng):
    for i in range(len(a)):
        first = blend_inside(a[i], b[i], lower[i], upper[i], rng)
        a[i], b[i] = first, blend_inside(b[i], a[i], lower[i], upper[i], rng)


def exactly_two(x, lower, upper, rng):
    first = rng.integers(0, len(x))
    for i in (first, (first + rng.integers(1, len(x))) % len(x)):
        sign, most = (-1, x[i] - lower[i]) if rng.random() < 0.5 else (1, upper[i] - x[i])
        least = 1e-9 * (upper[i] - lower[i])
        x[i] += sign * least * max(most / least, 1.0) ** rng.random()


@numba.njit(nogil=True)
def roulette_then_blx(pool, stage):
    for k in range(pool.size):
        pointer = uniform(pool.rng) * pool.size
        pool.chosen[k] = pool.order[np.searchsorted(pool.shares[: pool.size], pointer)]
    blx(pool, stage)


class RouletteBLX(BLX):
    """Draws the parents again, each on its own."""

    _name = "roulette"

    def _stage(self, task, pool, rate):
        return new_stage(roulette_then_blx, pool, rate, [self.alpha])


def readings():
    return {
        "fastga's": GA(),
        "A weight per gene": GA(crossover=BLX(per_gene=True)),
        "A weight per gene, redrawn until inside": GA(crossover=per_gene_redrawn),
        "Independent children": GA(crossover=independent),
        "Children reflected into the box": GA(crossover=reflected),
        "Roulette": GA(crossover=RouletteBLX()),
        "Exactly two genes mutate": GA(mutation=exactly_two),
        "Steps truncated": GA(mutation=LogMutation(bounds="truncate")),
        "Steps bounce": GA(mutation=LogMutation(bounds="bounce")),
        "Summed violations": GA(handling=Ranking(measure="sum")),
        "Precision 1e-7 of the range": GA(mutation=LogMutation(precision=1e-7)),
        "Precision 1e-12 of the range": GA(mutation=LogMutation(precision=1e-12)),
        "Precision 1e-25, absolute": GA(mutation=LogMutation(precision=1e-25, absolute=True)),
    }


NICHINGS = {
    "Radius 0.05": Clearing(),
    "Radius 0.01": Clearing(radius=0.01),
    "Radius 0.2": Clearing(radius=0.2),
    "Radius 0.05, not elitist": Clearing(elitist=False),
    "No clearing": None,
}


def measure(problem, method, options):
    """Return the objectives in the paper's signs; an infeasible run is as bad as can be."""
    generations = GENERATIONS[problem]
    study = fastga.experiment(problem, method, generations=generations, polish=False, **options)
    if not study.complete:
        raise KeyboardInterrupt
    return SIGN[problem] * np.array([r.fun if r.feasible else np.inf for r in study.results])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--seed", type=int, default=3)
    parser.add_argument("--workers", type=int, default=-1)
    options = vars(parser.parse_args())

    rows = [["The paper's results", *(FIXED[problem].median for problem in PROBLEMS), "0%"]]
    for name, method in readings().items():
        values = {problem: measure(problem, method, options) for problem in PROBLEMS}
        medians = (f"{np.median(values[problem]):#.7g}" for problem in PROBLEMS)
        rows.append([name, *medians, f"{np.mean(values['G1'] > G1_TRAPPED):.0%}"])
    print(tabulate(rows, ["Reading", *PROBLEMS, "G1 trapped"], "pipe", disable_numparse=True))

    tuned, rows = tuned_ga(as_statement("G2")), []
    for name, niching in NICHINGS.items():
        values = measure("G2", dataclasses.replace(tuned, niching=niching), options)
        rows.append([name, *np.quantile(values, [1, 0.5, 0])])
    print("\n" + tabulate(rows, ["Clearing", "best", "median", "worst"], "pipe", floatfmt=".4f"))


if __name__ == "__main__":
    main()
