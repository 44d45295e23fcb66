"""Parts of rows that are convex as a whole though their terms are not, such as a quadratic form.

Convexity is judged from samples. That is no proof, and the outer approximation claims none.
"""

from collections.abc import Sequence

import numpy as np

from ...kernels.plumbing.arrays import Reals
from ...kernels.tape.program import needed, operands
from ..algebraic.graph import Graph
from ..algebraic.model import Functions, Model
from ..structured.matrix import Mask
from ..structured.space import closed, differentiate

Terms = dict[int, float]  # Nodes and their weights.

_SAMPLES = 24
_KEPT = 0.7  # Every other sample keeps this share of the variables of the one before.
_REACH = 10.0  # An open side is sampled up to this many times the other's magnitude, or 1.
_SLACK = 1e-9  # Relative. By so much a tangent may be above a convex function.
_SHORT_NORM = 3  # A root or logarithm of more terms does better with cuts on each term.


def set_apart(model: Model) -> list[tuple[int, list[int]]]:
    """Return each output as the node of its rest, and a "block" node for each convex part."""
    graph = model.graph
    is_one_sided = [True, *(low == -np.inf for low, _ in model.limits)]
    groups = _groups(graph, model.outputs)
    found = [(row, terms) for row, own in enumerate(groups) if is_one_sided[row] for terms in own]
    nodes = [graph.add("block", graph.combination(terms.items())) for _, terms in found]
    parts: list[tuple[int, list[int]]] = [(k, []) for k in model.outputs]
    for (row, terms), node, is_convex in zip(found, nodes, _look_convex(graph, nodes), strict=True):
        if is_convex:
            weights, constant = graph.flattened(parts[row][0])
            rest = graph.combination(
                ((k, w) for k, w in weights.items() if k not in terms), constant
            )
            parts[row] = rest, [*parts[row][1], node]
    return parts


def _groups(graph: Graph, rows: Sequence[int]) -> list[list[Terms]]:
    """Return for each row the groups of terms that share variables, if they may be worth a block.

    Products of binaries alone are better made linear.
    """
    reads: dict[int, int] = {}  # A bit for each variable.
    mixed: set[int] = set()  # Nodes with a product behind them.
    unbinary: set[int] = set()  # Those that are no polynomial in binaries.
    for k in needed(graph.nodes, rows):
        (name, *given), parts = graph.nodes[k], operands(graph.nodes[k])
        reads[k] = 1 << given[0] if name == "input" else 0
        for j in parts:
            reads[k] |= reads[j]
        is_product = name in ("mul", "div", "pow") and all(reads[j] for j in parts)
        if is_product or _is_short_norm(graph, k) or not mixed.isdisjoint(parts):
            mixed.add(k)
        is_polynomial = name in ("const", "mul", "square") or graph.linear_terms(k)
        if not (
            graph.is_binary(k) if name == "input" else is_polynomial and unbinary.isdisjoint(parts)
        ):
            unbinary.add(k)
    found = []
    for row in rows:
        groups: dict[int, Terms] = {}  # By the variables that they read.
        for k, weight in graph.flattened(row)[0].items():
            if graph.nodes[k][0] != "input":
                touched = sorted(
                    (bits for bits in groups if bits & reads[k]), key=lambda b: len(groups[b])
                )
                bits, terms = reads[k] | sum(touched), groups.pop(touched.pop()) if touched else {}
                for other in touched:
                    terms |= groups.pop(other)
                terms[k] = weight
                groups[bits] = terms
        found.append(
            [t for t in groups.values() if not (mixed.isdisjoint(t) or unbinary.isdisjoint(t))]
        )
    return found


def _is_short_norm(graph: Graph, k: int) -> bool:
    if graph.nodes[k][0] not in ("sqrt", "log"):
        return False
    terms = graph.flattened(graph.nodes[k][1])[0]
    return 0 < sum(graph.nodes[j][0] != "input" for j in terms) <= _SHORT_NORM


def _look_convex(graph: Graph, nodes: Sequence[int]) -> Mask:
    """Return whether each node stays above its tangents, at some samples."""
    functions, convex = Functions(graph, len(graph.inputs), nodes), np.ones(len(nodes), np.bool_)
    if not nodes or functions.derivatives is None:
        return ~convex
    points = _samples(np.array([graph.ranges[k] for k in graph.inputs]))
    values = np.array([functions.values(x) for x in points])
    for x, here in zip(points, values, strict=True):
        slopes = differentiate(functions.derivatives, x)
        tangents = np.array([here + slopes.times(y - x) for y in points])
        slack = _SLACK * (np.abs(values) + np.abs(tangents) + np.abs(here))
        convex &= ~(tangents > values + slack).any(axis=0)
    return convex & (np.isfinite(values).mean(axis=0) > 1 / 4)


def _samples(ranges: Reals) -> Reals:
    rng, centre = np.random.default_rng(0), np.clip(0.0, *ranges.T)
    reach = _REACH * np.maximum(np.abs(centre), 1.0)
    low, high = closed(ranges[:, 0], ranges[:, 1], centre, reach)
    points = low + rng.random((_SAMPLES, len(low))) * (high - low)
    points[1::2] = np.where(rng.random(points[1::2].shape) < _KEPT, points[::2], points[1::2])
    return points
