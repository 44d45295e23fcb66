"""Which of a problem's functions get its ``args``."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._support.checks import warn


class Doubt(NamedTuple):
    """A default of a constraint's that one of the args replaces, perhaps by accident."""

    label: str
    parameter: str
    position: int  # In args.


def as_args(args: Any) -> tuple[Any, ...]:
    """Read ``args`` as SciPy's ``minimize`` does: anything but a tuple is one argument."""
    return args if isinstance(args, tuple) else (args,)


def unpacked(function: Any, args: Any) -> tuple[Any, ...]:
    """Unpack the "args" of a dict as SciPy does, unless the function can only take them whole."""
    if isinstance(args, tuple | list):
        return tuple(args)
    if isinstance(args, Mapping | str) or not np.iterable(args):
        return (args,)
    items, parameters = tuple(args), _after_x(function)
    if parameters is None or any(p.kind == p.VAR_POSITIONAL for p in parameters):
        return items
    required = sum(p.default is p.empty for p in parameters)
    return items if required <= len(items) <= len(parameters) else (args,)


def args_for(
    label: str,
    function: Callable[..., Any],
    args: tuple[Any, ...],
    objective: Any,
    siblings: Sequence[Any],
    doubts: list[Doubt],
) -> tuple[Any, ...]:
    """Return the args for a constraint, and add to ``doubts`` the defaults that may be meant."""
    parameters = _after_x(function) if args else []
    if parameters is None:
        return args
    meant = [p.name for p in _after_x(objective) or ()] if args else []
    for k, (parameter, value) in enumerate(zip(parameters, args, strict=False)):
        if parameter.kind == parameter.VAR_POSITIONAL:
            break
        if parameter.default is parameter.empty:
            continue
        if _bound_in_a_loop(function, k, parameter.default, siblings):
            return args[:k]
        is_meant = parameter.name in meant[k : k + 1] or parameter.default is None
        if not is_meant and not _same(parameter.default, value):
            doubts.append(Doubt(label, parameter.name, k))
    return args if parameters else ()


def warn_of(doubts: Sequence[Doubt]) -> None:
    """Give one warning for all of a problem's doubts."""
    if not doubts:
        return
    (label, name, k), others = doubts[0], len(doubts) - 1
    likewise = f" (and likewise for {others} more)" if others else ""
    warn(
        f"{label} has a default for {name}, which args[{k}] replaces{likewise}. If that is meant,"
        f" remove the default; if not, write (x, *, {name}=...)"
    )


def check_parameters(label: str, function: Any, args: tuple[Any, ...], variables: int) -> None:
    """Refuse a function that has a parameter for each variable."""
    try:
        parameters = inspect.signature(function, follow_wrapped=False).parameters.values()
    except (TypeError, ValueError):
        return
    needed = [
        p.name for p in parameters if p.kind <= p.POSITIONAL_OR_KEYWORD and p.default is p.empty
    ]
    if variables > 1 and len(needed) == variables + len(args):
        own, rest = ", ".join(needed[:variables]), "".join(f", {n}" for n in needed[variables:])
        name = getattr(function, "__name__", "f").replace("<lambda>", "f")
        raise TypeError(
            f"{label} has a parameter for each variable ({own}), but it is called with one array x"
            f" of all {variables}. Pass `lambda x{rest}: {name}(*x{rest})` in its place, or let it"
            f" take x and begin with `{own} = x`"
        )


def _after_x(function: Any) -> list[inspect.Parameter] | None:
    """Return the parameters that arguments after x would fill, or None if they are unknown."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return None
    positional = [p for p in parameters if p.kind not in (p.KEYWORD_ONLY, p.VAR_KEYWORD)]
    return [p for k, p in enumerate(positional) if k or p.kind == p.VAR_POSITIONAL]


def _bound_in_a_loop(function: Any, k: int, default: Any, siblings: Sequence[Any]) -> bool:
    """Whether the same code is there with another default, as from ``lambda x, i=i: ...``."""
    code = getattr(function, "__code__", None)
    twins = (_after_x(s) for s in siblings if code and getattr(s, "__code__", None) is code)
    return any(twin and not _same(twin[k].default, default) for twin in twins)


def _same(a: Any, b: Any) -> bool:
    return a is b or (np.isscalar(a) and np.isscalar(b) and bool(a == b))
