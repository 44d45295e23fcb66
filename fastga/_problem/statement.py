"""A problem as the rest of fastga reads it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, Protocol

import numpy as np

from ..kernels.plumbing.arrays import Reals
from .arguments import check_parameters
from .box import Box
from .constraints import Constraint, Layout, Miscounted
from .returns import as_floats, pieces

Returned = tuple[Any, list[list[float]]]


class Unknown(list[float]):
    """In place of objectives that have no values at a point, and no stated number."""

    error: Exception


def _no_values(objectives: Constraint, error: Exception) -> list[float]:
    if objectives.is_counted:
        return [math.nan] * len(objectives.lower)
    if hasattr(error, "add_note"):  # From Python 3.11. It is raised only while the count is open.
        error.add_note(
            "This point is infeasible. To go on, fastga must know the number of objectives: give a"
            " feasible x0, or a flag for each in maximize, as in maximize=[False, False]."
        )
    unknown = Unknown()
    unknown.error = error
    return unknown


class Gradients(Protocol):
    """Those that an objective has returned along with its values."""

    def known(self, x: Reals) -> Reals | None:
        """Return the one at a point, if it has been kept."""

    def keep(self, x: Reals, gradient: Reals) -> None:
        """Take one that was returned in another process, or in an earlier run."""


@dataclass(eq=False, kw_only=True)
class Statement:
    """The checked contents of a `Problem`. Other packages read these fields and no others."""

    name: str
    objective: Callable[..., Any] | None
    args: tuple[Any, ...]
    box: Box
    constraints: tuple[Constraint, ...]
    sign: float  # Methods minimise sign * objective.
    tolerance: float  # Of the equalities.
    compile: bool | Literal["auto"]
    best_known: float | None
    jac: Callable[..., Any] | None = None  # The objective's gradient, called as the objective is.
    gradients: Gradients | None = None  # Set if ``jac`` only looks them up.
    joint: Callable[..., Any] | None = None  # If set, the functions above are its `Part`s.
    vectorized: bool = False  # Whether the functions take a column per point.
    sized: bool = False  # Whether the layout was stated with the problem.
    layout: Layout | None = None  # A user's functions show it only when they are called.
    why: str = ""  # Why it runs interpreted, if that was not asked for.
    warned: bool = False  # Whether the user has been told why it runs interpreted.
    # For several objectives: the functions of a list by their names, the flags of a list for
    # maximize, and their number if it has been stated.
    listed: tuple[tuple[str, Callable[..., Any]], ...] = ()
    senses: tuple[bool, ...] = ()
    stated_objectives: int = 0
    restated: "Statement | None" = None  # What `objectives.as_rows` has made of it.

    @property
    def has_objective_rows(self) -> bool:
        """Whether its last constraints are its objectives."""
        return bool(self.constraints) and self.constraints[-1].is_objective

    @property
    def guards_objective_rows(self) -> bool:
        """Whether ``keep_feasible`` applies to such objectives, which only `call` obeys."""
        return self.has_objective_rows and any(np.any(c.keep) for c in self.constraints)

    def refuse_several(self) -> None:
        """Raise if several objectives have been stated, where one is expected."""
        if self.stated_objectives > 1 and not self.has_objective_rows:
            raise Miscounted(
                f"{self.name!r} has {self.stated_objectives} objectives; call"
                " fastga.pareto(problem) for the trade-offs between them"
            )

    @property
    def bounds(self) -> Reals:
        """A read-only (n, 2) array of lower and upper bounds."""
        return self.box.bounds

    @property
    def maximize(self) -> bool:
        """Whether larger objectives are better."""
        return self.sign < 0

    @property
    def has_equalities(self) -> bool:
        """Whether any row is an equality. A joint function may be called to find out."""
        if not self.joint:
            return any((c.lower == c.upper).any() for c in self.constraints)
        if self.layout is None:
            self.open(self.box.decode(self.opening()))
        return bool(self.layout and self.layout.equalities)

    @property
    def functions(self) -> list[Any]:
        """The user's functions and their arguments: where a walk over what they read begins."""
        given = [(c.function, c.jac, c.args) for c in self.constraints if c.matrix is None]
        return [self.objective, self.joint, self.jac, self.args, *given]

    def check_parameters(self) -> None:
        """Refuse functions that cannot be called with one array, before anything is compiled."""
        size = len(self.bounds)
        check_parameters("the objective", self.joint or self.objective, self.args, size)
        for constraint in () if self.joint else self.constraints:
            check_parameters(constraint.label, constraint.function, constraint.args, size)

    def shaped(self, x: Reals) -> Reals:
        """Return one point in the shape that the functions take."""
        return x[:, np.newaxis] if self.vectorized else x

    def call(self, x: Reals) -> Returned:
        """Return a joint function's objective, or else None, and each constraint's values."""
        x = self.shaped(x)
        if self.has_objective_rows:
            return 0.0, self._rows_with_objectives(x)
        if not self.joint:
            return None, [
                as_floats(c.function(x.copy(), *c.args), c.label) for c in self.constraints
            ]
        f, *rows = pieces(self.joint(x.copy(), *self.args))
        return f, [as_floats(r, c.label) for r, c in zip(rows, self.constraints, strict=True)]

    def _rows_with_objectives(self, x: Reals) -> list[list[float]]:
        """At an infeasible point, an objective that raises or must not be called gives NaN."""
        if self.joint:
            f, g, h = pieces(self.joint(x.copy(), *self.args))
        returned: list[list[float]] = []
        for k, c in enumerate(self.constraints):
            if returned and c.is_objective and self._breaks(returned, only_kept=True):
                returned.append(_no_values(c, ValueError("the first points break keep_feasible")))
                continue
            try:
                value = (g, h, f)[k] if self.joint else c.function(x.copy(), *c.args)
                returned.append(as_floats(value, c.label))
            except (NameError, ImportError):  # No point causes these.
                raise
            except Exception as error:
                if not (c.is_objective and self._breaks(returned, only_kept=False)):
                    raise
                returned.append(_no_values(c, error))
        return returned

    def _breaks(self, returned: list[list[float]], only_kept: bool) -> bool:
        for c, values in zip(self.constraints, returned, strict=False):
            if not c.is_objective and not (only_kept and c.keep is False):
                room = np.where(c.lower == c.upper, self.tolerance, 0.0)
                broken = ~((c.lower - room <= values) & (values <= c.upper + room))
                if (broken & c.keep & (c.lower < c.upper) if only_kept else broken).any():
                    return True
        return False

    def opening(self) -> Reals:
        """Return the genes of a point near the middle of the box, but at no special place."""
        shares = 0.4 + 0.2 * np.random.default_rng(2).random(len(self.box.lower))
        return self.box.lower + shares * (self.box.upper - self.box.lower)

    def open(self, x: Reals) -> Returned:
        """Call the functions at one point, to learn the layout before a method is chosen."""
        returned = self.call(x)
        if returned[1] and isinstance(returned[1][-1], Unknown):
            raise returned[1][-1].error
        self.layout = Layout(self.constraints, list(map(len, returned[1])))
        return returned
