"""A problem in the user's own units, in which its linear rows are linear."""

import functools

import numpy as np

from ...kernels.core.derivatives import Derivatives
from ...kernels.plumbing.arrays import Reals
from ...kernels.sparse.exact import update_entries
from ..base import Task
from .matrix import Mask, Matrix

_USUAL_TOLERANCE = 1e-4


def differentiate(exact: Derivatives, x: Reals) -> Matrix:
    """Return the derivatives at a point."""
    exact.x[:] = x
    update_entries(exact.address, int(exact.context))
    counts = np.diff(exact.starts)
    rows = np.repeat(np.arange(len(counts)), counts)
    return Matrix(rows, exact.columns, exact.entries.copy(), (len(counts), len(x)))


def closed(lower: Reals, upper: Reals, centre: Reals, reach: Reals | float) -> tuple[Reals, Reals]:
    """Return bounds in which each open side ends so far from a centre."""
    return (
        np.where(np.isfinite(lower), lower, centre - reach),
        np.where(np.isfinite(upper), upper, centre + reach),
    )


class Space:
    """The variables and rows. Values come as one vector: f, the inequalities, the equalities.

    ``whole`` marks the integers, and ``discrete`` the integers and the choices.
    """

    def __init__(self, task: Task) -> None:
        assert task.box is not None
        self.task, self.box = task, task.box
        lower, upper = task.box.bounds[:, 0], task.box.bounds[:, 1]
        self.lower: Reals = np.where(task.box.whole, np.ceil(lower), lower)
        self.upper: Reals = np.where(task.box.whole, np.floor(upper), upper)
        self.whole, self.choices, self.discrete = task.box.whole, task.box.choices, task.integer
        self.own = len(lower)  # How many of the variables are the problem's.
        self.logarithmic = ~task.box.straight & np.isfinite(task.box.bounds).all(axis=1)
        self.tolerance = task.tolerance
        # Whether the tolerance is room that the user means to give, and not just for error.
        self.generous = task.tolerance > _USUAL_TOLERANCE
        self.equality = np.arange(task.inequalities + task.equalities) >= task.inequalities

    @functools.cached_property
    def derivatives(self) -> Derivatives | None:
        """Exact derivatives, if there are any."""
        return self.task.derivatives_by_x()

    @functools.cached_property
    def continuous(self) -> Mask:
        """Which variables can move by small steps."""
        return ~self.discrete & (self.lower < self.upper)

    @functools.cached_property
    def has_reals(self) -> bool:
        """Whether any of the problem's own variables is continuous."""
        return bool(self.continuous[: self.own].any())

    @functools.cached_property
    def integral(self) -> Mask:
        """Which variables take only whole numbers."""
        integral = self.whole.copy()
        for gene, numbers in self.choices.items():
            integral[gene] = not (numbers % 1).any()
        return integral

    def encode(self, x: Reals) -> Reals:
        """Return the genes of a point, or of a row per point."""
        return self.box.encode(x[..., : self.own])

    def decode(self, genes: Reals) -> Reals:
        """Return the point that the problem's functions get."""
        return self.completed(self.box.decode(genes))

    def completed(self, x: Reals) -> Reals:
        """Return the point with any further variables as they are defined."""
        return x

    def padded(self, values: Reals) -> Reals:
        """Return a row of the problem's values for each point, with those of any further rows."""
        return values

    def confirms(self, x: Reals) -> bool:
        """Whether Python finds a point feasible, if compiled code is in use."""
        return self.task.confirms(x[: self.own])

    def excesses(self, values: Reals) -> Reals:
        """Return how far each row is from holding, for one point's values or a row per point."""
        g = values[..., 1:]
        return np.maximum(np.where(self.equality, np.abs(g) - self.tolerance, g), 0.0)

    def violation(self, values: Reals) -> float:
        """Return the sum of the rows' excesses."""
        return float(self.excesses(values).sum())

    def differentiate(self, x: Reals) -> Matrix | None:
        """Return the exact derivatives of all values. Unknown ones are not finite."""
        return self.derivatives and differentiate(self.derivatives, x)

    def nearest(self, x: Reals) -> Reals:
        """Return the nearest point that the variables can take."""
        x = np.clip(np.where(self.whole, np.rint(x), x), self.lower, self.upper) + 0.0
        for gene, numbers in self.choices.items():
            x[gene] = numbers[np.abs(numbers - x[gene]).argmin()]
        return x

    def inwards(self, lower: Reals, upper: Reals) -> tuple[Reals, Reals]:
        """Return the outermost values that the variables can take between these bounds."""
        lower = np.where(self.whole, np.ceil(lower), lower) + 0.0
        upper = np.where(self.whole, np.floor(upper), upper) + 0.0
        for gene, numbers in self.choices.items():
            inside = numbers[(lower[gene] <= numbers) & (numbers <= upper[gene])]
            lower[gene], upper[gene] = inside.min(initial=np.inf), inside.max(initial=-np.inf)
        return lower, upper
