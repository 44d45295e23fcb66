"""Awkward functions of one discrete variable, replaced by tables of their values.

Awkward ones jump, or may not be finite. The values come from the problem's own tape, so they are
right even where a last digit decides a jump, or a formula passes through infinity.
"""

from collections.abc import Sequence

import numpy as np

from ..._evaluation.traced.routine import TapeRoutine
from ..._evaluation.traced.tracing import Trace
from ...kernels.core.batch import new_batch
from ...kernels.tape.assembly import assemble
from ...kernels.tape.program import needed, operands
from .graph import ROUNDINGS
from .writing import Writer

_MOST_VALUES = 64
_JUMPS = ROUNDINGS | {"fmod", "copysign"}
_NONE, _SEVERAL = -1, -2  # In place of the one variable that a node reads.


class Tables:
    """Follows the unrolling of a tape. Its nodes are the tape's."""

    def __init__(self, trace: Trace, roots: Sequence[int], writer: Writer) -> None:
        self._trace, self._writer, self._graph = trace, writer, writer.graph
        nodes, order = trace.tape.nodes, needed(trace.tape.nodes, roots)
        self._reads = reads = dict[int, int]()
        for k in order:
            found = {reads[j] for j in operands(nodes[k])} - {_NONE}
            if nodes[k][0] == "input":
                reads[k] = k if self._values(k) else _SEVERAL
            elif len(found) > 1 or k in trace.tape.sampled:
                reads[k] = _SEVERAL
            else:
                reads[k] = found.pop() if found else _NONE
        outer = (j for k in order if reads[k] == _SEVERAL for j in operands(nodes[k]))
        self._largest = {k for k in (*roots, *outer) if reads[k] >= 0}
        self._awkward: set[int] = set()
        self._tables: dict[int, dict[float, float]] = {}

    def _values(self, gene: int) -> list[float]:
        """Return all that a variable can take, or none if they are too many."""
        graph = self._graph
        k = graph.inputs[gene]
        low, high = graph.ranges[k]
        if k in graph.choices:
            return graph.choices[k] if len(graph.choices[k]) <= _MOST_VALUES else []
        is_few = graph.whole[k] and high - low < _MOST_VALUES
        return [*map(float, range(int(low), int(high) + 1))] if is_few else []

    def instead_of(self, k: int, written: int) -> int:
        """Return the graph's node for one of the tape's: the one that was written, or a table."""
        graph, node, gene = self._graph, self._trace.tape.nodes[k], self._reads[k]
        is_inherited = not self._awkward.isdisjoint(operands(node))
        if gene >= 0 and (is_inherited or node[0] in _JUMPS or not graph.finite[written]):
            self._awkward.add(k)
        if k not in self._largest or k not in self._awkward or graph.has_foreign(written):
            return written
        if k not in self._tables:
            self._evaluate(gene)
        return self._writer.table(graph.inputs[gene], self._tables[k])

    def _evaluate(self, gene: int) -> None:
        tape, values = self._trace.tape, self._values(gene)
        own = sorted(k for k in self._largest if self._reads[k] == gene)
        nodes = [*tape.nodes[: own[-1] + 1], ("const", 0.0)]
        zero, data = len(nodes) - 1, self._trace.program.data
        program = assemble(nodes, {}, data, [*own, zero], [zero, zero], len(own))
        batch = new_batch(len(tape.bounds), len(values), len(own), 0, 0.0)
        batch.x[gene, : len(values)] = np.array(values)
        TapeRoutine(program)(batch, 0, len(values))
        for k, row in zip(own, batch.g.tolist(), strict=True):
            self._tables[k] = dict(zip(values, row, strict=False))
