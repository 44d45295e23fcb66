"""The arms of the memetic method. A new one is a file beside this, and a line in `ARMS`."""

from collections import namedtuple
from collections.abc import Callable
from types import ModuleType
from typing import NamedTuple

from ...core.batch import Batch
from ...plumbing.jit import inline
from ..budget import ALWAYS_FIRST
from ..state import Shared
from . import (
    assisted,
    audit,
    confirm,
    edge,
    filtering,
    hop,
    leader,
    noise_test,
    population,
    refine,
    restart,
    tweak,
)

NOTHING, DESCENT, DENSE_DESCENT = range(3)  # What an arm needs. Each includes the one before.
STRUCTURE = 3  # An arm with this need has its share only where the problem suits it.


class Arm(NamedTuple):
    """Its module has what it needs of ``ask``, ``take`` and ``new_state(batch)``."""

    module: ModuleType
    share: float  # Of the budget, before any arm has paid.
    needs: int = NOTHING


# Where the budget is indifferent, as at the start, the earlier arm goes first.
ARMS = {
    "linear": Arm(assisted, 0.0),  # It can only open a run.
    "noise_test": Arm(noise_test, ALWAYS_FIRST),
    "audit": Arm(audit, ALWAYS_FIRST),
    "confirm": Arm(confirm, ALWAYS_FIRST, DESCENT),
    "proof": Arm(assisted, 1.0, STRUCTURE),
    "outer": Arm(assisted, 6.0, STRUCTURE),
    "steps": Arm(assisted, 0.5, STRUCTURE),
    "edge": Arm(edge, 1.0, DENSE_DESCENT),
    "refine": Arm(refine, 0.06, DESCENT),
    "restart": Arm(restart, 0.15, DESCENT),
    "hop": Arm(hop, 0.25, DESCENT),
    "filtering": Arm(filtering, 0.2, DENSE_DESCENT),
    "leader": Arm(leader, 0.06, DESCENT),
    "tweak": Arm(tweak, 0.02),
    "population": Arm(population, 0.25),
}
NUMBERS = {name: number for number, name in enumerate(ARMS)}
OwnStates = namedtuple("OwnStates", list(ARMS))  # type: ignore[misc]

Dispatch = Callable[[int, Shared, Batch], None]


def new_states(batch: Batch) -> OwnStates:
    """Return each arm's own state, or 0 if it has none."""
    makers = (getattr(arm.module, "new_state", None) for arm in ARMS.values())
    return OwnStates._make(make(batch) if make else 0 for make in makers)


@inline
def _no_arm(number: int, shared: Shared, batch: Batch) -> None:
    pass


def _either(own_number: int, own: Callable[..., None], others: Dispatch) -> Dispatch:
    @inline
    def dispatch(number: int, shared: Shared, batch: Batch) -> None:
        if number == own_number:
            own(shared.own[own_number], shared, batch)
        else:
            others(number, shared, batch)

    return dispatch


def _dispatcher(name: str) -> Dispatch:
    """Return a chain of tests that calls the function of this name of an arm, by its number."""
    dispatch: Dispatch = _no_arm
    for number, arm in enumerate(ARMS.values()):
        if hasattr(arm.module, name):
            dispatch = _either(number, getattr(arm.module, name), dispatch)
    return dispatch


ask_arm, take_arm = _dispatcher("ask"), _dispatcher("take")
