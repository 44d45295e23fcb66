"""Sparse Hessians of a weighted sum of the values, from differences of its gradient."""

from typing import NamedTuple

import numpy as np

from ...kernels.plumbing.arrays import Reals
from ...kernels.sparse.colouring import colour_columns
from .matrix import EPSILON, Matrix, Positions
from .nlp import Nlp
from .resumable import Work

MOST_COLOURS = 60  # For a black box, where each costs as much as an iteration of L-BFGS.
_DENSE_DEGREE, _DENSE_RATIO = 30, 5  # A dense column exceeds the one, and the median by the other.
_STEP = 1e-7  # In scales, for a difference of exact gradients.
_SECOND_STEP = (100 * EPSILON) ** (1 / 3)  # Likewise, for a second difference of values.
_NEAR_BOUND = 0.01  # The longest step, in gaps. A function may bend ever more sharply there.
_ROUNDING = 1e-13  # Relative. A smaller change is not told from none.
_PROBES = 1e-2, 1e-4, 1e-6  # Steps of the search for a pattern. It takes the first that is finite.
_GROUPS, _MOST_GROUPS, _MOST_BLACK_BOX_GROUPS = 8, 72, 24  # They triple while they are crowded:
_CROWDED = 0.6  # while this share of them changes a typical row.
_FALSE_PAIRS = 0.3  # How many the search may expect to leave in a row.
_COLOURS_AT_ONCE, _PAIRS_AT_ONCE = 16, 4_000_000  # To bound the memory.


class Gradients(NamedTuple):
    """Gradients of ``weights @ values`` near y: exact, or by differences over fixed steps."""

    nlp: Nlp
    y: Reals
    weights: Reals
    steps: Reals | None

    def at(self, moves: Reals) -> Work[Reals]:
        """Return a gradient for each row of moves."""
        return self.nlp.journal.remember(self._at(self.y + moves))

    def _at(self, points: Reals) -> Work[Reals]:
        values = yield from self.nlp.journal.evaluate(self.nlp.whole(points))
        gradients = np.empty_like(points)
        for k, y in enumerate(points):
            yield None
            jacobian = yield from self.nlp.jacobian(y, values[k], self.steps)
            gradients[k] = jacobian.weighted(self.weights)
        return gradients


class Pattern:
    """The places in an upper triangle that may hold entries, and a colouring of the columns.

    Columns of one colour share no row, so one difference gives them all. A dense column has a
    colour to itself, and gives its row too.
    """

    def __init__(self, places: Positions, size: int) -> None:
        from scipy.sparse import csr_array

        self.places = places
        self._rows, self._columns = i, j = np.divmod(places, size)
        full = csr_array((np.ones(2 * len(i), np.bool_), (np.r_[i, j], np.r_[j, i])), (size, size))
        degrees = np.diff(full.indptr)
        dense = degrees > min(max(_DENSE_DEGREE, _DENSE_RATIO * np.median(degrees)), size / 2)
        self._colours, taken = np.full((2, size), -1, np.int64)
        starts, neighbours = full.indptr.astype(np.int64), full.indices.astype(np.int64)
        colour_columns(starts, neighbours, dense, self._colours, taken)
        self._colours[dense] = self._colours.max() + 1 + np.arange(dense.sum())
        self._colours[degrees == 0] = -1
        self.colours = int(self._colours.max()) + 1
        # An entry shows in its column's difference and in its row's, unless others mix in.
        self._moved, read = np.array([i, j]), np.array([j, i])
        self._cells = self._colours[self._moved] * size + read
        self._unmixed = dense[self._moved] | ~dense[read]

    def measure(self, gradients: Gradients, base: Reals, steps: Reals) -> Work[Matrix]:
        """Return the upper triangle, in which an entry is the mean of its finite estimates."""
        changes = np.empty((self.colours, len(base)))
        for first in range(0, self.colours, _COLOURS_AT_ONCE):
            colours = np.arange(self.colours)[first : first + _COLOURS_AT_ONCE]
            moves = steps * (self._colours == colours[:, np.newaxis])
            changes[colours] = (yield from gradients.at(moves)) - base
        estimates = changes.take(self._cells) / steps.take(self._moved)
        usable = self._unmixed & np.isfinite(estimates)
        entries = estimates.sum(axis=0, where=usable) / np.maximum(usable.sum(axis=0), 1)
        return Matrix(self._rows, self._columns, entries, (len(base), len(base)))


def hessian(
    nlp: Nlp, pattern: Pattern, y: Reals, weights: Reals, base: Reals | None
) -> Work[Matrix]:
    """Return the Hessian, given the exact gradient ``base`` or None."""
    if base is not None:
        short = _NEAR_BOUND * np.minimum(y - nlp.lower, nlp.upper - y)
        steps = nlp.inwards(y, np.clip(short, _ROUNDING * np.abs(y), _STEP * nlp.scales(y)))
        return (yield from pattern.measure(Gradients(nlp, y, weights, None), base, steps))
    steps = nlp.inwards(y, _SECOND_STEP * nlp.scales(y))
    gradients = Gradients(nlp, y, weights, steps)
    base = (yield from gradients.at(np.zeros((1, len(y)))))[0]
    return (yield from pattern.measure(gradients, base, steps))


def find_pattern(nlp: Nlp, y: Reals, exact: bool, seed: int) -> Work[Positions | None]:
    """Return where the Hessians of the values have entries near ``y``; None if they are dense.

    Variables move in random groups. A pair stays a candidate only while each one's group changes
    the other's derivative, so a few rounds leave few false ones, which a measurement then removes.
    """
    rng, size, scales = np.random.default_rng(seed), len(y), nlp.scales(y)
    for probe in _PROBES:
        # At a point in general position, no entry vanishes by chance.
        centre = y + nlp.inwards(y, probe * scales * rng.uniform(0.5, 1, size))
        steps = nlp.inwards(centre, probe * scales * rng.uniform(0.5, 1, size))
        values = yield from nlp.values(centre)
        if np.isfinite((yield from nlp.values(centre + 2 * steps)) + values).all():
            break
    else:
        return None
    jacobian = yield from nlp.jacobian(centre, values, None if exact else steps)
    if not np.isfinite(jacobian.entries).all():
        return None
    lengths = jacobian.lengths(scales) / np.sqrt(np.bincount(jacobian.rows, None, len(values)))
    weights = rng.uniform(1, 2, len(values)) / np.where(lengths > 0, lengths, np.inf)
    base = jacobian.weighted(weights)
    noise = _ROUNDING * jacobian.magnitudes().weighted(weights)
    if not exact:
        terms = weights * (np.abs(values) + jacobian.magnitudes().times(np.abs(centre)))
        reached = jacobian._replace(entries=np.ones(len(jacobian.rows)))
        noise += _ROUNDING / 10 * (terms[0] + reached.weighted(terms)) / np.abs(steps)
    gradients = Gradients(nlp, centre, weights, None if exact else steps)

    rounds, groups, false_pairs = [], _GROUPS, float(size)
    while false_pairs > _FALSE_PAIRS:
        group = rng.integers(groups, size=size)
        moved = yield from gradients.at(steps * (group == np.arange(groups)[:, np.newaxis]))
        changed = ~(np.abs(moved - base) <= noise).T
        rounds.append((group, changed))
        share = np.quantile(changed.mean(axis=1), 0.9)  # A few dense rows do not count.
        false_pairs *= share**2
        groups *= 3 if share > _CROWDED else 1
        if groups > (_MOST_GROUPS if exact else _MOST_BLACK_BOX_GROUPS):
            return None
    candidates = Pattern((yield from _pairs(rounds, size)), size)
    if candidates.colours > max(MOST_COLOURS, size // 4 if exact else 0):
        return None
    i, j, entries, _ = yield from candidates.measure(gradients, base, steps)
    floor = np.minimum(noise[i] / np.abs(steps[j]), noise[j] / np.abs(steps[i]))
    return candidates.places[np.abs(entries) > floor]


def _pairs(rounds: list[tuple[Positions, np.ndarray]], size: int) -> Work[Positions]:
    """Return the places of the upper triangle that no round rules out."""
    places, height = [], max(1, _PAIRS_AT_ONCE // size)
    for first in range(0, size, height):
        rows = slice(first, first + height)
        possible = np.ones((len(range(size)[rows]), size), np.bool_)
        for group, changed in rounds:
            possible &= np.take(changed[rows], group, axis=1)
            possible &= np.take(changed.T, group[rows], axis=0)
            yield None
        places.append(first * size + np.flatnonzero(np.triu(possible, first)))
    return np.concatenate(places)
