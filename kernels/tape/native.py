"""A program without loops as machine code, which keeps four points in the processor's registers."""

import functools
import itertools
import math
from typing import Any

from .emitter import VECTOR, WIDTH, Value
from .frame import Frame
from .linking import Linked
from .operations import NAMES, OPERATIONS, add_excess, look_up
from .program import FIRST_INPUT, Header, Program


class _Native(Frame):
    def __init__(self, program: Program, module: Any) -> None:
        super().__init__(module)
        self.words = iter(program.code.tolist())
        self.header = Header(*self.take(len(Header._fields)))
        self.finish(*self.loop(self.first, self.stop, WIDTH, self.points, self.nothing))

    def take(self, count: int) -> list[int]:
        return list(itertools.islice(self.words, count))

    def read(self, operand: int) -> Value:
        """Inputs and splats are loaded at each use, which spares registers."""
        if operand < 0:
            return (self.memory + ~operand * WIDTH).load()
        held = self.held[operand]
        return held.load() if held.ir.type.is_pointer else held

    def part(self, results: int) -> list[Value]:
        while (name := NAMES[next(self.words)]) != "end":
            target = next(self.words)
            if name == "dot":
                terms, start = self.take(2)
                value = self.value(-0.0, VECTOR)
                for k, operand in enumerate(self.take(terms)):
                    value = value + self.data[start + k].splat() * self.read(operand)
            elif name == "lookup":
                value = look_up(self.data, self.read(next(self.words)))
            else:
                operation = OPERATIONS[name]
                value = operation.emit(*map(self.read, self.take(operation.operands)))
            self.held[target] = value
        return list(map(self.read, self.take(results)))

    def points(self, column: Value, guarded: Value) -> list[Value]:
        header, x = self.header, self.x + column
        genes = enumerate(self.take(header.inputs), FIRST_INPUT)
        self.held = {register: x + self.x_stride * gene for register, gene in genes}
        # A ragged vector is written aside, and its live lanes are copied afterwards.
        ragged, live, aside = self.ragged(column), self.live(column), self.memory + header.chunks
        g, stride = ragged.choose(aside, self.g + column), ragged.choose(WIDTH, self.g_stride)

        *rows, guard = self.part(header.rows + 1)
        total = self.value(0.0, VECTOR)
        for k, row in enumerate(rows):
            (g + stride * k).store(row)
            total = add_excess(total, row, k >= header.inequalities, self.tolerance)
        wanted, guarded = live & (total <= self.level), guarded | (live & guard.truth())
        f = ragged.choose(aside + len(rows) * WIDTH, self.f + column)
        violation = ragged.choose(f + WIDTH, self.violation + column)
        violation.store(total)
        f.store(total.like(math.inf))

        def objective() -> Value:
            value, guard = self.part(2)
            f.store(wanted.choose(value, math.inf))
            return guarded | (wanted & guard.truth())

        def copy(row: Value) -> None:
            target = self.g + (row * self.g_stride + column)
            target.store_where((aside + row * WIDTH).load(), live)

        guarded = self.amend(wanted.any(), guarded, objective)
        with self.when(ragged):
            self.loop(0, len(rows), 1, copy)
            (self.f + column).store_where(f.load(), live)
            (self.violation + column).store_where(violation.load(), live)
        return [guarded]


def _write(program: Program, module: Any) -> None:
    _Native(program, module)


def machine_code(program: Program, keep: bool) -> Linked:
    """Compile a program. ``keep`` stores the result on disk."""
    return Linked(functools.partial(_write, program), program.code.tobytes() if keep else None)
