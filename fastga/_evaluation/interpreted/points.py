"""Functions of one point. This loop is all that fastga adds to them, so it is kept tight."""

import math
import struct
import time
from typing import Any

import numpy as np

from ..._problem.returns import NUMBERS, as_floats, pieces
from ...kernels.core.batch import Batch
from ...kernels.core.sheet import COUNT, NEXT, WANTED
from ...kernels.plumbing.arrays import Reals
from .calls import Calls

_FLOAT = np.dtype(float)


class Pointwise(Calls):
    """Calls each constraint and then the objective, and only then goes on to the next point."""

    def learn(self, x: Reals) -> None:
        self.opening = x[:, 0].copy(), self.problem.call(x[:, 0].copy())
        self.interpreter.learn(list(map(len, self.opening[1][1])))

    def fill(self, batch: Batch, start: int, x: Reals, deadline: float) -> None:
        self.done = 0
        if batch is not self._batch:
            self._prepare(batch)
        opening, self.opening = self.opening, None
        if opening and np.allclose(opening[0], x[:, 0], rtol=1e-13, atol=0):
            f, returned = opening[1]
            replays = [
                (lambda _, known=known: known, (), *slot[2:])
                for slot, known in zip(self._slots, returned, strict=True)
            ]
            self._loop(start, x[:, :1], deadline, replays, lambda *_: (f, *returned))
        elif self._slots:
            self._loop(start, x, deadline, self._slots, self.problem.joint)
        else:
            self._unconstrained(start, x, deadline)

    def _prepare(self, batch: Batch) -> None:
        self._bind(batch, 1)
        self._marks[COUNT] = 1
        self._f: Any = batch.f.data
        values, starts = self._sheet.values[:, 0], self._starts
        self._slots = [
            (c.function, c.args, values[a:b].data, b - a, struct.Struct(f"{b - a}d").pack_into, k)
            for k, (c, a, b) in enumerate(
                zip(self.problem.constraints, starts, starts[1:], strict=False)
            )
        ]

    def _unconstrained(self, start: int, x: Reals, deadline: float) -> None:
        sign, args, clock, f = self.problem.sign, self.problem.args, time.perf_counter, self._f
        objective: Any = self.problem.objective
        self._sheet.batch.violation[start : start + x.shape[1]] = 0.0
        i = start
        try:
            for point in x.T.copy():
                try:
                    value = objective(point, *args)
                    f[i] = (
                        sign * float(value)
                        if type(value) in NUMBERS
                        else self.interpreter.score(value)
                    )
                except OverflowError as error:
                    f[i] = self.interpreter.excuse(error, 0.0)
                i += 1
                if clock() > deadline:
                    break
        finally:
            self.done = i - start

    def _loop(self, start: int, x: Reals, deadline: float, slots: list[Any], joint: Any) -> None:
        sign, args, clock, f = self.problem.sign, self.problem.args, time.perf_counter, self._f
        marks, measure, all_numbers = self._marks, self._measure, NUMBERS.issuperset
        joint, interpreter = self.problem.joint and joint, self.interpreter
        # Each function gets a copy of its own, which it may overwrite or keep.
        copies = [x.T.copy() for _ in range(1 if joint else len(slots) + 1)]
        marks[NEXT] = i = start
        try:
            for points in zip(*copies, strict=False):
                try:
                    parts = joint and pieces(joint(points[0], *args))
                    for function, extra, place, size, pack, k in slots:
                        value = parts[k + 1] if parts else function(points[k], *extra)
                        kind = type(value)
                        if (
                            (kind is list or kind is tuple)
                            and len(value) == size
                            and all_numbers(map(type, value))
                        ):
                            pack(place, 0, *value)
                        elif (
                            kind is np.ndarray and value.dtype is _FLOAT and value.shape == (size,)
                        ):
                            place[:] = value.data
                        elif kind in NUMBERS and size == 1:
                            place[0] = value
                        else:
                            pack(place, 0, *self._read(k, value))
                except OverflowError:
                    if not self.problem.box.unbounded:
                        raise
                    self._sheet.values.fill(math.nan)
                measure()
                if marks[WANTED]:
                    try:
                        value = parts[0] if parts else interpreter.function(points[-1], *args)
                        f[i] = (
                            sign * float(value)
                            if type(value) in NUMBERS
                            else self.interpreter.score(value)
                        )
                    except Exception as error:
                        f[i] = self.interpreter.excuse(error, self._sheet.batch.violation[i])
                i += 1
                if clock() > deadline:
                    break
        finally:
            self.done = i - start

    def _read(self, k: int, value: Any) -> list[float]:
        numbers = as_floats(value, self.problem.constraints[k].label)
        sizes = list(self.interpreter.layout.sizes)
        sizes[k] = len(numbers)
        self.interpreter.learn(sizes)
        return numbers
