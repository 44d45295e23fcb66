"""A tape as a graph: without loops, and with fewer kinds of operation."""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..._evaluation.traced.tracing import Trace
from ...kernels.tape.program import needed
from ..base import Task, Unsupported
from .graph import Graph
from .tabulating import Tables
from .writing import Writer

_MOST_ITEMS = 2500  # Of a table. Each becomes a binary variable.


class Formulas(NamedTuple):
    """A problem: f and each row as a node, and the limits of the rows."""

    graph: Graph
    outputs: list[int]
    limits: list[tuple[float, float]]


def unroll(task: Task, trace: Trace) -> tuple[Formulas, list[int]]:
    """Return the problem, and the conditions under which Python may give it other values."""
    assert task.box is not None
    if task.permutations:
        raise Unsupported("a permutation")
    box, tape, data, graph = task.box, trace.tape, trace.program.data, Graph()
    for gene, (low, high) in enumerate(box.bounds.tolist()):
        numbers = box.choices.get(gene)
        whole = box.whole[gene] if numbers is None else not (numbers % 1).any()
        node = graph.variable((low, high), bool(whole))
        if numbers is not None:
            graph.choices[node] = sorted({*numbers.tolist()})
    writer, roots = Writer(graph), [*trace.outputs, *trace.departures]
    tables = Tables(trace, roots, writer)
    names: dict[int, list[int]] = {}  # A node for each sample, or a single one.
    for k in needed(tape.nodes, roots):
        name, *parts = tape.nodes[k]
        graph.origin = k
        if name == "input":
            names[k] = [graph.inputs[parts[0]]]
        elif name == "const":
            names[k] = [graph.constant(parts[0])]
        elif name == "column":
            names[k] = [*map(graph.constant, data[parts[0] :][: parts[1]].tolist())]
        elif name == "dot":
            weights = data[parts[1] :][: len(parts[0])].tolist()
            names[k] = [writer.dot([names[j][0] for j in parts[0]], weights)]
        elif name == "total":
            names[k] = [writer.dot(names[parts[0]], [1.0] * len(names[parts[0]]))]
        elif name == "peak":
            names[k] = [functools.reduce(functools.partial(writer.write, "max"), names[parts[0]])]
        elif name == "lookup":
            names[k] = [_look_up(writer, index, data) for index in names[parts[0]]]
        else:
            samples = range(tape.sampled.get(k, 1))
            names[k] = [
                writer.write(name, *(names[j][i % len(names[j])] for j in parts)) for i in samples
            ]
        names[k] = [tables.instead_of(k, names[k][0]), *names[k][1:]]
    band = -task.tolerance, task.tolerance
    limits = [(-math.inf, 0.0)] * task.inequalities + [band] * task.equalities
    departures = [names[k][0] for k in trace.departures if graph.value(names[k][0]) != 0]
    return Formulas(graph, [names[k][0] for k in trace.outputs], limits), departures


def _look_up(writer: Writer, index: int, data: np.ndarray) -> int:
    first, last = np.clip(writer.graph.ranges[index], 1, len(data) - 1).astype(int).tolist()
    if last - first >= _MOST_ITEMS:
        what = f"a table look-up that may reach more than {_MOST_ITEMS:,} items"
        raise Unsupported(what, writer.graph.origin)
    return writer.table(index, dict(enumerate(data[first : last + 1].tolist(), first)))
