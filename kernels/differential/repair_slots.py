"""One child's Newton repair: the points that it asks for, and what it learns from them.

A child under repair has a slot with a Jacobian. The Jacobian stays from one generation to the
next and follows the steps by Broyden's update, so most steps cost one evaluation. It is
renewed only when it stops working: by exact derivatives if there are any, or else by probes.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.batch import Batch
from ..core.derivatives import Derivatives, differentiate
from ..plumbing.arrays import Fields, Indices, Reals, clip, copy_point
from ..plumbing.jit import inline
from ..plumbing.references import by_reference
from .projection import Workspace, dot, new_workspace, shortest_step

_MOST_FLOATS = 2**19  # In the Jacobians of all slots, unless a single one is larger.
_OVERSHOOT = 0.1  # A step aims inside a broken constraint, by this share of its excess.

IDLE, STEPPING, PROBING = range(3)
STUCK, MOVED, PAUSED = range(3)  # What comes of a step.
_SLOT = np.dtype(
    [
        ("task", np.int64),
        ("child", np.int64),
        ("asked", np.int64),  # How many points of the batch are this slot's.
        ("probed", np.int64),  # How many columns of the Jacobian are new; 0 once it has been used.
        ("steps", np.int64),
        ("renewals", np.int64),
        ("measure", np.float64),  # Of the child.
    ]
)


@by_reference
class Workshop(NamedTuple):
    """The children, set aside while the batch holds probes and steps, and the slots."""

    free: Indices  # The genes that can move by small steps.
    lower: Reals  # (free,)
    upper: Reals  # (free,)
    units: Reals  # (free,) The population's extent in each, which steps are measured in.
    slots: Fields
    jacobians: Reals  # (slots, constraints, free)
    x: Reals  # (genes, width)
    g: Reals  # (constraints, width)
    scores: Reals  # (2, width) Objectives and violations.
    scratch: Workspace
    scratch_exact: Derivatives  # Its address is 0 if there are none.


def new_workshop(
    free: Indices, lower: Reals, upper: Reals, batch: Batch, exact: Derivatives | None
) -> Workshop:
    """Return a workshop with a slot for each column of the batch, if memory allows."""
    rows, width = batch.g.shape
    count = max(1, min(width, _MOST_FLOATS // (rows * len(free))))
    none = np.empty(0, np.int64)
    return Workshop(
        free=free,
        lower=lower[free],
        upper=upper[free],
        units=np.zeros(len(free)),
        slots=np.zeros(count, _SLOT),
        jacobians=np.zeros((count, rows, len(free))),
        x=np.zeros(batch.x.shape),
        g=np.zeros(batch.g.shape),
        scores=np.zeros((2, width)),
        scratch=new_workspace(rows, len(free)),
        scratch_exact=exact or Derivatives(0, 0, np.empty(0), np.empty(0), none, none, none > 0),
    )


@inline
def keep(shop: Workshop, batch: Batch, i: int, child: int) -> None:
    """Make point ``i`` of the batch the given child."""
    copy_point(batch.x, i, shop.x, child)
    copy_point(batch.g, i, shop.g, child)
    shop.scores[0, child], shop.scores[1, child] = batch.f[i], batch.violation[i]


@inline
def take_exact(shop: Workshop, s: int) -> bool:
    """Renew the slot's Jacobian without probes, if exact derivatives give all of it."""
    exact, slot, jacobian = shop.scratch_exact, shop.slots[s], shop.jacobians[s]
    if not exact.address:
        return False
    for gene in range(len(exact.x)):
        exact.x[gene] = shop.x[gene, slot.child]
    differentiate(exact)
    shop.scratch.progress[0].effort += 10 * len(exact.entries)
    for row in range(len(jacobian)):
        p, end = exact.starts[row + 1], exact.starts[row + 2]
        for k in range(len(shop.free)):
            while p < end and exact.columns[p] < shop.free[k]:
                p += 1
            slope = exact.entries[p] if p < end and exact.columns[p] == shop.free[k] else 0.0
            if not -math.inf < slope < math.inf:
                return False
            jacobian[row, k] = slope
    slot.task, slot.probed = STEPPING, len(shop.free)
    return True


@inline
def ask_probes(shop: Workshop, s: int, batch: Batch, start: int) -> None:
    """Write the slot's next probes from column ``start``. Each steps towards the farther bound."""
    slot = shop.slots[s]
    for i in range(start, start + slot.asked):
        k = slot.probed + i - start
        value, lower, upper = shop.x[shop.free[k], slot.child], shop.lower[k], shop.upper[k]
        magnitude = min(max(abs(value), 1e3 * shop.units[k]), upper - lower)
        size = max(1e-7 * magnitude, 1e-13 * abs(value))
        probe = value + size if upper - value > value - lower else value - size
        copy_point(shop.x, slot.child, batch.x, i)
        batch.x[shop.free[k], i] = clip(probe, lower, upper)


@inline
def take_probes(shop: Workshop, s: int, batch: Batch, start: int) -> None:
    """Turn the slot's probes into columns of its Jacobian. A slope that is not finite becomes 0."""
    slot, jacobian = shop.slots[s], shop.jacobians[s]
    for i in range(start, start + slot.asked):
        gene = shop.free[slot.probed]
        inverse = 1.0 / (batch.x[gene, i] - shop.x[gene, slot.child])
        for row in range(len(jacobian)):
            slope = (batch.g[row, i] - shop.g[row, slot.child]) * inverse
            jacobian[row, slot.probed] = slope if abs(slope) < math.inf else 0.0
        slot.probed += 1
    if slot.probed == len(shop.free):
        slot.task = STEPPING


@inline
def wanted_change(value: float, equality: bool, tolerance: float) -> float:
    """Return the change that a step asks of an equality, or the most that it allows an inequality.

    An equality goes just inside its tolerance and not to 0, because the optimum lies at the edge.
    """
    if not equality:
        return -value - _OVERSHOOT * abs(value)
    over = max(abs(value) - tolerance, 0.0)
    return -math.copysign(over + min(_OVERSHOOT * over, tolerance), value)


@inline
def ask_step(shop: Workshop, s: int, batch: Batch, i: int) -> int:
    """Write the slot's Newton step to column ``i``, or go on with it after a pause."""
    work, child = shop.scratch, shop.slots[s].child
    if not work.progress[0].turn:
        for row in range(len(work.wanted)):
            equality = row >= batch.inequalities
            work.wanted[row] = wanted_change(shop.g[row, child], equality, batch.tolerance)
        for k in range(len(shop.free)):
            value, work.units[k] = shop.x[shop.free[k], child], shop.units[k]
            work.low[k], work.high[k] = shop.lower[k] - value, shop.upper[k] - value
    if not shortest_step(shop.jacobians[s], batch.inequalities, work):
        return PAUSED
    copy_point(shop.x, child, batch.x, i)
    moves = False
    for k in range(len(shop.free)):
        value = shop.x[shop.free[k], child]
        batch.x[shop.free[k], i] = clip(value + work.step[k], shop.lower[k], shop.upper[k])
        moves |= batch.x[shop.free[k], i] != value
    return MOVED if moves else STUCK


@inline
def broyden(shop: Workshop, s: int, batch: Batch, i: int) -> None:
    """Change the slot's Jacobian as little as makes it explain the step to point ``i``."""
    child, jacobian = shop.slots[s].child, shop.jacobians[s]
    step, direction = shop.scratch.step, shop.scratch.units
    for k in range(len(step)):
        step[k] = batch.x[shop.free[k], i] - shop.x[shop.free[k], child]
        direction[k] = step[k] / shop.units[k] / shop.units[k]
    inverse = 1.0 / dot(step, direction)
    for row in range(len(jacobian)):
        error = (batch.g[row, i] - shop.g[row, child] - dot(jacobian[row], step)) * inverse
        if abs(error) < math.inf:
            for k in range(len(step)):
                jacobian[row, k] += error * direction[k]
