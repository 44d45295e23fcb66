"""The flags that both of the paper's studies take."""

import argparse

from .._support.checks import count
from .published import RUNS


def add_run_flags(parser: argparse.ArgumentParser) -> None:
    """Add ``--runs``, ``--seed`` and ``--workers``."""
    add = parser.add_argument
    add("--runs", type=count, default=RUNS, metavar="N", help="of each setting (default: 30)")
    add("--seed", type=int, default=1, metavar="S", help="of the whole study (default: 1)")
    add("--workers", type=int, default=-1, metavar="N", help="threads (default: one per core)")
