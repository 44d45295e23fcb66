"""Several objectives, restated as rows beside the constraints, which every evaluator can fill."""

import dataclasses
import math
from collections.abc import Callable, Mapping, Set
from typing import Any

import numpy as np

from .._support.checks import flag
from ..kernels.plumbing.arrays import Reals
from .constraints import Constraint, Layout, labelled, told_elsewhere
from .statement import Statement

Listed = tuple[tuple[str, Callable[..., Any]], ...]


def read_objectives(objective: Any) -> Listed:
    """Return the functions of a list or a dict, with their names; or nothing for one function."""
    if objective is None or callable(objective):
        return ()
    is_several = isinstance(objective, Mapping | list | tuple) and len(objective)
    listed = tuple(labelled("f", objective)) if is_several else ()
    if not (listed and all(callable(function) for _, function in listed)):
        raise TypeError(f"objective must be a function of x, or a list of them, not {objective!r}")
    return listed


def read_senses(maximize: Any, listed: Listed) -> tuple[bool, ...]:
    """Return a flag for each objective, or nothing if there is one for all."""
    if isinstance(maximize, Set):
        raise TypeError(f"maximize must be a flag, or a list or a dict of flags, not {maximize!r}")
    if hasattr(maximize, "iloc") and maximize.index.dtype.kind not in "iu":  # A Series by names.
        maximize = dict(maximize)
    if isinstance(maximize, Mapping):
        names = [name for name, _ in listed]
        if sorted(map(str, maximize)) != sorted(names):
            raise ValueError(f"maximize names {list(maximize)}, but the objectives are {names}")
        by_name = {str(name): value for name, value in maximize.items()}
        maximize = [by_name[name] for name in names]
    if isinstance(maximize, str) or not np.iterable(maximize):
        return ()
    senses = tuple(flag("each entry of maximize", value) for value in maximize)
    if not senses or (listed and len(senses) != len(listed)):
        objectives = f"are {len(listed)} objectives" if listed else "must be one for each objective"
        raise ValueError(f"maximize has {len(senses)} entries, but there {objectives}")
    return senses


@dataclasses.dataclass(frozen=True)
class Stacked:
    """A list of functions as one."""

    functions: tuple[Callable[..., Any], ...]

    def __call__(self, x: Reals, *args: Any) -> list[Any]:
        return [function(x.copy(), *args) for function in self.functions]


def no_objective(x: Any, *args: Any) -> Any:
    """Stands in the place of the one objective."""
    return 0.0 * x[0]


def as_rows(problem: Statement) -> Statement:
    """Return the problem with its objectives as its last inequalities, to be made small."""
    if problem.has_objective_rows:
        return problem
    if problem.restated is None:
        senses = problem.senses or (problem.maximize,) * max(len(problem.listed), 1)
        if problem.listed:
            pairs = zip(problem.listed, senses, strict=True)
            rows = [_rows(name, f, problem.args, (sense,), True) for (name, f), sense in pairs]
        else:
            function = problem.objective or told_elsewhere
            rows = [_rows("f", function, problem.args, senses, bool(problem.senses))]
        constraints = *problem.constraints, *rows
        restated = dataclasses.replace(
            problem,
            objective=problem.objective and no_objective,
            constraints=constraints,
            sign=1.0,
            jac=None,
            best_known=None,
            layout=None,
        )
        if problem.layout and problem.stated_objectives:
            restated.layout = Layout(
                constraints, [*problem.layout.sizes, problem.stated_objectives]
            )
        problem.restated = restated
    return problem.restated


def _rows(
    label: str, function: Any, args: tuple[Any, ...], senses: tuple[bool, ...], is_counted: bool
) -> Constraint:
    lower, upper = np.where(senses, 0.0, -math.inf), np.where(senses, math.inf, 0.0)
    return Constraint(label, function, args, lower, upper, is_objective=True, is_counted=is_counted)
