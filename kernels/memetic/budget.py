"""How the arms share the budget: by stride scheduling, with weights that follow their success.

*Effort* is evaluations, plus those that exact derivatives have saved. Each arm has a *clock*, which
runs on by its effort over its weight, and the arm whose clock is earliest goes next. In the long
run, effort is therefore shared in proportion to the weights. No real time enters, so a seed
replays a run.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..plumbing.arrays import Fields
from ..plumbing.jit import inline, seldom
from ..plumbing.references import by_reference

# A share for an arm that passes unless it is due. Its effort takes no time, so its clock is among
# the earliest, and it wins that tie if it stands near the top of the table.
ALWAYS_FIRST = math.inf

_BONUS = 4.0  # The arm that made the last gain weighs its share times 1 plus this.
_CREDIT_KEPT = 0.7  # At each of its failures, and at each gain of another arm.
_HALF_LIFE = 8.0  # After this many failures an arm has half its weight,
_FAINTEST = 0.08  # but it keeps at least this part.

# A population's turn is one generation, and it needs many for a gain. So it never fades, and its
# bonus is smaller and lasts longer.
_POPULATION_BONUS = 1.0
_POPULATION_CREDIT_KEPT = 0.99

_ACCOUNT = np.dtype(
    [
        ("share", np.float64),  # Its weight before any arm has paid. 0 leaves it out.
        ("clock", np.float64),
        ("credit", np.float64),  # 1 after a gain, and then ever less.
        ("failures", np.int64),  # Turns since its last gain.
        ("passed", np.int64),  # Whether it has declined the turn that is on offer.
    ]
)


@by_reference
class Budget(NamedTuple):
    """An account for each arm."""

    accounts: Fields
    effort: NDArray[np.int64]  # (1,) Of the whole run.
    population: int  # The arm that never fades, and never passes.


def new_budget(shares: Sequence[float], population: int) -> Budget:
    """Return the accounts of a run that has spent nothing."""
    accounts = np.zeros(len(shares), _ACCOUNT)
    accounts["share"] = shares
    return Budget(accounts, np.zeros(1, np.int64), population)


@inline
def weight(budget: Budget, arm: int) -> float:
    """Return an arm's share, raised by its recent gains and lowered by its failures."""
    account = budget.accounts[arm]
    if arm == budget.population:
        return account.share * (1.0 + _POPULATION_BONUS * account.credit)
    fading = max(_HALF_LIFE / (_HALF_LIFE + account.failures), _FAINTEST)
    return account.share * fading * (1.0 + _BONUS * account.credit)


@seldom
def charge(budget: Budget, arm: int, effort: int) -> None:
    """Count some effort, and move on the clock of the arm that made it."""
    budget.effort[0] += effort
    if budget.accounts[arm].share > 0.0:
        budget.accounts[arm].clock += effort / weight(budget, arm)


@seldom
def note_gain(budget: Budget, arm: int) -> None:
    """Give an arm full credit, at the cost of the others'."""
    for other in range(len(budget.accounts)):
        budget.accounts[other].credit *= _CREDIT_KEPT
    budget.accounts[arm].credit = 1.0
    budget.accounts[arm].failures = 0


@seldom
def note_failure(budget: Budget, arm: int) -> None:
    """Count a turn without a gain."""
    kept = _POPULATION_CREDIT_KEPT if arm == budget.population else _CREDIT_KEPT
    budget.accounts[arm].credit *= kept
    budget.accounts[arm].failures += 1


@inline
def next_in_line(budget: Budget) -> int:
    """Return the first arm with the earliest clock, among those that have not passed."""
    chosen, earliest = budget.population, math.inf
    for arm in range(len(budget.accounts)):
        account = budget.accounts[arm]
        if account.share > 0.0 and not account.passed and account.clock < earliest:
            chosen, earliest = arm, account.clock
    return chosen


@inline
def bring_forward(budget: Budget, arm: int) -> None:
    """Set an arm's clock back to the earliest."""
    for other in range(len(budget.accounts)):
        if budget.accounts[other].share > 0.0:
            budget.accounts[arm].clock = min(
                budget.accounts[arm].clock, budget.accounts[other].clock
            )


@inline
def grant_turn(budget: Budget, arm: int) -> None:
    """Close the offer. Arms that have passed catch up, so that they cannot save up their turns."""
    for other in range(len(budget.accounts)):
        account = budget.accounts[other]
        account.clock = max(account.clock, budget.accounts[arm].clock)
        account.passed = False
