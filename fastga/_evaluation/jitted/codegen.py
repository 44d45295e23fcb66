"""A problem's compiled evaluator: one loop over a batch, with the problem's formulas inlined."""

import math
from collections.abc import Callable, Hashable
from typing import Any

import numba
import numpy as np
from numba.core.registry import cpu_target

from ..._problem.catalog import BuiltIn
from ..._problem.constraints import Layout
from ..._problem.statement import Statement
from ...kernels.core.batch import excess, new_batch
from ...kernels.plumbing.cache import SourceCache
from ...kernels.plumbing.jit import OPTIONS, address
from ...kernels.plumbing.trigonometry import cos, sin
from ..evaluator import Evaluator, Routine, Uncompilable
from .freeze import Frozen, freeze_function, freeze_value
from .intrinsics import flat, stack

_STACK_LIMIT = 4096  # Floats; a larger buffer goes on the heap.
_WIDEST_TILE = 128
_LONG = 64  # Genes from which a point is read faster through a transposed block.
_LONG_TILE = 8  # Points to such a block: one cache line of each gene.
_FASTER: dict[np.ufunc, Any] = {np.sin: sin, np.cos: cos}  # For built-in problems only.

# The loops over genes and rows are written out here, where their lengths are constants. They then
# unroll, which lets the loops over points vectorise. So does writing the constraints to a local
# tile first, which the optimiser knows cannot overlap x, and indexing with unsigned numbers.
_EVALUATOR = """
def evaluate(context, batch, start, stop):
    x, f, g, violation = batch.x, batch.f, batch.g, batch.violation
    level, tolerance = batch.request[0].level, batch.tolerance
    point, tile, block = {point}, {tile}, {block}
    for first in range(start, stop, TILE):
        count = min(TILE, stop - first){transpose}
        for t in range(count):
            i = unsigned(first + t){constraints}
            total = 0.0
            for row in range(ROWS):
                total += excess(tile[row, t], row >= INEQUALITIES, tolerance)
            tile[ROWS, t] = total
        for row in range(ROWS):
            for t in range(count):
                g[row, unsigned(first + t)] = tile[row, t]
        for t in range(count):
            i = unsigned(first + t){load}
            value = INFINITY
            if tile[ROWS, t] <= level:
                values = flat(objective({last}{args}))
                if len(values) != 1:
                    raise ValueError("the objective must return one number")
                value = SIGN * values[0]
            f[i], violation[i] = value, tile[ROWS, t]
"""
# Each function gets the point afresh, because it may overwrite it.
_LOAD = """
            for gene in range(GENES):
                point[gene] = rint(x[gene, i]) + 0.0 if INTEGER[gene] else x[gene, i]"""
# A long point has each gene in another cache line, so a few neighbours are read together, once.
# The objective comes last, and may spoil their block.
_TRANSPOSE = """
        for gene in range(GENES):
            for t in range(TILE):
                value = x[gene, unsigned(min(first + t, stop - 1))]
                block[t, gene] = rint(value) + 0.0 if INTEGER[gene] else value"""
_LOAD_LONG = """
            for gene in range(GENES):
                point[gene] = block[t, gene]"""
_NONLINEAR = """{load}
            values{k} = flat(constraint{k}(point{args}))
            if len(values{k}) != {size}:
                raise ValueError("the number of constraints changed")
            for r in range({rows}):
                tile[ROW{k}[r], t] = SIGN{k}[r] * (values{k}[POSITION{k}[r]] - BOUND{k}[r])"""
_LINEAR = """{load}
            for r in range({rows}):
                dot = 0.0
                for gene in range(GENES):
                    dot += constraint{k}[POSITION{k}[r], gene] * point[gene]
                tile[ROW{k}[r], t] = SIGN{k}[r] * (dot - BOUND{k}[r])"""


class Snapshot:
    """Everything that a problem's evaluator would hold constant. Raises `Uncompilable`."""

    def __init__(self, problem: Statement) -> None:
        self.problem = problem
        self.parts: dict[str, Frozen] = {}  # By their names in the evaluator's source.
        self.labels: dict[str, str] = {}  # Of the parts that are functions.
        self._add("objective", "the objective", problem.objective, problem.args)
        for k, constraint in enumerate(problem.constraints):
            name, label = f"constraint{k}", constraint.label
            if constraint.matrix is None:
                self._add(name, label, constraint.function, constraint.args)
            else:
                self.parts[name] = freeze_value(constraint.matrix, label)
        limits = [(c.label, c.lower.tobytes(), c.upper.tobytes()) for c in problem.constraints]
        self.key: Hashable = (
            *((name, part.key) for name, part in self.parts.items()),
            *limits,
            problem.box.integer.tobytes(),
            problem.sign,
        )

    def _add(self, name: str, label: str, function: Any, args: tuple[Any, ...]) -> None:
        ufuncs = _FASTER if isinstance(self.problem, BuiltIn) else {}
        self.parts[name], self.labels[name] = freeze_function(function, label, ufuncs), label
        for position, value in enumerate(args):
            self.parts[f"{name}_arg{position}"] = freeze_value(value, label)

    def args(self, name: str) -> list[str]:
        """Return the names of the parts that are a function's extra arguments."""
        return [part for part in self.parts if part.startswith(f"{name}_arg")]

    def compile_function(self, name: str) -> None:
        """Compile one function as the evaluator will call it, or raise Numba's error."""
        context = cpu_target.typing_context
        context.refresh()
        args = [context.resolve_value_type(self.parts[arg].build()) for arg in self.args(name)]
        self.parts[name].build().get_call_template((numba.float64[::1], *args), {})


class Jitted(Evaluator):
    """The loop, compiled."""

    way = "jitted"

    def __init__(self, snapshot: Snapshot, layout: Layout, cache_name: str | None = None) -> None:
        super().__init__(snapshot.problem, layout)
        self._key = snapshot.key
        function = _generate(snapshot, layout)
        function.__qualname__ = f"evaluate_{cache_name}"  # Cached code must not share symbols.
        self.dispatcher = numba.njit(function, **OPTIONS)
        if cache_name is not None:
            self.dispatcher._cache = SourceCache(_generate, cache_name)
        self._address = address(self.dispatcher, 0, new_batch(1, 1, 1, 1, 0.0), 0, 0)

    def open(self) -> Routine:
        return Routine(self._address)

    def is_current(self) -> bool:
        try:
            return Snapshot(self.problem).key == self._key
        except Uncompilable:
            return False


def _generate(snapshot: Snapshot, layout: Layout) -> Callable[..., None]:
    problem = snapshot.problem
    namespace = {name: part.build() for name, part in snapshot.parts.items()}

    def args(name: str) -> str:
        return "".join(f", {arg}" for arg in snapshot.args(name))

    size = len(problem.bounds)
    long = size >= _LONG
    load = _LOAD_LONG if long else _LOAD
    constraints = ""
    for k, constraint in enumerate(problem.constraints):
        own = {r: row for r, row in enumerate(layout.rows) if row.constraint == k}
        namespace[f"ROW{k}"] = np.array(list(own), np.uint32)
        namespace[f"POSITION{k}"] = np.array([row.position for row in own.values()], np.uint32)
        namespace[f"SIGN{k}"] = np.array([row.sign for row in own.values()])
        namespace[f"BOUND{k}"] = np.array([row.bound for row in own.values()])
        template = _NONLINEAR if constraint.matrix is None else _LINEAR
        constraints += template.format(
            load=load, k=k, size=layout.sizes[k], rows=len(own), args=args(f"constraint{k}")
        )

    tile = max(1, min(_LONG_TILE if long else _WIDEST_TILE, _STACK_LIMIT // (len(layout.rows) + 1)))
    namespace |= {
        "__name__": __name__,
        "carray": numba.carray,
        "empty": np.empty,
        "excess": excess,
        "flat": flat,
        "rint": np.rint,
        "stack": stack,
        "unsigned": np.uint64,
        "GENES": size,
        "INEQUALITIES": layout.inequalities,
        "INFINITY": math.inf,
        "INTEGER": problem.box.integer,
        "ROWS": len(layout.rows),
        "SIGN": problem.sign,
        "TILE": tile,
    }
    source = _EVALUATOR.format(
        point=_buffer(size),
        tile=_buffer(len(layout.rows) + 1, tile),
        constraints=constraints,
        block=_buffer(tile, size) if long else None,
        transpose=_TRANSPOSE if long else "",
        load="" if long else load,
        last="block[t]" if long else "point",
        args=args("objective"),
    )
    exec(compile(source, "<fastga evaluator>", "exec"), namespace)
    return namespace["evaluate"]


def _buffer(*shape: int) -> str:
    size = math.prod(shape)
    return f"carray(stack({size}), {shape})" if size <= _STACK_LIMIT else f"empty({shape})"
