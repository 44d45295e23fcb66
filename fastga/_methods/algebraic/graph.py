"""Formulas as a graph of operations, which knows each node's range and whether it is whole.

The nodes are those of a tape without loops or look-ups (`kernels/tape/program.py`), but for these:

    ("input", variable)         It may stand anywhere.
    ("dot", nodes, weights)
    ("wild", node)              As on a tape: whether it is infinite or NaN.
    ("square", node)
    ("block", node)             The same value, to be treated as a whole.
"""

import copy
import math
from collections.abc import Container, Iterable, Mapping, Sequence

from ...kernels.tape.program import Node, needed, operands
from . import intervals
from .intervals import ALL, Interval, hull, meet

LINEAR = frozenset(("add", "sub", "neg", "dot"))
COMPARISONS = frozenset(("lt", "le", "eq"))
TRUTHS = COMPARISONS | {"not", "and", "wild"}
ROUNDINGS = frozenset(("floor", "ceil", "trunc", "rint"))
_KEEP_WHOLE = frozenset(["add", "sub", "neg", "mul", "square", "abs", "max", "min", "fmod"])
LARGEST_EXPONENT = 40.0  # To a solver, `exp` of more is about infinite.
_SWEEPS = 8  # The most, of bound tightening.


class Graph:
    """Nodes in the order of their making. Equal nodes are one."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self.ranges: list[Interval] = []
        self.whole: list[bool] = []
        self.finite: list[bool] = []  # All over the box. Of overflows, only `exp`'s counts.
        self.inputs: list[int] = []  # The node of each variable,
        self.bounds: list[Interval] = []  # and its bounds as they were given.
        self.choices: dict[int, list[float]] = {}  # All values of some of those nodes.
        self.origins: list[int] = []  # For each node, the one of the tape that it came from,
        self.origin = -1  # which is this one for those made now.
        self._known: dict[Node, int] = {}

    def _append(self, node: Node, bounds: Interval, whole: bool, finite: bool) -> int:
        self._known[node] = len(self.nodes)
        self.nodes.append(node)
        self.ranges.append(intervals.inwards(bounds) if whole else bounds)
        self.whole.append(whole)
        self.finite.append(finite)
        self.origins.append(self.origin)
        return len(self.nodes) - 1

    def variable(self, bounds: Interval, whole: bool) -> int:
        """Return the node of a new variable."""
        self.inputs.append(self._append(("input", len(self.inputs)), bounds, whole, True))
        self.bounds.append(self.ranges[-1])
        return self.inputs[-1]

    def constant(self, value: float) -> int:
        """Return the node of a number."""
        node = "const", float(value)
        if node in self._known:
            return self._known[node]
        bounds = meet(ALL, (node[1], node[1]))
        return self._append(node, bounds, node[1].is_integer(), math.isfinite(value))

    def add(self, *node: object) -> int:
        """Return the number of an operation's node."""
        if node in self._known:
            return self._known[node]
        return self._append(node, self._forward(node), self._is_whole(node), self._is_finite(node))

    def combination(self, terms: Iterable[tuple[int, float]], constant: float = 0.0) -> int:
        """Return the node of a weighted sum of nodes, plus a constant."""
        pairs = [pair for pair in (*terms, (self.constant(1.0), constant)) if pair[1]]
        return self.add("dot", *zip(*pairs, strict=True)) if pairs else self.constant(0.0)

    def value(self, k: int) -> float | None:
        """Return a constant's number, and None for any other node."""
        return self.nodes[k][1] if self.nodes[k][0] == "const" else None

    def is_binary(self, k: int) -> bool:
        """Whether a node is always 0 or 1."""
        return self.whole[k] and self.ranges[k][0] >= 0 and self.ranges[k][1] <= 1

    def linear_terms(self, k: int) -> Sequence[tuple[int, float]]:
        """Return the nodes and weights of which a node is the sum. Any other node has none."""
        name, *parts = self.nodes[k]
        if name == "dot":
            return [*zip(*parts, strict=True)]
        if name in LINEAR:
            return [*zip(parts, {"add": (1, 1), "sub": (1, -1), "neg": (-1,)}[name], strict=True)]
        factor = self.value(parts[1]) if name in ("mul", "div") else None
        if factor is not None and (factor or name == "mul"):
            return [(parts[0], factor if name == "mul" else 1 / factor)]
        return ()

    def sum_behind(self, root: int, known: Container[int] = ()) -> list[int]:
        """Return in order the nodes of a sum, down to its terms or to known nodes."""
        found, waiting = set(), [root]
        while waiting:
            if (k := waiting.pop()) not in found and k not in known:
                found.add(k)
                waiting += [j for j, _ in self.linear_terms(k)]
        return sorted(found)

    def flattened(self, root: int) -> tuple[dict[int, float], float]:
        """Return a node as the weights of nodes that are no sums, and a constant."""
        weights, constant = {root: 1.0}, 0.0
        for k in reversed(self.sum_behind(root)):
            if terms := self.linear_terms(k):
                weight = weights.pop(k)
                for j, factor in terms:
                    weights[j] = weights.get(j, 0.0) + weight * factor
            elif (number := self.value(k)) is not None:
                constant += weights.pop(k) * number
        return {k: weight for k, weight in weights.items() if weight}, constant

    def has_foreign(self, root: int) -> bool:
        """Whether some operation behind a node is one that no algebraic solver has."""
        known = intervals.FORWARD.keys() - {"atan", "erf"} | {"input", "const", "dot", "select"}
        return any(self.nodes[k][0] not in known for k in needed(self.nodes, [root]))

    def conjuncts(self, test: int, holds: bool = True) -> list[tuple[int, bool]]:
        """Return simpler tests that are all known, each with its outcome, if this one is."""
        found, waiting = [], [(test, holds)]
        while waiting:
            test, holds = waiting.pop()
            name, *parts = self.nodes[test]
            if name == "not" or (name == "and" and holds):
                waiting += [(part, holds == (name == "and")) for part in parts]
            else:
                found.append((test, holds))
        return found

    def given(self, test: int, holds: bool, k: int) -> Interval:
        """Return the range of a node at the points where a test holds, or where it does not."""
        bounds = self.ranges[k]
        for part, outcome in self.conjuncts(test, holds):
            if self.nodes[part][0] in COMPARISONS and k in self.nodes[part][1:]:
                bounds = meet(bounds, self._compared(part, outcome, k))
        return bounds

    def _compared(self, test: int, holds: bool, k: int) -> Interval:
        bounds, (name, left, right) = self.ranges[k], self.nodes[test]
        other = right if left == k else left
        low, high = self.ranges[other]
        if name == "eq" and holds:
            return meet(bounds, (low, high))
        if name == "eq":
            first, last = (low == high == end for end in bounds)
            return _opened(bounds, first, last)
        if not holds and not self.finite[other]:  # It may be NaN.
            return bounds
        is_strict = (name == "lt") == holds
        limit = (-math.inf, high) if (left == k) == holds else (low, math.inf)
        return meet(bounds, _opened(limit, is_strict, is_strict))

    def _forward(self, node: Node) -> Interval:
        name, ranges = node[0], self.ranges
        if name == "dot":
            return intervals.weighted([ranges[k] for k in node[1]], node[2])
        if name == "select":
            return hull(self.given(node[1], True, node[2]), self.given(node[1], False, node[3]))
        if name in COMPARISONS and not (self.finite[node[1]] and self.finite[node[2]]):
            return intervals.TRUTH
        rule = intervals.FORWARD.get(name)
        return rule(*(ranges[k] for k in node[1:])) if rule else ALL

    def _is_whole(self, node: Node) -> bool:
        name, whole = node[0], self.whole
        if name == "dot":
            return all(whole[k] and w % 1 == 0 for k, w in zip(node[1], node[2], strict=True))
        parts = {"select": node[2:], "copysign": node[1:2]}.get(name)
        if parts or name in _KEEP_WHOLE:
            return all(whole[k] for k in parts or node[1:])
        return name in TRUTHS or name in ROUNDINGS

    def _is_finite(self, node: Node) -> bool:
        name, parts = node[0], operands(node)
        if name in TRUTHS:
            return True
        if not all(self.finite[k] for k in parts):
            return False
        if name == "exp":
            return self.ranges[parts[0]][1] <= LARGEST_EXPONENT
        if name in ("div", "fmod"):
            return not self.ranges[parts[1]][0] <= 0 <= self.ranges[parts[1]][1]
        if name in ("log", "sqrt", "pow"):
            low, high = self.ranges[parts[0]]
            power = {"log": -0.5, "sqrt": 0.5}.get(name) or self.value(parts[1])
            if power is None:
                return low > 0
            is_real = low >= 0 or power % 1 == 0
            return is_real and (power >= 0 or not low <= 0 <= high)
        return name in ("dot", "select") or name in intervals.FORWARD

    def loosened(self) -> "Graph":
        """Return a copy to be read, whose ranges owe nothing to `tighten`."""
        loose = copy.copy(self)
        loose.ranges = ranges = self.ranges.copy()
        for k, node in enumerate(self.nodes):
            if node[0] != "const":
                ranges[k] = self.bounds[node[1]] if node[0] == "input" else loose._forward(node)
        return loose

    def narrow(self, k: int, bounds: Interval) -> bool:
        """Take in what else is known of a node, and return whether its range has about halved."""
        before = self.ranges[k]
        if bounds[0] <= before[0] and bounds[1] >= before[1]:
            return False
        low, high = meet(before, intervals.inwards(bounds) if self.whole[k] else bounds)
        if low > high:  # No point is feasible. That is for a solver to prove.
            return False
        self.ranges[k] = low, high
        has_new_end = math.isinf(before[0]) > math.isinf(low) or before[1] == math.inf > high
        return has_new_end or high - low < (before[1] - before[0]) / 2

    def tighten(self, limits: Mapping[int, Interval], margin: float) -> None:
        """Narrow all ranges to the points at which some nodes are within their limits.

        Each new end stays farther out by a ``margin``, relative to its size.
        """
        nodes, ranges = self.nodes, self.ranges
        order = [k for k in needed(nodes, [*limits]) if operands(nodes[k])]
        for k, bounds in limits.items():
            self.narrow(k, bounds)
        for _ in range(_SWEEPS):
            is_number, has_gained = set(limits), False  # Elsewhere a node may be NaN.
            for k in reversed(order):
                name, parts = nodes[k][0], operands(nodes[k])
                if k not in is_number or not (name == "dot" or name in intervals.BACKWARD):
                    continue
                given = [ranges[j] for j in parts]
                if name == "dot":
                    found: Sequence[Interval] = intervals.addends(ranges[k], given, nodes[k][2])
                else:
                    found = intervals.BACKWARD[name](ranges[k], *given)
                if name != "pow" or self.value(parts[1]) is not None:  # 1 ** NaN is 1.
                    is_number.update(parts)
                for j, bounds in zip(parts, found, strict=True):
                    has_gained |= (
                        self.narrow(j, intervals.widened(*bounds, margin))
                        and nodes[j][0] not in LINEAR
                    )
            for k, node in enumerate(nodes):
                if operands(node):
                    self.narrow(k, self._forward(node))
            if not has_gained:
                break


def _opened(bounds: Interval, first: bool, last: bool) -> Interval:
    """Leave out an interval's finite ends."""
    low, high = bounds
    return (
        math.nextafter(low, math.inf) if first and low > -math.inf else low,
        math.nextafter(high, -math.inf) if last and high < math.inf else high,
    )


def renamed(node: Node, names: Mapping[int, int] | Sequence[int]) -> Node:
    """Return an operation's node with other numbers for its operands."""
    if node[0] == "dot":
        return "dot", tuple(names[k] for k in node[1]), node[2]
    return node[0], *(names[k] for k in node[1:])
