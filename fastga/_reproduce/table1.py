"""``fastga reproduce table1``: the paper's Table 1, measured again beside its figures."""

import argparse
import dataclasses
from typing import Any, cast

from .._experiment.cell import Cell
from .._methods.ga.algorithm import GA
from .._methods.ga.operators import LogMutation
from .._methods.ga.tuned import tuned_ga
from .._problem.catalog import as_statement
from .published import FIXED, GENERATIONS, OPTIMUM, RIVALS, SIGN, TUNED, Figures
from .study import add_format_flag, add_run_flags, run_options, table, unpolished

_SERIES = {"Fixed parameters": FIXED, "Near-optimal parameters": TUNED}
_LITERAL_PRECISION = 1e-25  # Section 4.3.


def add_to(studies: Any) -> None:
    """Add the study."""
    parser = studies.add_parser(
        "table1",
        help="Table 1 of Ben Hamida and Petrowski (2000)",
        description="Run both series of the paper's Table 1, without polish, and print them beside"
        " its figures.",
    )
    add_run_flags(parser)
    parser.add_argument(
        "--literal-precision",
        action="store_true",
        help="mutate down to the paper's 1e-25, and not to 1e-9 of each range",
    )
    add_format_flag(parser)
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> None:
    literal, style = arguments.literal_precision, arguments.format
    options = run_options(arguments)
    cells = {problem: measure(problem, literal, **options) for problem in GENERATIONS}
    print(
        f"{arguments.runs} runs from seed {arguments.seed}, without polish, at a precision of"
        f" {_LITERAL_PRECISION if literal else '1e-9 of each range'}.\n"
        "Signs are the paper's: G2 and G8 are maximised."
    )
    headers = ["problem", "best", "paper", "median", "paper", "worst", "paper", "feasible"]
    for k, (title, published) in enumerate(_SERIES.items()):
        rows = [_row(problem, cells[problem][k], published[problem]) for problem in cells]
        _show(title, headers, rows, style)
    headers = ["problem", "generations", "optimum", "method", "best", "median or average", "worst"]
    _show("Other methods, as the paper gives them", headers, list(map(_rival, cells)), style)


def measure(problem: str, literal: bool = False, **options: Any) -> list[Cell]:
    """Return the runs of the fixed and of the near-optimal settings on one problem."""
    series = [GA(), tuned_ga(as_statement(problem))]
    if literal:
        series = list(map(_with_literal_precision, series))
    distinct = list(dict.fromkeys(series))  # G9's two series are the same runs, as in the paper.
    study = unpolished(problem, distinct, generations=GENERATIONS[problem], **options)
    return [study.cells[distinct.index(method)] for method in series]


def _with_literal_precision(ga: GA) -> GA:
    genes = cast(LogMutation, ga.mutation).genes
    return dataclasses.replace(ga, mutation=LogMutation(genes, _LITERAL_PRECISION, absolute=True))


def _row(problem: str, cell: Cell, published: Figures) -> list[str]:
    row = [problem]
    for value, figure in zip((cell.best, cell.median, cell.worst), published, strict=True):
        decimals = len(figure.partition(".")[2]) + 1
        row += [f"{SIGN[problem] * value:.{decimals}f}", figure]
    return [*row, f"{sum(result.feasible for result in cell.results)}/{len(cell.results)}"]


def _rival(problem: str) -> list[str]:
    methods, best, middle, statistic, worst = RIVALS[problem]
    middle += f" ({statistic[0]})" if statistic else ""
    about = [problem, str(GENERATIONS[problem]), OPTIMUM[problem]]
    return [*about, ", ".join(map(str, methods)), best, middle, worst]


def _show(title: str, headers: list[str], rows: list[list[str]], style: str) -> None:
    print(f"\n{title}\n\n{table(headers, rows, style)}")
