"""Awkward functions of one discrete variable, replaced by tables of their values.

That is exact, even where a formula passes through infinity or NaN, and it makes a tight model.
"""

from collections.abc import Sequence

import numpy as np

from ...kernels.tape.program import needed, operands
from . import intervals
from .graph import ROUNDINGS, Graph, renamed
from .model import Functions
from .writing import Writer

_MOST_VALUES = 64
_JUMPS = ROUNDINGS | {"fmod", "copysign"}
_KNOWN = {*intervals.FORWARD, "input", "const", "dot", "select"}
_NONE, _SEVERAL = -1, -2  # In place of the one variable that a node reads.


def tabulate(graph: Graph, roots: Sequence[int]) -> list[int]:
    """Return the same nodes, with tables for their largest such parts."""
    order = needed(graph.nodes, roots)
    reads, awkward = _survey(graph, order)
    outer = (k for k in order if reads[k] == _SEVERAL)
    tops = {*roots, *(j for k in outer for j in operands(graph.nodes[k]))} & awkward
    if not tops:
        return [*roots]
    writer, names = Writer(graph), {}
    for variable in sorted({reads[k] for k in tops}):
        own, values = sorted(k for k in tops if reads[k] == variable), _values(graph, variable)
        functions, point = Functions(graph, len(graph.inputs), own), np.zeros(len(graph.inputs))
        rows = [functions.values(point + value).tolist() for value in values]
        for k, column in zip(own, zip(*rows, strict=True), strict=True):
            graph.origin = graph.origins[k]
            names[k] = writer.table(variable, dict(zip(values, column, strict=True)))
    for k in order:
        graph.origin = graph.origins[k]
        parts = operands(graph.nodes[k]) if reads[k] == _SEVERAL else ()
        if any(names[j] != j for j in parts):
            name, *given = renamed(graph.nodes[k], names)
            names[k] = writer.dot(*given) if name == "dot" else writer.write(name, *given)
        names.setdefault(k, k)
    return [names[k] for k in roots]


def _values(graph: Graph, k: int) -> list[float]:
    """Return all that a variable can take, or none if they are too many."""
    low, high = graph.ranges[k]
    is_few = graph.whole[k] and high - low < _MOST_VALUES
    values = graph.choices.get(k) or (
        [*map(float, range(int(low), int(high) + 1))] if is_few else []
    )
    return values if len(values) <= _MOST_VALUES else []


def _survey(graph: Graph, order: Sequence[int]) -> tuple[dict[int, int], set[int]]:
    """Return the variable that each node reads, and the awkward ones among those of one."""
    reads: dict[int, int] = {}
    awkward: set[int] = set()
    for k in order:
        name, parts = graph.nodes[k][0], operands(graph.nodes[k])
        found = {reads[j] for j in parts} - {_NONE}
        if name == "input":
            reads[k] = k if _values(graph, k) else _SEVERAL
        elif len(found) > 1 or name not in _KNOWN:
            reads[k] = _SEVERAL
        else:
            reads[k] = found.pop() if found else _NONE
        is_awkward = name in _JUMPS or not graph.finite[k] or not awkward.isdisjoint(parts)
        if reads[k] >= 0 and is_awkward:
            awkward.add(k)
    return reads, awkward
