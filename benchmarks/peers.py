"""Success rate and time to f - f* <= 1e-4 on CEC 2006: fastga's methods against their peers.

Every run has the same budget, on one core. A solver's time to success on a problem is the time of
all its runs, failed ones included, over the number that succeeded.
"""

import argparse
import json
import math
import statistics
import sys
import time
from importlib import metadata
from pathlib import Path
from typing import Any

from peer_solvers import MEMETIC, OURS, SOLVERS, Budget, Run, Solver
from tabulate import tabulate

from fastga.problems import CEC2006

PROBLEMS = [name for name in CEC2006 if name != "G20"]  # G20 has no known feasible point.
PEERS = [label for label in SOLVERS if label not in (OURS, MEMETIC)]
LEAST_RUNS = 2
VERSION = 1  # Of the saved results.
PACKAGES = "numba", "scipy", "pygmo", "pymoo", "nlopt"

Results = dict[str, dict[str, list[Run]]]  # By problem, then by solver.


def repeat(solver: Solver, most: int, seconds: float) -> list[Run]:
    """Return up to ``most`` runs. After the first two, none starts once ``seconds`` are spent."""
    runs: list[Run] = []
    while len(runs) < most and (len(runs) < LEAST_RUNS or sum(r.seconds for r in runs) < seconds):
        runs.append(solver(len(runs) + 1))
    return runs


def measure(problems: list[str], solvers: list[str], runs: int, budget: Budget) -> dict[str, Any]:
    """Return what is saved: the runs, and what they were made under."""
    results: Results = {name: {} for name in problems}
    preparing = 0.0
    for name in problems:
        print(name, end=" ", file=sys.stderr, flush=True)
        for label in solvers:
            started = time.perf_counter()
            SOLVERS[label](name, Budget(1000, 60.0))(0)  # Imports, compiles, and is not counted.
            preparing += (time.perf_counter() - started) * (label not in PEERS)
            results[name][label] = repeat(SOLVERS[label](name, budget), runs, budget.seconds)
    print(file=sys.stderr)
    installed = {package.name: package.version for package in metadata.distributions()}
    return {
        "version": VERSION,
        "budget": budget,
        "preparing": preparing,
        "packages": {name: installed[name] for name in PACKAGES if name in installed},
        "results": results,
    }


def load(path: Path) -> dict[str, Any]:
    """Return what `measure` returned."""
    saved = json.loads(path.read_text("utf-8"))
    if saved.get("version") != VERSION:
        sys.exit(f"{path} does not hold results of version {VERSION}")
    for cells in saved["results"].values():
        for label, runs in cells.items():
            cells[label] = [Run(*run) for run in runs]
    return saved | {"budget": Budget(*saved["budget"])}


def rate(runs: list[Run]) -> float:
    return sum(run.success for run in runs) / len(runs)


def cost(runs: list[Run], field: str = "seconds", failures: bool = True) -> float:
    """Return the seconds or evaluations per success; infinity if there was none."""
    total = sum(getattr(run, field) for run in runs if failures or run.success)
    return total / sum(run.success for run in runs) if rate(runs) else math.inf


def lead(results: Results, ours: str, peers: list[str], failures: bool = True) -> tuple[float, int]:
    """Return how many times sooner ``ours`` succeeds than each problem's fastest of ``peers``.

    It is a geometric mean over the problems that both solve, whose number is returned too.
    """
    ratios = []
    for cells in results.values():
        theirs = min(cost(cells[peer], failures=failures) for peer in peers)
        if theirs < math.inf and rate(cells[ours]):
            ratios.append(theirs / cost(cells[ours]))
    return statistics.geometric_mean(ratios) if ratios else math.nan, len(ratios)


def mean_rate(results: Results, label: str) -> float:
    return statistics.mean(rate(cells[label]) for cells in results.values())


def peer_wins(results: Results, ours: str, peers: list[str]) -> list[str]:
    """Return a line for each way in which a peer can be ahead, with the cases."""
    ways = {
        "succeeds more often": lambda runs: -rate(runs),
        "succeeds sooner": cost,
        "needs fewer evaluations": lambda runs: cost(runs, "evaluations"),
    }
    lines = []
    for way, score in ways.items():
        cases = [
            f"{peer} on {name}"
            for name, cells in results.items()
            for peer in peers
            if score(cells[peer]) < score(cells[ours])
        ]
        lines.append(f"A peer {way}: {', '.join(cases) or 'nowhere'}.")
    return lines


def report(saved: dict[str, Any]) -> None:
    results, budget = saved["results"], saved["budget"]
    labels = list(next(iter(results.values())))
    peers = [label for label in labels if label in PEERS]

    def cell(runs: list[Run]) -> str:
        shown = f"{1e3 * cost(runs):,.2f}" if rate(runs) else "-"
        return f"{shown} ({sum(run.success for run in runs)}/{len(runs)})"

    def summary(label: str) -> list[str]:
        runs = [run for cells in results.values() for run in cells[label]]
        late = sum(not run.success and run.evaluations < budget.evaluations for run in runs)
        solved = sum(rate(cells[label]) > 0 for cells in results.values())
        ratio = "{:.1f} on {}".format(*lead(results, OURS, [label])) if label != OURS else ""
        return [
            label,
            f"{mean_rate(results, label):.0%}",
            str(solved),
            f"{late}/{len(runs)}",
            ratio,
        ]

    print(", ".join(f"{name} {version}" for name, version in saved["packages"].items()))
    print(f"Each run ends at {budget.evaluations:,} evaluations or {budget.seconds:g} s.")
    print(f"Not counted: {saved['preparing']:.1f} s for fastga to compile or load its cache.")
    print("\nMilliseconds to success (successes/runs)\n")
    rows = [[name, *map(cell, cells.values())] for name, cells in results.items()]
    print(tabulate(rows, ["problem", *labels], "pipe", stralign="right"), end="\n\n")
    headers = (
        "solver",
        "success rate",
        "problems solved",
        "runs out of time",
        "time over the first's",
    )
    print(tabulate(map(summary, labels), headers, "pipe", disable_numparse=True), end="\n\n")
    for ours in (label for label in labels if peers and label not in PEERS):
        ratio, count = lead(results, ours, peers)
        lenient, _ = lead(results, ours, peers, failures=False)
        print(
            f"{ours} succeeds {ratio:.1f} times sooner than each problem's fastest peer, as a"
            f" geometric mean over the {count} that both solve;\n"
            f"{lenient:.1f} times if the peers' failed runs are free."
        )
        print(*peer_wins(results, ours, peers), sep="\n")


def draw(results: Results, budget: Budget, path: Path) -> None:
    """Save the chart: a column per problem, and a mark per solver that succeeded on it."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 4.4), layout="constrained")
    ax = figure.subplots()
    colours = "#000000", "#E69F00", "#0072B2", "#56B4E9", "#D55E00", "#009E73", "#CC79A7"
    styles = dict(zip(SOLVERS, zip("o*sD^vP", colours, strict=True), strict=True))
    for label in next(iter(results.values())):
        marker, colour = styles[label]
        style = {"marker": marker, "edgecolors": colour, "zorder": 3 + (label not in PEERS)}
        ax.scatter([], [], color=colour, label=f"{label}: {mean_rate(results, label):.0%}", **style)
        for place, cells in enumerate(results.values()):
            if share := rate(cells[label]):
                fill = colour if share == 1 else "none"
                ax.scatter(place, 1e3 * cost(cells[label]), facecolors=fill, **style)
    ax.set_xticks(range(len(results)), list(results), fontsize=8)
    ax.set_yscale("log")
    ax.yaxis.set_major_formatter("{x:,g}")
    ax.set_ylabel("milliseconds to success (lower is better)")
    ax.set_xlabel("Hollow: some runs failed, and their time counts. No mark: every run failed.")
    limits = f"{budget.evaluations:,} evaluations or {budget.seconds:g} s a run"
    ax.set_title(f"CEC 2006 on one core: time to f - f* <= 1e-4, within {limits}")
    ax.grid(color="0.92")
    figure.legend(loc="outside lower center", ncols=4, title="Success rate", frameon=False)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--problems", nargs="+", choices=PROBLEMS, default=PROBLEMS, metavar="NAME")
    add("--peers", nargs="*", choices=PEERS, default=PEERS, metavar="NAME", help=f"of {PEERS}")
    add("--runs", type=int, default=25, help="the most per solver and problem; slow ones get 2")
    add("--evaluations", type=int, default=500_000, help="of each run")
    add("--seconds", type=float, default=2.0, help="of each run")
    add("--save", type=Path, metavar="FILE", help="write the runs as JSON")
    add("--load", type=Path, metavar="FILE", help="report saved runs, and measure nothing")
    add("--figure", type=Path, metavar="FILE", help="draw the chart")
    arguments = parser.parse_args()
    if min(arguments.runs, arguments.evaluations) < 1 or not 0 < arguments.seconds < math.inf:
        parser.error("--runs, --evaluations and --seconds must be above 0")
    for path in filter(None, (arguments.save, arguments.figure)):
        if not path.parent.is_dir():
            parser.error(f"the folder of {path} does not exist")
    if arguments.load:
        saved = load(arguments.load)
    else:
        budget = Budget(arguments.evaluations, arguments.seconds)
        try:
            solvers = [OURS, MEMETIC, *arguments.peers]
            saved = measure(arguments.problems, solvers, arguments.runs, budget)
        except ImportError as error:
            sys.exit(f'this benchmark needs {error.name}: run `pip install ".[peers]"`')
    if arguments.save:
        arguments.save.write_text(json.dumps(saved), "utf-8")
    report(saved)
    if arguments.figure:
        draw(saved["results"], saved["budget"], arguments.figure)


if __name__ == "__main__":
    main()
