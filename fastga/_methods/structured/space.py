"""A problem in the user's own units, in which its linear rows are linear."""

import functools

import numpy as np

from ...kernels.core.derivatives import Derivatives
from ...kernels.plumbing.arrays import Reals
from ...kernels.sparse.exact import update_entries
from ..base import Task
from .matrix import Mask, Matrix, Positions

_USUAL_TOLERANCE = 1e-4


class Space:
    """The variables and rows. Values come as one vector: f, the inequalities, the equalities."""

    def __init__(self, task: Task) -> None:
        assert task.box is not None
        self.task, self.box = task, task.box
        self.encode, self.decode = task.box.encode, task.box.decode
        lower, upper = task.box.bounds[:, 0], task.box.bounds[:, 1]
        self.lower: Reals = np.where(task.box.whole, np.ceil(lower), lower)
        self.upper: Reals = np.where(task.box.whole, np.floor(upper), upper)
        self.logarithmic = ~task.box.straight & np.isfinite(task.box.bounds).all(axis=1)
        self.tolerance = task.tolerance
        # Whether the tolerance is room that the user means to give, and not just for error.
        self.generous = task.tolerance > _USUAL_TOLERANCE
        self.equality = np.arange(task.inequalities + task.equalities) >= task.inequalities
        self._rows: Positions | None = None  # Of the derivatives' entries.

    @functools.cached_property
    def derivatives(self) -> Derivatives | None:
        """Exact derivatives, if there are any."""
        return self.task.derivatives_by_x()

    @functools.cached_property
    def continuous(self) -> Mask:
        """Which variables can move by small steps."""
        return ~self.task.integer & (self.lower < self.upper)

    @functools.cached_property
    def integral(self) -> Mask:
        """Which variables take only whole numbers."""
        integral = self.box.whole.copy()
        for gene, numbers in self.box.choices.items():
            integral[gene] = not (numbers % 1).any()
        return integral

    def violation(self, values: Reals) -> float:
        """Return the sum of the rows' excesses."""
        excess = np.where(self.equality, np.abs(values[1:]) - self.tolerance, values[1:])
        return float(np.maximum(excess, 0.0).sum())

    def differentiate(self, x: Reals) -> Matrix | None:
        """Return the exact derivatives of all values. Unknown ones are not finite."""
        exact = self.derivatives
        if exact is None:
            return None
        exact.x[:] = x
        update_entries(exact.address, int(exact.context))
        shape = len(self.equality) + 1, len(x)
        if self._rows is None:
            self._rows = np.repeat(np.arange(shape[0]), np.diff(exact.starts))
        return Matrix(self._rows, exact.columns, exact.entries.copy(), shape)

    def nearest(self, x: Reals) -> Reals:
        """Return the nearest point that the variables can take."""
        x = np.clip(np.where(self.box.whole, np.rint(x), x), self.lower, self.upper) + 0.0
        for gene, numbers in self.box.choices.items():
            x[gene] = numbers[np.abs(numbers - x[gene]).argmin()]
        return x

    def inwards(self, lower: Reals, upper: Reals) -> tuple[Reals, Reals]:
        """Return the outermost values that the variables can take between these bounds."""
        lower = np.where(self.box.whole, np.ceil(lower), lower) + 0.0
        upper = np.where(self.box.whole, np.floor(upper), upper) + 0.0
        for gene, numbers in self.box.choices.items():
            inside = numbers[(lower[gene] <= numbers) & (numbers <= upper[gene])]
            lower[gene], upper[gene] = inside.min(initial=np.inf), inside.max(initial=-np.inf)
        return lower, upper
