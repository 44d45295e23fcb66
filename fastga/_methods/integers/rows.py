"""Linear forms and rows, one at a time and as a matrix."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...kernels.plumbing.arrays import Reals
from ..structured.matrix import Matrix


class Form(NamedTuple):
    """A weighted sum of columns, plus a constant. As a row, it is at most 0."""

    weights: dict[int, float]
    constant: float

    def at(self, point: Sequence[float]) -> float:
        """Return its value."""
        return sum(w * point[column] for column, w in self.weights.items()) + self.constant


def combined(*parts: tuple[float, Form], constant: float = 0.0) -> Form:
    """Return a weighted sum of forms."""
    weights: dict[int, float] = {}
    for factor, form in parts:
        if factor:
            constant += factor * form.constant
            for column, weight in form.weights.items():
                weights[column] = weights.get(column, 0.0) + factor * weight
    return Form(weights, constant)


class Rows(NamedTuple):
    """Many forms, as arrays that a checkpoint can hold."""

    triplets: Reals  # (3, entries) The row, the column and the weight of each.
    constants: Reals

    def matrix(self, width: int) -> Matrix:
        """Return the weights."""
        rows, columns = self.triplets[:2].astype(np.intp)
        return Matrix(rows, columns, self.triplets[2].copy(), (len(self.constants), width))

    def last(self, count: int) -> "Rows":
        """Return the newest rows."""
        first = max(len(self.constants) - count, 0)
        kept = self.triplets[:, self.triplets[0] >= first]
        return Rows(_renumbered(kept, -first), self.constants[first:])


def _renumbered(triplets: Reals, shift: int) -> Reals:
    return triplets + np.array([[shift], [0], [0]])


def packed(forms: Sequence[Form]) -> Rows:
    """Return some forms as arrays."""
    triplets = [(row, *pair) for row, form in enumerate(forms) for pair in form.weights.items()]
    constants = np.array([form.constant for form in forms], float)
    return Rows(np.array(triplets, float).reshape(-1, 3).T, constants)


def stacked(*parts: Rows) -> Rows:
    """Return the rows of all parts, in their order."""
    firsts = np.cumsum([0, *(len(part.constants) for part in parts[:-1])])
    shifted = [_renumbered(part.triplets, k) for part, k in zip(parts, firsts, strict=True)]
    return Rows(np.concatenate(shifted, axis=1), np.concatenate([part.constants for part in parts]))
