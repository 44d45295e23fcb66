"""``fastga list``."""

import argparse
import textwrap
from typing import Any, cast

from .._methods.names import FRONT_METHODS, METHODS
from .._methods.spelling import settings_classes, signature
from .._problem.catalog import BuiltIn, as_statement
from ..problems import DEFINITIONS, TRADEOFFS


def add_to(subcommands: Any) -> None:
    """Add the subcommand."""
    parser = subcommands.add_parser("list", help="list the built-in problems and the methods")
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> None:
    from tabulate import tabulate

    problems = [cast(BuiltIn, as_statement(name)) for name in DEFINITIONS]
    rows = [
        (p.name, len(p.bounds), p.layout.inequalities, p.layout.equalities, p.best_known)
        for p in problems
    ]
    headers = ("problem", "variables", "inequalities", "equalities", "best known")
    print(tabulate(rows, headers, floatfmt=".11g", missingval="none"))
    print("\nsphereN, such as sphere16, is the paper's truncated sphere in N dimensions.\n")
    several = f"Several objectives: {', '.join(TRADEOFFS)}. DTLZ2-5, for example, has five."
    print(textwrap.fill(several, 80, break_on_hyphens=False), end="\n\n")
    print(textwrap.fill(f"Methods: {', '.join(METHODS)}", 80, break_on_hyphens=False))
    print(f"For several objectives: {', '.join(FRONT_METHODS)}")
    print('\nSettings and their defaults, for use as in --method "GA(population=40)":')
    for kind in settings_classes().values():
        print(textwrap.fill(signature(kind), 80, initial_indent="  ", subsequent_indent=" " * 6))
