"""Methods by name."""

from collections.abc import Callable
from typing import Any

from .._problem.statement import Statement
from .._support.checks import choose
from .base import Method, ScopeError
from .differential import Differential
from .exact.settings import Exact
from .ga.algorithm import GA, Handling, Ranking
from .ga.tuned import tuned_ga
from .memetic.settings import Memetic
from .pareto import NSGA2, FrontMethod, Pareto
from .surveyed import HANDLINGS

MethodLike = Method | Handling | str
_GA, _DIFFERENTIAL, _MEMETIC = GA(), Differential(), Memetic()


def _ga_with(handling: str) -> Callable[[Statement], Method]:
    return lambda problem: GA(handling=handling)


METHODS: dict[str, Callable[[Statement], Method]] = {
    "auto": lambda problem: _DIFFERENTIAL if problem.has_equalities else _GA,
    "ga": lambda problem: _GA,
    "ga-tuned": tuned_ga,
    "differential": lambda problem: _DIFFERENTIAL,
    "memetic": lambda problem: _MEMETIC,
    "exact": lambda problem: Exact(),
    **{name: _ga_with(name) for name, kind in HANDLINGS.items() if kind is not Ranking},
}


FRONT_METHODS: dict[str, Callable[[], Method]] = {"auto": Pareto, "pareto": Pareto, "nsga2": NSGA2}


def is_for_fronts(method: Any) -> bool:
    """Whether a method takes several objectives only."""
    name = method.strip().lower() if isinstance(method, str) else None
    return isinstance(method, FrontMethod) or (name in FRONT_METHODS and name not in METHODS)


def _front_method(method: MethodLike) -> Method:
    if isinstance(method, FrontMethod):
        return method
    if not isinstance(method, str) or method.strip().lower() in METHODS.keys() - FRONT_METHODS:
        raise ScopeError(f'{method!r} is for one objective; for several, use "auto" or "nsga2"')
    name = method.replace("-", "").replace("_", "").lower().replace("nsgaii", "nsga2")
    return choose("method", name if name in FRONT_METHODS else method, FRONT_METHODS)()


def resolve_method(method: MethodLike, problem: Statement) -> tuple[Method, str]:
    """Return the settings that ``method`` means for this problem, and the label for its results."""
    if problem.has_objective_rows:
        return (settings := _front_method(method)), settings._label()
    if is_for_fronts(method):
        raise ScopeError(f"{method!r} is for several objectives; call fastga.pareto(problem)")
    if isinstance(method, type) and issubclass(method, Method | Handling):
        raise TypeError(f"method must be an object: write {method.__name__}() with parentheses")
    if isinstance(method, Handling):
        method = GA(handling=method)
    if isinstance(method, Method):
        return method, method._label()
    make = choose("method", method, METHODS)
    settings = make(problem)
    return settings, settings._name if make is METHODS["auto"] else method.strip().lower()


def is_automatic(method: MethodLike) -> bool:
    """Whether it is "auto", whose meaning depends on the problem's constraints."""
    return isinstance(method, str) and method.strip().lower() == "auto"
