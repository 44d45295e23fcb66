"""The GA under other readings of the paper: one choice at a time, or with --search all together.

docs/reproduction.md holds the tables.
"""

import argparse
import dataclasses
import itertools

import numpy as np
from reading_operators import CHOICES, Reading
from tabulate import tabulate

import fastga
from fastga._methods.ga.tuned import tuned_ga
from fastga._problem.catalog import as_statement
from fastga._reproduce.published import FIXED, GENERATIONS, SIGN
from fastga.operators import Clearing, LogMutation

PROBLEMS = ("G1", "G2", "G4", "G6", "G7", "G9", "G10")  # G8 tells no readings apart.
G1_TRAPPED = -14.9  # A run that ends above this has not reached the optimum's corner.
# The search's rounds: their problems, their share of --runs, and how many readings go on.
ROUNDS = (
    (("G6",), 0.04, 200),
    (("G6", "G4"), 0.04, 64),
    (("G6", "G4", "G9", "G10"), 0.07, 20),
    (("G6", "G4", "G9", "G10", "G1", "G7", "G2"), 0.15, 4),
)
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


def misfit(problem, values):
    """Return by how many decades the median's distance to the optimum differs from the paper's."""
    printed, optimum = FIXED[problem].median, SIGN[problem] * fastga.get_problem(problem).best_known
    rounding = 0.5 * 10.0 ** -len(printed.partition(".")[2])
    ours, theirs = (max(abs(v - optimum), rounding) for v in (np.median(values), float(printed)))
    return abs(np.log10(ours / theirs))


def compare(methods, options):
    rows = [["The paper's results", *(FIXED[problem].median for problem in PROBLEMS), "0%", "0"]]
    for name, method in methods.items():
        values = {problem: measure(problem, method, options) for problem in PROBLEMS}
        medians = (f"{np.median(values[problem]):#.7g}" for problem in PROBLEMS)
        trapped, total = (
            np.mean(values["G1"] > G1_TRAPPED),
            sum(map(misfit, values, values.values())),
        )
        rows.append([str(name), *medians, f"{trapped:.0%}", f"{total:.2f}"])
    headers = ["Reading", *PROBLEMS, "G1 trapped", "Misfit"]
    print(tabulate(rows, headers, "pipe", disable_numparse=True))


def search(options, most):
    """Narrow the combinations down by their misfit, and compare the best on fresh seeds."""
    readings = [Reading(*choices) for choices in itertools.product(*CHOICES)][:most]
    for number, (problems, share, kept) in enumerate(ROUNDS, 1):
        few = options | {
            "runs": max(1, round(share * options["runs"])),
            "seed": options["seed"] + number,
        }
        scores = {
            r: sum(misfit(p, measure(p, r.method(), few)) for p in problems) for r in readings
        }
        print(
            f"{len(readings)} readings, {few['runs']} runs each on {', '.join(problems)}",
            flush=True,
        )
        readings = sorted(scores, key=scores.get)[:kept]
    compare({reading: reading.method() for reading in (Reading(), *readings)}, options)


def one_at_a_time(options):
    readings = [Reading(**{name: v}) for name, values in CHOICES._asdict().items() for v in values]
    methods = {reading: reading.method() for reading in readings}
    methods["summed violations"] = Reading().method("sum")
    literal = LogMutation(precision=1e-25, absolute=True)
    compare(methods | {"precision 1e-25, absolute": fastga.GA(mutation=literal)}, options)

    tuned, rows = tuned_ga(as_statement("G2")), []
    for name, niching in NICHINGS.items():
        few = options | {"runs": min(options["runs"], 30)}
        values = measure("G2", dataclasses.replace(tuned, niching=niching), few)
        rows.append([name, *np.quantile(values, [1, 0.5, 0])])
    print("\n" + tabulate(rows, ["Clearing", "best", "median", "worst"], "pipe", floatfmt=".4f"))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--seed", type=int, default=3)
    parser.add_argument("--workers", type=int, default=-1)
    parser.add_argument("--search", action="store_true", help="search the combinations")
    parser.add_argument("--most", type=int, help="search only the first so many")
    options = vars(parser.parse_args())
    searching, most = options.pop("search"), options.pop("most")
    if searching:
        search(options, most)
    else:
        one_at_a_time(options)


if __name__ == "__main__":
    main()
