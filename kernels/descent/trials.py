"""The search for a step that lowers the merit: the objective plus the rows' weighted excesses.

Every trial solves the program again, from its last solution. A longer or shorter one divides the
curvature by its length, so it follows the limits that it meets. A correction moves the limits by
the bends that the last trial showed. Trials are cheap beside the probes at a new point.
"""

import math

from ..core.batch import Batch
from ..core.record import improves
from ..plumbing.arrays import clip, copy_point
from ..plumbing.jit import inline, seldom
from .quadratic import SHIFTED, SOLVED, inner
from .state import AIMING, DECIDING, FAST, FORWARD, ROUNDING, TRYING, Descent, beyond, size_of

_MOST_TRIALS = 30
_MOST_CORRECTIONS = 4  # At one length.
_ARMIJO = 1e-4  # The least share of its promise that a trial must keep.
_COSTLY = 0.2  # Bends that cost this share of the promise are corrected.
_OVERSHOOT = 0.05  # A correction aims inside, by this share of the excess.
_SURCHARGE = 1.2  # A row's weight is at least this many times its multiplier.
_LEAST_WEIGHT = 1e-2  # Of a row, in units of the pressure.
_SHORTER, _LONGER = 0.6, 1.6  # A better length between these factors is not worth a trial.
_LONGEST = 10.0


@inline
def read_point(descent: Descent, batch: Batch, first_point: bool) -> None:
    """Make column 0 the trial, and the errand's answer if it is the best so far."""
    terms, genes, errand = descent.terms, descent.genes, descent.errand.status[0]
    f, violation, first = batch.f[0], batch.violation[0], len(terms) - len(genes)
    terms[0].trial = f
    for i in range(1, len(terms)):
        terms[i].trial = batch.g[i - 1, 0] if i < first else batch.x[genes[i - first].index, 0]
    if first_point or improves(f, violation, errand.f, errand.violation):
        errand.f, errand.violation = f, violation
        copy_point(batch.x, 0, descent.errand.x, 0)
    if not f < math.inf and violation > 0.0:
        descent.status[0].walled = descent.status[0].walled or 1


@inline
def aim(descent: Descent) -> None:
    """Set the program's limits. A step shorter than 1 removes only that share of an excess."""
    length, status = descent.status[0].length, descent.program.status[0]
    for i in range(1, len(descent.terms)):
        term, row = descent.terms[i], descent.program.rows[i]
        value = term.value + term.bend
        value -= max(1.0 - length, 0.0) * beyond(term.value, term.low, term.high)
        row.low = (term.low + term.inset - value) / length
        row.high = (term.high - term.inset - value) / length
        row.slack = 0.25 * term.rounding / length
    status.entering, status.turns = SHIFTED if status.entering == SOLVED else status.entering, 0


@inline
def _weigh(descent: Descent) -> None:
    """Price each row above its multiplier, so that the program's step lowers the merit."""
    status, terms, errand = descent.status[0], descent.terms, descent.errand.status[0]
    prices = descent.errand.prices
    f = 0.0 if status.restoring else terms[0].value
    status.merit, status.noise, status.yielded, errand.merit = f, ROUNDING * abs(f), 0, f
    for i in range(1, len(terms) - len(descent.genes)):
        term, row = terms[i], descent.program.rows[i]
        price, excess = abs(row.multiplier), abs(beyond(term.value, term.low, term.high))
        floor = _LEAST_WEIGHT * row.cap / status.firmness
        term.weight = max(max(_SURCHARGE * price, floor), 0.25 * term.weight)
        if price >= row.cap > 0.0:
            status.yielded |= price * excess > price * 4.0 * term.rounding
        term.weight = min(term.weight, row.cap)
        status.merit += term.weight * excess
        status.noise += price * term.rounding
        errand.merit += price * excess
        prices[0, i - 1], prices[1, i - 1] = row.multiplier, row.cap / status.firmness
    status.kept_merit = status.merit


@seldom
def _resize(descent: Descent, factor: float, bends: float) -> int:
    """Prepare a trial ``factor`` times as long, with a multiple of the bends."""
    status = descent.status[0]
    status.length, status.corrections = status.length * factor, 0
    for i in range(len(descent.terms)):
        term = descent.terms[i]
        term.bend, term.inset = term.bend * bends if bends else 0.0, 0.0
    return AIMING


@inline
def propose(descent: Descent, batch: Batch) -> int:
    """Write the program's step to column 0, if it is worth a trial. Returns the next stage."""
    status, program, terms = descent.status[0], descent.program, descent.terms
    first, errand = len(terms) - len(descent.genes), descent.errand.status[0]
    if not status.trials:
        _weigh(descent)
    copy_point(descent.errand.x, 0, batch.x, 0)
    promise, extent = 0.0, 0.0
    for i in range(len(terms)):
        term, side = terms[i], program.rows[i].side
        if i < first:
            change = status.length * inner(program.slopes, i, program.vectors, 0)
            term.expected = term.value + change + term.bend
            before = abs(beyond(term.value, term.low, term.high))
            after = abs(beyond(term.expected, term.low, term.high))
            promise += term.weight * (before - after) if i else -change * program.rows[0].multiplier
        else:
            x = term.value + status.length * program.vectors[0, i - first]
            x = clip(x + side * math.inf if side else x, term.lower, term.upper)
            batch.x[descent.genes[i - first].index, 0] = x
            extent = max(extent, abs(x - term.value) / size_of(descent, i - first))
    if not status.trials:
        errand.promise = math.inf if status.restoring or status.yielded or status.blur else promise
        status.first_extent = extent
    status.trials, status.extent = status.trials + 1, extent
    if not status.corrections:
        status.promise = promise
    if status.trials > _MOST_TRIALS or not extent > 0.0:
        return DECIDING
    if status.kept_length:
        longer = status.length > status.kept_length
        enough = 1.05 * (status.merit - status.kept_merit) if longer else -math.inf
        return TRYING if promise > enough else DECIDING
    if status.restoring or (promise > status.noise and extent > 10.0 * ROUNDING):
        return TRYING if promise > 0.0 else DECIDING
    return _resize(descent, 0.3, 0.0) if status.corrections else DECIDING


@inline
def judge(descent: Descent, batch: Batch) -> int:
    """Weigh the trial, keep it if it is the best, and return the next stage."""
    status, terms, rows = descent.status[0], descent.terms, descent.program.rows
    first, violation = len(terms) - len(descent.genes), batch.violation[0]
    merit, miss, refund = 0.0 if status.restoring else terms[0].trial, 0.0, 0.0
    pressed = status.starved == FAST and violation > 0.0  # A limit may end the run at any time.
    for i in range(1, first):
        term = terms[i]
        excess, bend = abs(beyond(term.trial, term.low, term.high)), term.trial - term.expected
        surprise = excess - abs(beyond(term.expected, term.low, term.high))
        merit += term.weight * excess
        miss += max(term.weight * surprise, abs(rows[i].multiplier * bend))
        refund += term.weight * surprise - rows[i].multiplier * bend
        # A row's slope may have changed on the way, which the last correction shows.
        secant = term.shift / (term.residual - bend) if status.corrections and rows[i].side else 1.0
        term.residual, term.shift = bend, bend * (clip(secant, 0.3, 4.0) if secant > 0.0 else 1.0)
        term.bend += term.shift
        term.inset = min(
            max(term.inset, (0.5 if pressed else _OVERSHOOT) * surprise),
            0.5 * (term.high - term.low),
        )
    gain, settles = status.merit - merit, status.restoring and violation == 0.0
    better = settles or (-math.inf < merit < status.kept_merit and gain > _ARMIJO * status.promise)
    if better:
        status.kept_length, status.kept_merit = status.length, merit
        status.kept_violation, status.kept_extent = violation, status.extent
        for i in range(len(terms)):
            terms[i].kept, terms[i].multiplier = terms[i].trial, rows[i].multiplier
    if settles:
        return DECIDING

    # Correct the bends, while that works and could make this the best trial.
    walled = violation > 0.0 and not merit < math.inf
    works = miss < (
        (1.0 if status.corrections == 1 else 0.5) * status.miss if status.corrections else math.inf
    )
    matters = miss > _COSTLY * status.promise and merit - refund < status.kept_merit
    if (
        works
        and (walled or matters or (pressed and status.kept_length == status.length))
        and status.corrections < _MOST_CORRECTIONS
    ):
        status.corrections, status.miss = status.corrections + 1, miss
        return AIMING

    # The lowest point of the parabola through what is known.
    if status.kept_length == status.length:
        gain = status.merit - status.kept_merit
    share = gain / status.promise
    factor = 0.5 / (1.0 - share) if share < 1.0 - 0.5 / _LONGEST else _LONGEST
    if not status.kept_length:
        if status.extent < 0.1 * FORWARD or status.extent < 0.01 * status.blur:
            return DECIDING
        return _resize(descent, clip(factor, 0.1, 0.5) if merit < math.inf else 0.3, 0.0)
    shorter = _SHORTER if status.length == 1.0 and not status.exact else 0.0
    longer = _LONGER if not status.exact else 3.0
    if status.kept_length != status.length or status.length < 1.0 or shorter <= factor <= longer:
        return DECIDING
    return _resize(descent, factor, factor * factor)
