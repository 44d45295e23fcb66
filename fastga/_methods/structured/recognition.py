"""Whether a problem is linear, and if so its coefficients."""

import hashlib
from typing import NamedTuple

import numpy as np

from ...kernels.plumbing.arrays import Reals
from .matrix import EPSILON, Mask, Matrix
from .nlp import differences
from .resumable import Journal, Work
from .space import Space, differentiate

_AGREEMENT = 1e-10  # Relative. A function that bends by less passes for linear.
_PREDICTED = 1e-8  # Relative. Slopes from probes add their own errors to that.
_FAR = 1e9  # A wider range stands for none, and is probed only near 0:
_NEAR = 1e3  # within this many times the magnitude of its nearest point, or of 1.


class Affine(NamedTuple):
    """The values are ``matrix @ x + offsets``."""

    matrix: Matrix
    offsets: Reals
    certain: Mask  # The values known to be so everywhere, and not only at probes.
    # Rounding moves a certain value by at most ``error_matrix() @ |x| + offset_errors``.
    errors: Reals
    offset_errors: Reals

    def error_matrix(self) -> Matrix:
        """Return the errors in the places of their entries."""
        return self.matrix._replace(entries=self.errors)

    def predicts(self, x: Reals, values: Reals) -> bool:
        """Whether the uncertain values at a point are as expected."""
        terms = self.matrix.magnitudes().times(np.abs(x)) + np.abs(self.offsets)
        error = np.abs(self.matrix.times(x) + self.offsets - values)
        return bool((self.certain | (error <= _PREDICTED * terms)).all())


def recognise(space: Space, journal: Journal) -> Work[Affine | None]:
    """Return the linear model, or None. Four evaluations give most other problems away."""
    if space.box.permutations:
        return None
    base = space.nearest(np.zeros(len(space.lower)))
    certain = np.zeros(len(space.equality) + 1, np.bool_)
    if space.derivatives is not None and space.derivatives.linear.all():
        values = (yield from journal.evaluate(base[np.newaxis]))[0]
        if exact := exact_model(space, base, values):
            return exact

    low, high = _probed_box(space)
    points = _parallelogram(space, low, high)
    seen = yield from journal.evaluate(points)
    if not _is_straight(seen).all():
        return None
    if (seen == seen[0]).all() and (low < high).any():  # More likely a plateau than a constant.
        return None

    values = (yield from journal.evaluate(base[np.newaxis]))[0]
    columns = np.flatnonzero(low < high)
    moved = np.where(high - base >= base - low, high, low)[columns]
    matrix = yield from differences(journal, base, values, columns, moved)
    matrix = Matrix(matrix.rows, columns[matrix.columns], matrix.entries, (len(values), len(base)))
    known = space.task.linear()
    certain[known.rows + 1] = True
    rows, places = np.nonzero(known.matrix)
    declared = Matrix(known.rows[rows] + 1, places.copy(), known.matrix[rows, places], matrix.shape)
    matrix = matrix.where(~certain[matrix.rows]).plus(declared)
    offsets = values - matrix.times(base)
    # A declared row is one product, rounded here and again wherever it is evaluated.
    shares = 2 * EPSILON * (np.bincount(matrix.rows, minlength=len(values)) + 2)
    errors = shares[matrix.rows] * np.abs(matrix.entries), shares * np.abs(offsets)
    model = Affine(matrix, offsets, certain, *errors)
    finite = np.isfinite(matrix.entries).all() and np.isfinite(values).all()
    if not (finite and all(map(model.predicts, points, seen))):
        return None
    if not space.task.x0.size:
        return model
    given = space.decode(space.task.x0[:, 0])  # All else may lie on a plateau, far from its scale.
    values = (yield from journal.evaluate(given[np.newaxis]))[0]
    return model if model.predicts(given, values) else None


def exact_model(space: Space, x: Reals, values: Reals) -> Affine | None:
    """Return the model of a linear tape from its values at a point, if all of it is finite."""
    assert space.derivatives is not None
    matrix = differentiate(space.derivatives, x)
    errors = space.derivatives.entry_errors, space.derivatives.offset_errors
    if not all(np.isfinite(a).all() for a in (matrix.entries, values[1:], *errors)):
        return None
    return Affine(matrix, values - matrix.times(x), np.ones(len(values), np.bool_), *errors)


def straight_values(space: Space, journal: Journal) -> Work[Mask]:
    """Return which values are linear, as far as four evaluations and the problem's rows show."""
    straight = _is_straight(
        (yield from journal.evaluate(_parallelogram(space, *_probed_box(space))))
    )
    straight[space.task.linear().rows + 1] = True
    return straight


def _is_straight(seen: Reals) -> Mask:
    bend = np.abs(seen[0] + seen[1] - seen[2] - seen[3])
    return np.isfinite(seen).all(axis=0) & (bend <= _AGREEMENT * np.abs(seen).max(axis=0))


def _probed_box(space: Space) -> tuple[Reals, Reals]:
    base = space.nearest(np.zeros(len(space.lower)))
    reach = np.where(space.upper - space.lower < _FAR, np.inf, _NEAR * np.maximum(np.abs(base), 1))
    return space.nearest(base - reach), space.nearest(base + reach)


def fingerprint(space: Space) -> str:
    """Return a digest of the coefficients that are known without an evaluation."""
    exact = space.derivatives
    if exact is not None and exact.linear.all():
        space.differentiate(space.nearest(np.zeros(len(space.lower))))  # Fills in the entries.
        parts = [exact.columns, exact.entries, exact.offset_errors]
    else:
        parts = [*space.task.linear()]
    return hashlib.sha256(b"".join(part.tobytes() for part in parts)).hexdigest()


def _parallelogram(space: Space, low: Reals, high: Reals) -> Reals:
    """Return four valid points, of which the first two have the same sum as the others."""
    shares = np.random.default_rng(0).random((3, len(low)))
    a, b = (space.nearest(low + share * (high - low)) for share in shares[:2])
    c = space.nearest(a + shares[2] * (b - a))
    for gene in space.box.choices:  # Only an exchange keeps to their numbers.
        c[gene] = b[gene] if shares[2, gene] > 0.5 else a[gene]
    return np.array([a, b, c, space.nearest(a + b - c)])
