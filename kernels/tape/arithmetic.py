"""The heart of the replay: one loop over the lanes for each instruction."""

import functools
from collections.abc import Callable
from typing import Any

from ..plumbing.arrays import LANES
from .emitter import REALS, SHORTS, VECTOR, WIDTH, WORD, Emitter, Value
from .operations import OPCODES, OPERATIONS, REDUCTIONS, look_up


class Registers:
    """Where operands are."""

    def __init__(self, splats: Value, rows: Value, pitch: Any) -> None:
        self.splats, self.rows, self.pitch = splats, rows, pitch

    def row(self, operand: Any) -> Value:
        """Return where a register starts."""
        return self.rows + operand * self.pitch

    def splat(self, operand: Value) -> Value:
        """Return where a splat is."""
        return self.splats + (operand ^ -1) * WIDTH

    def place(self, operand: Value) -> tuple[Value, Value]:
        """Return where an operand starts, and a mask for lanes: all of a splat's are its first."""
        return (operand < 0).choose(self.splat(operand), self.row(operand)), (operand >> 63) - 1

    def reader(self, operand: Value) -> Callable[[Value], Value]:
        """Return a function from a lane to the operand's vector there."""
        start, moving = self.place(operand)
        return lambda lane: (start + (lane & moving)).load()


class Arithmetic(Emitter):
    """Does instructions on ``count`` lanes up to a loop or an end, and returns where that is."""

    def __init__(self, module: Any) -> None:
        super().__init__(module, "arithmetic", SHORTS, [SHORTS, *[REALS] * 3, *[WORD] * 3])
        self.function.linkage = "internal"
        first, splats, rows, self.data, pitch, self.count, self.sample = self.parameters
        self.registers, builder = Registers(splats, rows, pitch), self.builder
        entry, head, leave = builder.block, *(builder.append_basic_block() for _ in range(2))
        builder.branch(head)
        builder.position_at_end(head)
        self.at = at = Value(self, builder.phi(SHORTS))
        at.ir.add_incoming(first.ir, entry)
        switch = builder.switch(at[0].ir, leave)
        handlers: dict[str, Callable[[], Value]] = {
            **{name: functools.partial(self.each, *how) for name, how in OPERATIONS.items()},
            "lookup": lambda: self.each(1, functools.partial(look_up, self.data), 16),
            "dot": self.dot,
            "column": self.column,
            **{name: functools.partial(self.reduce, *how) for name, how in REDUCTIONS.items()},
        }
        for name, handler in handlers.items():
            builder.position_at_end(builder.append_basic_block(name))
            switch.add_case(WORD(OPCODES[name]), builder.block)
            at.ir.add_incoming(handler().ir, builder.block)
            builder.branch(head)
        builder.position_at_end(leave)
        builder.ret(at.ir)

    def each(self, operands: int, emit: Callable[..., Value], cost: int) -> Value:
        """A cheap operation takes several vectors to a pass, which the registers have room for."""
        places = [self.registers.place(self.at[2 + k]) for k in range(operands)]
        target, step = self.registers.row(self.at[1]), LANES if cost < 5 else WIDTH

        def block(lane: Value) -> None:
            starts = [(start + (lane & moving), moving) for start, moving in places]
            for k in range(0, step, WIDTH):
                value = emit(*((start + (moving & k)).load() for start, moving in starts))
                (target + lane + k).store(value)

        self.loop(0, self.count, step, block)
        return self.at + (2 + operands)

    def column(self) -> Value:
        target, samples = self.registers.row(self.at[1]), self.data + (self.at[2] + self.sample)

        def block(lane: Value) -> None:
            for k in range(0, LANES, WIDTH):
                (target + lane + k).store((samples + lane + k).load())

        self.loop(0, self.count, LANES, block)
        return self.at + 3

    def dot(self) -> Value:
        """Several vectors go at once, since each addition waits for the one before."""
        at, row = self.at, self.registers.row
        target, terms, weights, sources = row(at[1]), at[2], self.data + at[3], at + 4
        offsets = range(0, LANES, WIDTH)

        def block(lane: Value) -> None:
            def add(k: Value, *totals: Value) -> list[Value]:
                source, weight = row(sources[k]) + lane, weights[k].splat()
                pairs = zip(totals, offsets, strict=True)
                return [total + weight * (source + offset).load() for total, offset in pairs]

            totals = self.loop(0, terms, 1, add, *[self.value(-0.0, VECTOR)] * len(offsets))
            for total, offset in zip(totals, offsets, strict=True):
                (target + lane + offset).store(total)

        self.loop(0, self.count, LANES, block)
        return sources + terms

    def reduce(self, combine: Callable[[Value, Value], Value], neutral: float) -> Value:
        place, source = self.registers.splat(self.at[1]), self.registers.row(self.at[2])
        whole = self.count & -WIDTH

        def take(lane: Value, total: Value) -> list[Value]:
            return [combine(total, (source + lane).load())]

        def rest() -> Value:
            inside = self.lanes_from(whole) < self.count.splat()
            return combine(total, inside.choose((source + whole).load(), neutral))

        (total,) = self.loop(0, whole, WIDTH, take, self.value(neutral, VECTOR))
        place.store(combine(place.load(), self.amend(whole < self.count, total, rest)))
        return self.at + 3
