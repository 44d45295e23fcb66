"""Machine code for a program without loops, or for the body of a loop.

Either keeps a vector in the processor's registers from its first instruction to its last.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .emitter import REALS, SHORTS, VECTOR, WIDTH, WORD, Emitter, Value
from .frame import Frame
from .linking import ENTRY, Linked
from .operations import NAMES, OPERATIONS, REDUCTIONS, add_excess, look_up
from .program import CHUNK, FIRST_INPUT, ZERO, Header, instructions

_CHEAP = 40  # An objective that costs less is computed at every point, which spares a branch.


class _Translator:
    """Turns instructions into values."""

    def __init__(self, out: Emitter, splats: Value, data: Value) -> None:
        self._out, self._splats, self._data = out, splats, data
        self.held: dict[int, Value] = {}  # For each register, its vector or where that is.

    def splat(self, operand: int) -> Value:
        return self._splats + ~operand * WIDTH

    def read(self, operand: int) -> Value:
        """Inputs and splats are loaded at each use, which spares registers."""
        held = self.splat(operand) if operand < 0 else self.held[operand]
        return held.load() if held.ir.type.is_pointer else held

    def do(self, name: str, target: int, rest: Sequence[int]) -> None:
        if name == "dot":
            value = self._out.value(-0.0, VECTOR)
            for place, operand in enumerate(rest[2:], rest[1]):
                value = value + self._data[place].splat() * self.read(operand)
        elif name == "lookup":
            value = look_up(self._data, self.read(*rest))
        else:
            value = OPERATIONS[name].emit(*map(self.read, rest))
        self.held[target] = value


class _Whole(Frame):
    def __init__(self, code: list[int], module: Any) -> None:
        super().__init__(module)
        self.words, self.at = code, len(Header._fields)
        self.header = Header(*code[: self.at])
        self.translator = _Translator(self, self.memory, self.data)
        self.finish(*self.loop(self.first, self.stop, WIDTH, self.points, self.nothing))

    def take(self, count: int) -> list[int]:
        self.at += count
        return self.words[self.at - count : self.at]

    def part(self, results: int, lanes: Value, guarded: Value) -> tuple[list[Value], Value]:
        """Return the results of the next part, and the guarded lanes with its own added."""
        for opcode, target, *rest in instructions(self.words, self.at):
            self.translator.do(NAMES[opcode], target, rest)
            self.at += 2 + len(rest)
        _, *named, guard = self.take(results + 2)
        if guard != ZERO:
            guarded = guarded | (lanes & self.translator.read(guard).truth())
        return [*map(self.translator.read, named)], guarded

    def next_cost(self) -> int:
        steps = instructions(self.words, self.at)
        return sum(getattr(OPERATIONS.get(NAMES[step[0]]), "cost", len(step)) for step in steps)

    def points(self, column: Value, guarded: Value) -> list[Value]:
        header, x = self.header, self.x + column
        for register, gene in enumerate(self.take(header.inputs), FIRST_INPUT):
            self.translator.held[register] = x + self.x_stride * gene
        # A ragged vector is written aside, and its live lanes are copied afterwards.
        ragged, live, aside = self.ragged(column), self.live(column), self.memory + header.chunks
        g, stride = ragged.choose(aside, self.g + column), ragged.choose(WIDTH, self.g_stride)

        rows, guarded = self.part(header.rows, live, guarded)
        total = self.value(0.0, VECTOR)
        for k, row in enumerate(rows):
            (g + stride * k).store(row)
            total = add_excess(total, row, k >= header.inequalities, self.tolerance)
        wanted = total <= self.level
        f = ragged.choose(aside + len(rows) * WIDTH, self.f + column)
        violation = ragged.choose(f + WIDTH, self.violation + column)
        violation.store(total)

        def objective() -> Value:
            (value,), now_guarded = self.part(1, live & wanted, guarded)
            f.store(wanted.choose(value, math.inf))
            return now_guarded

        def copy(row: Value) -> None:
            target = self.g + (row * self.g_stride + column)
            target.store_where((aside + row * WIDTH).load(), live)

        if self.next_cost() < _CHEAP:
            guarded = objective()
        else:
            f.store(total.like(math.inf))
            guarded = self.amend(wanted.any(), guarded, objective)
        with self.when(ragged):
            self.loop(0, len(rows), 1, copy)
            (self.f + column).store_where(f.load(), live)
            (self.violation + column).store_where(violation.load(), live)
        return [guarded]


class _Body(Emitter):
    """Goes over all samples, in the replay's order. The program's code says where columns are."""

    def __init__(self, code: list[int], module: Any) -> None:
        super().__init__(module, ENTRY, WORD, [SHORTS, REALS, REALS, WORD])
        body, splats, data, self.samples = self.parameters
        self.translator, self.steps = _Translator(self, splats, data), [*instructions(code, 0)]
        self.columns: list[Value] = []
        self.reductions: list[tuple[Callable[..., Value], float, int]] = []
        at = 0
        for opcode, target, *rest in self.steps:
            if NAMES[opcode] == "column":
                self.columns.append(data + body[at + 2])
            elif NAMES[opcode] in REDUCTIONS:
                self.reductions.append((*REDUCTIONS[NAMES[opcode]], target))
            at += 2 + len(rest)
        self.loop(0, self.samples, CHUNK, self.chunk)
        self.builder.ret(WORD(0))

    def chunk(self, first: Value) -> None:
        stop = (first + CHUNK < self.samples).choose(first + CHUNK, self.samples)
        neutrals = [self.value(neutral, VECTOR) for _, neutral, _ in self.reductions]
        totals = self.loop(first, stop, WIDTH, self.vector_at, *neutrals)
        for (combine, _, splat), total in zip(self.reductions, totals, strict=True):
            place = self.translator.splat(splat)
            place.store(combine(place.load(), total))

    def vector_at(self, sample: Value, *totals: Value) -> list[Value]:
        inside, columns = self.lanes_from(sample) < self.samples.splat(), iter(self.columns)
        following: list[Value] = []
        for opcode, target, *rest in self.steps:
            if NAMES[opcode] == "column":
                self.translator.held[target] = next(columns) + sample
            elif NAMES[opcode] in REDUCTIONS:
                combine, neutral, _ = self.reductions[len(following)]
                value = inside.choose(self.translator.read(*rest), neutral)
                following.append(combine(totals[len(following)], value))
            else:
                self.translator.do(NAMES[opcode], target, rest)
        return following


def _write(code: bytes, is_body: bool, module: Any) -> None:
    (_Body if is_body else _Whole)(np.frombuffer(code, np.int32).tolist(), module)


def machine_code(code: bytes, is_body: bool, keep: bool) -> Linked:
    """Compile a piece of a program. ``keep`` stores the result on disk."""
    return Linked(functools.partial(_write, code, is_body), code if keep else None)
