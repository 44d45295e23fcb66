"""From a tape to its sparse Jacobian: the pattern, the linear rows, and the graph to sweep."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...kernels.core.batch import Batch, new_batch
from ...kernels.core.derivatives import Derivatives
from ...kernels.core.driver import already_evaluated
from ...kernels.plumbing.arrays import Reals
from ...kernels.plumbing.jit import address
from ...kernels.plumbing.references import pin
from ...kernels.sparse.exact import update_entries
from ...kernels.tape.assembly import assemble
from ...kernels.tape.entry import Sweeps, sweep
from ...kernels.tape.program import needed, operands
from .calculus import SMOOTH, partials
from .pattern import Numbers, Pattern, TooManyEntries
from .rounding import Rounding
from .routine import TapeRoutine
from .symbols.scalars import Scalar
from .tape.record import Tape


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
        edges = self._edges(tape, order, degrees, varying)
        # Each output gets a node of its own, since two may be equal, or one may be an input.
        tops = range(order[-1] + self._genes + 1, order[-1] + self._genes + 1 + len(outputs))
        for top, k in zip(tops, outputs, strict=True):
            if k < self._genes or k in edges:
                edges[top] = [k], [1.0], [-1]
        used = set(tops)
        for k in reversed(edges):
            if k in used:
                used.update(edges[k][0])
        edges = {k: own for k, own in edges.items() if k in used}
        try:
            pattern = Pattern({k: own[0] for k, own in edges.items()}, self._genes, tops)
        except TooManyEntries:
            self._graph = {}
            return
        self._starts, self._columns = _starts(pattern.counts), pattern.columns
        self._graph = self._lay_out(edges, np.array(tops), len(varying), pattern.forward)
        self._errors = np.empty(0), np.empty(0)
        if self._linear.all():
            self._errors = self._bound_errors(tape, Rounding(tape, order, degrees), edges, outputs)
        zero = tape.constant(0.0)
        self._program = assemble(
            tape.nodes, tape.sampled, tape.data(), [*varying, zero], [zero, zero], len(varying)
        )

    def _edges(self, tape: Tape, order: Sequence[int], degrees: Any, varying: Any) -> Any:
        """Return each node's sources, fixed partials and places of varying ones."""
        moving = set(range(self._genes))  # The nodes that have a slope.
        edges: dict[int, tuple[Any, Any, Any]] = {}
        for k in order:
            node = tape.nodes[k]
            if not degrees[k] or node[0] not in SMOOTH or k in tape.sampled:
                continue
            if node[0] == "dot":
                weights = tape.data()[node[2] :][: len(node[1])].tolist()
                pairs = [(j, w) for j, w in zip(node[1], weights, strict=True) if w and j in moving]
            else:
                pairs = [pair for pair in partials(tape, k) if pair[0] in moving]
            if pairs:
                moving.add(k)
                edges[k] = (
                    [source for source, _ in pairs],
                    [0.0 if type(p) is Scalar else p for _, p in pairs],
                    [
                        varying.setdefault(p.node, len(varying)) if type(p) is Scalar else -1
                        for _, p in pairs
                    ],
                )
        return edges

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

    def _bound_errors(
        self, tape: Tape, rounding: Rounding, edges: Any, outputs: Sequence[int]
    ) -> tuple[Reals, Reals]:
        """Return the ``entry_errors`` and ``offset_errors`` of `Derivatives`."""
        sizes = np.abs(self._partials)
        at = len(sizes)
        for k, (sources, _, places) in reversed(edges.items()):
            at -= len(sources)
            if k < len(rounding.sizes) and tape.nodes[k][0] == "total":
                slopes = rounding.through_loop(k)
                for edge, (source, place) in enumerate(zip(sources, places, strict=True), at):
                    place = edge if place < 0 else place  # Several loops may share a partial.
                    sizes[place] = np.maximum(sizes[place], slopes.get(source, math.nan))
            elif max(places) >= 0:
                sizes[max(places)] = math.nan
        batch = new_batch(self._genes, 1, 0, 0, 0.0)
        state = self._sweeps(address(already_evaluated, 0, batch, 0, 0), 0, batch, sizes)
        context = pin(state)
        update_entries(address(sweep, state), int(context))
        shares = rounding.shares[[*outputs]]
        entry_errors = np.repeat(shares, np.diff(self._starts)) * state.entries
        return entry_errors, shares * rounding.sizes[[*outputs]]

    def _sweeps(self, evaluate: int, runner: int, batch: Batch, partials: Reals) -> Sweeps:
        nodes = len(self._graph["edges"])
        return Sweeps(
            evaluate=evaluate,
            runner=runner,
            batch=batch,
            x=np.zeros(self._genes),
            entries=np.zeros(len(self._columns)),
            partials=partials,
            sums=np.zeros(nodes),
            waiting=np.zeros(nodes // 64 + 1, np.uint64),
            **self._graph,
        )

    def open(self) -> Derivatives | None:
        """Return derivatives with a workspace of their own, unless they have too many entries."""
        if not self._graph:
            return None
        routine = TapeRoutine(self._program, self._keep)
        batch = new_batch(self._genes, 1, self._program.rows, 0, 0.0)
        state = self._sweeps(routine.address, routine.context, batch, self._partials.copy())
        shared = self._starts.copy(), self._columns.copy(), self._linear.copy(), *self._errors
        return Derivatives(address(sweep, state), pin(state), state.x, state.entries, *shared)
