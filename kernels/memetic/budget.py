"""Whose turn it is, when a descent is no longer worth its cost, and when the search is not."""

import math

from ..plumbing.jit import inline, seldom
from .state import (
    AGREED,
    ARMS,
    BLUR,
    CROSS,
    EVOLVE,
    EXHAUSTED,
    FRESH,
    LEAD,
    MODELLED,
    NOISY,
    UNSETTLED,
    WALK,
    Colony,
)

_REWARD = 4.0  # The arm that made the last gain weighs this much more than its share.
_FADING = 8.0  # After this many failures an arm has half its weight,
_FAINTEST = 0.08  # but never less than this part of it. The population does not fade.
_WINDOWS = 4  # After so many, a descent makes way. If it leads, another goes on from its end.
_HOPELESS = 30.0  # A descent that trails the best point by this many steps' gains is dropped.


@seldom
def charge(colony: Colony, arm: int, effort: int) -> None:
    """Count some effort, and move on the clock of the arm that made it."""
    colony.status[0].effort += effort
    if arm < ARMS:
        account = colony.arms[arm]
        fade = max(1.0 / (1.0 + account.failures / _FADING), _FAINTEST)
        weight = 1.0 + account.credit if arm == EVOLVE else fade * (1.0 + _REWARD * account.credit)
        account.clock += effort / (account.share * weight)


@seldom
def reward(colony: Colony, arm: int, gained: bool) -> None:
    """End an arm's turn. A descent from the population's leader pays the population too."""
    status, arms = colony.status[0], colony.arms
    if gained:
        status.gained_at, status.agreement, status.modelled = status.effort, 0.0, 0
        status.reason = UNSETTLED
    for other in range(ARMS if arm < ARMS else 0):
        account = arms[other]
        if gained and (other == arm or (other == EVOLVE and arm == LEAD and status.parent < 0)):
            account.credit, account.failures = 1.0, 0
        elif gained:
            account.credit *= 0.7
        elif other == arm:
            account.credit *= 0.99 if arm == EVOLVE else 0.7
            account.failures += 1


@inline
def _ready(colony: Colony, arm: int) -> bool:
    status, population = colony.status[0], colony.scratch_evolution.population
    best = colony.optima[status.best]
    if status.modelled and status.reason == UNSETTLED:
        return arm == EVOLVE
    if arm == LEAD:
        moved = population.f[population.order[0]] != status.led or best.violation != 0.0
        return best.raw != 0 or (moved and population.status[0].age > 5)
    if arm == WALK:
        return best.violation == 0.0 and status.dissent > 0 and not status.noise > 0.0
    if arm == CROSS:
        return status.dissent > 1 and not status.noise > 0.0
    return arm == BLUR or not status.noise > 0.0


@inline
def next_arm(colony: Colony) -> int:
    """Return the ready arm that is farthest behind. The others cannot save up their turns."""
    arms, chosen = colony.arms, EVOLVE
    for arm in range(EVOLVE):
        if arms[arm].share > 0.0 and arms[arm].clock < arms[chosen].clock and _ready(colony, arm):
            chosen = arm
    for arm in range(ARMS):
        arms[arm].clock = max(arms[arm].clock, arms[chosen].clock)
    return chosen


@inline
def is_hopeless(colony: Colony) -> bool:
    """After an iteration: whether the descent will not reach the best point, or only slowly."""
    status, errand = colony.status[0], colony.errand.status[0]
    best = colony.optima[status.best]
    gap = errand.merit - best.f if best.violation == 0.0 else math.nan
    if (
        status.descending == FRESH and not status.dissent
    ):  # It may yet show that there is one basin.
        gap = math.nan
    doubtful = gap > _HOPELESS * errand.promise and not errand.separable  # Its steps are short.
    status.doubts = status.doubts + 1 if doubtful else 0
    window = 10 + colony.free
    if errand.iterations % window == 0:
        progress, status.milestone = status.milestone - errand.merit, errand.merit
        errand.hurry = (
            errand.iterations >= _WINDOWS * window * (1 + errand.separable)
            and status.descending != LEAD
        )
        if 0.0 <= progress < 0.3 * gap:
            return True
    return status.doubts >= 2


@inline
def verdict(colony: Colony) -> int:
    """Return why the search may stop, if it may."""
    status, patience, genes = colony.status[0], colony.patience, len(colony.places)
    best, idle = colony.optima[status.best], status.effort - status.gained_at
    if status.modelled:
        return MODELLED if status.effort > status.modelled + 200 * patience else UNSETTLED
    if status.audits > patience:
        return NOISY
    if best.raw and colony.free and not status.noise > 0.0:
        return UNSETTLED
    # Few confirmations do if no descent has ended elsewhere, and fewer where each is costly.
    needed = patience * max(4.0 - genes / 25.0, 1.0) * (1.0 + min(status.dissent, 3))
    sure = best.smooth and status.agreement >= max(needed, 0.5 * status.dissent)
    if sure and status.effort >= patience * min(100 * (genes + 1), 1000):
        return AGREED
    long = idle > patience * min(10_000 * genes, 200_000)
    return EXHAUSTED if idle >= status.gained_at and (status.spent or long) else UNSETTLED
