"""What every way of evaluating offers."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from .._problem.comparison import Sizes
from .._problem.constraints import Layout
from .._problem.statement import Statement
from ..kernels.core.batch import Batch
from ..kernels.core.derivatives import Derivatives
from ..kernels.core.driver import evaluate_at
from ..kernels.plumbing.arrays import Reals


class CompileError(TypeError):
    """A problem with ``compile=True`` cannot run compiled."""


class CompileWarning(UserWarning):
    """A problem with ``compile="auto"`` runs interpreted."""


class Uncompilable(Exception):
    """One way of evaluating does not suit the functions. The message is the reason."""

    def __init__(self, reason: str, place: tuple[str, int] | None = None) -> None:
        super().__init__(reason)
        self.place = place  # The user's file and line that stood in the way.


class Routine:
    """One thread's access to an evaluator: the kernel ``(context, batch, start, stop)``.

    For those columns it reads ``x``, in the user's units, and fills in ``g``, ``violation`` and
    ``f``. It raises if it cannot vouch for a point, which Python then evaluates. A point's values
    never depend on the other points.
    """

    def __init__(self, address: int, context: int = 0) -> None:
        self.address, self.context = address, context

    def __call__(self, batch: Batch, start: int, stop: int) -> None:
        evaluate_at(self.address, self.context, batch, start, stop)

    def note(self, points: int, seconds: float) -> None:
        """Hear of points just evaluated, and of the time left. It may turn to faster code."""

    def alarm_at(self, sides: NDArray[np.bool_]) -> None:
        """From now on, also raise at any point that is on one of these sides of the branches."""


class Evaluator(ABC):
    """A problem made ready for one way of evaluating, as its data stood then. Threads share it."""

    way: ClassVar[str]
    why = ""  # Why a way that is tried earlier did not suit.
    # The usual size of the objective and of each row, against which rounding is measured. None
    # for a built-in problem, which the tests have compared with Python.
    typical: Sizes | None = None
    sides = 0  # Of branches on x, which it can tell apart.
    constraint_sides = 0  # So many of them come first. The rest are the objective's.

    def __init__(self, problem: Statement, layout: Layout) -> None:
        self.problem, self.layout = problem, layout

    @abstractmethod
    def open(self) -> Routine:
        """Return a routine with a workspace of its own."""

    @abstractmethod
    def is_current(self) -> bool:
        """Whether everything that the functions read is still as it was."""

    def sides_at(self, x: Reals) -> NDArray[np.bool_]:
        """Return whether a point is on each of its ``sides``."""
        return np.zeros(0, np.bool_)

    def prepare_derivatives(self) -> None:  # noqa: B027
        """Do the part of `derivatives` that depends on the problem, and compiles no kernel."""

    def derivatives(self) -> Derivatives | None:
        """Return exact derivatives in the user's units, with a workspace of their own."""
        return None
