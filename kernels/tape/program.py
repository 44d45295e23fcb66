"""The nodes of a tape, and the instructions that compute some of them.

A node is a tuple of a name and the numbers of earlier nodes, but for these:

    ("input", gene)
    ("const", value)
    ("dot", nodes, start)       the nodes times the weights at data[start:], added in order
    ("column", start, length)   each sample of data[start:][:length] in turn
    ("total" or "peak", node)   the sum or the maximum over the samples of a node that reads columns

A program's code is a list of integers: a header, the genes that it reads, and then twice (for the
constraints and for the objective) instructions, "end", the results and a guard. An instruction is
an opcode, a target and operands. Operand k >= 0 is a register, which has a lane for each point of
a tile, and operand ~k is splat k, one vector of equal numbers. The other formats are:

    dot, target, count, start, *operands
    column, target, start
    total or peak, splat, operand
    loop, samples, inputs, outputs, length of the body, splat with the address of its code or 0,
        *(operand, splat), *(splat, whether a peak, target), *body, end

A loop runs once for each point, with a lane for each sample of a chunk.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..plumbing.arrays import Reals, aligned
from .emitter import WIDTH
from .operations import NAMES, OPERATIONS

Node = tuple[Any, ...]
LEAVES = frozenset(("input", "const", "column"))
CHUNK = 256  # Samples that a loop takes at a time.
WANTED, VIOLATION, FIRST_INPUT = range(3)  # Registers with a fixed use.
ZERO = ~0  # The splat that always holds 0, as the guard of code that has none.


class Header(NamedTuple):
    """The start of a program's code. Places count floats from the start of its memory."""

    tile: int  # Lanes of a register.
    inputs: int
    rows: int
    inequalities: int
    registers: int  # Their place, after the splats.
    chunks: int  # The place of the registers of loops.


class Piece(NamedTuple):
    """What can become machine code: a whole program without loops, or else a loop's body."""

    code: bytes  # Without the places of columns, so that it serves data of any length.
    splat: int | None  # Where a body's address goes.
    size: int  # Roughly, the instructions of its machine code.


class Program(NamedTuple):
    """Instructions, and the numbers that they read. Other numbers leave the code as it is."""

    code: NDArray[np.int32]
    splats: Reals
    data: Reals
    floats: int  # The size of its memory.
    work: int  # Operations for one point.
    rows: int
    pieces: list[Piece]
    switches: list[int]  # The splats of some constants.

    def new_memory(self) -> Reals:
        """Return a workspace for one thread."""
        memory = aligned(self.floats)
        memory[: WIDTH * len(self.splats)].reshape(-1, WIDTH)[:] = self.splats[:, None]
        return memory


def operands(node: Node) -> Sequence[int]:
    """Return the nodes that a node reads."""
    name = node[0]
    return () if name in LEAVES else node[1] if name == "dot" else node[1:]


def instructions(code: list[int], at: int) -> Iterator[list[int]]:
    """Yield the words of each instruction up to the next "end". None may be a loop."""
    while (name := NAMES[code[at]]) != "end":
        count = 2 + code[at + 2] if name == "dot" else 1
        length = 2 + (OPERATIONS[name].operands if name in OPERATIONS else count)
        yield code[at : at + length]
        at += length


def needed(nodes: Sequence[Node], results: Sequence[int], within: Any = None) -> list[int]:
    """Return in order the nodes behind some results. Only those ``within`` are followed."""
    found, fresh = set(results), set(results)
    while fresh:
        reached: set[int] = set()
        for k in fresh:
            if within is None or k in within:
                reached.update(operands(nodes[k]))
        fresh = reached - found
        found |= fresh
    return sorted(found)
