"""The Hessian of the Lagrangian: by differences where that pays, and otherwise by L-BFGS."""

import sys
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...kernels.plumbing.arrays import Reals
from .hessian import MOST_COLOURS, Pattern, find_pattern, hessian
from .matrix import Matrix, Positions, dot, empty
from .nlp import Linearisation
from .resumable import Progress, Work, nothing

_PATIENCE = 30  # A black box's iterations before a search for the pattern, which costs as much.
# Searches recur ever more rarely, since a function with branches has another pattern elsewhere.
_SEARCH_GAP, _SEARCH_GROWTH = 40, 4
_MOST_DENSE = 2500  # Variables of a Hessian that is measured in full,
_DENSE_PER_ITERATION = 13  # once L-BFGS has had an iteration for this many of them.
_PAIRS = 12
_LEAST_COSINE = 0.1  # Of a pair's angle. It bounds the usual scaling y'y / s'y.
_COLD_CURVATURE, _WARM_CURVATURE = 4, 100  # L-BFGS's first step is a scale divided by this.
_FLAT, _POWELL = 1e-8, 0.2  # A pair with the first share of the model's curvature gets the second.


@dataclass
class Memory(Progress):
    """The part of a descent's state that concerns curvature."""

    has_pattern: bool = False
    places: Positions = field(default_factory=lambda: np.empty(0, np.intp))  # Of the pattern.
    next_search: int = 0  # The iteration.
    steps: Reals = field(default_factory=nothing)  # A row for each recent step,
    changes: Reals = field(default_factory=nothing)  # and its change of the gradient.
    last_step: Reals = field(default_factory=nothing)
    last_gradient: Reals = field(default_factory=nothing)  # Before it, with the new multipliers.

    def inherit_pattern(self, earlier: "Memory") -> None:
        """Take over what an earlier descent has found."""
        self.has_pattern, self.places = earlier.has_pattern, earlier.places
        self.next_search = _SEARCH_GAP if earlier.has_pattern else 0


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
        self, state: Memory, point: Linearisation, multipliers: Reals, scale: float, warm: bool
    ) -> Work[Curvature]:
        """Return the curvature of the Lagrangian. ``scale`` is the objective's."""
        size, weights = len(point.y), np.r_[1.0, multipliers]
        gradient = point.derivatives.weighted(weights)
        if state.iterations >= max(state.next_search, 0 if point.exact else _PATIENCE):
            yield from _search(state, point)
        if state.has_pattern:
            if self._pattern is None or self._pattern.places is not state.places:
                self._pattern = Pattern(state.places, size)
            if point.exact or self._pattern.colours <= MOST_COLOURS:
                base = gradient if point.exact else None
                upper = yield from hessian(point.nlp, self._pattern, point.y, weights, base)
                return Curvature(upper, np.zeros(size), np.empty((0, size)), np.empty(0))
        first = scale * (_WARM_CURVATURE if warm else _COLD_CURVATURE)
        return _limited_memory(state, gradient, point.scales, first)


def _search(state: Memory, point: Linearisation) -> Work[None]:
    size = len(point.y)
    state.next_search = _SEARCH_GROWTH * state.iterations + _SEARCH_GAP
    found = yield from find_pattern(point.nlp, point.y, point.exact, state.iterations)
    if found is not None:
        state.has_pattern, state.places = True, np.union1d(state.places, found)
    elif point.exact and size <= min(_MOST_DENSE, _DENSE_PER_ITERATION * state.iterations):
        state.has_pattern, state.places = True, np.flatnonzero(np.tri(size, dtype=bool).T)
        state.next_search = sys.maxsize


def remember_step(state: Memory, point: Linearisation, y: Reals, multipliers: Reals) -> None:
    """Note a step from the point to ``y``. The next gradient completes its pair."""
    state.last_step = y - point.y
    state.last_gradient = point.gradient + point.jacobian.weighted(multipliers)


def _limited_memory(state: Memory, gradient: Reals, scales: Reals, initial: float) -> Curvature:
    """Return BFGS's updates by the recent steps, as a sum of terms, with Powell's damping."""
    size = len(scales)
    if len(state.last_step):
        change = gradient - state.last_gradient
        state.steps = np.r_[state.steps.reshape(-1, size), [state.last_step]][-_PAIRS:]
        state.changes = np.r_[state.changes.reshape(-1, size), [change]][-_PAIRS:]
    pairs = list(zip(state.steps, state.changes, strict=True))
    for step, change in pairs:  # The latest pair that shows curvature scales the initial matrix.
        squared = dot(change * scales, change * scales)
        product = np.sqrt(squared * dot(step / scales, step / scales))  # Of the two lengths.
        if 0 < product < np.inf:
            measured = dot(step, change)
            initial = squared / (
                max(measured, _LEAST_COSINE * product) if measured > 0 else product
            )
    diagonal, vectors, signs = initial / scales**2, np.empty((0, size)), np.empty(0)
    for step, change in pairs:
        predicted = diagonal * step
        predicted += np.einsum("i,ik->k", signs * np.einsum("ik,k->i", vectors, step), vectors)
        modelled, measured = dot(step, predicted), dot(step, change)
        if measured <= _FLAT * modelled:
            share = (1 - _POWELL) * modelled / (modelled - measured)
            change = share * change + (1 - share) * predicted
            measured = _POWELL * modelled
        if 0 < modelled < np.inf and 0 < measured < np.inf:
            vectors = np.r_[vectors, [change / np.sqrt(measured), predicted / np.sqrt(modelled)]]
            signs = np.r_[signs, 1.0, -1.0]
    return Curvature(empty(size, size), diagonal, vectors, signs)
