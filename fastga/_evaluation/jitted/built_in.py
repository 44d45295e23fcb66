"""A built-in problem's evaluator: one loop over a batch, with its formulas inlined."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from ..._problem.catalog import BuiltIn
from ...kernels.core.batch import excess, new_batch
from ...kernels.plumbing.cache import SourceCache
from ...kernels.plumbing.jit import OPTIONS, address
from ...kernels.plumbing.trigonometry import cos, sin
from ..evaluator import Evaluator, Routine
from .freeze import Freezer
from .intrinsics import flat, stack
from .pipeline import jit_outer

_STACK_LIMIT = 4096  # Floats; a larger buffer goes on the heap.
_WIDEST_TILE = 128
_LONG = 64  # Genes from which a point is read faster through a transposed block.
_LONG_TILE = 8  # Points to such a block: one cache line of each gene.
_FASTER: dict[np.ufunc, Any] = {np.sin: sin, np.cos: cos}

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
                value = SIGN * flat(objective({last}))[0]
            f[i], violation[i] = value, tile[ROWS, t]
"""
# Each function gets the point afresh, because it may overwrite it.
_LOAD = """
            for gene in range(GENES):
                point[gene] = x[gene, i]"""
# A long point has each gene in another cache line, so a few neighbours are read together, once.
# The objective comes last, and may spoil their block.
_TRANSPOSE = """
        for gene in range(GENES):
            for t in range(TILE):
                block[t, gene] = x[gene, unsigned(min(first + t, stop - 1))]"""
_LOAD_LONG = """
            for gene in range(GENES):
                point[gene] = block[t, gene]"""
_CONSTRAINT = """{load}
            values{k} = flat(constraint{k}(point))
            for r in range({rows}):
                tile[ROW{k}[r], t] = SIGN{k}[r] * (values{k}[POSITION{k}[r]] - BOUND{k}[r])"""


class _Inlined(Evaluator):
    way = "jitted"

    def __init__(self, problem: BuiltIn) -> None:
        super().__init__(problem, problem.layout)
        function = _generate(problem)
        function.__qualname__ = f"evaluate_{problem.name}"  # Cached code must not share symbols.
        dispatcher = numba.njit(function, no_cpython_wrapper=True, **OPTIONS)
        dispatcher._cache = SourceCache(_generate, problem.name)
        self._address = address(dispatcher, 0, new_batch(1, 1, 1, 1, 0.0), 0, 0)

    def open(self) -> Routine:
        return Routine(self._address)

    def is_current(self) -> bool:
        return True


built_in = functools.cache(_Inlined)


def _generate(problem: BuiltIn) -> Callable[..., None]:
    def jitted(function: Any) -> Any:
        return Freezer(problem.name, _FASTER).function(function, jit_outer).build()

    layout, namespace = problem.layout, {"objective": jitted(problem.objective)}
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
        namespace[f"constraint{k}"] = jitted(constraint.function)
        constraints += _CONSTRAINT.format(load=load, k=k, rows=len(own))

    tile = max(1, min(_LONG_TILE if long else _WIDEST_TILE, _STACK_LIMIT // (len(layout.rows) + 1)))
    namespace |= {
        "__name__": __name__,
        "carray": numba.carray,
        "empty": np.empty,
        "excess": excess,
        "flat": flat,
        "stack": stack,
        "unsigned": np.uint64,
        "GENES": size,
        "INEQUALITIES": layout.inequalities,
        "INFINITY": math.inf,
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
    )
    exec(compile(source, "<fastga evaluator>", "exec"), namespace)
    return namespace["evaluate"]


def _buffer(*shape: int) -> str:
    size = math.prod(shape)
    return f"carray(stack({size}), {shape})" if size <= _STACK_LIMIT else f"empty({shape})"
