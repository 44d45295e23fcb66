"""The loop over a batch, which calls each function's program. It is the same for all problems."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._problem.constraints import Layout
from ..._problem.statement import Statement
from ...kernels.core.batch import Batch, excess, new_batch
from ...kernels.plumbing.arrays import Reals
from ...kernels.plumbing.jit import address, inline, invoke, kernel
from ...kernels.plumbing.references import by_reference, pin
from ..evaluator import Evaluator, Routine, Uncompilable
from .parts import Memory
from .program import Snapshot

_PROGRAM = np.dtype([("address", np.int64), ("data", np.int64), ("piece", np.int64)])
_TERM = np.dtype([("value", np.int64), ("gene", np.int64), ("weight", np.float64)])


@by_reference
class _Work(NamedTuple):
    point: Reals  # (genes,)
    values: Reals  # The objective, and then all that each constraint returns.
    edges: NDArray[np.int64]  # Where each of those pieces begins, and where the last ends.
    programs: NDArray[Any]  # The first ``eager`` always run. The next gives the objective.
    terms: NDArray[Any]  # The linear constraints' entries that are not zero.
    rows: NDArray[Any]
    eager: int
    sign: float


@inline
def _run(work: _Work, k: int, x: Reals, i: int) -> None:
    for gene in range(len(work.point)):  # Afresh for each function, which may overwrite it.
        work.point[gene] = x[gene, i]
    program = work.programs[k]
    invoke(program.address, program.data, work.point, work.values, work.edges, program.piece)


@kernel
def _evaluate(work: _Work, batch: Batch, start: int, stop: int) -> None:
    values, terms = work.values, work.terms
    for i in range(start, stop):
        for k in range(len(terms)):
            values[terms[k].value] = 0.0
        for k in range(len(terms)):
            values[terms[k].value] += terms[k].weight * batch.x[terms[k].gene, i]
        for k in range(work.eager):
            _run(work, k, batch.x, i)
        violation, guarded = 0.0, False
        for k in range(len(work.rows)):
            row = work.rows[k]
            batch.g[k, i] = value = row.sign * (values[row.value] - row.bound)
            violation += excess(value, k >= batch.inequalities, batch.tolerance)
            if row.guard and not value <= 0.0:
                guarded = True
        batch.f[i], batch.violation[i] = math.inf, violation
        if violation <= batch.request[0].level and not guarded:
            if work.eager < len(work.programs):
                _run(work, work.eager, batch.x, i)
            batch.f[i] = work.sign * values[0]


class Jitted(Evaluator):
    """A user's problem. ``programs`` are its constraints', and last its objective's."""

    way = "jitted"

    def __init__(
        self, problem: Statement, layout: Layout, programs: list[tuple[Snapshot, int]]
    ) -> None:
        super().__init__(problem, layout)
        self._read = [(s.call, s.literal, s.state) for s, _ in programs]
        self._memory = Memory()
        edges = np.cumsum([0, 1, *layout.sizes], dtype=np.int64)
        calls = [(code, self._memory.store(s.data), s.call.piece) for s, code in programs]
        rows = layout.table()
        rows["value"] += 1  # The objective comes first.
        terms = [
            _terms(constraint.matrix, edges[k + 1])
            for k, constraint in enumerate(problem.constraints)
            if constraint.matrix is not None
        ]
        self._work = _Work(
            np.zeros(len(problem.bounds)),
            np.zeros(edges[-1]),
            edges,
            np.array(calls, _PROGRAM),
            np.concatenate([np.empty(0, _TERM), *terms]),
            rows,
            len(calls) - (not problem.joint),
            float(problem.sign),
        )

    @functools.cached_property
    def _address(self) -> int:
        return address(_evaluate, self._work, new_batch(1, 1, 1, 1, 0.0), 0, 0)

    def open(self) -> Routine:
        work = self._work
        pointer: Any = pin(work._replace(point=work.point.copy(), values=work.values.copy()))
        pointer.memory = self._memory  # A routine may outlive its evaluator.
        return Routine(self._address, pointer)

    def is_current(self) -> bool:
        try:
            return all(Snapshot(call, flag).state == state for call, flag, state in self._read)
        except Uncompilable:
            return False


def _terms(matrix: Reals, first: int) -> NDArray[Any]:
    rows, genes = matrix.nonzero()
    terms = np.empty(len(rows), _TERM)
    terms["value"], terms["gene"], terms["weight"] = first + rows, genes, matrix[rows, genes]
    return terms
