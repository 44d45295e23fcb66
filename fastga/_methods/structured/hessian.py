"""Sparse Hessians of a weighted sum of f and the rows, from differences of its gradient."""

import numpy as np

from ...kernels.plumbing.arrays import Reals
from ...kernels.sparse.colouring import colour_columns
from .matrix import EPSILON, Matrix, Positions
from .nlp import Slopes
from .resumable import Work

_CROWDED = 0.6  # With this share of groups changing a typical row, there are too few groups.
MOST_COLOURS = 60  # For secants, where each costs as much as a whole iteration without them.
_CELLS = 4_000_000  # Of the table of pairs that is held at once.


class Gradients:
    """Gradients of ``weights @ values`` near a point: exact, or by secants over fixed steps."""

    def __init__(self, slopes: Slopes, y: Reals, weights: Reals, steps: Reals | None) -> None:
        self.slopes, self.y, self._weights, self._steps = slopes, y, weights, steps

    def at(self, moves: Reals) -> Work[Reals]:
        """Return a gradient for each row of moves."""
        return (yield from self.slopes.journal.remember(self._at(self.y + moves)))

    def _at(self, points: Reals) -> Work[Reals]:
        values = yield from self.slopes.journal.evaluate(self.slopes.whole(points))
        gradients = np.empty_like(points)
        for k, y in enumerate(points):
            gradients[k] = yield from self.slopes.journal.remember(self._one(y, values[k]))
        return gradients

    def _one(self, y: Reals, values: Reals) -> Work[Reals]:
        yield None
        found = self.slopes.exact(y) if self._steps is None else None
        if found is None:
            assert self._steps is not None
            found = yield from self.slopes.secants(y, values, self._steps)
        return found.weighted(self._weights)


class Pattern:
    """The places in an upper triangle that may hold entries, and a colouring of the columns.

    Columns of one colour share no row, so one difference gives them all. A dense column has a
    colour to itself, and gives its row too.
    """

    def __init__(self, places: Positions, size: int) -> None:
        from scipy.sparse import csr_array

        self.places, self.size = places, size
        self._rows, self._columns = np.divmod(places, size)
        both = np.r_[self._rows, self._columns], np.r_[self._columns, self._rows]
        full = csr_array((np.ones(len(both[0]), np.bool_), both), (size, size))
        degrees = np.diff(full.indptr)
        self._dense = degrees > min(max(30, 5 * np.median(degrees)), size / 2)
        self._colours, taken = np.full((2, size), -1, np.int64)
        starts, neighbours = full.indptr.astype(np.int64), full.indices.astype(np.int64)
        colour_columns(starts, neighbours, self._dense, self._colours, taken)
        self._colours[self._dense] = self._colours.max() + 1 + np.arange(self._dense.sum())
        self._colours[degrees == 0] = -1
        self.colours = int(self._colours.max()) + 1
        # An entry shows in its column's difference and in its row's, unless others mix in.
        self._readings = [
            (j, self._colours[j] * size + i, self._dense[j] | ~self._dense[i])
            for i, j in ((self._rows, self._columns), (self._columns, self._rows))
        ]

    def measure(self, gradients: Gradients, base: Reals, steps: Reals) -> Work[Matrix]:
        """Return the upper triangle. Of an entry's two estimates, the longer step's counts more."""
        changes = np.empty((self.colours, self.size))
        for first in range(0, self.colours, 16):
            colours = np.arange(first, min(first + 16, self.colours))[:, np.newaxis]
            changes[first : first + 16] = yield from gradients.at(
                steps * (self._colours == colours)
            )
        changes -= base
        total, weight = np.zeros((2, len(self.places)))
        squares = (steps / gradients.slopes.sizes(gradients.y)) ** 2
        for column, cells, apart in self._readings:
            estimate = changes.take(cells) / steps.take(column)
            usable, share = np.isfinite(estimate) & apart, squares.take(column)
            total += np.where(usable, estimate * share, 0.0)
            weight += usable * share
            yield None
        entries = np.where(weight > 0, total / weight, 0.0)
        return Matrix(self._rows, self._columns, entries, (self.size, self.size))


def hessian(
    slopes: Slopes, pattern: Pattern, y: Reals, weights: Reals, base: Reals | None, height: float
) -> Work[Matrix]:
    """Return the Hessian, given the exact gradient ``base`` or None.

    ``height`` is the objective over its slopes, which says how much rounding a secant suffers.
    """
    sizes = slopes.sizes(y)
    if base is not None:  # A function may bend ever more sharply towards a bound.
        gaps = np.minimum(y - slopes.lower, slopes.upper - y)
        steps = slopes.inwards(y, np.clip(gaps / 100, 1e-13 * np.abs(y), 1e-7 * sizes))
        return (yield from pattern.measure(Gradients(slopes, y, weights, None), base, steps))
    steps = slopes.inwards(y, (EPSILON * np.clip(height, 1, 1e4)) ** (1 / 3) * sizes)
    gradients = Gradients(slopes, y, weights, steps)
    base = (yield from gradients.at(np.zeros((1, len(y)))))[0]
    return (yield from pattern.measure(gradients, base, steps))


def find_pattern(slopes: Slopes, y: Reals, exact: bool, seed: int) -> Work[Pattern | None]:
    """Return where the Hessians of f and the rows have entries near ``y``; None if they are dense.

    Variables move in random groups. A pair stays a candidate only while each one's group changes
    the other's slope, so a few rounds leave few false ones, which a measurement then removes.
    """
    rng, size, sizes = np.random.default_rng(seed), len(y), slopes.sizes(y)
    for reach in (1e-2, 1e-4, 1e-6):
        # At a point in general position, no entry vanishes by chance.
        centre = y + slopes.inwards(y, reach * sizes * rng.uniform(0.5, 1, size))
        steps = slopes.inwards(centre, reach * sizes * rng.uniform(0.5, 1, size))
        values = yield from slopes.values(centre)
        if np.isfinite((yield from slopes.values(centre + 2 * steps)) + values).all():
            break
    else:
        return None
    jacobian = slopes.exact(centre) if exact else (yield from slopes.secants(centre, values, steps))
    if jacobian is None or not np.isfinite(jacobian.entries).all():
        return None
    lengths = jacobian.lengths(sizes) / np.sqrt(np.bincount(jacobian.rows, None, len(values)))
    weights = rng.uniform(1, 2, len(values)) / np.where(lengths > 0, lengths, np.inf)
    base, noise = jacobian.weighted(weights), 1e-13 * jacobian.magnitudes().weighted(weights)
    if not exact:
        terms = weights * (np.abs(values) + jacobian.magnitudes().times(np.abs(centre)))
        reached = jacobian._replace(entries=np.ones(len(jacobian.rows)))
        noise += 1e-14 * (terms[0] + reached.weighted(terms)) / np.abs(steps)
    gradients = Gradients(slopes, centre, weights, None if exact else steps)

    rounds, groups, false = [], 8, float(size)
    while false > 0.3:
        group = rng.integers(groups, size=size)
        moved = yield from gradients.at(steps * (group == np.arange(groups)[:, np.newaxis]))
        changed = ~(np.abs(moved - base) <= noise).T
        rounds.append((group, changed))
        share = np.quantile(changed.mean(axis=1), 0.9)
        false *= share**2
        if share > _CROWDED:
            groups *= 3
            if groups > (72 if exact else 24):
                return None
    candidates = Pattern((yield from _pairs(rounds, size)), size)
    if candidates.colours > max(MOST_COLOURS, exact * size // 4):
        return None
    found = yield from candidates.measure(gradients, base, steps)
    i, j = found.rows, found.columns
    floor = np.minimum(noise[i] / np.abs(steps[j]), noise[j] / np.abs(steps[i]))
    return Pattern(candidates.places[np.abs(found.entries) > floor], size)


def _pairs(rounds: list[tuple[Positions, np.ndarray]], size: int) -> Work[Positions]:
    """Return the places of the upper triangle that no round rules out."""
    places, height = [], max(1, _CELLS // size)
    for first in range(0, size, height):
        rows = slice(first, first + height)
        possible = np.ones((len(range(size)[rows]), size), np.bool_)
        for group, changed in rounds:
            possible &= np.take(changed[rows], group, axis=1)
            possible &= np.take(changed.T, group[rows], axis=0)
            yield None
        places.append(first * size + np.flatnonzero(np.triu(possible, first)))
    return np.concatenate(places)
