"""``fastga solve``."""

import argparse
import contextlib
import json
import math
import sys
from typing import Any

import numpy as np

from .._compat.results import public_fields
from .._methods.spelling import METHOD_HELP, Variant, read_method
from .._problem.catalog import as_statement
from .._run.outcome import Ending
from .._run.result import Result
from .._run.solver import solve
from .._support.checks import count
from .common import PROBLEM_HELP, add_limits, add_population, limits, load_problem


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
    parser.add_argument(
        "--batch", type=count, metavar="N", help="the memetic method's points at a time"
    )
    parser.add_argument("--timeout", type=float, metavar="SECONDS", help="for each evaluation")
    parser.add_argument(
        "--on-error",
        choices=("raise", "skip"),
        default="raise",
        help="skip: an exception or a crash fails that point only (default: raise)",
    )
    parser.add_argument(
        "--log", metavar="FILE", help="a CSV row for each evaluation, to go on from"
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
            batch=arguments.batch,
            timeout=arguments.timeout,
            on_error=arguments.on_error,
            log=arguments.log,
            **limits(arguments),
        )
    print(_as_json(result) if arguments.json else result)
    return 0 if result.success else 130 if Ending.INTERRUPTED.value in result.message else 1


def _as_json(result: Result) -> str:
    fields = public_fields(result)
    del fields["history"]
    return json.dumps(_plain(fields), allow_nan=False)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value  # Not in JSON.
