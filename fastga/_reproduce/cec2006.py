"""``fastga reproduce cec2006``: the competition's protocol, beside its winner's figures."""

import argparse
import math
import statistics
from collections.abc import Sequence
from typing import Any

from .._experiment.cell import SUCCESS
from .._methods.base import Method
from .._methods.differential import Differential
from .._methods.memetic.settings import Memetic
from .._problem.catalog import get_problem
from .._problem.problem import Problem
from .._run.result import Result
from .._support.checks import choose
from .._support.tables import figure
from ..problems import CEC2006, DEFINITIONS, ENGINEERING
from .study import add_format_flag, add_run_flags, run_options, table, unpolished

RUNS = 25
EVALUATIONS = 500_000
ENGINEERING_EVALUATIONS = 100_000
ENGINEERING_GAP = 1e-6  # Relative to the best known value.

# The mean evaluations to success of epsilon-DE: Takahama and Sakai (CEC 2006), Table V. It
# succeeded in every run on these problems, and in none on G20 and G22.
WINNER = {
    "G1": 59_308, "G2": 149_825, "G3": 89_407, "G4": 26_216, "G5": 97_431, "G6": 7_381,
    "G7": 74_303, "G8": 1_139, "G9": 23_121, "G10": 105_234, "G11": 16_420, "G12": 4_124,
    "G13": 34_738, "G14": 113_439, "G15": 84_216, "G16": 12_986, "G17": 98_861, "G18": 59_153,
    "G19": 356_350, "G21": 135_143, "G23": 200_765, "G24": 2_952,
}  # fmt: skip

_HEADERS = ["problem", "feasible", "success", "best", "median", "worst", "mean", "deviation"]


def add_to(studies: Any) -> None:
    """Add the study."""
    parser = studies.add_parser(
        "cec2006",
        help="the differential or the memetic method on CEC 2006 and the engineering problems",
        description="Run a method, without polish, under the protocol of CEC 2006,"
        " and print the evaluations that it needs beside those of the competition's winner.",
    )
    add = parser.add_argument
    add("problems", nargs="*", metavar="PROBLEM", help="default: G1 to G24, and the five designs")
    add_run_flags(parser, RUNS)
    add(
        "--method",
        choices=["differential", "memetic"],
        default="differential",
        help="memetic gets the functions as black boxes, so that its slopes cost evaluations",
    )
    add(
        "--mutation-rate",
        type=float,
        metavar="P",
        help="of the differential method's log mutation; 0 leaves it out"
        f" (default: {Differential().mutation_rate})",
    )
    add_format_flag(parser)
    parser.set_defaults(run=_run)


def target(name: str) -> float:
    """Return the objective at which a feasible point is a success; NaN if none is known."""
    best = get_problem(name).best_known
    if best is None:
        return math.nan
    return best + (ENGINEERING_GAP * abs(best) if name in ENGINEERING else SUCCESS)


def black_box(name: str) -> Problem:
    """Return a built-in problem as plain functions, of which a method knows only their values."""
    given = DEFINITIONS[name]
    return Problem(
        given.objective,
        given.bounds,
        inequalities=given.inequalities,
        equalities=given.equalities,
        integrality=given.integrality,
        compile=False,
        name=name,
    )


def measure(name: str, method: Method, **options: Any) -> list[Result]:
    """Return runs that each stop at success, so that ``nfev`` counts all that it took."""
    goal = target(name)
    study = unpolished(
        black_box(name) if isinstance(method, Memetic) else name,
        method,
        max_evaluations=ENGINEERING_EVALUATIONS if name in ENGINEERING else EVALUATIONS,
        target=None if math.isnan(goal) else goal,
        **options,
    )
    return study.results


def costs(name: str, results: Sequence[Result]) -> list[int]:
    """Return the evaluations of each run that succeeded."""
    return [result.nfev for result in results if result.feasible and result.fun <= target(name)]


def performance(name: str, results: Sequence[Result]) -> float:
    """Return the report's success performance: the successes' mean over the success rate."""
    spent = costs(name, results)
    return statistics.mean(spent) * len(results) / len(spent) if spent else math.nan


def _run(arguments: argparse.Namespace) -> None:
    suite = {name: name for name in (*CEC2006, *ENGINEERING)}
    names = [choose("problem", get_problem(name).name, suite) for name in arguments.problems]
    method: Method = Memetic() if arguments.method == "memetic" else Differential()
    if arguments.mutation_rate is not None:
        if isinstance(method, Memetic):
            raise ValueError(
                "--mutation-rate is a setting of the differential method; leave it out"
            )
        method = Differential(mutation_rate=arguments.mutation_rate)
    options = run_options(arguments)
    runs = {name: measure(name, method, **options) for name in dict.fromkeys(names or suite)}
    print(f"{method!r}: {arguments.runs} runs from seed {arguments.seed}, without polish.")
    print(report(runs, arguments.format))


def report(runs: dict[str, list[Result]], style: str) -> str:
    """Return the tables for the runs of each problem, and what they come to."""
    parts = []
    if rows := [
        [*_row(name, results), figure(WINNER.get(name, math.nan), ",.0f")]
        for name, results in runs.items()
        if name in CEC2006
    ]:
        title = f"CEC 2006: evaluations to f - f* <= {SUCCESS:g}, of at most {EVALUATIONS:,}"
        parts += [title, table([*_HEADERS, "performance", "winner"], rows, style)]
    if compared := [name for name in runs if name in WINNER]:
        ours = [performance(name, runs[name]) for name in compared]
        mean = math.nan if any(map(math.isnan, ours)) else statistics.geometric_mean(ours)
        theirs = statistics.geometric_mean(WINNER[name] for name in compared)
        parts.append(
            f"Geometric mean of the performance over the {len(compared)} that the winner solved:"
            f" {figure(mean, ',.0f')} (the winner: {theirs:,.0f})."
        )
    for name, results in runs.items():
        if not any(result.feasible for result in results):
            least = min(result.violation for result in results)
            parts.append(f"{name} is infeasible in every run; the least violation is {least:.3g}.")
    if rows := [_row(name, results) for name, results in runs.items() if name in ENGINEERING]:
        title = (
            f"Engineering: evaluations to a relative gap of {ENGINEERING_GAP:g}, of at most"
            f" {ENGINEERING_EVALUATIONS:,}"
        )
        parts += [title, table([*_HEADERS, "performance"], rows, style)]
    return "".join(f"\n{part}\n" for part in parts).rstrip()


def _row(name: str, results: Sequence[Result]) -> list[str]:
    spent, feasible = costs(name, results), sum(result.feasible for result in results)
    summaries = min, statistics.median, max, statistics.mean
    values = [summary(spent) if spent else math.nan for summary in summaries]
    values += [statistics.stdev(spent) if len(spent) > 1 else math.nan, performance(name, results)]
    counts = f"{feasible}/{len(results)}", f"{len(spent)}/{len(results)}"
    return [name, *counts, *(figure(value, ",.0f") for value in values)]
