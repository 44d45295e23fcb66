"""A branch and bound that checks each step of HiGHS's.

HiGHS solves the relaxations, but a node is closed only by a certificate, or by the problem's own
functions once it is a single point. Better points that turn up go to the incumbent.

A certificate bounds the cost in a node from below. The node is closed if that bound is above the
incumbent's cost less a whole step, where all costs are whole numbers, or else less the tolerance.
"""

import enum
import functools
import math

import numpy as np

from ...kernels.plumbing.arrays import Reals
from . import programs
from .certificates import INTACT, NOISE, Enclosure, Region
from .highs import STRICT, Answer, Program, Solver, Status
from .incumbent import Incumbent, solve_within, steps_fixed
from .matrix import dot
from .resumable import Work

GAP = 1e-9  # A proof's tolerance, as a share of the optimum with or without its constant term.
_PROPAGATIONS = 8  # The most rounds at a node.
_REFINEMENTS = 3  # The most solves of a leaf. Each better point narrows it for the next.


class Outcome(enum.Enum):
    """How the tree ended."""

    CLOSED = enum.auto()  # Nothing beats the incumbent. Without one, nothing is feasible.
    DOUBTFUL = enum.auto()  # Some leaf has no certificate.
    UNFINISHED = enum.auto()


class Tree:
    """A depth-first search for points that beat the incumbent."""

    def __init__(self, incumbent: Incumbent, program: Program, well_scaled: bool) -> None:
        self._incumbent, self._program, self._space = incumbent, program, incumbent.space
        self._enclosure = Enclosure(incumbent.model, program, well_scaled)
        space = self._space
        # Without any, the problem's own variables settle all further ones.
        self._discrete = np.flatnonzero(space.discrete[: None if space.has_reals else space.own])
        self._cost_errors = incumbent.model.error_matrix().split()[0]
        whole = (program.cost == 0) | (self._space.integral & (program.cost % 1 == 0))
        whole &= self._cost_errors <= INTACT * np.abs(program.cost)
        self._step = 1.0 if whole.all() else 0.0  # The least by which two costs can differ.
        self._aim()

    def _aim(self) -> None:
        """Take from the incumbent the cost to beat, and the gains that do not count."""
        self.cost, self.tolerance, self._gap, self._cost_error = math.inf, 0.0, 0.0, 0.0
        if math.isfinite(f := self._incumbent.f):
            x, prices = self._incumbent.x, self._program.cost
            self._cost_error = dot(self._cost_errors, np.abs(x))
            self.cost = math.fsum(prices * x) + self._cost_error
            size = min(abs(f), abs(self.cost))  # A constant term never makes it larger.
            self.tolerance = GAP * max(size, min(np.abs(prices).max(), 1.0))
            # Only continuous variables need a gap. The rest of the tolerance is for rounding.
            self._gap = GAP / 2 * min(size, np.abs(prices * x)[self._space.continuous].sum())

    def search(self, nodes: int, root: Answer) -> Work[Outcome]:
        """Visit at most so many nodes. The duals of ``root`` may spare all of them."""
        space, outcome = self._space, Outcome.CLOSED
        stack = [Region(space.lower, space.upper)]
        if self._closes(root, stack[0]):
            return outcome
        for _ in range(nodes):
            yield None
            region = self._tighten(stack.pop())
            if region and (region.lower < region.upper)[self._discrete].any():
                stack += yield from self._branch(region)
            elif region and not (yield from self._leaf(region)):
                outcome = Outcome.DOUBTFUL
            if not stack:
                return outcome
        return Outcome.UNFINISHED if outcome is Outcome.CLOSED else outcome

    def _closes(self, answer: Answer, region: Region) -> bool:
        """Whether the answer's duals show that the region holds no better point."""
        count, size = self._program.matrix.shape
        centre = np.clip(0.0 if answer.x is None else answer.x[:size], *region)
        duals = answer.duals[:count]
        if len(duals) < count:
            return False
        if answer.status == Status.INFEASIBLE:
            return self._enclosure.excess(0.0, 0.0, duals, region, centre)[0] > 0
        excess, rounding = self._enclosure.excess(1.0, self.cost, duals, region, centre)
        forgiven = min(self._gap + NOISE * (rounding + self._cost_error), self.tolerance)
        return excess + self._step > 0 or excess + forgiven >= 0

    def _tighten(self, region: Region) -> Region | None:
        """Propagate bounds while some range halves. None means that no better point is left."""
        for _ in range(_PROPAGATIONS):
            found = self._enclosure.propagate(self.cost - max(self._step, self._gap), region)
            if found is None:
                return None
            before, region = region, Region(*self._space.inwards(*found))
            if (region.lower > region.upper).any():
                return None
            if not (region.upper - region.lower < (before.upper - before.lower) / 2).any():
                break
        return region

    @functools.cached_property
    def _relaxation(self) -> Solver:
        region = Region(self._space.lower, self._space.upper)
        return Solver(programs.unfolded(programs.confined(self._program, region)), **STRICT)

    def _branch(self, region: Region) -> Work[list[Region]]:
        """Return the children of a node, with the more promising last, or none if it closes."""
        space, (lower, upper), discrete = self._space, region, self._discrete
        self._relaxation.confine(discrete, lower[discrete], upper[discrete])
        answer = yield from self._relaxation.solve()
        if self._closes(answer, region):
            return []
        middle = np.where(np.isfinite(upper - lower), (lower + upper) / 2, 0.0)
        x = np.clip(middle if answer.x is None else answer.x[: len(lower)], lower, upper)
        nearest, free = space.nearest(x), discrete[lower[discrete] < upper[discrete]]
        fractions = np.abs(x - nearest) / np.where(space.whole, 1.0, upper - lower)
        k = free[fractions[free].argmax()]
        cut = min(x[k], math.nextafter(upper[k], -math.inf))
        below, above = upper.copy(), lower.copy()
        below[k], above[k] = cut, math.nextafter(cut, math.inf)
        children = [Region(*space.inwards(*ends)) for ends in ((lower, below), (above, upper))]
        return children if nearest[k] > cut else children[::-1]

    def _leaf(self, region: Region) -> Work[bool]:
        """Find the best point for fixed integers and choices, and say if the leaf is closed."""
        space, incumbent = self._space, self._incumbent
        if not space.has_reals:
            if not space.confirms(region.lower):  # Python refutes it.
                return True
            # If only compiled code may have found it infeasible, a doubt remains.
            feasible = yield from incumbent.offer(region.lower[np.newaxis])
            self._aim()
            return feasible
        within = steps_fixed(space, region.lower)
        for _ in range(_REFINEMENTS):
            answer = yield from solve_within(self._program, within)
            if answer.x is not None and not self._closes(answer, region):
                yield from self._settle(answer.x)
            narrower = self._tighten(region)
            if narrower is None or self._closes(answer, narrower):
                return True
            if np.array_equal(narrower, within):
                break
            within = region = narrower
        return False

    def _settle(self, x: Reals) -> Work[None]:
        yield from self._incumbent.settle(self._space.nearest(x))
        self._aim()
