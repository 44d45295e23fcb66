"""From a tape to its sparse Jacobian: the pattern, the linear rows, and the graph to sweep."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...kernels.core.batch import new_batch
from ...kernels.core.derivatives import Derivatives
from ...kernels.plumbing.jit import address
from ...kernels.plumbing.references import pin
from ...kernels.tape.assembly import assemble
from ...kernels.tape.entry import Sweeps, sweep
from ...kernels.tape.program import needed, operands
from .calculus import SMOOTH, partials
from .routine import TapeRoutine
from .symbols.scalars import Scalar
from .tape.record import Tape

Numbers = NDArray[np.int64]


def _degrees(tape: Tape, order: Sequence[int]) -> dict[int, int]:
    """Return 0 for each node that is constant, 1 if it is affine in x, and otherwise 2."""
    degrees: dict[int, int] = {}
    for k in order:
        node = tape.nodes[k]
        name, given = node[0], [degrees[j] for j in operands(node)]
        if not any(given):
            degrees[k] = int(name == "input")
        elif name in ("add", "sub", "neg", "dot", "total") or (name == "div" and not given[1]):
            degrees[k] = max(given)
        else:
            degrees[k] = min(sum(given), 2) if name == "mul" else 2
    return degrees


def _members(bits: int) -> Numbers:
    raw = np.frombuffer(bits.to_bytes(-(-bits.bit_length() // 8), "little"), np.uint8)
    return np.flatnonzero(np.unpackbits(raw, bitorder="little"))


def _starts(counts: Any) -> Numbers:
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)


class Jacobian:
    """What the derivatives of all threads share. Building it adds nodes to the tape."""

    def __init__(self, tape: Tape, outputs: Sequence[int], keep: bool) -> None:
        self._genes, self._keep = len(tape.bounds), keep
        order = needed(tape.nodes, outputs)
        degrees = _degrees(tape, order)
        self._linear = np.array([degrees[k] < 2 for k in outputs])
        varying: dict[int, int] = {}  # The place among the partials of each that is a node.
        edges, inputs = self._edges(tape, order, degrees, varying)
        # Each output gets a node of its own, since two may be equal, or one may be an input.
        tops = range(order[-1] + self._genes + 1, order[-1] + self._genes + 1 + len(outputs))
        users = dict.fromkeys(inputs, 0)
        for row, (top, k) in enumerate(zip(tops, outputs, strict=True)):
            inputs[top], users[top] = inputs.get(k, 0), 1 << row
            if k in inputs:
                edges[top] = [k], [1.0], [-1]
        for k in reversed(edges):
            if used := users[k]:
                for source in edges[k][0]:
                    users[source] |= used
        edges = {k: own for k, own in edges.items() if users[k]}
        pattern = [_members(inputs[top]) for top in tops]
        self._starts = _starts([len(columns) for columns in pattern])
        self._columns = np.concatenate(pattern).astype(np.int64)
        forward, backward = (
            sum(reach[k].bit_count() * len(own[0]) for k, own in edges.items())
            for reach in (inputs, users)
        )
        self._graph = self._lay_out(edges, np.array(tops), len(varying), forward < backward)
        zero = tape.constant(0.0)
        self._program = assemble(
            tape.nodes, tape.sampled, tape.data(), [*varying, zero], [zero, zero], len(varying)
        )

    def _edges(self, tape: Tape, order: Sequence[int], degrees: Any, varying: Any) -> Any:
        """Return each node's sources, fixed partials and places of varying ones; and its inputs."""
        inputs = {gene: 1 << gene for gene in range(self._genes)}
        edges: dict[int, tuple[Any, Any, Any]] = {}
        for k in order:
            node = tape.nodes[k]
            if not degrees[k] or node[0] not in SMOOTH or k in tape.sampled:
                continue
            if node[0] == "dot":
                weights = tape.data()[node[2] :][: len(node[1])].tolist()
                pairs = [(j, w) for j, w in zip(node[1], weights, strict=True) if w and j in inputs]
            else:
                pairs = [pair for pair in partials(tape, k) if pair[0] in inputs]
            if pairs:
                inputs[k] = 0
                for source, _ in pairs:
                    inputs[k] |= inputs[source]
                edges[k] = (
                    [source for source, _ in pairs],
                    [0.0 if type(p) is Scalar else p for _, p in pairs],
                    [
                        varying.setdefault(p.node, len(varying)) if type(p) is Scalar else -1
                        for _, p in pairs
                    ],
                )
        return edges, inputs

    def _lay_out(self, edges: Any, tops: Numbers, varying: int, forward: bool) -> dict[str, Any]:
        tails = np.repeat(np.array([*edges], np.int64), [len(own[0]) for own in edges.values()])
        heads, fixed, places = (
            np.array([item for own in edges.values() for item in own[part]], kind)
            for part, kind in enumerate((np.int64, float, np.int64))
        )
        weights = np.where(places < 0, varying + np.arange(len(places)), places)
        seeds, sinks = np.repeat(tops, np.diff(self._starts)), self._columns
        used = np.zeros(tops[-1] + 1, np.int64)
        used[tails] = used[heads] = 1
        number, nodes = np.cumsum(used) - 1, int(used.sum())
        if forward:
            number, tails, heads, seeds, sinks = nodes - 1 - number, heads, tails, sinks, seeds
        by_tail, by_seed = (np.argsort(number[key], kind="stable") for key in (tails, seeds))
        reads = np.bincount(number[seeds], minlength=nodes)
        indices = {
            "edges": _starts(np.bincount(number[tails], minlength=nodes)),
            "heads": number[heads][by_tail],
            "weights": weights[by_tail],
            "seeds": np.flatnonzero(reads),
            "reads": _starts(reads[reads > 0]),
            "sinks": number[sinks][by_seed],
            "places": by_seed,
        }
        self._partials = np.concatenate([np.zeros(varying), fixed])
        return {name: array.astype(np.uint32) for name, array in indices.items()}

    def open(self) -> Derivatives:
        """Return derivatives with a workspace of their own."""
        routine, nodes = TapeRoutine(self._program, self._keep), len(self._graph["edges"])
        x, entries = np.zeros(self._genes), np.zeros(len(self._columns))
        state = Sweeps(
            evaluate=routine.address,
            runner=routine.context,
            batch=new_batch(self._genes, 1, self._program.rows, 0, 0.0),
            x=x,
            entries=entries,
            partials=self._partials.copy(),
            sums=np.zeros(nodes),
            waiting=np.zeros(nodes // 64 + 1, np.uint64),
            **self._graph,
        )
        shared = self._starts.copy(), self._columns.copy(), self._linear.copy()
        return Derivatives(address(sweep, state), pin(state), x, entries, *shared)
