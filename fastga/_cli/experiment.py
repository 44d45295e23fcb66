"""``fastga experiment``."""

import argparse
import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._experiment.api import experiment, load
from .._experiment.experiment import Experiment
from .._methods.spelling import METHOD_HELP, read_method
from .._support.checks import choose, count, import_extra
from .._support.files import replacing
from .._support.tables import STYLES
from .common import LIMITS, PROBLEM_HELP, add_limits, add_population, limits, load_problem
from .reports import check_paths, check_picture, encoded, flag, picture

_STYLE_OF = {".txt": "text", ".md": "markdown", ".tex": "latex", ".csv": "csv"}
_TABLES = {"summary": Experiment.summary, "rank_test": Experiment.rank_test}
_PLOTS = {"convergence": Experiment.plot_convergence, "boxes": Experiment.plot_boxes}
_CONNECT_SECONDS = 10
_RUNS = 30
_FOR_RUNNING = (
    "methods",
    "population",
    "runs",
    "seed",
    *LIMITS,
    "no_polish",
    "workers",
    "scheduler",
    "out",
)


def add_to(subcommands: Any) -> None:
    """Add the subcommand."""
    parser = subcommands.add_parser(
        "experiment",
        help="solve problems many times, and compare methods",
        description="Solve each problem with each method several times, and print a summary."
        " The exit status is 1 if a run raised, or the cluster did not do it.",
    )
    add = parser.add_argument
    add("problems", nargs="*", metavar="PROBLEM", help=PROBLEM_HELP)
    add(
        "--methods",
        nargs="+",
        action="extend",
        metavar="METHOD",
        help=f"each {METHOD_HELP} (default: auto)",
    )
    add_population(parser)
    add("--runs", type=count, metavar="N", help=f"of each method (default: {_RUNS})")
    add("--seed", type=count, metavar="S", help="makes the experiment repeatable")
    add_limits(parser)
    add("--workers", type=count, metavar="N", help="runs at a time (default: one per core)")
    add("--scheduler", metavar="ADDRESS", help="do the runs on this Dask cluster")
    add("--out", metavar="FILE", help="add each run to this JSON Lines file, and resume from it")
    add("--load", metavar="FILE", help="report on such a file, and run nothing")
    add("--format", choices=list(STYLES), default="text", help="of what is printed")
    add("--summary", metavar="FILE", help=f"save the summary as {', '.join(_STYLE_OF)}")
    add("--rank-test", metavar="FILE", help="save the rank test likewise")
    add("--convergence", metavar="FILE", help="save a convergence plot, such as plot.png")
    add("--boxes", metavar="FILE", help="save a box plot")
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    if bool(arguments.problems) == (arguments.load is not None):
        raise ValueError("give either problems to solve, such as G6 G10, or --load FILE")
    given = [name for name in _FOR_RUNNING if not _is_unset(getattr(arguments, name))]
    if arguments.load is not None and given:
        raise ValueError(
            f"--load runs nothing, so it takes no {', '.join(map(flag, given))}. To add to the"
            " file, name the problems and give it as --out"
        )
    files = _check_files(arguments)
    study = _solve(arguments) if arguments.problems else load(arguments.load)
    print(
        study if arguments.format == "text" else study.summary().format(arguments.format).rstrip()
    )
    if arguments.problems and not study.complete:  # Earlier reports stay as they are.
        return 1 if study._lost else 130
    if arguments.format != "csv" and (test := study.rank_test()).rows:
        print(f"\n{test.format(arguments.format)}")
    for name, path in files.items():
        contents = _report(study, name, path)
        with replacing(path) as file:
            file.write(contents)
    return int(any(cell.errors for cell in study.cells))


def _is_unset(value: Any) -> bool:
    return value is None or value is False  # 0 equals False, and is a seed.


def _report(study: Experiment, name: str, path: Path) -> bytes:
    if name in _PLOTS:
        return picture(_PLOTS[name](study), path)
    style = _STYLE_OF[path.suffix.lower()]
    return encoded(_TABLES[name](study).format(style), style == "csv")


def _check_files(arguments: argparse.Namespace) -> dict[str, Path]:
    """Return the reports to save."""
    paths = check_paths(arguments, ("out", "load", *_TABLES, *_PLOTS))
    for name, path in paths.items():
        if name in _TABLES:
            choose(f"ending for {flag(name)}", path.suffix, _STYLE_OF)
        elif name in _PLOTS:
            check_picture(name, path)
    return {name: path for name, path in paths.items() if name in _TABLES or name in _PLOTS}


def _solve(arguments: argparse.Namespace) -> Experiment:
    names = _split_methods(arguments.methods or ["auto"])
    methods = [read_method(text, arguments.population) for text in names]
    printing = sys.stdout if arguments.format == "text" else sys.stderr
    with contextlib.redirect_stdout(printing):
        problems = [load_problem(text) for text in _split(arguments.problems)]
        with _cluster(arguments.scheduler) as client:
            return experiment(
                problems,
                methods,
                runs=_RUNS if arguments.runs is None else arguments.runs,
                seed=arguments.seed,
                workers=arguments.workers,
                executor=client,
                out=arguments.out,
                **limits(arguments),
            )


def _split(items: list[str]) -> list[str]:
    """Accept commas between names as well as spaces. A file's name may hold one."""
    parts = ([item] if ".py" in item.lower() else item.split(",") for item in items)
    return [name for names in parts for name in names if name.strip()]


def _split_methods(items: list[str]) -> list[str]:
    """Part names at commas as well as spaces, but not inside parentheses."""
    names, depth = [""], 0
    for item in items:
        for character in item + ("," if not item.rstrip().endswith((",", "=", "(")) else ""):
            depth += (character == "(") - (character == ")")
            if character == "," and not depth:
                names.append("")
            else:
                names[-1] += character
    return [name.strip(", ") for name in names if name.strip(", ")]


@contextlib.contextmanager
def _cluster(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    if not address.strip():  # Dask would start a cluster of its own, or use one from its settings.
        raise ValueError("--scheduler needs the address of a Dask scheduler")
    client = import_extra("distributed", "dask").Client
    try:
        connection = client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(f"cannot reach a Dask scheduler at {address!r}: {error}") from None
    with connection:
        yield connection
