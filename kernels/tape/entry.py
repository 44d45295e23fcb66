"""The kernels through which methods reach a program and its derivatives."""

from typing import Any, NamedTuple

import llvmlite.ir as llvm
import numpy as np
from numba.extending import intrinsic
from numpy.typing import NDArray

from ..core.batch import Batch
from ..plumbing.arrays import Indices, Reals, Words
from ..plumbing.internals import cgutils, leading_zeros, types
from ..plumbing.jit import invoke, kernel
from ..plumbing.references import by_reference


@by_reference
class Runner(NamedTuple):
    """A program with one thread's memory."""

    target: NDArray[np.int64]  # (1,) The address of the replay, or of the program's machine code.
    memory: Reals
    data: Reals
    code: NDArray[np.int32]


@intrinsic
def _call(typing_context: Any, target: Any, *arguments: Any) -> Any:
    """Call a C function that returns a word. An array is passed as a pointer to its items."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        passed = [
            context.make_array(kind)(context, builder, value).data
            if isinstance(kind, types.Array)
            else value
            for kind, value in zip(arguments, cgutils.unpack_tuple(builder, values[1]), strict=True)
        ]
        function = llvm.FunctionType(llvm.IntType(64), [value.type for value in passed])
        return builder.call(builder.inttoptr(values[0], function.as_pointer()), passed)

    return types.int64(types.int64, types.StarArgTuple(arguments)), generate


@kernel
def run(runner: Runner, batch: Batch, start: int, stop: int) -> None:
    """Evaluate columns of a batch, with the arguments of `frame.Frame`."""
    x, g = batch.x, batch.g
    if _call(
        runner.target[0], x, g, batch.f, batch.violation, runner.memory, runner.data, runner.code,
        x.shape[1], g.shape[1], start, stop, batch.request[0].level, batch.tolerance,
    ):  # fmt: skip
        raise ArithmeticError("the tape leaves this point to Python")


@by_reference
class Sweeps(NamedTuple):
    """A tape as a graph whose edges carry partial derivatives, and lead to lower nodes.

    A sweep pushes 1 from a seed down the edges. From each output, that is reverse mode. From each
    input, with the graph turned round, it is forward mode.
    """

    evaluate: int  # The address of `run`,
    runner: int  # and its state for the program whose rows are the partials that vary.
    batch: Batch
    x: Reals
    entries: Reals
    partials: Reals  # Those that vary come first.
    edges: Indices  # (nodes + 1,) Where each node's edges begin.
    heads: Indices  # For each edge, the node that it leads to,
    weights: Indices  # and its partial.
    seeds: Indices
    reads: Indices  # (seeds + 1,) Where each sweep's results begin.
    sinks: Indices  # For each result, its node, which has no edges,
    places: Indices  # and its place among the entries.
    sums: Reals  # (nodes,) All 0 between sweeps,
    waiting: Words  # as are these bits, one for each node that a sweep has reached.


@kernel
def sweep(state: Sweeps) -> None:
    """Overwrite the entries that the sweeps reach."""
    batch, sums, waiting, partials = state.batch, state.sums, state.waiting, state.partials
    one, six, low = np.uint64(1), np.uint64(6), np.uint64(63)
    for gene in range(len(state.x)):
        batch.x[gene, 0] = state.x[gene]
    invoke(state.evaluate, state.runner, batch, 0, 1)
    for k in range(batch.g.shape[0]):
        partials[k] = batch.g[k, 0]
    for k in range(len(state.seeds)):
        seed = np.uint64(state.seeds[k])
        sums[seed], waiting[seed >> six] = 1.0, one << (seed & low)
        for word in range(np.int64(seed >> six), -1, -1):
            while waiting[np.uint64(word)]:
                bit = low - leading_zeros(waiting[np.uint64(word)])
                waiting[np.uint64(word)] ^= one << bit
                node = (np.uint64(word) << six) | bit
                total = sums[node]
                for edge in range(state.edges[node], state.edges[node + one]):
                    sums[node] = 0.0
                    partial, head = partials[state.weights[edge]], np.uint64(state.heads[edge])
                    if partial != 0.0 and total != 0.0:  # A side not taken may hold NaN.
                        sums[head] += total * partial
                        waiting[head >> six] |= one << (head & low)
        for j in range(state.reads[k], state.reads[k + 1]):
            state.entries[state.places[j]] = sums[state.sinks[j]]
            sums[state.sinks[j]] = 0.0
