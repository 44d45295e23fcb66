"""The arms of the memetic method. A new one is a file beside this, and a line in `ARMS`."""

from types import ModuleType
from typing import NamedTuple

from ..budget import ALWAYS_FIRST
from . import (
    audit,
    confirm,
    filtering,
    hop,
    leader,
    linear,
    noise_test,
    population,
    refine,
    restart,
    tweak,
)

# What an arm needs. Each includes the one before.
NOTHING, DESCENT, DENSE_DESCENT = range(3)


class Arm(NamedTuple):
    """Its module has what it needs of ``ask``, ``take`` and ``new_state(batch)``."""

    module: ModuleType
    share: float  # Of the budget, before any arm has paid.
    needs: int = NOTHING
    under_noise: bool = False  # Whether it is of use on a noisy objective.


# Where the budget is indifferent, as at the start, the earlier arm goes first.
ARMS = {
    "linear": Arm(linear, 0.0),  # It can only open a run.
    "noise_test": Arm(noise_test, ALWAYS_FIRST),
    "audit": Arm(audit, ALWAYS_FIRST),
    "confirm": Arm(confirm, ALWAYS_FIRST, DESCENT),
    "refine": Arm(refine, 0.06, DESCENT),
    "restart": Arm(restart, 0.15, DESCENT),
    "hop": Arm(hop, 0.25, DESCENT),
    "filtering": Arm(filtering, 0.2, DENSE_DESCENT, under_noise=True),
    "leader": Arm(leader, 0.06, DESCENT, under_noise=True),
    "tweak": Arm(tweak, 0.02),
    "population": Arm(population, 0.25),
}
NUMBERS = {name: number for number, name in enumerate(ARMS)}
