"""From the nodes of a tape to a program: their order, their loops and their registers."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..plumbing.arrays import LANES, Reals
from .emitter import WIDTH
from .operations import OPCODES, OPERATIONS, REDUCTIONS
from .program import (
    CHUNK,
    FIRST_INPUT,
    ZERO,
    Header,
    Node,
    Piece,
    Program,
    instructions,
    needed,
    operands,
)

_COSTS = {name: operation.cost for name, operation in OPERATIONS.items()}
_WIDEST_TILE = 128
_TILE_FLOATS = 2**15  # A tile narrows until its registers are no more than this.


class _Loop(NamedTuple):
    reductions: list[int]
    body: list[int]
    inputs: list[int]


class _Assembler:
    def __init__(self, nodes: Sequence[Node], sampled: Mapping[int, int]) -> None:
        self.nodes, self.sampled = nodes, sampled
        self.splats = [0.0]
        self.work = self.chunks = 0
        self.bodies: list[Piece] = []

    def size(self, order: Iterable[int]) -> int:
        return sum(_COSTS.get(self.nodes[k][0], 1) for k in order)

    def splat(self, value: float = 0.0) -> int:
        self.splats.append(value)
        return -len(self.splats)

    def schedule(self, order: list[int]) -> list[Any]:
        """Gather reductions that do not wait for each other into one loop."""
        nodes, sampled = self.nodes, self.sampled
        if not sampled:
            return order
        depth: dict[int, int] = {}
        stages, groups = defaultdict(list), defaultdict(list)
        for k in order:
            depth[k] = max((depth.get(j, 0) for j in operands(nodes[k])), default=0)
            if nodes[k][0] in REDUCTIONS:
                depth[k] += 1
                groups[depth[k], sampled[nodes[k][1]]].append(k)
            elif k not in sampled:
                stages[depth[k]].append(k)
        steps: list[Any] = []
        for stage in range(max(depth.values(), default=0) + 1):
            for reductions in (group for key, group in groups.items() if key[0] == stage):
                inside = needed(nodes, [nodes[k][1] for k in reductions], sampled)
                outer = [k for k in inside if k not in sampled and nodes[k][0] != "const"]
                steps.append(_Loop(reductions, [k for k in inside if k in sampled], outer))
            steps += stages[stage]
        return steps

    def translate(self, steps: list[Any], places: dict[int, int], first: int) -> tuple[Any, int]:
        """Return the code of some steps and the registers that it takes, counting from ``first``.

        A step is a node, a loop, or a list of results to name after an "end".
        """
        nodes, code = self.nodes, []
        reads = [
            operands(nodes[step]) if type(step) is int else getattr(step, "inputs", step)
            for step in steps
        ]
        last = {k: position for position, read in enumerate(reads) for k in read}
        free: list[int] = []
        for position, (step, read) in enumerate(zip(steps, reads, strict=True)):
            sources = [places[k] for k in read]
            if type(step) is list:
                code += [OPCODES["end"], *sources]
            elif type(step) is _Loop:
                places.update((k, first + j) for j, k in enumerate(step.reductions))
                first += len(step.reductions)
                code += self.loop(step, places)
            for k in read:
                if last[k] == position and places[k] >= 0:
                    last[k] = -1
                    free.append(places[k])
            if type(step) is not int:
                continue
            node = nodes[step]
            if node[0] not in REDUCTIONS:
                places[step], first = (free.pop(), first) if free else (first, first + 1)
            if node[0] == "dot":
                sources = [len(sources), node[2], *sources]
            code += OPCODES[node[0]], places[step], *(sources or node[1:2])
        return code, first

    def loop(self, loop: _Loop, outer: dict[int, int]) -> list[int]:
        nodes, samples = self.nodes, self.sampled[loop.body[0]]
        places = {k: self.splat() for k in (*loop.inputs, *loop.reductions)}
        places |= {
            j: outer[j] for k in loop.body for j in operands(nodes[k]) if nodes[j][0] == "const"
        }
        body, registers = self.translate(sorted(loop.body + loop.reductions), places, 0)
        self.chunks = max(self.chunks, registers)
        self.work += samples * len(loop.body)
        body, address, anywhere = [*body, OPCODES["end"]], self.splat(), []
        for words in instructions(body, 0):
            anywhere += [*words[:2], 0] if words[0] == OPCODES["column"] else words
        piece = np.array([*anywhere, OPCODES["end"]], np.int32).tobytes()
        self.bodies.append(Piece(piece, ~address, self.size(loop.body)))
        code = [
            OPCODES["loop"],
            samples,
            len(loop.inputs),
            len(loop.reductions),
            len(body),
            address,
        ]
        for k in loop.inputs:
            code += outer[k], places[k]
        for k in loop.reductions:
            code += places[k], nodes[k][0] == "peak", outer[k]
        return code + body


def assemble(
    nodes: Sequence[Node],
    sampled: Mapping[int, int],
    data: Reals,
    constraints: Sequence[int],
    objective: Sequence[int],
    inequalities: int,
    switches: Sequence[int] = (),
) -> Program:
    """Return the program for a batch's rows and their guard, and for its objective and guard.

    ``sampled`` gives the number of samples of each node that varies with a column. The first item
    of ``data`` is overwritten. ``switches`` are constants that a routine will change.
    """
    assembler = _Assembler(nodes, sampled)
    genes: list[int] = []
    places, steps, done = {}, [], set()
    for results in (constraints, objective):
        order = []
        for k in needed(nodes, results):
            if k in done:
                continue
            name = nodes[k][0]
            if name == "const":
                places[k] = ZERO if repr(nodes[k][1]) == "0.0" else assembler.splat(nodes[k][1])
            elif name == "input":
                places[k] = FIRST_INPUT + len(genes)
                genes.append(nodes[k][1])
            else:
                order.append(k)
            if k not in sampled:
                done.add(k)
        steps += [*assembler.schedule(order), list(results)]
    body, registers = assembler.translate(steps, places, FIRST_INPUT + len(genes))
    tile = min(max(_TILE_FLOATS // registers // LANES, 1) * LANES, _WIDEST_TILE)
    start = -(-WIDTH * len(assembler.splats) // LANES) * LANES
    rows = len(constraints) - 1
    header = Header(tile, len(genes), rows, inequalities, start, start + registers * tile)
    code = np.array([*header, *genes, *body], np.int32)
    data[0] = len(data) - 1  # For lookups.
    return Program(
        code,
        np.array(assembler.splats),
        data,
        header.chunks + max(assembler.chunks * CHUNK, (rows + 2) * WIDTH),
        assembler.work + len(body) // 4,
        rows,
        assembler.bodies
        or [Piece(code.tobytes(), None, len(body) // 4 + rows + assembler.size(done))],
        [~places[k] for k in switches],
    )
