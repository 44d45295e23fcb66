"""Work in Python that asks for points as a kernel does, and that a checkpoint can resume.

The work is written as plain generators. They yield points and are sent their values, or yield
None where a pause is welcome. A generator cannot be saved, so the work goes in rounds. What is
saved is the state before the round, and a journal of what the round has learnt since. Given both,
the round takes the same path again and evaluates nothing twice.
"""

import copy
import dataclasses
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Generator, Mapping
from typing import Any, Generic, TypeVar

import numpy as np

from ...kernels.core.batch import Batch
from ...kernels.plumbing.arrays import Reals
from .space import Space

_SLICE = 0.05  # Seconds.
_MOST_POINTS = 256  # In one request.

Outcome = TypeVar("Outcome")
Work = Generator[Reals | None, Any, Outcome]


def nothing() -> Reals:
    """Return an empty array."""
    return np.empty(0)


@dataclasses.dataclass
class Progress:
    """The state between rounds. A round replaces arrays, and never writes into them."""

    iterations: int = 0
    finished: bool = False
    rests: bool = False  # Whether its turn is over, though it has more to do.
    note: str = ""
    x: Reals = dataclasses.field(default_factory=nothing)  # The point reached, in the user's units.
    values: Reals = dataclasses.field(default_factory=nothing)  # Its f, then its g.


State = TypeVar("State", bound=Progress)


class Journal:
    """The results of a round's finished steps. A step's result replaces those of its parts."""

    def __init__(self, width: int, entries: list[tuple[int, Reals]]) -> None:
        self.width, self.entries = width, entries
        self._read = self._depth = 0

    def remember(self, work: Work[Reals]) -> Work[Reals]:
        """Do some work, unless its result is known from before a checkpoint."""
        start, entries = self._read, self.entries
        if start == len(entries) or entries[start][0] != self._depth:
            self._depth += 1
            result = yield from work
            self._depth -= 1
            entries[start:] = [(self._depth, result)]
        self._read = start + 1
        return entries[start][1]

    def evaluate(self, points: Reals) -> Work[Reals]:
        """Return a row for each of the points: its f, then its g."""
        parts = []
        for first in range(0, len(points), self.width):
            parts.append((yield from self.remember(_ask(points[first : first + self.width]))))
        return np.concatenate(parts)


def _ask(points: Reals) -> Work[Reals]:
    return (yield points)


class Resumable(ABC, Generic[State]):
    """A part of a search that a method drives from its ``assist``."""

    def __init__(self, space: Space, state: State) -> None:
        self.space = space
        self._work: Work[None] | None = None
        self._points: Reals | None = None  # What the work waits for.
        self._deadline = math.inf
        self._restart(state, [])

    @abstractmethod
    def _round(self, state: State, journal: Journal) -> Work[None]:
        """Do one round, and change ``state`` to what the next begins with."""

    def _restart(self, state: State, entries: list[tuple[int, Reals]], asked: int = 0) -> None:
        self.close()
        self._saved, self._asked = (state, entries), asked

    @property
    def state(self) -> State:
        """As it was after the last round."""
        return self._saved[0]

    @property
    def iterations(self) -> int:
        """How many rounds are complete. The work pauses after each."""
        return self._saved[0].iterations

    @property
    def finished(self) -> bool:
        """Whether there is no more to do."""
        return self._saved[0].finished

    @property
    def is_idle(self) -> bool:
        """Whether there is no more to do in this turn."""
        return self.finished or self.state.rests

    @property
    def note(self) -> str:
        """A sentence for the result's message, or nothing."""
        return self._saved[0].note

    @property
    def best(self) -> tuple[Reals, float, float] | None:
        """The genes that it has reached, with their objective and violation."""
        state = self._saved[0]
        if not len(state.values):
            return None
        genes = self.space.encode(state.x[np.newaxis])[0]
        return genes, float(state.values[0]), self.space.violation(state.values)

    def turn(self, batch: Batch, seconds: float = math.inf) -> None:
        """Read the values of the last points asked for, and work until it needs more or pauses."""
        request, now = batch.request[0], time.perf_counter()
        request["size"], self._deadline = 0, now + seconds
        while not self.finished:
            values = None
            if self._points is not None and not self._asked:
                batch.x[:, : len(self._points)] = self.space.encode(self._points).T
                request["level"] = math.inf
                request["size"] = self._asked = len(self._points)
                return
            if self._points is not None:
                values = np.column_stack([batch.f[: self._asked], batch.g[:, : self._asked].T])
                values = self.space.padded(values)
                self._asked = 0
            if not self._advance(values, len(batch.f)):
                return
            if self._points is None and time.perf_counter() > now + min(seconds, _SLICE):
                return

    def _advance(self, values: Reals | None, width: int) -> bool:
        """Work up to the next yield. Returns False if that ends a round."""
        if self._work is None:
            self._work = self._one_round(min(width, _MOST_POINTS))
        try:
            with np.errstate(all="ignore"):
                self._points = self._work.send(values)
        except StopIteration:
            self._work = self._points = None
        return self._work is not None

    def _one_round(self, width: int) -> Work[None]:
        state, entries = copy.copy(self._saved[0]), self._saved[1]
        yield from self._round(state, Journal(width, entries))
        state.iterations += 1
        self._saved = state, []

    def save(self) -> dict[str, np.ndarray]:
        """Return what `load` needs. The arrays' names and shapes vary."""
        state, entries = self._saved
        return {
            **{name: np.asarray(value) for name, value in vars(state).items()},
            **{f"journal.{k}": result for k, (_, result) in enumerate(entries)},
            "journal.depths": np.array([depth for depth, _ in entries], np.int64),
            "journal.asked": np.array(self._asked),
            "journal.exact": np.array(self.space.derivatives is not None),
        }

    def load(self, arrays: Mapping[str, np.ndarray]) -> None:
        """Go on from what `save` returned. The batch must be restored too."""
        state = copy.copy(self._saved[0])
        for name in vars(state).keys() & arrays.keys():  # An older checkpoint lacks some.
            setattr(state, name, arrays[name] if arrays[name].ndim else arrays[name].item())
        if arrays["journal.exact"] != (self.space.derivatives is not None):
            return self._restart(state, [])  # The round now takes another path.
        depths = arrays["journal.depths"].tolist()
        entries = [(depth, arrays[f"journal.{k}"]) for k, depth in enumerate(depths)]
        return self._restart(state, entries, int(arrays["journal.asked"]))

    def release(self) -> None:
        """Close, at the end of a run."""
        self.close()

    def close(self) -> None:
        """Drop the work under way, and with it any solve by HiGHS. The journal stays."""
        if self._work is not None:
            self._work.close()
        self._work = None
        self._points = None
