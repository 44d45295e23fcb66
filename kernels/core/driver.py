"""The loop that runs every method."""

import functools
from collections.abc import Callable

from ..plumbing.jit import entry_point, invoke, kernel
from .batch import Batch, new_batch
from .record import Record, note_generation, note_points


@kernel
def drive(
    evaluate: int,
    context: int,
    step: int,
    state: int,
    batch: Batch,
    record: Record,
    evaluations: int,
    generations: int,
    target: float,
    may_settle: bool,
) -> None:
    """Evaluate and step in turn, until the run's totals reach ``evaluations`` or ``generations``.

    ``evaluate(context, batch, start, stop)`` fills in values. ``step(state, batch)`` digests them
    and asks for the next points. All state is in arrays, so the result does not depend on where
    calls begin and end, even in the middle of a batch.
    """
    tally, request = record.tally[0], batch.request[0]
    while tally.evaluations < evaluations and tally.generations < generations:
        start = tally.cursor
        stop = start + min(request.size - start, evaluations - tally.evaluations)
        if start < stop:
            invoke(evaluate, context, batch, start, stop)
            note_points(record, batch, start, stop)
        if stop < request.size:
            tally.cursor = stop
            return
        tally.cursor = -1  # It stays so if the step raises and leaves the state half changed.
        invoke(step, state, batch)
        tally.cursor = 0
        if request.completed:
            note_generation(record)
        if request.size == 0 or stop == 0:  # A pause begins or ends in Python.
            return
        if (tally.violation == 0.0 and tally.f <= target) or (may_settle and request.settled):
            return


@kernel
def already_evaluated(context: int, batch: Batch, start: int, stop: int) -> None:
    """The evaluator for values that Python has written into the batch."""


@kernel
def _evaluate(evaluate: int, context: int, batch: Batch, start: int, stop: int) -> None:
    invoke(evaluate, context, batch, start, stop)


@functools.cache
def _caller() -> Callable[..., None]:
    return entry_point(_evaluate, 0, 0, new_batch(1, 1, 1, 1, 0.0), 0, 0)


def evaluate_at(evaluate: int, context: int, batch: Batch, start: int, stop: int) -> None:
    """Call an evaluator's kernel from Python."""
    _caller()(evaluate, context, batch, start, stop)
