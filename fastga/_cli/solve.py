"""``fastga solve``."""

import argparse
import contextlib
import dataclasses
import json
import math
import sys
from typing import Any

from .._experiment.plan import Variant
from .._problem.catalog import as_statement
from .._run.outcome import Ending
from .._run.result import Result
from .._run.solver import solve
from .._support.checks import count
from .common import PROBLEM_HELP, add_limits, limits, load_problem
from .methods import METHOD_HELP, add_population, read_method


def add_to(subcommands: Any) -> None:
    """Add the subcommand."""
    parser = subcommands.add_parser(
        "solve",
        help="solve one problem",
        description="Solve one problem. The exit status is 1 if no feasible point was found.",
    )
    parser.add_argument("problem", help=PROBLEM_HELP)
    parser.add_argument("--method", default="auto", help=f"{METHOD_HELP} (default: auto)")
    add_population(parser)
    parser.add_argument("--seed", type=count, metavar="S", help="makes the run repeatable")
    add_limits(parser)
    parser.add_argument("--checkpoint", metavar="FILE", help="save here, and resume from here")
    parser.add_argument(
        "--workers", type=count, default=1, metavar="N", help="for costly functions"
    )
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    method = read_method(arguments.method, arguments.population)
    with contextlib.redirect_stdout(sys.stderr if arguments.json else sys.stdout):
        problem = load_problem(arguments.problem)
        result = solve(
            problem,
            method=method.on(as_statement(problem)) if isinstance(method, Variant) else method,
            seed=arguments.seed,
            checkpoint=arguments.checkpoint,
            workers=arguments.workers,
            **limits(arguments),
        )
    print(_as_json(result) if arguments.json else result)
    return 0 if result.success else 130 if Ending.INTERRUPTED.value in result.message else 1


def _as_json(result: Result) -> str:
    fields = {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    del fields["history"]
    for name, value in fields.items():
        if isinstance(value, float) and not math.isfinite(value):
            fields[name] = None  # JSON has no NaN or infinity.
    return json.dumps(fields | {"x": result.x.tolist()})
