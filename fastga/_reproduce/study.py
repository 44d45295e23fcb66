"""What the studies share: their flags, their runs and their tables."""

import argparse
from typing import Any

from .._experiment.api import experiment
from .._experiment.experiment import Experiment
from .._support.checks import count
from .._support.tables import Table
from .published import RUNS


def add_run_flags(parser: argparse.ArgumentParser, runs: int = RUNS) -> None:
    """Add ``--runs``, ``--seed`` and ``--workers``."""
    add = parser.add_argument
    add("--runs", type=count, default=runs, metavar="N", help=f"of each setting (default: {runs})")
    add("--seed", type=int, default=1, metavar="S", help="of the whole study (default: 1)")
    add("--workers", type=int, default=-1, metavar="N", help="at a time (default: one per core)")


def add_format_flag(parser: argparse.ArgumentParser) -> None:
    """Add ``--format``."""
    styles = ["text", "markdown"]
    parser.add_argument("--format", choices=styles, default="text", help="of the tables")


def run_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the flags of `add_run_flags` as keywords of an experiment."""
    return {"runs": arguments.runs, "seed": arguments.seed, "workers": arguments.workers}


def unpolished(problems: Any, methods: Any, **options: Any) -> Experiment:
    """Do an experiment without the polish. Ctrl-C ends the study, which needs all of its runs."""
    study = experiment(problems, methods, polish=False, **options)
    if not study.complete:
        raise KeyboardInterrupt
    return study


def table(headers: list[str], rows: list[list[str]], style: str) -> str:
    """Format rows of text, each of which is a label and then figures."""
    return Table(headers, rows, headers, rows, labels=1).format(style)
