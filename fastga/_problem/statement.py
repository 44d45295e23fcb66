"""A problem as the rest of fastga reads it."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from ..kernels.plumbing.arrays import Reals
from .box import Box
from .constraints import Constraint, Layout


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
    layout: Layout | None = None  # A user's functions show it only when they are called.
    warned: bool = False  # Whether the user has been told why it runs interpreted.

    @property
    def bounds(self) -> Reals:
        """A read-only (n, 2) array of lower and upper bounds."""
        return self.box.bounds

    @property
    def maximize(self) -> bool:
        """Whether larger objectives are better."""
        return self.sign < 0

    @functools.cached_property
    def has_equalities(self) -> bool:
        """Whether any row is an equality."""
        return any((c.lower == c.upper).any() for c in self.constraints)
