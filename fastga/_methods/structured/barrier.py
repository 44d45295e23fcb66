"""The problem that an interior-point method solves at one value of its parameter mu.

Each row gets a slack s, and must equal it. The variables y and the slacks together are v, which
logarithms keep inside their limits. An equality's slack is 0 at first, and later moves within the
tolerance.

If Newton's steps cannot reach the constraints, the rows become elastic for a while. A slack is then
just its row's value, and a spring that grows ever stiffer pulls it towards its limits.
"""

import dataclasses

import numpy as np

from ...kernels.plumbing.arrays import Reals
from .curvature import Memory
from .matrix import EPSILON, Matrix, dot, join
from .nlp import Slopes
from .resumable import nothing

_DAMPING = 1e-5  # Holds back a variable with one limit, which the logarithm would drive away.


@dataclasses.dataclass
class Iterate(Memory):
    """A descent between iterations."""

    mu: float = 0.0  # 0 before the first iteration, and after a restoration.
    most_mu: float = np.inf  # Where it then starts at most.
    force: float = 0.0  # The objective's first slopes, times the variables' sizes.
    units: Reals = dataclasses.field(default_factory=nothing)  # Of the rows; empty to renew them.
    slacks: Reals = dataclasses.field(default_factory=nothing)
    multipliers: Reals = dataclasses.field(default_factory=nothing)  # Of the rows.
    duals: Reals = dataclasses.field(default_factory=nothing)  # Of v's lower and upper limits.
    band: Reals = dataclasses.field(default_factory=nothing)  # The room of each equality's slack.
    springs: Reals = dataclasses.field(
        default_factory=nothing
    )  # Their stiffness, if there are any.
    softened: bool = False  # Whether there are springs, or have been.
    strain: int = 0  # Iterations far from the end, with a short step or a large shift.
    shift: float = 0.0  # The last that a Hessian needed to become convex.
    filter: Reals = dataclasses.field(default_factory=nothing)  # Residuals and merits to beat.
    most_residual: float = np.inf
    slow: int = 0  # Successive iterations that gained next to nothing.
    restoring: float = 0.0  # While only feasibility counts: the excess that ends this.
    restorations: int = 0
    damping: float = 0.0  # Of a restoring step.
    ending: bool = False  # Whether only feasibility is left to reach.
    stepped: bool = False  # Whether the slopes have moved it from its start.


class Barrier:
    """Limits, scales and measures at one point."""

    def __init__(self, state: Iterate, slopes: Slopes, jacobian: Matrix) -> None:
        self.state, self.slopes, self.equality = state, slopes, slopes.space.equality
        self.y = state.x[slopes.free]
        self.size, self.sizes = len(self.y), slopes.sizes(self.y)
        self.gradient, self.jacobian = jacobian.split()
        self.lengths = self.jacobian.lengths(self.sizes)
        if not len(state.units):
            state.units = np.where(self.lengths > 0, self.lengths, 1.0)
        self.units = state.units
        terms = jacobian.magnitudes().times(np.abs(self.y)) + np.abs(state.values)
        self.noise = 4 * EPSILON * terms  # Of f and the rows.
        self.noise[0] *= self.size**0.5  # It is most often a long sum.
        self.set_limits()

    def set_limits(self) -> None:
        """Set the limits of v, which follow from the state's band and springs."""
        band = self.state.band if len(self.state.band) else np.zeros(len(self.equality))
        self.elastic = len(self.state.springs) > 0
        self.rigid = self.equality & (band == 0) & (not self.elastic)
        low = np.where(band > 0, -band, -np.inf)
        high = np.where(self.rigid | self.elastic, np.inf, band)
        self.limits = np.array([join(self.slopes.lower, low), join(self.slopes.upper, high)])
        self.finite = np.isfinite(self.limits)
        self.count = max(int(self.finite.sum()) + self.elastic * len(band), 1)
        one_sided = self.finite[0].astype(float) - self.finite[1]
        self._pull = _DAMPING * one_sided / join(self.sizes, self.units)

    def gaps(self, v: Reals) -> Reals:
        """Return the distances to the lower and to the upper limits."""
        return np.array([v - self.limits[0], self.limits[1] - v])

    def force(self) -> float:
        """Return a typical change of the objective over the size of one variable."""
        return max(float(np.abs(self.gradient * self.sizes).mean()), self.state.mu)

    def anchors(self, slacks: Reals) -> Reals:
        """Return where the springs pull to. An inequality's logarithm pushes back as hard."""
        softness = self.state.mu / self.state.springs
        far = (np.abs(slacks) + np.sqrt(slacks**2 + 4 * softness)) / 2
        return np.where(self.equality, 0.0, np.where(slacks > 0, -softness / far, -far))

    def _springs(self, slacks: Reals) -> tuple[float, Reals, Reals]:
        """Return the springs' energy, with its first and second derivatives."""
        mu, anchors = self.state.mu, self.anchors(slacks)
        stiffness, stretch = self.state.springs, slacks - anchors
        tension = np.where(self.equality, stiffness * stretch, -mu / anchors)
        energy = dot(tension, tension / stiffness) / 2 - mu * np.log(-anchors[~self.equality]).sum()
        return energy, tension, 1 / (1 / stiffness + anchors**2 / mu)

    def merit(self, v: Reals, values: Reals) -> float:
        """Return the objective with the barrier."""
        logarithms = np.log(self.gaps(v)[self.finite]).sum()
        energy = self._springs(v[self.size :])[0] if self.elastic else 0.0
        return values[0] + energy + self.state.mu * (dot(self._pull, v) - logarithms)

    def slope(self, v: Reals) -> Reals:
        """Return the merit's gradient."""
        gaps = self.gaps(v)
        tension = self._springs(v[self.size :])[1] if self.elastic else np.zeros(len(self.units))
        return join(self.gradient, tension) + self.state.mu * (
            self._pull - 1 / gaps[0] + 1 / gaps[1]
        )

    def stiffness(self, v: Reals) -> Reals:
        """Return the barrier's second derivatives, as the duals estimate them."""
        stiffness = (self.state.duals / self.gaps(v)).sum(axis=0)
        if self.elastic:
            stiffness[self.size :] = self._springs(v[self.size :])[2]
        return stiffness

    def residual(self, v: Reals, values: Reals) -> float:
        """Return how far the rows are from their slacks, beyond rounding."""
        beyond = np.maximum(np.abs(values[1:] - v[self.size :]) - self.noise[1:], 0.0)
        return (beyond / self.units).sum()


def longest(gaps: Reals, changes: Reals, share: float) -> float:
    """Return the longest step, up to 1, that uses at most this share of each positive gap."""
    return share / max(float(np.max(-changes / gaps, initial=0.0, where=gaps > 0)), share)
