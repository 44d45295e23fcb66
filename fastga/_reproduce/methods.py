"""``fastga reproduce methods``: the paper's GA against every method that it surveys."""

import argparse
import math
from typing import Any

from .._experiment.cell import Cell
from .._experiment.experiment import Experiment
from .._experiment.report.ranks import holm, rank_table
from .._methods.names import MethodLike
from .._methods.surveyed import HANDLINGS
from .._methods.surveyed.genocop import Annealing, Genocop3
from .._support.checks import count
from .published import FIXED, RIVALS, SIGN
from .study import add_format_flag, add_run_flags, run_options, unpolished

_BUDGET = 350_000  # The paper's 70 individuals for 5000 generations.
_LEVEL = 0.05
_FORMATS = {"text": "simple", "markdown": "pipe"}
_NUMBERED = {
    4: "annealing",
    8: "genocop3",
    9: "behavioral-memory",
    11: "boundary",
    12: "homomorphous",
}
_METHODS: dict[str, MethodLike] = {
    "ga": "ga",
    **{name: name for name in HANDLINGS if name != "ranking"},
    "annealing, GA's operators": Annealing(own_operators=False),
    "genocop3, GA's operators": Genocop3(own_operators=False),
}


def add_to(studies: Any) -> None:
    """Add the study."""
    parser = studies.add_parser(
        "methods",
        help="the constraint-handling methods that the paper surveys",
        description="Run the paper's GA and every method of its section 2 on its eight problems,"
        " with the same budget and seeds and without polish.",
    )
    add_run_flags(parser)
    parser.add_argument(
        "--max-evaluations",
        type=count,
        default=_BUDGET,
        metavar="N",
        help=f"of each run, repairs and decoding included (default: {_BUDGET})",
    )
    add_format_flag(parser)
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> None:
    from tabulate import tabulate

    budget = arguments.max_evaluations
    study = unpolished(list(RIVALS), _METHODS, max_evaluations=budget, **run_options(arguments))
    print(
        f"{arguments.runs} runs of {arguments.max_evaluations:,} evaluations from seed"
        f" {arguments.seed}, without polish.\nSigns are the paper's: G2 and G8 are maximised."
    )
    for title, (headers, *rows) in (
        ("Medians", medians(study)),
        ("Table 1's third block, beside the methods that it credits", third_block(study)),
    ):
        table = tabulate(rows, headers, _FORMATS[arguments.format], disable_numparse=True)
        print(f"\n{title}\n\n{table}")
    print(
        "\nW, L: the method wins or loses against ga. Its median differs in the digits shown, and"
        f"\nthe Mann-Whitney test, with Holm's correction on each problem, gives p < {_LEVEL}."
        "\n[k]: k runs found no feasible point, and count as worst. n/a: out of scope."
    )


def _figure(problem: str, value: float) -> str:
    """Show an objective in the paper's sign, with as many decimals as the paper gives."""
    decimals = len(FIXED[problem].median.partition(".")[2])
    return f"{SIGN[problem] * value:.{decimals}f}" if math.isfinite(value) else "infeasible"


def _verdicts(ga: Cell, rivals: list[Cell]) -> dict[str, str]:
    """Return "W" or "L" for each method that is clearly better or worse than the GA."""
    tests = rank_table([[ga, rival] for rival in rivals]).rows
    adjusted = holm([test["p"] for test in tests])
    return {
        rival.method: "W" if rival.median < ga.median else "L"
        for rival, p in zip(rivals, adjusted, strict=True)
        if p < _LEVEL and _figure(ga.problem, rival.median) != _figure(ga.problem, ga.median)
    }


def _entry(cell: Cell, verdict: str) -> str:
    if cell.not_applicable is not None:
        return "n/a"
    failures = sum(not result.feasible for result in cell.results)
    parts = _figure(cell.problem, cell.median), verdict, f"[{failures}]" if failures else ""
    return " ".join(filter(None, parts))


def medians(study: Experiment) -> list[list[str]]:
    """Return headers, and a row for each method, of which the GA is the first."""
    problems = list(dict.fromkeys(cell.problem for cell in study.cells))
    ga, *others = dict.fromkeys(cell.method for cell in study.cells)
    verdicts = {
        p: _verdicts(study[p, ga], [study[p, m] for m in others if study[p, m].results])
        for p in problems
    }
    rows = [["method", *problems, "W-L"]]
    for method in (ga, *others):
        marks = [verdicts[p].get(method, "") for p in problems]
        entries = (_entry(study[p, method], mark) for p, mark in zip(problems, marks, strict=True))
        score = "" if method == ga else f"{marks.count('W')}-{marks.count('L')}"
        rows.append([method, *entries, score])
    return rows


def third_block(study: Experiment) -> list[list[str]]:
    """Return headers, and a row for each method that the paper credits with a result."""
    rows = [["problem", "method", "best", "paper", "median or average", "paper", "worst", "paper"]]
    for problem, rival in RIVALS.items():
        # Michalewicz's book gives G9's figure for method 8, where the paper prints 9.
        for number in (*rival.methods, 8) if problem == "G9" else rival.methods:
            cell = study[problem, _NUMBERED[number]]
            averaged = rival.statistic == "average"
            ours = cell.best, cell.mean if averaged else cell.median, cell.worst
            best, middle, worst = (_figure(problem, value) for value in ours)
            middle += " (a)" if averaged else " (m)"
            method = f"{cell.method} ({number})"
            rows.append(
                [problem, method, best, rival.best, middle, rival.middle, worst, rival.worst]
            )
    return rows
