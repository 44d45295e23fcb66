"""Problems solved against evaluations on COCO's ``bbob-constrained``: fastga beside its peers.

The suite has 54 problems in each dimension: nine objectives under 1 to many constraints. Solved
means feasible and within 1e-6 of the optimum. The memetic method was tuned on instances 1 to 3.
"""

import argparse
import json
import statistics
import sys
from pathlib import Path
from typing import Any

from coco_solvers import OURS, SOLVERS, points_to_solve
from tabulate import tabulate

VERSION = 1  # Of the saved results.
FUNCTIONS = range(1, 55)

# By the number of variables, then by solver: the points to solve each problem, or None.
Results = dict[str, dict[str, list[int | None]]]


def measure(label: str, variables: int, protocol: dict[str, Any]) -> list[int | None]:
    """Run one solver once on each problem."""
    import cocoex

    print(f"{label} in {variables} variables", file=sys.stderr, flush=True)
    instance = protocol["instance"]
    suite = cocoex.Suite("bbob-constrained", f"instances: {instance}", f"dimensions: {variables}")
    return [
        points_to_solve(label, problem, protocol["evaluations"], protocol["seed"])
        for problem in suite
        if problem.id_function in protocol["functions"]
    ]


def load(path: Path | None, protocol: dict[str, Any]) -> Results:
    """Return the runs that a file already holds."""
    if path is None or not path.exists():
        return {}
    saved = json.loads(path.read_text("utf-8"))
    if saved.get("protocol") != protocol:
        sys.exit(f"{path} holds runs under other settings: {saved.get('protocol')}")
    return saved["results"]


def report(results: Results, functions: list[int]) -> None:
    """Print a table for each dimension, with each solver set beside the memetic method."""
    for variables, runs in results.items():
        rows = []
        for label, points in runs.items():
            pairs = list(zip(functions, runs.get(OURS, points), points, strict=True))
            ratios = [ours / theirs for _, ours, theirs in pairs if ours and theirs]
            alone = [str(function) for function, ours, theirs in pairs if theirs and not ours]
            ratio = f"{statistics.geometric_mean(ratios):.3g}" if ratios else "-"
            sooner = f"{sum(ratio > 1 for ratio in ratios)} of {len(ratios)}"
            beside = ["", "", ""] if label == OURS else [ratio, sooner, ", ".join(alone) or "-"]
            rows.append([label, str(sum(map(bool, points))), *beside])
        headers = (
            f"{variables} variables",
            f"solved, of {len(functions)}",
            "memetic's points over its",
            "sooner on",
            "only it solves",
        )
        print(tabulate(rows, headers, "pipe", disable_numparse=True), end="\n\n")


def draw(results: Results, protocol: dict[str, Any], path: Path) -> None:
    """Save the chart: a panel for each dimension, and a staircase for each solver."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(1.5 + 3 * len(results), 4), layout="constrained")
    axes = figure.subplots(1, len(results), sharey=True, squeeze=False)[0]
    colours = "#000000", "#0072B2", "#56B4E9", "#D55E00", "#009E73", "#CC79A7"
    styles, budget = dict(zip(SOLVERS, colours, strict=True)), protocol["evaluations"]
    lines = {}
    for ax, (variables, runs) in zip(axes, results.items(), strict=True):
        for label, points in runs.items():
            solved = sorted(filter(None, points))
            counts = [*range(len(solved) + 1), len(solved)]
            steps = [1, *solved, budget]
            (lines[label],) = ax.step(steps, counts, where="post", color=styles[label])
        ax.set(xscale="log", xlim=(min(10, budget / 2), budget), xlabel="evaluations")
        ax.set_title(f"{variables} variables")
        ax.grid(color="0.92")
    axes[0].set(ylabel="problems solved to 1e-6", ylim=(0, len(protocol["functions"])))
    figure.suptitle(f"COCO bbob-constrained, instance {protocol['instance']}")
    figure.legend(
        list(lines.values()), list(lines), loc="outside lower center", ncols=3, frameon=False
    )
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--variables", nargs="+", type=int, choices=[2, 3, 5, 10, 20, 40], default=[5, 10, 20])
    add("--functions", nargs="+", type=int, choices=FUNCTIONS, default=FUNCTIONS, metavar="N")
    add("--solvers", nargs="+", choices=SOLVERS, default=SOLVERS, metavar="NAME")
    add("--instance", type=int, default=7, help="of the problems (default: 7)")
    add("--evaluations", type=int, default=20_000, help="of each run")
    add("--seed", type=int, default=1)
    add("--file", type=Path, help="keep the runs as JSON; those that it holds are not repeated")
    add("--figure", type=Path, metavar="FILE", help="draw the chart")
    arguments = parser.parse_args()
    if min(arguments.instance, arguments.evaluations - 19, arguments.seed + 1) < 1:
        parser.error("--instance must be at least 1, --evaluations 20, and --seed 0")
    for path in filter(None, (arguments.file, arguments.figure)):
        if not path.parent.is_dir():
            parser.error(f"the folder of {path} does not exist")
    protocol = {name: getattr(arguments, name) for name in ("instance", "evaluations", "seed")}
    protocol |= {"version": VERSION, "functions": sorted(set(arguments.functions))}
    kept, results = load(arguments.file, protocol), {}
    for variables in map(str, arguments.variables):
        runs = kept.setdefault(variables, {})
        for label in (label for label in arguments.solvers if label not in runs):
            try:
                runs[label] = measure(label, int(variables), protocol)
            except ImportError as error:
                sys.exit(f'this benchmark needs {error.name}: run `pip install ".[peers]"`')
            if arguments.file:
                saved = json.dumps({"protocol": protocol, "results": kept})
                arguments.file.write_text(saved, "utf-8")
        results[variables] = {label: runs[label] for label in arguments.solvers}
    report(results, protocol["functions"])
    if arguments.figure:
        draw(results, protocol, arguments.figure)


if __name__ == "__main__":
    main()
