"""Descents that make the front's ends and points exact, and that fill its gaps.

Each minimises one objective while the others stay below given limits: the epsilon-constraint
method. The objectives are inequality rows already, so a descent needs only new limits for them.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.batch import Batch, excess
from ..core.derivatives import Derivatives, differentiate
from ..core.generator import below, uniform
from ..descent.interface import ENDED, START
from ..descent.state import Descent
from ..plumbing.arrays import Fields, Reals, copy_point
from ..plumbing.jit import inline, invoke, kernel, seldom
from ..plumbing.references import by_reference
from .pool import Pool, copy_columns, is_objective
from .population import Population, near, squared_distance

_MARGIN = 1e-12  # Of a constraint's usual size, as compiled code and Python round differently.
_TIE_BREAK = 1e-5  # The weight of the other objectives.
_PENALTY = 10.0  # On exceeding their limits, when the best point is chosen.
_LEAST_SCALE = 1e-9  # Of an objective, before there is a front.

# The first descents seek the ends. Later ones do these things, and otherwise refine a member.
_END_SHARE = 0.05
_GAP_SHARE = 0.5  # Of the rest.
_GAP_DRAWS = 12  # Pairs of neighbours, above two objectives.
_WIDE_GAP = 20.0  # Times the squared distance between neighbours on an even front.
_START_AMONG = 4  # While nothing is feasible, a start is among the best members in so many.

# For another point, and for an end:
_FIRST_STEPS = 0.015, 0.03  # as a share of the range,
_ENOUGH = 1e-5, 1e-8  # the gain of the scaled objective that is not worth another step,
_PATIENCE = 1, 3  # and a factor on the most iterations.
_ITERATIONS = 20  # With one more for each variable.

_GAIN = 0.004  # Of the scaled objective: a descent has paid if it has gained so much,
_INTO_GAP = 0.9  # or has ended this much nearer to the middle of a wide gap than its sides are,
_THIN_FRONT = 0.5  # or if the front is below this share of the population,
_SMALL_LOSS = 0.05  # and it has lost less than this.
_RAISE, _LOWER = 1.4, 0.7  # Factors on the descents' share, after one has paid or not.
_LEAST_SHARE, _MOST_SHARE = 0.025, 0.7

STATUS = np.dtype(
    [
        ("started", np.int64),  # Descents, in all.
        ("share", np.float64),  # Of the effort that they are to have.
        ("credit", np.float64),  # The effort that they may spend now.
        # Of the latest descent:
        ("running", np.int64),
        ("is_end", np.int64),
        ("gap", np.float64),  # Half of a wide gap that it is to fill, in its objective; or 0.
        ("has_best", np.int64),  # Whether a feasible point has been kept,
        ("best", np.float64),  # and its f, with the penalty.
        ("effort", np.int64),  # Its evaluations.
    ]
)


@by_reference
class Descents(NamedTuple):
    """The descent, and the scalar problem that it sees."""

    status: Fields
    descent: Descent
    batch: Batch  # Its f and violation are those of the scalar problem.
    weights: Reals  # (objectives,) That f is the weighted sum of the objectives,
    origin: Reals  # (objectives,) less these.
    best: Batch  # Column 0 has the best feasible point of the descent under way.
    descend: int  # The kernel's address.


@by_reference
class Weighted(NamedTuple):
    """Exact derivatives, with a dense row 0 for the weighted sum."""

    inner: Derivatives
    entries: Reals
    weights: Reals
    first_objective: int


@kernel
def weighted_derivatives(weighted: Weighted) -> None:
    """Overwrite the entries."""
    inner, genes = weighted.inner, len(weighted.inner.x)
    differentiate(inner)
    for gene in range(genes):
        weighted.entries[gene] = 0.0
    for k in range(len(weighted.weights)):
        row = 1 + weighted.first_objective + k
        for p in range(inner.starts[row], inner.starts[row + 1]):
            weighted.entries[inner.columns[p]] += weighted.weights[k] * inner.entries[p]
    for p in range(inner.starts[1], len(inner.entries)):
        weighted.entries[genes + p - inner.starts[1]] = inner.entries[p]


@seldom
def _scalarise(descents: Descents, pool: Pool, count: int) -> None:
    """Fill in f and the violation of some columns, and keep the best one that is truly feasible."""
    batch, status, rows = descents.batch, descents.status[0], descents.descent.rows
    for i in range(count):
        f = true_violation = violation = 0.0
        for row in range(len(batch.g)):
            value = batch.g[row, i]
            if is_objective(pool, row):
                k = row - pool.first_objective
                f += descents.weights[k] * (value - descents.origin[k])
                violation += excess(value - rows[1 + row].upper, False, 0.0)
            elif row < batch.inequalities:
                true_violation += excess(value, False, 0.0)
                violation += excess(value - rows[1 + row].upper, False, 0.0)
            else:
                true_violation += excess(value, True, batch.tolerance)
                violation += excess(value, True, rows[1 + row].upper)
        batch.f[i], batch.violation[i] = f, violation
        merit = f + _PENALTY * _beyond_limits(descents, pool, i)
        if count == 1 and true_violation == 0.0 and merit < status.best:
            status.has_best = True
            status.best = merit
            copy_point(batch.x, i, descents.best.x, 0)
            copy_point(batch.g, i, descents.best.g, 0)


@inline
def _beyond_limits(descents: Descents, pool: Pool, i: int) -> float:
    """Return the sum of the other objectives' excesses, on the front's scale.

    Their weights are `_TIE_BREAK` over that scale.
    """
    total = 0.0
    for k in range(pool.f.shape[1]):
        row = pool.first_objective + k
        over = descents.batch.g[row, i] - descents.descent.rows[1 + row].upper
        total += over * descents.weights[k] / _TIE_BREAK if over > 0.0 else 0.0
    return total


@inline
def _end_of(population: Population, pool: Pool, k: int) -> int:
    best = 0
    for i in range(population.status[0].feasible):
        best = i if pool.f[population.slots[i], k] < pool.f[population.slots[best], k] else best
    return best


@inline
def _gap(population: Population, pool: Pool) -> tuple[int, int]:
    """Draw two neighbours of the front, in proportion to the square of their distance."""
    count, member, other, total = population.status[0].feasible, 0, 0, 0.0
    is_line = pool.f.shape[1] == 2
    for i in range(count if is_line else _GAP_DRAWS):
        a = i if is_line else below(pool.rng, count)
        b = a + 1 if is_line else near(population, pool, a, 2)
        while is_line and b < count and population.rank[a] == 0 < population.rank[b]:
            b += 1
        if b < count and population.rank[a] == 0:
            weight = squared_distance(population, pool, a, b)
            total += weight
            if uniform(pool.rng) * total < weight:
                member, other = a, b
    return (member, other) if uniform(pool.rng) < 0.5 else (other, member)


@inline
def _choose(descents: Descents, pool: Pool, population: Population) -> tuple[int, int, int]:
    """Return the objective to minimise, and two slots. The first is the start.

    The other objectives' limits lie half way between the two.
    """
    status, counts, rng = descents.status[0], population.status[0], pool.rng
    objectives = pool.f.shape[1]
    is_opening = status.started < objectives
    k = status.started if is_opening else below(rng, objectives)
    status.is_end = is_opening or uniform(rng) < _END_SHARE or counts.in_front < 2
    status.gap = 0.0
    if not counts.feasible:
        member = other = below(rng, (counts.count - 1) // _START_AMONG + 1)
    elif status.is_end:
        member = other = _end_of(population, pool, k)
    elif uniform(rng) < _GAP_SHARE:
        member, other = _gap(population, pool)
        even = len(population.slots) ** (-2.0 / max(objectives - 1, 1))
        if squared_distance(population, pool, member, other) > _WIDE_GAP * even:
            apart = pool.f[population.slots[member], k] - pool.f[population.slots[other], k]
            status.gap = 0.5 * abs(apart) / population.scale[1, k]
    else:
        member = other = below(rng, counts.feasible)
    return k, population.slots[member], population.slots[other]


@inline
def _begin(descents: Descents, pool: Pool, population: Population) -> None:
    """Set a descent's objective and limits, and put its start in column 0."""
    status, rows, interface = descents.status[0], descents.descent.rows, descents.descent.interface
    k, start, other = _choose(descents, pool, population)
    for j in range(pool.f.shape[1]):
        middle = 0.5 * pool.f[start, j] + 0.5 * pool.f[other, j]
        descents.origin[j] = middle if math.isfinite(middle) else 0.0
        scale = max(abs(descents.origin[j]), _LEAST_SCALE)
        scale = population.scale[1, j] if population.status[0].feasible else scale
        descents.weights[j] = (1.0 if j == k else _TIE_BREAK) / scale
        rows[1 + pool.first_objective + j].upper = math.inf if j == k or status.is_end else middle
    for row in range(pool.first_objective):
        rows[1 + row].upper = -_MARGIN / pool.weights[row]
    copy_point(pool.x, start, descents.batch.x, 0)
    copy_point(pool.g, start, descents.batch.g, 0)
    interface.report[0].phase = START
    interface.options[0].first_step = _FIRST_STEPS[status.is_end]
    status.running = True
    status.started += 1
    status.has_best = False
    status.best = math.inf
    status.effort = 0
    descents.batch.request[0].size = 1


@kernel
def step(descents: Descents, pool: Pool, population: Population, evaluated: Batch) -> None:
    """Take the descent's points from the head of a batch, or else begin one; and ask for more.

    It has ended if ``running`` is cleared. Its point is then in ``best``, if it has one.
    """
    status, batch = descents.status[0], descents.batch
    request = batch.request[0]
    if status.running:
        copy_columns(evaluated.g, 0, batch.g, 0, request.size)
    else:
        _begin(descents, pool, population)
    status.effort += request.size
    _scalarise(descents, pool, request.size)
    invoke(descents.descend, descents.descent, batch)
    if _is_over(descents):
        status.running = False
        request.size = 0
        _account(descents, population)


@inline
def _is_over(descents: Descents) -> bool:
    """A descent is cut short once its best point is nearly as good as it can get."""
    status, descent = descents.status[0], descents.descent
    report, enough = descent.interface.report[0], _ENOUGH[status.is_end]
    is_near = report.predicted_gain < enough and status.best < report.estimate + 2.0 * enough
    asks_for_slopes = descent.differences[0].exact or descents.batch.request[0].size > 1
    most = (_ITERATIONS + len(descent.genes)) * _PATIENCE[status.is_end]
    return report.phase == ENDED or (is_near and asks_for_slopes) or report.iterations > most


@inline
def _account(descents: Descents, population: Population) -> None:
    """Charge a descent, with the probes that exact slopes have saved, and adapt their share."""
    status, descent = descents.status[0], descents.descent
    status.credit -= status.effort
    if descent.differences[0].exact:
        status.credit -= descent.interface.report[0].iterations * len(descent.genes)
    is_thin = population.status[0].in_front < _THIN_FRONT * len(population.slots)
    has_paid = status.best < _INTO_GAP * status.gap - _GAIN
    has_paid |= is_thin and not status.is_end and status.best < _SMALL_LOSS
    share = status.share * (_RAISE if has_paid else _LOWER)
    status.share = min(max(share, _LEAST_SHARE), _MOST_SHARE)
