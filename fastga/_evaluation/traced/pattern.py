"""Which entries of a Jacobian can be nonzero, found with sets of bits in bounded memory."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.int64]
Graph = Mapping[int, Sequence[int]]  # The sources of each node, in the order of the tape.

_MOST_BITS = 2**30  # A pass over the graph holds a bit for each node and seed: 128 MB.
_MOST_ENTRIES = 200_000_000  # Each takes about 50 bytes while the sweeps are laid out.


class TooManyEntries(Exception):
    """The Jacobian would not fit into memory."""


def _spread(graph: Graph, seeds: Sequence[int], forward: bool) -> dict[int, int]:
    """Return for each node the seeds that reach it, with bit k for ``seeds[k]``."""
    reach = {seed: 1 << k for k, seed in enumerate(seeds)}
    for node in graph if forward else reversed([*graph]):
        if forward:
            bits = 0
            for source in graph[node]:
                bits |= reach.get(source, 0)
            reach[node] = bits
        elif bits := reach.get(node, 0):
            for source in graph[node]:
                reach[source] = reach.get(source, 0) | bits
    return reach


def _members(bits: int) -> Numbers:
    raw = np.frombuffer(bits.to_bytes(-(-bits.bit_length() // 8), "little"), np.uint8)
    return np.flatnonzero(np.unpackbits(raw, bitorder="little"))


class Pattern:
    """The compressed rows of a graph whose inputs are its first nodes."""

    def __init__(self, graph: Graph, inputs: int, outputs: Sequence[int]) -> None:
        self._graph, self._inputs, self._outputs = graph, range(inputs), outputs
        self._block = max(_MOST_BITS // (len(graph) + inputs + len(outputs)), 1)  # Seeds in a pass.
        # Whether sweeps from the inputs follow fewer edges than sweeps from the outputs.
        self.forward = self._work(True) < self._work(False)
        rows, columns = self._entries(inputs <= max(self._block, len(outputs)))
        self.counts = np.bincount(rows, minlength=len(outputs))
        self.columns = columns[np.argsort(rows, kind="stable")].astype(np.int64)

    def _ends(self, forward: bool) -> tuple[Sequence[int], Sequence[int]]:
        return (self._inputs, self._outputs) if forward else (self._outputs, self._inputs)

    def _work(self, forward: bool) -> int:
        """Return the edges that all sweeps follow, judged by as many seeds as one pass takes."""
        seeds, sinks = self._ends(forward)
        stride = -(-len(seeds) // self._block)
        reach = _spread(self._graph, seeds[::stride], forward)
        if stride * sum(reach.get(sink, 0).bit_count() for sink in sinks) > _MOST_ENTRIES:
            raise TooManyEntries
        edges = (reach.get(k, 0).bit_count() * len(own) for k, own in self._graph.items())
        return stride * sum(edges)

    def _entries(self, forward: bool) -> tuple[Numbers, Numbers]:
        """Return the rows and the columns. The columns of any one row ascend."""
        seeds, sinks = self._ends(forward)
        owners, members = [0], [np.empty(0, np.int64)]
        for first in range(0, len(seeds), self._block):
            reach = _spread(self._graph, seeds[first : first + self._block], forward)
            for k, sink in enumerate(sinks):
                if bits := reach.get(sink):
                    owners.append(k)
                    members.append(first + _members(bits))
        pairs = np.repeat(owners, [*map(len, members)]), np.concatenate(members)
        return pairs if forward else pairs[::-1]
