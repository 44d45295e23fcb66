"""Constraints in every accepted form, reduced to one: lower <= function(x) <= upper."""

import collections
import functools
import itertools
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support.checks import check_keywords, choose
from ..kernels.core.sheet import ROW
from ..kernels.plumbing.arrays import Reals
from .arguments import Doubt, args_for, unpacked, warn_of

_AT_MOST_ZERO, _ZERO, _AT_LEAST_ZERO = (-math.inf, 0.0), (0.0, 0.0), (0.0, math.inf)
_UNNAMED = re.compile(r"(inequalities|equalities|constraints)(\[\d+\])?")


@dataclass(frozen=True, eq=False)
class Constraint:
    """One function of the user's, which may return several values."""

    label: str  # The user's name for it, or else such as "inequalities[2]".
    function: Callable[..., Any]
    args: tuple[Any, ...]
    lower: Reals  # One for all values, or one for each.
    upper: Reals
    matrix: Reals | None = None  # Set if the function is matrix @ x.
    keep: Any = False  # Whether the objective is called only where it holds: a flag, or one each.
    jac: Callable[..., Any] | None = None  # Its Jacobian, called as the function is.
    is_objective: bool = False  # Whether its values are objectives, and no limits at all.
    is_counted: bool = False  # Whether it must return one for each of its bounds.


def told_elsewhere(x: Reals) -> None:
    """Stands in for constraints whose values are told to an `Optimizer`."""


class Row(NamedTuple):
    """One scalar constraint, ``sign * (value - bound)``: a row of ``Batch.g``."""

    constraint: int
    position: int  # Among the values that the constraint returns.
    sign: float
    bound: float


class Miscounted(ValueError):
    """The objectives are not as many as a call expects. No way of evaluating can help that."""


def _miscounted(objective: Constraint, size: int) -> Miscounted:
    if objective.label != "f" or not size:  # One function of a list.
        return Miscounted(f"the objective {objective.label} must return one number, not {size}")
    return Miscounted(
        f"maximize has {len(objective.lower)} entries, but there are {size} objectives"
    )


class Layout:
    """The rows of a problem, known once each constraint has shown how many values it returns."""

    objectives = 0  # In the pickles of earlier releases.

    def __init__(self, constraints: Sequence[Constraint], sizes: Sequence[int]) -> None:
        self.sizes = tuple(sizes)
        self.told = any(c.function is told_elsewhere and not c.is_objective for c in constraints)
        self._labels = [constraint.label for constraint in constraints]
        inequalities, equalities = [], []
        for k, (constraint, size) in enumerate(zip(constraints, sizes, strict=True)):
            limits = list(zip(constraint.lower.tolist(), constraint.upper.tolist(), strict=True))
            if constraint.is_objective and (
                not size or (constraint.is_counted and size != len(limits))
            ):
                raise _miscounted(constraint, size)
            if len(limits) not in (1, size):
                raise ValueError(
                    f"{constraint.label} returned {size} values, but has {len(limits)} bounds"
                )
            for position, (lower, upper) in enumerate(
                limits * size if len(limits) == 1 else limits
            ):
                if lower == upper:
                    equalities.append(Row(k, position, 1.0, upper))
                    continue
                if lower > -math.inf:
                    inequalities.append(Row(k, position, -1.0, lower))
                if upper < math.inf:
                    inequalities.append(Row(k, position, 1.0, upper))
        self.inequalities, self.equalities = len(inequalities), len(equalities)
        self.rows = inequalities + equalities
        # The last of the inequalities.
        self.objectives = sum(constraints[row.constraint].is_objective for row in inequalities)
        keeps = [
            np.resize(c.keep, size) if np.any(c.keep) else ()
            for c, size in zip(constraints, sizes, strict=True)
        ]
        self.kept_feasible = [  # As in SciPy, keep_feasible means nothing for an equality.
            index
            for index, (k, position, _, _) in enumerate(inequalities)
            if len(keeps[k]) and keeps[k][position]
        ]

    def table(self) -> NDArray[np.void]:
        """Return the rows as kernels read them, from all constraints' values laid end to end."""
        starts, guards = [0, *itertools.accumulate(self.sizes)], set(self.kept_feasible)
        rows = [
            (starts[k] + position, sign, bound, index in guards)
            for index, (k, position, sign, bound) in enumerate(self.rows)
        ]
        return np.array(rows, ROW)

    @functools.cached_property
    def labels(self) -> list[str]:
        """The name of each row."""
        return list(map(self.label, range(len(self.rows))))

    def label(self, row: int) -> str:
        """Name a row as the user wrote it."""
        k, position, _, _ = self.rows[row]
        name = self._labels[k] + ("(x)" if _UNNAMED.fullmatch(self._labels[k]) else "")
        return f"{name}[{position}]" if self.sizes[k] > 1 else name


def gather_constraints(
    inequalities: Any,
    equalities: Any,
    scipy_forms: Any,
    args: tuple[Any, ...],
    variables: int,
    objective: Any = None,
) -> tuple[Constraint, ...]:
    """Return the constraints of a problem from its three arguments."""
    plain = []
    for name, given, limits in (
        ("inequalities", inequalities, _AT_MOST_ZERO),
        ("equalities", equalities, _ZERO),
    ):
        for label, function in labelled(name, given):
            if not callable(function):
                raise TypeError(
                    f"{label} must be a function of x, not {type(function).__name__};"
                    " SciPy's constraint objects and dicts go in constraints="
                )
            plain.append((label, function, limits))
    functions = [function for _, function, _ in plain]
    doubts: list[Doubt] = []
    found = []
    for label, function, limits in plain:
        passed = args_for(label, function, args, objective, functions, doubts)
        found.append(_constraint(label, function, passed, *limits))
    warn_of(doubts)
    found += [_from_scipy(*item, variables) for item in labelled("constraints", scipy_forms)]
    return tuple(found)


def labelled(name: str, given: Any) -> Iterator[tuple[str, Any]]:
    """Yield each constraint with its key in a dict, its function's name, or else its place."""
    if isinstance(given, Mapping) and not _is_scipys(name, given):
        yield from ((str(key), item) for key, item in given.items())
    elif callable(given) or isinstance(given, Mapping | str) or not np.iterable(given):
        if given is not None:
            yield name, given
    else:
        items = list(given)
        names = list(map(_name_of, items))
        counts = collections.Counter(names)
        for k, (own, item) in enumerate(zip(names, items, strict=True)):
            yield own if own and counts[own] == 1 else f"{name}[{k}]", item


def _is_scipys(name: str, given: Mapping[Any, Any]) -> bool:
    """Whether a dict is one constraint, and not several by name."""
    if name != "constraints":
        return isinstance(given.get("type"), str)
    return not given or not all(isinstance(v, Mapping) or hasattr(v, "lb") for v in given.values())


def _name_of(item: Any) -> str:
    function = item.get("fun") if isinstance(item, Mapping) else getattr(item, "fun", item)
    name = getattr(function, "__name__", "")
    return name if isinstance(name, str) and name.isidentifier() else ""


def _from_scipy(label: str, item: Any, variables: int) -> Constraint:
    if isinstance(item, Mapping):
        check_keywords(label, item, ("type", "fun", "jac", "args"))
        if "type" not in item or "fun" not in item:
            raise ValueError(f"{label} needs a 'type' ('ineq' or 'eq') and a 'fun'")
        limits = choose(f"type of {label}", item["type"], {"ineq": _AT_LEAST_ZERO, "eq": _ZERO})
        args = unpacked(item["fun"], item.get("args", ()))
        return _constraint(label, item["fun"], args, *limits, jac=item.get("jac"))
    if not (hasattr(item, "lb") and hasattr(item, "ub")):
        raise TypeError(
            f"{label} must be a NonlinearConstraint, a LinearConstraint or a dict, not"
            f" {type(item).__name__}; plain functions go in inequalities= or equalities="
        )
    keep = getattr(item, "keep_feasible", False)
    if hasattr(item, "fun"):
        return _constraint(
            label, item.fun, (), item.lb, item.ub, None, keep, getattr(item, "jac", None)
        )
    given = item.A if hasattr(item, "A") else np.eye(variables)  # Bounds have no matrix.
    dense = given.toarray() if hasattr(given, "toarray") else given
    matrix = np.array(dense, dtype=float, ndmin=2, order="C")
    if matrix.shape[1:] != (variables,) or not np.isfinite(matrix).all():
        raise ValueError(
            f"the matrix of {label} must be finite and have a column for each of the"
            f" {variables} variables; its shape is {matrix.shape}"
        )
    return _constraint(label, matrix.dot, (), item.lb, item.ub, matrix, keep)


def _constraint(
    label: str,
    function: Any,
    args: tuple[Any, ...],
    lower: Any,
    upper: Any,
    matrix: Reals | None = None,
    keep: Any = False,
    jac: Any = None,
) -> Constraint:
    if not callable(function):
        raise TypeError(f"the function of {label} is not callable: {function!r}")
    try:
        low, high = np.array(np.broadcast_arrays(np.ravel(lower), np.ravel(upper)), dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"the bounds of {label} must be numbers, as many lb as ub") from None
    if not ((low <= high) & (low < math.inf) & (high > -math.inf)).all():
        raise ValueError(
            f"no value lies between the bounds of {label}, lb={lower} and ub={upper};"
            " use -np.inf or np.inf for an open side"
        )
    return Constraint(
        label, function, args, low, high, matrix, keep, jac if callable(jac) else None
    )
