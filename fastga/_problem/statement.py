"""A problem as the rest of fastga reads it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, Protocol

import numpy as np

from ..kernels.plumbing.arrays import Reals
from .arguments import check_parameters
from .box import Box
from .constraints import Constraint, Layout
from .returns import as_floats, pieces

Returned = tuple[Any, list[list[float]]]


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
        if not self.joint:
            return None, [
                as_floats(c.function(x.copy(), *c.args), c.label) for c in self.constraints
            ]
        f, *rows = pieces(self.joint(x.copy(), *self.args))
        return f, [as_floats(r, c.label) for r, c in zip(rows, self.constraints, strict=True)]

    def opening(self) -> Reals:
        """Return the genes of a point near the middle of the box, but at no special place."""
        shares = 0.4 + 0.2 * np.random.default_rng(2).random(len(self.box.lower))
        return self.box.lower + shares * (self.box.upper - self.box.lower)

    def open(self, x: Reals) -> Returned:
        """Call the functions at one point, to learn the layout before a method is chosen."""
        returned = self.call(x)
        self.layout = Layout(self.constraints, list(map(len, returned[1])))
        return returned
