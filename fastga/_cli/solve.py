"""``fastga solve``."""

import argparse
import contextlib
import json
import math
import sys
from typing import Any

import numpy as np

from .._compat.results import public_fields
from .._methods.names import is_automatic, is_for_fronts
from .._methods.spelling import METHOD_HELP, Variant, read_method
from .._problem.catalog import as_statement
from .._problem.constraints import Miscounted
from .._problem.objectives import as_rows
from .._problem.problem import Problem
from .._run.fronts.front import Front
from .._run.fronts.solver import pareto
from .._run.result import Result
from .._run.run import is_interrupted
from .._run.solver import solve
from .._support.checks import count
from .._support.files import replacing
from .._support.tables import as_csv, csv_text
from .common import PROBLEM_HELP, add_limits, add_population, limits, load_problem
from .reports import check_paths, check_picture, encoded, picture

_KEYWORDS = ("seed", "checkpoint", "workers", "batch", "timeout", "on_error", "log")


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
    parser.add_argument("--csv", metavar="FILE", help="save the front of several objectives")
    parser.add_argument("--plot", metavar="FILE", help="save its picture, such as front.png")
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    method = read_method(arguments.method, arguments.population)
    paths = check_paths(arguments, ("csv", "plot"))
    if paths:
        check_paths(arguments, ("csv", "plot", "checkpoint", "log"))
    if "plot" in paths:
        check_picture("plot", paths["plot"])
    with contextlib.redirect_stdout(sys.stderr if arguments.json else sys.stdout):
        result = _solve(load_problem(arguments.problem), method, bool(paths), arguments)
    print(_as_json(result) if arguments.json else result)
    for name, path in paths.items():
        assert isinstance(result, Front)
        contents = _as_csv(result) if name == "csv" else picture(result.plot().figure, path)
        with replacing(path) as file:
            file.write(contents)
    return 0 if result.success else 130 if is_interrupted(result.message) else 1


def _solve(
    problem: Problem, method: Any, wants_front: bool, arguments: argparse.Namespace
) -> Result | Front:
    statement, keywords = as_statement(problem), limits(arguments)
    keywords |= {name: getattr(arguments, name) for name in _KEYWORDS}
    varied = isinstance(method, Variant)
    named = method.method if varied else method
    if not (wants_front or is_for_fronts(named) or statement.stated_objectives > 1):
        try:
            return solve(problem, method=method.on(statement) if varied else method, **keywords)
        except Miscounted as error:  # Only its first call shows that a function returns several.
            if arguments.log or not is_automatic(named):
                raise ValueError(f"{error}, or give --method pareto") from None
    del keywords["polish"]
    if keywords.pop("target") is not None:
        raise ValueError("--target is for one objective; a front has no one value to reach")
    return pareto(problem, method=method.on(as_rows(statement)) if varied else method, **keywords)


def _as_json(result: Result | Front) -> str:
    fields = public_fields(result)
    fields.pop("history", None)
    return json.dumps(_plain(fields), allow_nan=False)


def _as_csv(front: Front) -> bytes:
    columns = front._columns()
    spelled = [
        [" ".join(map(str, v)) if np.ndim(v) else _plain(v) for v in c] for c in columns.values()
    ]
    headers = [csv_text(str(name)) for name in columns]
    return encoded(as_csv(headers, zip(*spelled, strict=True)), is_csv=True)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value  # Not in JSON.
