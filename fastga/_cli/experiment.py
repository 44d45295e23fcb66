"""``fastga experiment``."""

import argparse
import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._experiment.api import experiment, load
from .._experiment.experiment import Experiment
from .._experiment.file.store import as_path
from .._support.checks import choose, count, import_extra
from .._support.tables import STYLES
from .common import PROBLEM_HELP, add_limits, limits, load_problem

_STYLE_OF = {".txt": "text", ".md": "markdown", ".tex": "latex", ".csv": "csv"}
_TABLES = {"summary": Experiment.summary, "rank_test": Experiment.rank_test}
_PLOTS = {"convergence": Experiment.plot_convergence, "boxes": Experiment.plot_boxes}
_CONNECT_SECONDS = 10


def add_to(subcommands: Any) -> None:
    """Add the subcommand."""
    parser = subcommands.add_parser(
        "experiment",
        help="solve problems many times, and compare methods",
        description="Solve each problem with each method several times, and print a summary."
        " The exit status is 1 if a run raised.",
    )
    add = parser.add_argument
    add("problems", nargs="*", metavar="PROBLEM", help=PROBLEM_HELP)
    add("--methods", nargs="+", action="extend", metavar="METHOD", help="(default: auto)")
    add("--runs", type=count, default=30, metavar="N", help="of each method (default: 30)")
    add("--seed", type=int, metavar="S", help="makes the experiment repeatable")
    add_limits(parser)
    add("--workers", type=int, metavar="N", help="runs at a time (default: one per core)")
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
    files = _check_files(arguments)
    study = _solve(arguments) if arguments.problems else load(arguments.load)
    print(
        study if arguments.format == "text" else study.summary().format(arguments.format).rstrip()
    )
    if arguments.problems and not study.complete:  # Ctrl-C; earlier reports stay as they are.
        return 130
    if arguments.format != "csv" and (test := study.rank_test()).rows:
        print(f"\n{test.format(arguments.format)}")
    for name, path in files.items():
        if name in _PLOTS:
            _PLOTS[name](study).savefig(path, dpi=150)
        else:
            style = _STYLE_OF[path.suffix.lower()]
            # Without the mark, Excel reads a CSV file in the local code page.
            text = _TABLES[name](study).format(style).rstrip("\n") + "\n"
            path.write_text(text, "utf-8-sig" if style == "csv" and not text.isascii() else "utf-8")
    return int(any(cell.errors for cell in study.cells))


def _check_files(arguments: argparse.Namespace) -> dict[str, Path]:
    """Return the reports to save. What would keep one from being saved is refused now."""
    files: dict[str, Path] = {}
    taken: dict[Path, str] = {}
    for name in ("out", "load", *_TABLES, *_PLOTS):
        if getattr(arguments, name) is None:
            continue
        flag = f"--{name.replace('_', '-')}"
        path = as_path(flag, getattr(arguments, name))
        if (other := taken.setdefault(path.resolve(), flag)) != flag:
            raise ValueError(f"{other} and {flag} are the same file, '{path}'")
        if name in _TABLES:
            choose(f"ending for {flag}", path.suffix, _STYLE_OF)
        elif name in _PLOTS:
            import_extra("matplotlib", "plot").use("agg")
            kinds = import_extra("matplotlib.backend_bases", "plot").FigureCanvasBase.filetypes
            choose(f"ending for {flag}", path.suffix, {f".{kind}": kind for kind in kinds})
        else:
            continue
        files[name] = path
    return files


def _solve(arguments: argparse.Namespace) -> Experiment:
    printing = sys.stdout if arguments.format == "text" else sys.stderr
    with contextlib.redirect_stdout(printing):
        problems = [load_problem(text) for text in _split(arguments.problems)]
        with _cluster(arguments.scheduler) as client:
            return experiment(
                problems,
                _split(arguments.methods or ["auto"]),
                runs=arguments.runs,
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
