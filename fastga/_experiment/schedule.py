"""Which runs are done and which are still to do."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from .cell import Failure, Outcome, run_seed

Outcomes = list[dict[int, Outcome]]  # For each cell, by the run's number.


class Ticket(NamedTuple):
    """One run."""

    cell: int
    run: int
    seed: int


class Schedule:
    """Hands out the missing runs in order, and takes their outcomes from any thread."""

    def __init__(self, stored: Outcomes, runs: int, seed: int) -> None:
        self.outcomes = [
            {run: o for run, o in cell.items() if run < runs and not raised(o)} for cell in stored
        ]
        self.closed = False
        self.lost: str | None = None  # Why an executor has left runs undone.
        self.listeners: list[Callable[[Ticket, Outcome], None]] = []
        self._runs, self._seed = runs, seed
        self._applies = [
            not any(isinstance(o, Failure) for o in cell.values()) for cell in self.outcomes
        ]
        self._queue = self.missing(range(len(stored)))
        self._lock = threading.RLock()

    def missing(self, cells: Iterable[int]) -> Iterator[Ticket]:
        """Yield the runs of these cells that have no outcome."""
        for cell in cells:
            for run in range(self._runs):
                if self._applies[cell] and run not in self.outcomes[cell]:
                    yield Ticket(cell, run, run_seed(self._seed, run))

    def take(self) -> Ticket | None:
        """Return the next run to do, or None when there is none or the schedule is closed."""
        with self._lock:
            return None if self.closed else next(self._queue, None)

    def enter(self, ticket: Ticket, outcome: Outcome | None) -> None:
        """Keep an outcome. A run that Ctrl-C cut short has none, and ends the experiment."""
        if outcome is None:
            raise KeyboardInterrupt
        with _undisturbed(), self._lock:
            if self.closed or ticket.run in self.outcomes[ticket.cell]:
                return
            if isinstance(outcome, Failure) and outcome.out_of_scope:
                self._applies[ticket.cell] = False
            self.outcomes[ticket.cell][ticket.run] = outcome
            try:
                for listener in self.listeners:
                    listener(ticket, outcome)
            except OSError:
                self.closed = True  # No line may follow a half-written one.
                raise

    def settled(self, cell: int) -> int:
        """Return how many of a cell's runs need no more work."""
        return len(self.outcomes[cell]) if self._applies[cell] else self._runs

    def close(self) -> None:
        """Take no more outcomes: those of cancelled runs would look like errors."""
        with self._lock:
            self.closed = True


@contextlib.contextmanager
def _undisturbed() -> Iterator[None]:
    """Hold Ctrl-C back until the block ends, so that no run is kept but left unwritten."""
    in_main = threading.current_thread() is threading.main_thread()
    handler = signal.getsignal(signal.SIGINT) if in_main else None
    if not callable(handler):
        yield
        return
    held: list[tuple[Any, ...]] = []
    signal.signal(signal.SIGINT, lambda *arguments: held.append(arguments))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
    if held:
        handler(*held[0])


def raised(outcome: Outcome) -> bool:
    """Whether a run ended in an error, and is worth another try."""
    return isinstance(outcome, Failure) and not outcome.out_of_scope
