"""Resumable work that shares the budget with the memetic method's other arms, a turn at a time."""

import copy
import dataclasses
import math
from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from ...kernels.plumbing.arrays import Reals
from .resumable import Progress, Resumable
from .space import Space


@dataclasses.dataclass
class Turn(Progress):
    """The state between rounds. A turn is one round or several."""

    seed: int = 0
    fingerprint: str = ""  # Of the model that the rest is about.
    cost: float = 0.0  # Of the turn, in rough microseconds that no clock has measured.
    is_hopeful: bool = True  # Whether a run without limits should wait for further turns.


State = TypeVar("State", bound=Turn)


class TurnTaker(Resumable[State]):
    """Its ``x`` is the point that the turn was given, until it has a better one."""

    def __init__(self, space: Space, state: State, fingerprint: str) -> None:
        state.fingerprint = fingerprint
        super().__init__(space, state)
        self._first = copy.copy(state)

    def begin(self, genes: Reals, values: Reals, seed: int) -> None:
        """Start a turn from an evaluated point."""
        state = copy.copy(self.state)
        state.x, state.values = self.space.decode(genes), self.space.padded(values[np.newaxis])[0]
        state.seed, state.rests, state.cost = seed, False, 0.0
        self._restart(state, [])

    def incumbent_value(self, state: State) -> float:
        """Return the objective at ``x``, or infinity unless that is a feasible point's number."""
        is_feasible = self.space.violation(state.values) == 0 and math.isfinite(state.values[0])
        return float(state.values[0]) if is_feasible else math.inf

    def load(self, arrays: Mapping[str, np.ndarray]) -> None:
        """Go on, or end the turn and start anew if the problem's data have changed."""
        if arrays["fingerprint"] == self._first.fingerprint:
            super().load(arrays)
        else:
            self._restart(dataclasses.replace(self._first, rests=True), [])
