"""When a population is spent, and when further ones are no longer worth it.

Objectives enter only as differences, and these are only compared with each other. Adding a
constant to the objective, or scaling it, therefore changes nothing but rounding. The yardstick,
``scale``, is how much the objective still varied when the population had become narrow.
"""

import math

import numpy as np

from ..plumbing.arrays import Fields
from ..plumbing.jit import inline, kernel
from .population import Population, extent, relaxed

ALIVE, CREEPING, SPENT = range(3)
REVIEW_EVERY = 5  # Generations.
_WINDOW = 10  # Progress is judged over this many reviews, and one more for each gene.
_OLDEST = 500  # No population lives longer than this many generations times (genes + 4).
_NARROW = 1e-3  # Of a gene's magnitude, which counts as at most its range.
_BLURRED = 1e-4  # A width that is still too large for a gene of any magnitude.

# Shares of the scale, at which a population is spent.
_CONVERGED = 1e-7  # For its movement.
_CONFIRMED = 1e-1  # For its movement, if no gene is wide and an earlier population did as well.
_NEGLIGIBLE = 1e-3  # For its progress over a window.
_UNRESOLVED = 1e-11  # A factor on the first and the last, until the genes are sharp.

_STAGNANT = 0.01  # The least progress in a window, as a share of the spread or of the violation.
_CREEP = 8.0  # A population that advances by this many spreads in a window is too narrow.
_HOPELESS = 100.0  # A gap to the best earlier population of this many movements will not close.

_INFEASIBLE, _MIXED, _FEASIBLE = range(3)  # What the best and the median member are.
_WATCH = np.dtype(
    [
        ("stage", np.int64),  # One of the above, or -1 before the first review.
        ("lead", np.float64),  # The value of the best member at the last review,
        ("middle", np.float64),  # and of the median one.
        ("window_lead", np.float64),  # The same when the window began.
        ("window_middle", np.float64),
        ("reviews", np.int64),  # In this window.
        ("narrow", np.int64),  # The most genes that have been narrow or resolved at once.
        ("scale", np.float64),  # The movement when that number last rose.
        ("resolved", np.int64),  # The most that have been resolved.
        ("fine_scale", np.float64),  # The movement when either number last rose.
        ("best", np.float64),  # The best objective of the earlier populations.
        ("least", np.float64),  # The least violation of any child,
        ("former_least", np.float64),  # and of any before this population.
        ("disputed", np.int64),  # Whether any two populations have ended at different values.
        ("evidence", np.int64),  # That restarts do not help, in halves of a restart.
    ]
)


def new_watch() -> Fields:
    """Return the record of a run that has had no review."""
    watch = np.zeros(1, _WATCH)
    watch[0] = -1, 0.0, 0.0, 0.0, 0.0, 0, 0, 0.0, 0, 0.0, math.inf, math.inf, math.inf, 0, 0
    return watch


@inline
def _standing(population: Population) -> tuple[int, float, float]:
    """Return the stage, and the values that the best and the median member are ranked by."""
    status = population.status[0]
    best, median = population.order[0], population.order[status.size // 2]
    lead, middle = population.measure[best], population.measure[median]
    if relaxed(lead, status.level) != 0.0:
        return _INFEASIBLE, lead, middle if middle < math.inf else lead
    if relaxed(middle, status.level) != 0.0 or not population.f[median] < math.inf:
        return _MIXED, population.f[best], population.f[best]
    return _FEASIBLE, population.f[best], population.f[median]


@inline
def _count_genes(population: Population) -> tuple[int, int, int, bool]:
    """Return how many genes are wide, narrow and resolved in the better half, fixed ones aside.

    A gene that tends to 0 is never resolved. It is narrow once it would be at a magnitude of 1.
    The last value is whether they are sharp: none wide, some resolved, and no real one blurred.
    """
    wide, narrow, resolved, half = 0, 0, 0, population.status[0].size // 2 + 1
    blurred = False
    for gene in range(len(population.lower)):
        span = population.upper[gene] - population.lower[gene]
        magnitude = min(span, abs(population.x[gene, population.order[0]]))
        width = extent(population.x, gene, population.order, half)
        blurred |= width > _BLURRED and not population.integer[gene]
        if width <= (1.0 if population.integer[gene] else _NARROW * magnitude):
            resolved += span > 0.0
        elif width <= _NARROW * min(span, 1.0):
            narrow += 1
        else:
            wide += 1
    return wide, narrow, resolved, resolved > 0 and not wide and not blurred


@inline
def _end_window(watches: Fields, yardstick: float) -> int:
    """Judge the progress over a window, and begin the next."""
    watch = watches[0]
    progress = max(watch.window_lead - watch.lead, watch.window_middle - watch.middle)
    spread, former_spread = watch.middle - watch.lead, watch.window_middle - watch.window_lead
    watch.window_lead, watch.window_middle, watch.reviews = watch.lead, watch.middle, 0
    if watch.stage == _INFEASIBLE:
        return ALIVE if progress > _STAGNANT * watch.middle else SPENT
    if not progress > max(_STAGNANT * spread, _NEGLIGIBLE * yardstick):
        return SPENT
    if watch.lead > watch.best + _HOPELESS * progress:
        return SPENT
    creeps = watch.narrow > 0 and progress > _CREEP * max(spread, former_spread)
    return CREEPING if creeps else ALIVE


@kernel
def review(population: Population, watches: Fields, settled: bool) -> int:
    """Return whether a ranked population is `ALIVE`, `CREEPING` or `SPENT`."""
    watch, genes = watches[0], len(population.lower)
    if population.status[0].age >= _OLDEST * (genes + 4):
        return SPENT
    stage, lead, middle = _standing(population)
    movement = max(middle - lead, watch.middle - middle)
    watch.lead, watch.middle = lead, middle
    if stage != watch.stage:
        watch.stage, watch.window_lead, watch.window_middle, watch.reviews = stage, lead, middle, 0
        return ALIVE
    if stage == _INFEASIBLE and movement <= _CONVERGED * lead:
        return SPENT
    yardstick = 0.0
    if stage == _FEASIBLE:
        wide, narrow, resolved, sharp = _count_genes(population)
        if narrow + resolved > watch.narrow:
            watch.narrow, watch.scale, watch.fine_scale = narrow + resolved, movement, movement
        if resolved > watch.resolved:
            watch.resolved, watch.fine_scale = resolved, movement
        # A run that goes on after it has settled has a limit, and time for the last digits.
        enough = sharp and not (settled and lead < watch.best + _CONVERGED * watch.scale)
        yardstick = watch.fine_scale if enough else watch.scale * _UNRESOLVED
        confirms = lead >= watch.best and not wide and not settled
        if movement <= (_CONFIRMED * watch.scale if confirms else _CONVERGED * yardstick):
            return SPENT
        if watch.narrow and lead > watch.best + _HOPELESS * movement:
            return SPENT
    watch.reviews += 1
    return _end_window(watches, yardstick) if watch.reviews >= _WINDOW + genes else ALIVE


@kernel
def conclude(population: Population, watches: Fields, patience: int) -> bool:
    """Weigh what a spent population found, and return whether the run may stop."""
    watch = watches[0]
    stage, lead, _ = _standing(population)
    if stage != _INFEASIBLE and lead < math.inf:
        better, same = lead < watch.best - 0.1 * watch.scale, lead <= watch.best + watch.scale
        watch.best = min(watch.best, lead)
    else:
        better, same = watch.least < 0.9 * watch.former_least, False
    watch.disputed |= population.status[0].restarts > 0 and (better or not same)
    watch.evidence = 0 if better else watch.evidence + 1 + same
    watch.stage, watch.narrow, watch.resolved = -1, 0, 0
    watch.scale, watch.fine_scale, watch.former_least = 0.0, 0.0, watch.least
    return watch.evidence >= 2 * patience or population.status[0].restarts >= 10 * patience
