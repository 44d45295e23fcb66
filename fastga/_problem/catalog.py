"""The built-in problems, by name."""

import functools
import math
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._support.checks import choose, whole
from ..problems import DEFINITIONS, TRADEOFFS, Definition, truncated_sphere
from ..problems.families import dtlz
from .constraints import Layout
from .foreign import adopt, is_foreign
from .objectives import as_rows
from .problem import Problem
from .statement import Statement


@dataclass(eq=False, kw_only=True)
class BuiltIn(Statement):
    """The statement of a problem that ships with fastga. Its compiled code is cached on disk."""

    definition: Definition
    layout: Layout = field()

    def __reduce__(self) -> tuple[Any, ...]:
        if self.has_objective_rows:
            return as_rows, (as_statement(self.name),)
        return as_statement, (self.name,)


class _Named(Problem):
    def __init__(self, definition: Definition) -> None:
        super().__init__(
            definition.objective,
            definition.bounds,
            inequalities=definition.inequalities,
            equalities=definition.equalities,
            integrality=definition.integrality,
            name=definition.name,
            best_known=None if math.isnan(definition.best_known) else definition.best_known,
        )
        constraints = self._statement.constraints
        with np.errstate(all="ignore"):
            sizes = [len(c.function(self.bounds.mean(axis=1))) for c in constraints]
        known: dict[str, Any] = {"definition": definition, "layout": Layout(constraints, sizes)}
        known["stated_objectives"] = definition.objectives
        self._statement = BuiltIn(**vars(self._statement) | known)

    def __reduce__(self) -> tuple[Any, ...]:
        return get_problem, (self.name,)


def get_problem(name: str) -> Problem:
    """Return a built-in problem, such as ``"G10"``, ``"g06"``, ``"spring"`` or ``"sphere16"``."""
    if not isinstance(name, str):
        raise TypeError(
            f"a problem is a fastga.Problem or the name of a built-in one, not {name!r}"
        )
    return _look_up(name)


@functools.lru_cache(maxsize=256)
def _look_up(name: str) -> Problem:
    spelling = re.sub(r"^g0+(?=\d)", "g", name.strip().lower())
    if sphere := re.fullmatch(r"sphere(\d+)", spelling):
        return _sphere(whole("the sphere's dimension", int(sphere[1]), 1, 100_000))
    if family := re.fullmatch(r"dtlz([1-7])-(\d+)", spelling):
        return _Named(
            dtlz(int(family[1]), whole("the number of objectives", int(family[2]), 2, 50))
        )
    names = {known: known for known in (*DEFINITIONS, *TRADEOFFS, "sphere16")}
    padded = spelling != name.strip().lower()
    return _named(choose("problem", spelling if padded else name, names))


def as_statement(problem: Any) -> Statement:
    """Accept a problem, a name, or a problem of pymoo's or pygmo's."""
    if is_foreign(problem):
        problem = adopt(problem)
    elif callable(problem) and not isinstance(problem, Problem):
        what = getattr(problem, "__name__", "f").replace("<lambda>", "f")
        if isinstance(problem, type):
            raise TypeError(f"a problem must be an object: write {what}() with parentheses")
        raise TypeError(
            f"a function alone is not a problem; write fastga.Problem({what}, bounds) in its place,"
            f" or call fastga.minimize({what}, bounds=bounds)"
        )
    return (problem if isinstance(problem, Problem) else get_problem(problem))._statement


@functools.cache
def _named(name: str) -> Problem:
    return _Named((DEFINITIONS | TRADEOFFS)[name])


@functools.cache
def _sphere(dimension: int) -> Problem:
    return _Named(truncated_sphere(dimension))
