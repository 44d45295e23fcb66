"""Between the memetic method and costly evaluations: no point twice, and a full round each time.

The method writes what it *wants* to a batch of its own. What memory cannot serve goes to the run's
batch, which is a *round*. Places that are left in a round of a given size go to `filling`.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.batch import FINISHED, Batch
from ..core.decoding import Scales
from ..plumbing.arrays import Fields, Reals, Words, copy_point
from ..plumbing.jit import inline, invoke, kernel, seldom
from ..plumbing.references import by_reference
from .memory import UNKNOWN, Memory, enter, find, has_failed, mix, recall, serves, store
from .state import Call, Shared, is_noisy

# A failure may be chance, so the point is tried once more. That is done for this many,
_RETRIES = 2
_RETRIES_PER_RECOVERY = 4  # for more whenever it has helped,
_FAILURES_PER_RETRY = 50  # and now and then besides.

_STUCK = 200  # Points in a row from memory. The method is then shown a new one, if any is left.
_STUCK_FOR_GOOD = 200_000  # As where two bounds have only a few numbers between them.

STATUS = np.dtype(
    [
        ("repeats", np.int64),  # How many wanted points the round has, if they are repeats; or 0.
        ("first_filler", np.int64),  # Its first column that the method will not come to want.
        ("recalled", np.int64),  # Since the last round.
        ("failures", np.int64),
        ("retries", np.int64),
        ("recoveries", np.int64),
        ("has_repeated", np.int64),  # Whether a repeat has given the same constraint values.
        ("used_up", np.int64),  # Whether no new point is left.
    ]
)


class Reader(NamedTuple):
    """Turns genes into what the user's functions get, as two genes may round to one value."""

    decode: int  # The kernel's address, or 0 if they are the same.
    scales: Scales
    x: Reals  # (genes, the widest batch)
    bits: Words  # A view of it.


@by_reference
class Rounds(NamedTuple):
    """The state around the method's own."""

    status: Fields
    memory: Memory
    wanted: Batch
    served: NDArray[np.bool_]  # For each of its columns.
    scratch_shared: Shared
    scratch_reader: Reader
    take_turn: Call
    fill: Call  # These two are `filling`'s. A continuous problem without a size needs neither.
    show_fillers: Call
    size: int  # Of a round. 0 leaves it to the method.
    is_joint: bool  # Whether the objective comes free with the constraints.
    grid: float  # How many points there are, if all fit into memory; or else infinite.


@seldom
def key_of(rounds: Rounds, genes: Reals, i: int) -> np.uint64:
    """Return the memory's key for a column."""
    reader, key, column = rounds.scratch_reader, np.uint64(0), np.int64(i)
    if reader.decode:
        invoke(reader.decode, reader.scales, genes, reader.x, column, column + 1)
    else:
        copy_point(genes, i, reader.x, i)
    for gene in range(len(genes)):
        reader.x[gene, column] += 0.0  # Minus 0 becomes 0.
        key = mix(key, reader.bits[gene, column])
    return key


@seldom
def add_to_round(rounds: Rounds, batch: Batch, genes: Reals, i: int, key: np.uint64) -> None:
    """Ask for a column."""
    rounds.memory.entries[enter(rounds.memory, key)].pending = True
    copy_point(genes, i, batch.x, batch.request[0].size)
    batch.request[0].size += 1


@kernel
def next_round(rounds: Rounds, batch: Batch) -> None:
    """Remember a round, and step the method until it wants something new or ends a generation."""
    status, request, wanted = rounds.status[0], batch.request[0], rounds.wanted.request[0]
    _remember(rounds, batch)
    request.completed = False
    _serve(rounds, batch)
    while not request.size:
        for i in range(wanted.size):
            rounds.served[i] = False
        invoke(rounds.take_turn.kernel, rounds.take_turn.state, rounds.wanted)
        request.completed = wanted.completed
        _serve(rounds, batch)
        if wanted.completed or wanted.settled > request.settled or not wanted.size:
            break
    request.settled = wanted.settled
    status.first_filler = request.size

    is_stuck = status.recalled > _STUCK and not request.size
    if is_stuck and (rounds.memory.serial[0] >= rounds.grid or status.recalled > _STUCK_FOR_GOOD):
        status.used_up = True
        request.settled = FINISHED
    elif rounds.fill.kernel and (request.size or is_stuck):
        invoke(rounds.fill.kernel, rounds.fill.state, rounds, batch)
    if request.size:
        status.recalled = 0


@inline
def _repeats_all(rounds: Rounds) -> bool:
    """On a grid, repeats are the only way to see beneath noise. And ask and tell never ends."""
    shared = rounds.scratch_shared
    return (is_noisy(shared) and not shared.free) or rounds.status[0].used_up != 0


@inline
def _remember(rounds: Rounds, batch: Batch) -> None:
    status, memory, column = rounds.status[0], rounds.memory, 0
    for i in range(batch.request[0].size):
        place = enter(memory, key_of(rounds, batch.x, i))
        is_known = memory.entries[place].evaluations > 0
        if i < status.repeats:
            status.has_repeated |= is_known and _has_same_rows(memory, place, batch, i)
        is_retry = is_known and i >= status.repeats and has_failed(memory, place)
        store(memory, place, batch, i)
        status.failures += has_failed(memory, place)
        status.recoveries += is_retry and not has_failed(memory, place)
        if i < status.repeats:
            while rounds.served[column]:
                column += 1
            recall(memory, place, rounds.wanted, column)
            rounds.served[column] = True
    if status.first_filler < batch.request[0].size:
        invoke(rounds.show_fillers.kernel, rounds.show_fillers.state, rounds, batch)


@inline
def _has_same_rows(memory: Memory, place: int, batch: Batch, i: int) -> bool:
    for row in range(len(batch.g)):  # noqa: SIM110
        if memory.g[place, row] != batch.g[row, i]:
            return False
    return True


@seldom
def _serve(rounds: Rounds, batch: Batch) -> None:
    """Fill in the wanted points that are known, and begin a round with the others."""
    status, memory, wanted, request = (
        rounds.status[0],
        rounds.memory,
        rounds.wanted,
        batch.request[0],
    )
    shared, level = rounds.scratch_shared, wanted.request[0].level
    repeating = shared.turn[0].repeating or _repeats_all(rounds)
    is_paid_for = rounds.is_joint and not shared.interface.feasible_only[0]
    request.size = 0
    request.level = math.inf if is_paid_for else level
    for i in range(wanted.request[0].size):
        if rounds.served[i]:
            continue
        if request.size == (rounds.size or len(batch.f)):
            break
        key = key_of(rounds, wanted.x, i)
        place = find(memory, key)
        if repeating or place == UNKNOWN:
            add_to_round(rounds, batch, wanted.x, i, key)
        elif serves(memory, place, level) and not _retries(rounds, place):
            recall(memory, place, wanted, i)
            rounds.served[i] = True
            status.recalled += 1
        elif not memory.entries[place].pending:  # Otherwise it is in the round already.
            add_to_round(rounds, batch, wanted.x, i, key)
    status.repeats = request.size if repeating else 0


@inline
def _retries(rounds: Rounds, place: int) -> bool:
    """Decide whether a point that has failed is tried again, and count that."""
    status, memory = rounds.status[0], rounds.memory
    allowed = _RETRIES + _RETRIES_PER_RECOVERY * status.recoveries
    allowed += status.failures // _FAILURES_PER_RETRY
    is_first_failure = has_failed(memory, place) and memory.entries[place].evaluations == 1
    if not (is_first_failure and status.retries < allowed):
        return False
    status.retries += 1
    return True
