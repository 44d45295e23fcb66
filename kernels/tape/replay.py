"""The interpreter of programs. It does each instruction for a whole tile of points."""

import functools
import math
import operator
from collections.abc import Callable
from typing import Any

from .arithmetic import Arithmetic, Registers
from .emitter import REALS, SHORTS, VECTOR, WIDTH, WORD, Emitter, Value
from .frame import Frame
from .linking import Linked
from .operations import OPCODES, add_excess, larger
from .program import CHUNK, FIRST_INPUT, VIOLATION, WANTED, Header


class _Part(Emitter):
    """Does instructions and loops up to an end, and returns what follows it."""

    def __init__(self, module: Any) -> None:
        super().__init__(module, "part", SHORTS, [SHORTS, *[REALS] * 4, WORD, WORD])
        self.function.linkage = "internal"
        first, splats, rows, self.chunks, self.data, pitch, self.count = self.parameters
        self.registers, zero = Registers(splats, rows, pitch), self.value(0, WORD)

        def arithmetic(at: Value) -> Value:
            return self.call(
                "arithmetic", SHORTS, at, splats, rows, self.data, pitch, self.count, zero
            )

        (end,) = self.repeat(
            lambda at: at[0].equals(OPCODES["loop"]),
            lambda at: [arithmetic(self.sample_loop(at))],
            arithmetic(first),
        )
        self.builder.ret((end + 1).ir)

    def sample_loop(self, at: Value) -> Value:
        registers, samples, inputs = self.registers, at[1], at + 6
        outputs = inputs + 2 * at[2]
        body, full = outputs + 3 * at[3], self.value(CHUNK, WORD)
        address = registers.splat(at[5])[0].cast("bitcast", WORD)

        def chunk(sample: Value) -> None:
            count = (samples - sample < CHUNK).choose(samples - sample, full)
            memory = registers.splats, self.chunks, self.data
            self.call("arithmetic", SHORTS, body, *memory, full, count, sample)

        def clear(k: Value) -> None:
            neutral = outputs[k + 1].differs(0).choose(-math.inf, 0.0)
            registers.splat(outputs[k]).store(neutral)

        def point(lane: Value) -> None:
            def hand_in(k: Value) -> None:
                registers.splat(inputs[k + 1]).store(registers.row(inputs[k])[lane].splat())

            def hand_out(k: Value) -> None:
                lanes = [registers.splat(outputs[k])[j] for j in range(WIDTH)]
                peak, total = (functools.reduce(how, lanes) for how in (larger, operator.add))
                registers.row(outputs[k + 2])[lane] = outputs[k + 1].differs(0).choose(peak, total)

            with self.when(registers.row(WANTED)[lane].truth()):
                self.loop(0, 2 * at[2], 2, hand_in)
                self.loop(0, 3 * at[3], 3, clear)
                with self.builder.if_else(address.differs(0).ir) as (compiled, replayed):
                    with compiled:
                        self.call(address, WORD, body, registers.splats, self.data, samples)
                    with replayed:
                        self.loop(0, samples, CHUNK, chunk)
                self.loop(0, 3 * at[3], 3, hand_out)

        self.loop(0, self.count, 1, point)
        return body + at[4]


class _Replay(Frame):
    def __init__(self, module: Any) -> None:
        super().__init__(module)
        self.header: Any = Header(*(self.code[k] for k in range(len(Header._fields))))  # type: ignore[arg-type]
        rows = self.memory + self.header.registers
        self.registers = Registers(self.memory, rows, self.header.tile)
        self.finish(*self.loop(self.first, self.stop, self.header.tile, self.tile, self.nothing))

    def tile(self, first: Value, guarded: Value) -> list[Value]:
        header, registers = self.header, self.registers
        count = (self.stop - first < header.tile).choose(self.stop - first, header.tile)
        wanted, violation = registers.row(WANTED), registers.row(VIOLATION)
        genes = self.code + len(header)

        def lanes(body: Callable[..., Any], *state: Value) -> list[Value]:
            return self.loop(0, count, WIDTH, body, *state)

        def part(at: Value) -> Value:
            memory = self.memory, registers.rows, self.memory + header.chunks, self.data
            return self.call("part", SHORTS, at, *memory, header.tile, count)

        def put(row: Value, lane: Value, vector: Value) -> None:
            column, ragged = first + lane, self.ragged(first + lane)
            with self.builder.if_else(ragged.ir, likely=False) as (some, every):
                with some:
                    (row + column).store_where(vector, self.live(column))
                with every:
                    (row + column).store(vector)

        def guard(operand: Value, guarded: Value) -> Value:
            read = registers.reader(operand)
            return lanes(
                lambda j, seen: [seen | (read(j).truth() & (wanted + j).load().truth())], guarded
            )[0]

        def begin(lane: Value) -> None:
            (wanted + lane).store(self.live(first + lane).number())
            (violation + lane).store(self.value(0.0, VECTOR))

        def load(k: Value) -> None:
            source, target = (
                self.x + (genes[k] * self.x_stride + first),
                registers.row(k + FIRST_INPUT),
            )
            lanes(lambda lane: (target + lane).store((source + lane).load()))

        def store(equality: bool, row: Value) -> None:
            read, target = registers.reader(results[row]), self.g + row * self.g_stride

            def one(lane: Value) -> None:
                value, total = read(lane), violation + lane
                total.store(add_excess(total.load(), value, equality, self.tolerance))
                put(target, lane, value)

            lanes(one)

        def gate(lane: Value, seen: Value) -> list[Value]:
            total = (violation + lane).load()
            passes = (wanted + lane).load().truth() & (total <= self.level)
            (wanted + lane).store(passes.number())
            put(self.violation, lane, total)
            put(self.f, lane, total.like(math.inf))
            return [seen | passes]

        def objective() -> Value:
            ends = part(results + (header.rows + 1))
            read = registers.reader(ends[0])
            lanes(lambda j: put(self.f, j, (wanted + j).load().truth().choose(read(j), math.inf)))
            return guard(ends[1], guarded)

        lanes(begin)
        self.loop(0, header.inputs, 1, load)
        results = part(genes + header.inputs)
        self.loop(0, header.inequalities, 1, functools.partial(store, False))
        self.loop(header.inequalities, header.rows, 1, functools.partial(store, True))
        guarded = guard(results[header.rows], guarded)
        return [self.amend(lanes(gate, self.nothing)[0].any(), guarded, objective)]


def _write(module: Any) -> None:
    for function in (Arithmetic, _Part, _Replay):
        function(module)


_linked: list[Linked] = []  # Should two threads each link one, both stay alive.


def replay() -> Linked:
    """Return the interpreter."""
    if not _linked:
        _linked.append(Linked(_write, b"replay"))
    return _linked[0]
