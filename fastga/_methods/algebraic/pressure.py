"""In which directions the objective and the rows would like each node's value to go.

A node that is pressed only down needs no upper limit to keep it at its true value.
"""

import collections
import math
from collections.abc import Sequence

from ...kernels.tape.program import needed, operands
from .graph import Graph
from .intervals import Interval, difference

DOWN, UP = 1, 2  # Bits.
_RISING = frozenset(("max", "min", "log", "sqrt"))
_POSITIVE, _EITHER = (1.0, 1.0), (-1.0, 1.0)


def pressures(graph: Graph, outputs: Sequence[int], limits: Sequence[Interval]) -> dict[int, int]:
    """Return the directions of each node. The first output is the objective."""
    pressed = collections.defaultdict(int, {outputs[0]: DOWN})
    for k, (low, _) in zip(outputs[1:], limits, strict=True):
        pressed[k] |= DOWN | (UP if low > -math.inf else 0)
    for k in reversed(needed(graph.nodes, outputs)):
        same = pressed[k]
        opposite = (UP if same & DOWN else 0) | (DOWN if same & UP else 0)
        for j, (low, high) in _slopes(graph, k):
            pressed[j] |= (same if high > 0 else 0) | (opposite if low < 0 else 0)
    return pressed


def _slopes(graph: Graph, k: int) -> list[tuple[int, Interval]]:
    """Return a node's operands, each with a range that has the signs of its slope."""
    name, parts, ranges = graph.nodes[k][0], operands(graph.nodes[k]), graph.ranges
    if terms := graph.linear_terms(k):
        return [(j, (weight, weight)) for j, weight in terms]
    if name == "mul":
        return [(parts[0], ranges[parts[1]]), (parts[1], ranges[parts[0]])]
    if name in ("square", "abs"):
        return [(parts[0], ranges[parts[0]])]
    if name == "div" and ranges[parts[1]][0] > 0:
        return [(parts[0], _POSITIVE), (parts[1], difference((0.0, 0.0), ranges[parts[0]]))]
    if name == "select":
        return [*zip(parts, (_EITHER, _POSITIVE, _POSITIVE), strict=True)]
    # A solver could hide outside an operation's domain.
    is_rising = name == "exp" or (name in _RISING and graph.finite[k])
    return [(j, _POSITIVE if is_rising else _EITHER) for j in parts]
