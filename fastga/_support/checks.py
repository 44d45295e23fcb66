"""Validation of arguments, with errors that name the cause."""

import difflib
import functools
import importlib
import inspect
import math
import numbers
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping
from types import FrameType, ModuleType
from typing import Any, ParamSpec, TypeVar

import numpy as np

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")

_NOT_USERS = ("fastga.", "scipy.optimize._minimize")  # The second may call fastga.minimize.

# Other libraries' words, and ours for the same thing.
_MEANT = {
    **dict.fromkeys(("de", "diffevo", "best1bin", "rand1bin", "shade"), "differential"),
    **dict.fromkeys(("genetic", "sga"), "ga"),
    **dict.fromkeys(("slsqp", "sqp", "cobyla", "trust-constr", "l-bfgs-b", "bfgs"), "memetic"),
    **dict.fromkeys(("nelder-mead", "powell", "cma", "cmaes", "cma-es"), "memetic"),
    **dict.fromkeys(("popsize", "pop-size", "population-size", "pop"), "population"),
    **dict.fromkeys(("maxiter", "n-gen", "gen", "iterations"), "generations"),
    **dict.fromkeys(("maxfev", "maxfun", "maxeval", "n-evals", "budget"), "max_evaluations"),
    **dict.fromkeys(("rng", "random-state"), "seed"),
    **dict.fromkeys(("timeout", "maxtime"), "time_limit"),
    **dict.fromkeys(("disp", "verbose"), "progress"),
    "n-jobs": "workers",
    "algorithm": "method",
}
_ELSEWHERE = {
    **dict.fromkeys(
        ("popsize", "pop_size", "population", "population_size"),
        "the population belongs to the method, as in method=fastga.Differential(population=50) or"
        " fastga.GA(population=50). fastga.differential_evolution takes SciPy's popsize",
    ),
    **{
        name: f"it belongs to the problem, as in fastga.Problem(f, {name}=...), or to"
        f" fastga.minimize(f, {name}=...)"
        for name in ("bounds", "constraints", "inequalities", "equalities", "integrality", "args")
    },
}


def unknown(kind: str, name: object, valid: Iterable[str]) -> str:
    """Return a message that offers the nearest valid names, or all of them."""
    names = {option.lower(): option for option in valid}
    if (meant := _MEANT.get(str(name).lower().replace("_", "-"))) in names:
        return f"unknown {kind} {name!r}; did you mean {meant!r}?"
    if kind == "argument" and (advice := _ELSEWHERE.get(str(name))):
        return f"unknown {kind} {name!r}; {advice}"
    near = difflib.get_close_matches(str(name).lower(), names, cutoff=0.6)
    if near:
        return f"unknown {kind} {name!r}; did you mean {' or '.join(repr(names[n]) for n in near)}?"
    return f"unknown {kind} {name!r}; choose from {', '.join(names.values())}"


def choose(kind: str, name: object, table: Mapping[str, Value]) -> Value:
    """Look up ``name`` in any case."""
    wanted = name.strip().lower() if isinstance(name, str) else None
    for option, value in table.items():
        if option.lower() == wanted:
            return value
    raise ValueError(unknown(kind, name, table))


def check_keywords(owner: str, given: Iterable[str], valid: Iterable[str]) -> None:
    """Refuse a keyword argument that ``owner`` does not take."""
    valid = list(valid)
    for name in given:
        if name not in valid:
            raise TypeError(f"{owner}: {unknown('argument', name, valid)}")


def suggests_keywords(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """Make a function answer a misspelt keyword with the nearest valid ones."""
    valid = [name for name in inspect.signature(function).parameters if name != "self"]
    owner = function.__qualname__.removesuffix(".__init__")
    positional = function.__code__.co_argcount

    @functools.wraps(function)
    def checked(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Value:
        check_keywords(owner, kwargs, valid)
        if len(args) > positional:
            raise TypeError(_too_many(owner, args, function.__kwdefaults__ or ()))
        return function(*args, **kwargs)

    return checked


def _too_many(owner: str, args: tuple[Any, ...], named: Iterable[str]) -> str:
    if owner == "solve" and callable(args[0]):
        return (
            "solve takes a problem, not a function and its bounds; write"
            " fastga.solve(fastga.Problem(f, bounds)) or fastga.minimize(f, bounds=bounds)"
        )
    return f"{owner} takes only its first arguments by position; name the rest: {', '.join(named)}"


def real(name: str, value: Any, least: float = -math.inf, most: float = math.inf) -> float:
    """Return ``value`` as a finite float from ``least`` to ``most``."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    _check_range(name, value, least, most)
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, not {value!r}")
    return float(value)


def positive(name: str, value: Any, most: float = math.inf) -> float:
    """Return ``value`` as a finite float above 0."""
    if real(name, value, most=most) <= 0:
        raise ValueError(f"{name} must be above 0, not {value!r}")
    return float(value)


def whole(name: str, value: Any, least: int, most: float = math.inf) -> int:
    """Return ``value`` as an int from ``least`` to ``most``. A float such as 1e6 is accepted."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if not isinstance(value, numbers.Integral) and not float(value).is_integer():
        raise ValueError(f"{name} must be a whole number, not {value!r}")
    _check_range(name, value, least, most)
    return int(value)  # type: ignore[call-overload]


def flag(name: str, value: Any) -> bool:
    """Return ``value`` as a bool. Text is refused, because "no" would count as true."""
    if not isinstance(value, bool | int | np.bool_) or value not in (0, 1):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def _check_range(name: str, value: Any, least: float, most: float) -> None:
    if value < least or value > most:
        limit = f"from {least:,} to {most:,}"
        if most == math.inf:
            limit = f"at least {least:,}"
        elif least == -math.inf:
            limit = f"at most {most:,}"
        raise ValueError(f"{name} must be {limit}, not {value!r}")


def worker_count(workers: Any) -> int:
    """Return how many workers are meant; -1 stands for one per core."""
    if whole("workers", workers, -1, 4096) == 0:
        raise ValueError("workers must be at least 1, or -1 for one per core, not 0")
    if workers == -1:
        from joblib import cpu_count

        return int(cpu_count())
    return int(workers)


def import_extra(module: str, extra: str) -> ModuleType:
    """Import a module that comes with an extra, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(
            f"this needs {package}: run `pip install {package}`,"
            f' or `pip install ".[{extra}]"` in a clone of fastga'
        ) from error


def callers_frame() -> tuple[FrameType, int]:
    """Return the nearest frame of the user's own code, and how far it is above the caller's."""
    depth, frame = 0, sys._getframe(1)
    while frame.f_back is not None and str(frame.f_globals.get("__name__")).startswith(_NOT_USERS):
        depth, frame = depth + 1, frame.f_back
    return frame, depth


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the nearest line of the caller's own code."""
    warnings.warn(message, category, stacklevel=1 + callers_frame()[1])


def count(text: str) -> int:
    """Read a whole number, also as 1e6. Its name is what argparse shows for a bad value."""
    try:
        return int(text)
    except ValueError:
        if not float(text).is_integer():
            raise
        return int(float(text))
