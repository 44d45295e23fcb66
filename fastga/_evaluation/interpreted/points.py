"""Functions of one point. This loop is all that fastga adds to them, so it is written out for each
problem: a general one takes twice as long.
"""

import functools
import math
import struct
import time
import types
from typing import Any

import numpy as np

from ..._problem.returns import NUMBERS, as_floats, pieces
from ...kernels.core.batch import Batch
from ...kernels.core.sheet import COUNT, NEXT, WANTED
from ...kernels.plumbing.arrays import Reals
from .calls import Calls

_UNPACKED = 16  # Up to this many values of a list are checked and stored one by one.

# Each function gets a copy of the point, which it may overwrite or keep.
_LOOP = """
def loop(calls, start, x, deadline):
    i, x = start, x.T
    {prepare}
    try:
        for {points} in {copies}:
            {constraints}
            if {wanted}:
                try:
                    value = {objective}
                    f[i] = {signed} if type(value) in NUMBERS else interpreter.score(value)
                except Exception as error:
                    f[i] = interpreter.excuse(error, violation[i])
            i += 1
            if clock() > deadline:
                break
    finally:
        calls.done = i - start
"""
_CONSTRAINTS = """try:{}
            except OverflowError:
                if not interpreter.problem.box.unbounded:
                    raise
                values.fill(math.nan)
            measure()"""
_STORE = """
                value = {call}
                kind = type(value)
                if kind in NUMBERS and {size} == 1:
                    place{k}[0] = value
                elif kind is ndarray and value.dtype is FLOAT and value.shape == ({size},):
                    place{k}[:] = value.data
                else:
                    if not ((kind is list or kind is tuple) and len(value) == {size}):
                        value = read({k}, value)
                    {unpack}
                    if {all_numbers}:
                        pack{k}(place{k}, 0, {numbers})
                    else:
                        pack{k}(place{k}, 0, *read({k}, value))"""


@functools.lru_cache(maxsize=64)
def _write_loop(
    sizes: tuple[int, ...], with_args: tuple[bool, ...], joint: bool, negated: bool
) -> types.CodeType:
    """``with_args`` has a flag for each constraint, and then the objective's."""
    last = len(sizes)
    arguments = [f"point{k}" + f", *args{k}" * flag for k, flag in enumerate(with_args)]
    stores = [f"\n                parts = pieces(joint({arguments[last]}))"] * joint
    for k, size in enumerate(sizes):
        names = [f"v{j}" for j in range(size)] if 0 < size <= _UNPACKED else []
        stores.append(
            _STORE.format(
                k=k,
                size=size,
                call=f"parts[{k + 1}]" if joint else f"function{k}({arguments[k]})",
                unpack=f"[{', '.join(names)}] = value" if names else "",
                all_numbers=" and ".join(f"type({name}) in NUMBERS" for name in names)
                or "NUMBERS.issuperset(map(type, value))",
                numbers=", ".join(names) or "*value",
            )
        )
    copies = [last] if joint else range(last + 1)
    source = _LOOP.format(
        prepare=f"marks[{NEXT}] = start" if sizes else "violation[start : start + len(x)] = 0.0",
        points=", ".join(f"point{k}" for k in copies),
        copies=f"zip({'x.copy(), ' * len(copies)})" if len(copies) > 1 else "x.copy()",
        constraints=_CONSTRAINTS.format("".join(stores)) if sizes else "",
        wanted=f"marks[{WANTED}]" if sizes else "True",
        objective="parts[0]" if joint else f"interpreter.function({arguments[last]})",
        signed="-value" if negated else "value",
    )
    return compile(source, "<fastga's loop over points>", "exec")


class Pointwise(Calls):
    """Calls each constraint and then the objective, and only then goes on to the next point."""

    def learn(self, x: Reals) -> None:
        self.opening = x[:, 0].copy(), self.problem.call(x[:, 0].copy())
        self.interpreter.learn(list(map(len, self.opening[1][1])))

    def fill(self, batch: Batch, start: int, x: Reals, deadline: float) -> None:
        if batch is not self._batch:
            self._prepare(batch)
        opening, self.opening = self.opening, None
        if opening is None or not np.allclose(opening[0], x[:, 0], rtol=1e-13, atol=0):
            return self._names["loop"](self, start, x, deadline)
        f, returned = opening[1]
        replays = {
            f"function{k}": lambda *_, known=known: known for k, known in enumerate(returned)
        }
        names = self._names | replays | {"joint": lambda *_: (f, *returned)}
        types.FunctionType(names["loop"].__code__, names)(self, start, x[:, :1], deadline)

    def _prepare(self, batch: Batch) -> None:
        self._bind(batch, 1)
        self._marks[COUNT] = 1
        problem, sizes, values = (
            self.problem,
            self.interpreter.layout.sizes,
            self._sheet.values[:, 0],
        )
        self._names: dict[str, Any]
        names = self._names = {
            **{"FLOAT": np.dtype(float), "NUMBERS": NUMBERS, "ndarray": np.ndarray, "math": math},
            **{"clock": time.perf_counter, "pieces": pieces, "joint": problem.joint},
            **{"interpreter": self.interpreter, "read": self._read, "measure": self._measure},
            **{"f": batch.f.data, "violation": batch.violation, "marks": self._marks},
            **{"values": values, f"args{len(sizes)}": problem.args, "__name__": __name__},
        }
        for k, (constraint, size) in enumerate(zip(problem.constraints, sizes, strict=True)):
            names[f"function{k}"], names[f"args{k}"] = constraint.function, constraint.args
            names[f"place{k}"] = values[self._starts[k] :][:size].data
            names[f"pack{k}"] = struct.Struct(f"{size}d").pack_into
        with_args = *(bool(c.args) for c in problem.constraints), bool(problem.args)
        exec(_write_loop(sizes, with_args, bool(problem.joint), problem.maximize), names)

    def _read(self, k: int, value: Any) -> list[float]:
        numbers = as_floats(value, self.problem.constraints[k].label)
        sizes = self.interpreter.layout.sizes
        if len(numbers) != sizes[k]:
            self.interpreter.learn([*sizes[:k], len(numbers), *sizes[k + 1 :]])
        return numbers
