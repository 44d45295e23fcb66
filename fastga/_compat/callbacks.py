"""SciPy's forms of callback, which it tells apart by their parameters."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any


def parameters_of(callback: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    """Return a callback's parameters: none if it does not show them, as some built-ins do not."""
    if not callable(callback):
        raise TypeError(f"callback must be a function, not {callback!r}")
    try:
        return inspect.signature(callback).parameters
    except (TypeError, ValueError):
        return {}


def wants_result(callback: Callable[..., Any]) -> bool:
    """Whether a callback takes a result, and not a point."""
    return list(parameters_of(callback)) == ["intermediate_result"]
