"""How far rounding can move the values of a linear tape.

A value that takes d roundings in a row is off by at most d half-epsilons of its *size*: what it
would be if no terms cancelled (Higham's bound for sums). The size is affine in the magnitudes of x.
This file gives its constant. Its slopes come from sweeps over the magnitudes of the partials.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ...kernels.plumbing.arrays import Reals
from ...kernels.tape.program import needed, operands
from .tape.record import Tape

# Four half-epsilons: for a value, for the constant and the slopes of its model, and one to spare.
_PER_ROUNDING = 2 * float(np.finfo(float).eps)


class Rounding:
    """The size at x = 0 of each node in ``order``, and the share of its size that may be error."""

    def __init__(self, tape: Tape, order: Sequence[int], degrees: Mapping[int, int]) -> None:
        self._tape, self._degrees = tape, degrees
        self.sizes, depths = np.zeros(order[-1] + 1), np.ones(order[-1] + 1)
        for k in order:
            node = tape.nodes[k]
            if node[0] in ("const", "column"):
                self.sizes[k] = self._magnitudes(k).max()
            elif node[0] == "dot":
                weights, terms = np.abs(tape.data()[node[2] :][: len(node[1])]), np.array(node[1])
                self.sizes[k] = (weights * self.sizes[terms]).sum()
                depths[k] = depths[terms].max() + np.count_nonzero(weights)
            elif node[0] != "input":
                self.sizes[k] = sum(weight * self.sizes[j] for j, weight in self._terms(k))
                roundings = tape.sampled[node[1]] if node[0] == "total" else 1
                depths[k] = max(depths[j] for j in operands(node)) + roundings
        self.shares = _PER_ROUNDING * depths

    def _magnitudes(self, k: int) -> Reals:
        """Return those of a constant or a column, and NaN for any other node."""
        node = self._tape.nodes[k]
        if node[0] == "column":
            return np.abs(self._tape.data()[node[1] :][: node[2]])
        return np.array([abs(node[1]) if node[0] == "const" else math.nan])

    def _terms(self, k: int) -> list[tuple[int, float]]:
        """Return operands and weights, whose weighted sizes add up to that of a node."""
        name, first, *others = self._tape.nodes[k]
        if name in ("add", "sub", "neg"):
            return [(j, 1.0) for j in (first, *others)]
        if name == "mul":
            factor, term = sorted((first, *others), key=self._degrees.__getitem__)
            return [(term, self.sizes[factor])]
        if name == "div":
            return [(first, 1 / self._magnitudes(others[0]).min())]
        return [(first, self._tape.sampled[first] if name == "total" else math.nan)]

    def through_loop(self, total: int) -> dict[int, float]:
        """Return the slopes of the size of a sum over samples, by the nodes that its body reads."""
        tape, body = self._tape, self._tape.nodes[total][1]
        slopes = dict(self._terms(total))
        for k in reversed(needed(tape.nodes, [body], tape.sampled)):
            if k in tape.sampled and self._degrees[k] and k in slopes:
                for j, weight in self._terms(k):
                    slopes[j] = slopes.get(j, 0.0) + weight * slopes[k]
        return slopes
