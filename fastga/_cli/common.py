"""What the subcommands share: problems by name or file, and the limits of a run."""

import argparse
import inspect
import sys
import traceback
from pathlib import Path
from typing import Any

from .._problem.catalog import get_problem
from .._problem.foreign import adopt, is_foreign
from .._problem.problem import Problem
from .._support.checks import count, unknown

_MODEL_MODULE = "__fastga_model__"  # Not importable, so its functions reach workers by value.
PROBLEM_HELP = "a built-in problem such as G10, or a Python file: model.py or model.py:name"
LIMITS = ("generations", "max_evaluations", "time_limit", "target")


def load_problem(text: str) -> Problem:
    """Return a built-in problem, or the one that ``file.py`` or ``file.py:name`` defines."""
    file, _, name = text.rpartition(":")
    if not file.lower().endswith(".py"):
        file, name = text, ""
    if not file.lower().endswith(".py"):
        return get_problem(text)
    path = Path(file).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"there is no file '{file}'")
    source = path.read_bytes()
    if source.startswith((b"\xff\xfe", b"\xfe\xff")):  # What Windows PowerShell writes.
        source = source.decode("utf-16").encode()
    try:
        code = compile(source, str(path), "exec", dont_inherit=True)
    except (SyntaxError, ValueError) as error:
        raise ValueError(f"'{file}' is not valid Python: {error}") from None
    sys.path.insert(0, str(path.resolve().parent))  # As `python model.py` does, for its imports.
    module = type(sys)(_MODEL_MODULE)
    module.__file__ = str(path)
    sys.modules[_MODEL_MODULE] = module  # Dataclasses look for their module while they are defined.
    try:
        exec(code, vars(module))
    finally:
        del sys.modules[_MODEL_MODULE]
    problems = _problems_in(vars(module), name)
    if not problems:
        raise ValueError(
            f"'{file}' defines no problem; add"
            " `problem = fastga.Problem(...)`, or an object of pymoo's or pygmo's"
        )
    if name and name not in problems:
        raise ValueError(f"in '{file}': {unknown('problem', name, problems)}")
    if not name and len(set(map(id, problems.values()))) > 1:
        choices = " or ".join(f"{file}:{key}" for key in problems)
        raise ValueError(f"'{file}' defines several problems; choose {choices}")
    problem = problems[name or next(iter(problems))]
    return problem if isinstance(problem, Problem) else adopt(problem)


def _problems_in(names: dict[str, Any], wanted: str) -> dict[str, Any]:
    """Unless it is asked for, a problem yields to fastga's own and to pygmo's wrapper around it."""
    ours = {key: value for key, value in names.items() if isinstance(value, Problem)}
    if wanted in ours or (ours and not wanted):
        return ours
    theirs = {key: v for key, v in names.items() if not inspect.ismodule(v) and is_foreign(v)}
    wrappers = [value for value in theirs.values() if hasattr(value, "is_") and not wanted]
    return ours | {k: v for k, v in theirs.items() if not any(w.is_(type(v)) for w in wrappers)}


def place_in_model(error: BaseException) -> str:
    """Return the file and line of a model's call that fastga has refused, or ""."""
    places = [
        f"{frame.f_code.co_filename}, line {line}: "
        for frame, line in traceback.walk_tb(error.__traceback__)
        if frame.f_globals.get("__name__") == _MODEL_MODULE
    ]
    return "".join(places[-1:])


def add_limits(parser: argparse.ArgumentParser) -> None:
    """Add the flags that say how long each run lasts."""
    parser.add_argument(
        "--generations", type=count, metavar="N", help="generations (the GA's default: 5000)"
    )
    parser.add_argument("--max-evaluations", type=count, metavar="N", help="points to evaluate")
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="time for each run")
    parser.add_argument("--target", type=float, metavar="F", help="stop at this objective")
    parser.add_argument("--no-polish", action="store_true", help="leave out the final descent")


def add_population(parser: argparse.ArgumentParser) -> None:
    """Add the flag for the one setting of a method that needs no parentheses."""
    parser.add_argument("--population", type=count, metavar="N", help="(default: the method's)")


def limits(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the flags of `add_limits` as keywords of `solve`."""
    return {name: getattr(arguments, name) for name in LIMITS} | {"polish": not arguments.no_polish}
