"""`solve` in the shape of ``scipy.optimize.minimize``."""

import contextlib
import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._methods.names import MethodLike
from .._methods.spelling import read_method
from .._problem.arguments import as_args
from .._problem.foreign import is_foreign
from .._problem.problem import Problem
from .._problem.statement import Statement
from .._run.checkpoint import Checkpoint
from .._run.options import Options
from .._run.result import Progress, Result
from .._run.run import Ending
from .._run.solver import Solver
from .._support.checks import check_keywords
from .._support.sizes import ONE_VARIABLE, blaming_the_size, implied_size, is_one_pair
from . import tolerance
from .callbacks import parameters_of, wants_result
from .gradients import parted, with_one_call
from .results import public_fields

_FOR_PROBLEM = (
    *("integrality", "equality_tolerance", "compile", "vectorized"),
    *("inequalities", "equalities"),
)
_FOR_RUN = tuple(f.name for f in dataclasses.fields(Options) if f.name not in ("x0", "callback"))
_SCIPY_NAMES = {
    "maxiter": "generations",
    "maxfev": "max_evaluations",
    "maxfun": "max_evaluations",
    "rng": "seed",
}
_IGNORED = ("hess", "hessp", "atol", "xtol", "xatol", "fatol", "eps")
_COSTS = ("nfev", "nit", "failures", "elapsed")
_LOUD = ("disp", "verbose")
_STOPPED = 99  # SciPy's status after StopIteration.


class _Default(str):
    """The name of a method that the caller did not choose."""


_DEFAULT = _Default("memetic")


def minimize(
    fun: Callable[..., Any],
    x0: Any = None,
    args: Any = (),
    *,
    bounds: Any = None,
    constraints: Any = (),
    method: MethodLike | None = _DEFAULT,
    jac: Any = None,
    callback: Callable[..., Any] | None = None,
    options: dict[str, Any] | None = None,
    **keywords: Any,
) -> Any:
    """Minimise ``fun`` globally, and return a ``scipy.optimize.OptimizeResult``.

    It also works as ``scipy.optimize.minimize(..., method=fastga.minimize)``. Give ``bounds``,
    ``x0`` or both. Further keywords, or ``options``, are those of `solve` and `Problem`;
    ``maxiter``, ``maxfev``, ``rng`` and ``disp`` are understood too. ``jac`` is a function, or
    True if ``fun`` returns the gradient too. ``tol`` tightens the equalities, unless
    ``equality_tolerance`` is given. Hessians are accepted and unused. As in SciPy, ``callback``
    gets the best x, or a result if its one parameter is named ``intermediate_result``. Unless
    ``method`` is given, a checkpoint goes on with its own.
    """
    from scipy.optimize import OptimizeResult

    given = _read_keywords(options, keywords)
    _refuse_other_calls(fun, x0, args, bounds)
    size_unknown = False
    if bounds is None or is_one_pair(bounds):
        size = implied_size(x0, given.get("integrality"), constraints)
        pair = (None, None) if bounds is None else (np.ravel(bounds.lb)[0], np.ravel(bounds.ub)[0])
        bounds, size_unknown = [pair] * (size or 1), size is None
    name = None
    if type(fun).__name__ == "MemoizeJac":  # What SciPy makes of jac=True. It cannot compile.
        fun, jac, name = fun.fun, True, "problem"  # type: ignore[attr-defined]
    both = isinstance(jac, bool | np.bool_) and jac
    objective, gradient = parted(fun) if both else (fun, jac if callable(jac) else None)
    problem = Problem(
        objective,
        bounds,
        constraints=constraints,
        args=args,
        name=name,
        **{key: given[key] for key in _FOR_PROBLEM if key in given},
    )._statement
    problem.jac = gradient
    watcher = None if callback is None else _Watcher(callback)
    run = Options(x0=x0, callback=watcher, **{key: given[key] for key in _FOR_RUN if key in given})
    stored = _stored_settings(run)
    if method is None or method is _DEFAULT:
        method = _method_of(stored)
        if not run.polish and not problem.has_equalities:
            problem = _kept_feasible(problem)
    tightening = tolerance.Tightening(given, problem.tolerance)
    if problem.has_equalities:
        problem.tolerance = tightening.first(stored.get("equality_tolerance"))

    def search(problem: Statement, run: Options, seed: Any) -> Result:
        solver = Solver(problem, method, run)
        if both and solver.compiled is None:
            solver.problem = with_one_call(problem, fun)
        return solver.solve(seed)

    with blaming_the_size(size_unknown):
        result = search(problem, run, given.get("seed"))
    if (within_reach := tightening.second(result)) and _may_search_again(run, result):
        problem, first = dataclasses.replace(problem, tolerance=within_reach), result
        result = search(problem, dataclasses.replace(run, x0=first.x), first.seed)
        result = _in_total(first, result)
    if note := tightening.note(result):
        result = dataclasses.replace(result, message=f"{result.message} {note}")
    if any(map(given.get, _LOUD)):
        print(result)
    answer = OptimizeResult(public_fields(result), status=0 if result.success else 1)
    del answer["history"], answer["problem"]
    answer.variables = {str(key): value for key, value in answer.variables.items()}  # To print.
    if watcher and watcher.raised:
        message = f"`callback` raised `StopIteration`. {result.message}"
        answer.update(success=False, status=_STOPPED, message=message)
    if size_unknown:
        answer.message += f" {ONE_VARIABLE}"
    return answer


def _read_keywords(options: dict[str, Any] | None, keywords: dict[str, Any]) -> dict[str, Any]:
    given = {**(options or {}), **keywords}
    known = *_FOR_PROBLEM, *_FOR_RUN, "seed", *_SCIPY_NAMES, *tolerance.NAMES, *_IGNORED, *_LOUD
    check_keywords("minimize", given, known)
    spelt: dict[str, str] = {}
    for name in given:
        if (other := spelt.setdefault(_SCIPY_NAMES.get(name, name), name)) != name:
            raise TypeError(f"minimize: {other} and {name} mean the same; give only one")
    return {ours: given[name] for ours, name in spelt.items()}


def _refuse_other_calls(fun: Any, x0: Any, args: Any, bounds: Any) -> None:
    """Name the call that was meant by one in another library's shape."""
    if isinstance(fun, Problem | str) or is_foreign(fun):
        raise TypeError("minimize takes a function; for a problem, call fastga.solve(problem)")
    if bounds is not None:
        return
    if x0 is None:
        raise ValueError(
            "minimize needs bounds or x0, or the number of variables is unknown: give"
            " bounds=[(lower, upper), ...], with None for an open side"
        )
    if not _is_point(x0):
        raise ValueError(
            "the second argument of minimize is x0, one point to start from. For bounds, write"
            " fastga.minimize(f, bounds=bounds), or fastga.differential_evolution(f, bounds)"
        )
    if as_args(args) and callable(fun) and len(parameters := parameters_of(fun)) == 1:
        (only,) = parameters.values()
        if only.kind != only.VAR_POSITIONAL:
            raise TypeError(
                "the third argument of minimize is args, but the function takes only x. For"
                " bounds, write fastga.minimize(f, x0, bounds=bounds)"
            )


def _is_point(x0: Any) -> bool:
    try:
        return not isinstance(x0, Mapping) and np.array(x0, float).ndim <= 1
    except (TypeError, ValueError):
        return False


def _kept_feasible(problem: Statement) -> Statement:
    """Call the objective at feasible points only, as the differential search does unpolished.

    That was the default method of release 0.1, and today's has descents even without a polish.
    """
    kept = tuple(dataclasses.replace(c, keep=True) for c in problem.constraints)
    return dataclasses.replace(problem, constraints=kept)


def _may_search_again(run: Options, result: Result) -> bool:
    """Whether a second search would break no limit, and override no request to stop."""
    stopped = any(end.value in result.message for end in (Ending.CALLBACK, Ending.INTERRUPTED))
    return not (stopped or run.max_evaluations or run.time_limit or run.checkpoint)


def _in_total(first: Result, second: Result) -> Result:
    """Return the second result with the costs of both."""
    costs = {name: getattr(first, name) + getattr(second, name) for name in _COSTS}
    return dataclasses.replace(second, **costs)


def _stored_settings(run: Options) -> dict[str, Any]:
    header = None if run.checkpoint is None else Checkpoint(run.checkpoint).header
    return header["settings"] if header else {}


def _method_of(stored: dict[str, Any]) -> Any:
    with contextlib.suppress(TypeError, ValueError):  # A user's operator cannot be spelt.
        return read_method(stored["method"]) if stored else str(_DEFAULT)
    return str(_DEFAULT)


class _Watcher:
    """Calls a callback as SciPy does, and notes whether it raised ``StopIteration``."""

    def __init__(self, callback: Callable[..., Any]) -> None:
        self.__wrapped__ = callback  # By this name, a walk over what it can change finds it.
        self._wants_result, self.raised = wants_result(callback), False
        needed = [
            p
            for p in parameters_of(callback).values()
            if p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD
        ]
        self._wants_both = len(needed) == 2  # As trust-constr's does.

    def __call__(self, progress: Progress) -> Any:
        from scipy.optimize import OptimizeResult

        try:
            if self._wants_result:
                return self.__wrapped__(intermediate_result=OptimizeResult(progress._asdict()))
            if self._wants_both:
                return self.__wrapped__(progress.x, OptimizeResult(progress._asdict()))
            return self.__wrapped__(progress.x)
        except StopIteration:
            self.raised = True
            raise
