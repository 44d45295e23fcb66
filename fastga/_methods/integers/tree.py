"""Nonlinear branch and bound: dives from the best open node, with a local solve at each step.

Where the model is not convex a local optimum is no bound, so a tree that has closed proves nothing.
"""

import dataclasses
import math

import numpy as np

from ...kernels.plumbing.arrays import Reals
from ..structured.certificates import Region
from ..structured.resumable import Work, nothing
from .local import LocalSolver

_FRACTIONAL = 1e-5
_ROUND_UP = 0.3  # A binary above this goes up first: switching something on keeps more options.
_LEAST_COST = 1e-6  # In a branching score, as a share of the mean pseudocost.
_LONGEST_DIVE = 40_000.0  # Rough microseconds, at one go.
_MOST_NUMBERS = 2_000_000  # In the open nodes. Beyond, the worst are dropped.
_DOWN, _UP = range(2)
_VALUE, _VARIABLE, _SIDE, _DISTANCE = range(4)  # The head of a node.
_ROOT = -1.0  # In place of a variable.


@dataclasses.dataclass
class Frontier:
    """The open nodes, and what branching has cost so far."""

    # A row for each: its parent's value, the branching that made it, its bounds, and a start.
    nodes: Reals = dataclasses.field(default_factory=nothing)
    # The sum of the rises and their count, for each side and variable.
    pseudocosts: Reals = dataclasses.field(default_factory=nothing)


def prune(frontier: Frontier, cutoff: float) -> bool:
    """Drop the nodes that cannot get below a value, and return whether any is left."""
    if len(frontier.nodes):
        frontier.nodes = frontier.nodes[frontier.nodes[:, _VALUE] < cutoff]
    return len(frontier.nodes) > 0


def plant(frontier: Frontier, local: LocalSolver, start: Reals) -> None:
    """Begin a new tree."""
    frontier.nodes = np.r_[-math.inf, _ROOT, _DOWN, 1.0, local.box.lower, local.box.upper, start][
        np.newaxis
    ]
    if not frontier.pseudocosts.size:
        frontier.pseudocosts = np.zeros((2, 2, len(start)))


def dive(frontier: Frontier, local: LocalSolver, cutoff: float) -> Work[Reals | None]:
    """Go down from the best node, and return the whole point that this reaches, if any."""
    order = np.argsort(frontier.nodes[:, _VALUE], kind="stable")
    node, *left = frontier.nodes[order[: 1 + _MOST_NUMBERS // frontier.nodes.shape[1]]]
    frontier.pseudocosts = costs = frontier.pseudocosts.copy()
    found, allowed = None, local.cost + _LONGEST_DIVE
    while True:
        if local.cost > allowed:  # It is taken up again next time.
            left.insert(0, np.r_[-math.inf, _ROOT, node[_SIDE:]])
            break
        lower, upper, start = np.split(node[_DISTANCE + 1 :], 3)
        point = yield from local.solve(start, Region(lower, upper))
        if point is None or not point.is_feasible:
            break
        value, x = point.values[0], point.x
        if node[_VARIABLE] != _ROOT:
            rise = max(value - node[_VALUE], 0.0) / node[_DISTANCE]
            costs[:, int(node[_SIDE]), int(node[_VARIABLE])] += rise, 1.0
        if value >= cutoff:
            break
        fractions = np.where(local.space.whole, x % 1, 0.0)
        is_fractional = np.minimum(fractions, 1 - fractions) > _FRACTIONAL
        if not is_fractional.any():
            found = local.space.nearest(x)
            break
        k = int(np.where(is_fractional, _scores(costs, fractions), -1.0).argmax())
        node, other = _children(point.region, x, k, value)
        left.append(other)
    frontier.nodes = np.array(left)
    return found


def _scores(costs: Reals, fractions: Reals) -> Reals:
    """Return the product of the rises that are expected on the two sides of each variable."""
    sums, counts = costs
    mean = sums.sum() / counts.sum() if sums.any() else 1.0
    rises = np.where(counts > 0, sums / np.maximum(counts, 1), mean) * [fractions, 1 - fractions]
    return np.maximum(rises, _LEAST_COST * mean).prod(axis=0)


def _children(region: Region, x: Reals, k: int, value: float) -> list[Reals]:
    """Return the two nodes, with the one to visit now first."""
    (lower, upper), fraction = region, x[k] % 1
    below, above = upper.copy(), lower.copy()
    below[k], above[k] = math.floor(x[k]), math.ceil(x[k])
    down = np.r_[value, k, _DOWN, fraction, lower, below, x]
    up = np.r_[value, k, _UP, 1 - fraction, above, upper, x]
    return [up, down] if fraction > (_ROUND_UP if upper[k] - lower[k] == 1 else 0.5) else [down, up]
