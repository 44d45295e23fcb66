"""What a descent knows of curvature: a sparse Hessian where that pays, or its last few steps."""

import dataclasses
from typing import NamedTuple

import numpy as np

from ...kernels.plumbing.arrays import Reals
from .hessian import MOST_COLOURS, Pattern, find_pattern, hessian
from .matrix import Matrix, Positions, dot, empty
from .nlp import Slopes
from .resumable import Progress, Work, nothing

_PAIRS = 12
_PATIENCE = 30  # Iterations by secants before a search for the pattern, which costs about as much.
_MOST_DENSE = 2500  # Variables of a Hessian that is measured in full.


@dataclasses.dataclass
class Memory(Progress):
    """The part of a descent's state that concerns curvature."""

    warm: bool = False  # Whether to keep near the start.
    sparse: bool = False  # Whether the places are known.
    places: Positions = dataclasses.field(default_factory=lambda: np.empty(0, np.intp))
    searched: int = -1  # The iteration of the last search for them.
    moves: Reals = dataclasses.field(default_factory=nothing)  # A row for each recent step,
    changes: Reals = dataclasses.field(default_factory=nothing)  # and its change of the gradient.
    last_move: Reals = dataclasses.field(default_factory=nothing)
    last_gradient: Reals = dataclasses.field(default_factory=nothing)  # With the new multipliers.


class Curvature(NamedTuple):
    """The Hessian is ``upper`` plus ``diagonal``, plus sign v v' for each of the vectors."""

    upper: Matrix
    diagonal: Reals
    vectors: Reals
    signs: Reals


class Curvatures:
    """Chooses between the two models, and keeps the pattern's colouring."""

    def __init__(self) -> None:
        self._pattern: Pattern | None = None

    def at(
        self,
        state: Memory,
        slopes: Slopes,
        y: Reals,
        jacobian: Matrix,
        exact: bool,
        weights: Reals,
        force: float,
    ) -> Work[Curvature]:
        """Return the curvature of ``weights @ values``. ``force`` is a typical slope times size."""
        size, gradient = len(y), jacobian.weighted(weights)
        # Searches recur ever more rarely, since a function's pattern may differ elsewhere.
        due = 4 * state.searched + 40 if state.searched >= 0 else 0 if exact else _PATIENCE
        if state.iterations >= due:
            state.searched = state.iterations
            if found := (yield from find_pattern(slopes, y, exact, state.iterations)):
                state.sparse, state.places = True, np.union1d(state.places, found.places)
            elif exact and size <= min(_MOST_DENSE, 13 * state.iterations):
                state.sparse, state.places = True, np.flatnonzero(np.tri(size, dtype=bool).T)
                state.searched = 2**40
        if state.sparse and (self._pattern is None or self._pattern.places is not state.places):
            self._pattern = Pattern(state.places, size)
        if (
            not state.sparse
            or not self._pattern
            or (not exact and self._pattern.colours > MOST_COLOURS)
        ):
            return _limited_memory(state, gradient, slopes.sizes(y), force)
        base, height = gradient if exact else None, abs(state.values[0]) / force
        upper = yield from hessian(slopes, self._pattern, y, weights, base, height)
        return Curvature(upper, np.zeros(size), np.empty((0, size)), np.empty(0))


def _limited_memory(state: Memory, gradient: Reals, sizes: Reals, force: float) -> Curvature:
    """Return BFGS's updates by the recent steps, as a sum of terms, with Powell's damping."""
    size = len(sizes)
    if len(state.last_move):
        state.moves = np.r_[state.moves.reshape(-1, size), [state.last_move]][-_PAIRS:]
        change = gradient - state.last_gradient
        state.changes = np.r_[state.changes.reshape(-1, size), [change]][-_PAIRS:]
    pairs = list(zip(state.moves, state.changes, strict=True))
    scale = force * (100 if state.warm else 4)  # The first step goes this part of a size.
    for move, change in pairs:
        ratio = np.sqrt(dot(change * sizes, change * sizes) / dot(move / sizes, move / sizes))
        if 0 < ratio < np.inf:
            cosine = dot(move, change) / dot(move / sizes, move / sizes) / ratio
            scale = ratio / max(cosine, 0.1) if cosine > 0 else ratio
        else:  # No curvature shows.
            scale /= 10
    diagonal, vectors, signs = scale / sizes**2, np.empty((0, size)), np.empty(0)
    for move, change in pairs:
        expected = diagonal * move
        expected += np.einsum("i,ik->k", signs * np.einsum("ik,k->i", vectors, move), vectors)
        before, now = dot(move, expected), dot(move, change)
        if now <= 1e-8 * before:
            share = 0.8 * before / (before - now)
            change, now = share * change + (1 - share) * expected, 0.2 * before
        if 0 < before < np.inf and 0 < now < np.inf:
            vectors = np.r_[vectors, [change / np.sqrt(now), expected / np.sqrt(before)]]
            signs = np.r_[signs, 1.0, -1.0]
    return Curvature(empty(size, size), diagonal, vectors, signs)
