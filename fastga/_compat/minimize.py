"""`solve` in the shape of ``scipy.optimize.minimize``."""

import dataclasses
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from .._methods.names import MethodLike
from .._problem.problem import Problem
from .._run.result import Progress
from .._run.solver import solve
from .._support.checks import check_keywords

_FOR_PROBLEM = ("integrality", "equality_tolerance", "compile", "inequalities", "equalities")
_FOR_SOLVE = tuple(inspect.signature(solve).parameters)[2:]
_SCIPY_NAMES = {"maxiter": "generations", "maxfev": "max_evaluations", "rng": "seed"}
_IGNORED = ("hess", "hessp", "tol", "atol", "ftol", "gtol", "xtol", "eps")
_LOUD = ("disp", "verbose")


def minimize(
    fun: Callable[..., Any],
    x0: Any = None,
    args: Any = (),
    *,
    bounds: Any = None,
    constraints: Any = (),
    method: MethodLike = "differential",
    jac: Any = None,
    callback: Callable[..., Any] | None = None,
    options: dict[str, Any] | None = None,
    **keywords: Any,
) -> Any:
    """Minimise ``fun`` over finite ``bounds``, and return a ``scipy.optimize.OptimizeResult``.

    It also works as ``scipy.optimize.minimize(..., method=fastga.minimize)``. Further keywords, or
    ``options``, are those of `solve` and `Problem`; ``maxiter``, ``maxfev``, ``rng`` and ``disp``
    are understood too. Derivatives and tolerances are accepted and unused. As in SciPy,
    ``callback`` gets the best x, or a result if its one parameter is named ``intermediate_result``.
    """
    from scipy.optimize import OptimizeResult

    given = {**(options or {}), **keywords}
    check_keywords(
        "minimize", given, (*_FOR_PROBLEM, *_FOR_SOLVE, *_SCIPY_NAMES, *_IGNORED, *_LOUD)
    )
    for theirs, ours in _SCIPY_NAMES.items():
        if theirs in given and ours in given:
            raise TypeError(f"minimize: {theirs} and {ours} mean the same; give only one")
    given = {_SCIPY_NAMES.get(name, name): value for name, value in given.items()}
    if bounds is None:
        raise ValueError(
            "minimize needs bounds, because it samples a box: give a finite (lower, upper) pair"
            " for each variable"
        )
    if hasattr(bounds, "lb") and np.size(bounds.lb) == np.size(bounds.ub) == 1 and x0 is not None:
        bounds = [(np.ravel(bounds.lb)[0], np.ravel(bounds.ub)[0])] * np.atleast_1d(x0).shape[-1]
    problem = Problem(
        _without_gradient(fun) if jac is True else fun,
        bounds,
        constraints=constraints,
        args=args,
        **{name: given[name] for name in _FOR_PROBLEM if name in given},
    )
    result = solve(
        problem,
        method=method,
        x0=x0,
        callback=None if callback is None else _scipy_callback(callback),
        **{name: given[name] for name in _FOR_SOLVE if name in given},
    )
    if any(map(given.get, _LOUD)):
        print(result)
    fields = {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    del fields["history"], fields["problem"]
    return OptimizeResult(fields, status=0 if result.success else 1)


def _without_gradient(fun: Callable[..., Any]) -> Callable[..., Any]:
    def objective(x: Any, *args: Any) -> Any:
        return fun(x, *args)[0]

    return objective


def _scipy_callback(callback: Callable[..., Any]) -> Callable[[Progress], Any]:
    from scipy.optimize import OptimizeResult

    if not callable(callback):
        raise TypeError(f"callback must be a function, not {callback!r}")
    try:
        wants_result = list(inspect.signature(callback).parameters) == ["intermediate_result"]
    except ValueError:  # Some built-in functions have no signature.
        wants_result = False
    if wants_result:
        return lambda progress: callback(intermediate_result=OptimizeResult(progress._asdict()))
    return lambda progress: callback(progress.x)
