"""What all arms of the memetic method share, and how an arm takes its turn.

An *arm* is one way to search, with one or two functions ``(own_state, shared, batch)``:

- ``ask`` is offered a turn. It accepts by asking for points, and passes by asking for none.
- ``take`` gets their values. It asks for more, or calls `end_turn`.

An arm that calls `local_search.ask_descent` leaves the rest of its turn to a descent.
"""

from typing import Any, NamedTuple

import numpy as np

from ..descent.interface import Interface
from ..differential.generation import Evolution
from ..plumbing.arrays import Fields
from ..plumbing.jit import inline, seldom
from ..plumbing.references import by_reference
from .answer import Answer
from .archive import Archive
from .budget import Budget, note_failure, note_gain
from .mutation import Mutator
from .stopping import Stopping, forget_evidence

# The stages of a turn.
OWN = 0  # The batch goes to the arm's `take`.
STARTS = 1  # It holds points, of which the best is to start a descent.
DESCENDING = 2
OVER = 3

TURN = np.dtype(
    [
        ("arm", np.int64),
        ("stage", np.int64),
        (
            "repeating",
            np.int64,
        ),  # Whether the arm wants its points evaluated though they are known.
        ("generation_at", np.int64),  # The effort at the end of the last generation.
    ]
)
RANDOMNESS = np.dtype(  # A descent has its own measure of noise, which rounding is part of.
    [
        ("deviation", np.float64),  # Of the objective at one point. 0 if it has none.
        ("first_value", np.float64),  # Of the point that is being tested.
        ("suspected", np.int64),  # Whether the test has begun, and wants further repeats.
        ("tested", np.int64),
        ("restart_due", np.int64),  # Whether the population has shrunk into the noise.
    ]
)
LOCAL = np.dtype(
    [
        ("parent", np.int64),  # The archive's entry that the start came from, or `NOWHERE`.
        ("independent", np.int64),  # Whether the start owes nothing to earlier points.
        ("iterations", np.int64),  # As far as they have been reviewed.
        ("doubts", np.int64),  # Iterations in a row that predicted too little gain.
        ("window_start", np.float64),  # Its estimate of the objective, some iterations ago.
        ("has_stepped", np.int64),  # Whether any descent of the run has.
    ]
)
ARM = np.dtype(
    [
        ("in_python", np.int64),  # Whether its descents are left to `Search.assist`.
    ]
)


class Call(NamedTuple):
    """A kernel ``(state, batch)`` by its address. One that a problem does not need is 0."""

    kernel: int = 0
    state: int = 0


@by_reference
class Shared(NamedTuple):
    """The method's state. The descent and the population keep their own besides.

    A checkpoint leaves out the fields named scratch, which are constant or are saved elsewhere.
    """

    turn: Fields
    budget: Budget
    archive: Archive
    stopping: Stopping
    noise: Fields
    answer: Answer
    sure: Answer  # The best point that holds its constraints by more than their noise.
    local: Fields  # The descent under way, as the method sees it.
    interface: Interface
    own: Any  # Each arm's state, in the order of their table.
    scratch_arms: Fields  # (arms,)
    scratch_mutator: Mutator
    scratch_evolution: Evolution
    descend: Call
    breed: Call
    enforce_equalities: Call
    free: int  # How many genes a descent moves.
    exact_slopes: bool
    generation: int  # Effort by other arms that counts as one generation.


@inline
def is_noisy(shared: Shared) -> bool:
    """Whether the objective has given two values at one point."""
    return shared.noise[0].deviation > 0.0


@seldom
def end_turn(shared: Shared, gained: bool) -> None:
    """Say that the arm's turn is over, and whether it has found a better point in a new place."""
    turn = shared.turn[0]
    turn.stage = OVER
    if gained:
        note_gain(shared.budget, turn.arm)
        forget_evidence(shared.stopping, shared.budget.effort[0])
    else:
        note_failure(shared.budget, turn.arm)
