"""Vectorised functions, which take a column for each point."""

from typing import Any

import numpy as np

from ..._problem.constraints import Miscounted
from ..._problem.returns import as_floats, pieces, several_objectives
from ...kernels.core.batch import Batch
from ...kernels.core.sheet import COUNT, NEXT, WANTED
from ...kernels.plumbing.arrays import Reals
from .calls import Calls

_FLOAT = np.dtype(float)


class Columnwise(Calls):
    """Calls each function once for a batch, and the objective on the points where it is wanted."""

    def learn(self, x: Reals) -> None:
        self.opening = x.copy(), self._call(x)
        self.interpreter.learn([len(rows) for rows in self.opening[1][1]])

    def _call(self, x: Reals) -> tuple[Any, list[Any]]:
        problem, count = self.problem, x.shape[1]
        if not problem.joint:
            return None, [
                _table(c.function(x.copy(), *c.args), count, c.label) for c in problem.constraints
            ]
        f, g, h = pieces(problem.joint(x.copy(), *problem.args))
        tables = [_table(g, count, "inequalities"), _table(h, count, "equalities")]
        if problem.has_objective_rows:
            return np.zeros(count), [*tables, _table(f, count, "the objectives")]
        return f, tables

    def fill(self, batch: Batch, start: int, x: Reals, deadline: float) -> None:
        self.done, count = 0, x.shape[1]
        if batch is not self._batch:
            self._bind(batch, len(batch.f))
        joint, marks, sheet, starts = None, self._marks, self._sheet, self._starts
        if self.problem.constraints:
            opening, self.opening = self.opening, None
            joint, tables = (
                opening[1] if opening and np.array_equal(opening[0], x) else self._call(x)
            )
            for k, rows in enumerate(tables):
                if len(rows) != starts[k + 1] - starts[k]:
                    self.interpreter.learn(list(map(len, tables)))
                if len(rows):
                    sheet.values[starts[k] : starts[k + 1], :count] = rows
        marks[NEXT], marks[COUNT] = start, count
        self._measure()
        f = batch.f[start : start + count]
        if self.problem.joint:
            np.copyto(f, self._scores(joint, count), where=sheet.wanted[:count])
        elif marks[WANTED] == count:
            f[:] = self._objective_at(x.copy(), start, None)
        elif marks[WANTED]:
            wanted = sheet.wanted[:count]
            f[wanted] = self._objective_at(x.compress(wanted, 1), start, wanted)
        self.done = count

    def _objective_at(self, x: Reals, start: int, wanted: Any) -> Any:
        if not self.interpreter.lenient:
            return self._scores(self.interpreter.function(x, *self.problem.args), x.shape[1])
        try:
            return self._scores(self.interpreter.function(x.copy(), *self.problem.args), x.shape[1])
        except Exception as error:  # The infeasible points are taken to be the cause.
            places = np.arange(x.shape[1]) if wanted is None else np.flatnonzero(wanted)
            violations = self._sheet.batch.violation[start + places]
            f = np.full(len(places), self.interpreter.excuse(error, violations.max()))
        if (feasible := violations == 0).any():
            values = self.interpreter.function(x[:, feasible], *self.problem.args)
            f[feasible] = self._scores(values, feasible.sum())
        return f

    def _scores(self, value: Any, count: int) -> Reals:
        if not (type(value) is np.ndarray and value.dtype is _FLOAT and value.shape == (count,)):
            if getattr(value, "dtype", None) == np.bool_:
                value = np.asarray(value, float)
            given, value = value, np.array(as_floats(value, "the objective"))
            if len(value) > count and np.ndim(given) == 2 and len(given[0]) == count != len(given):
                raise Miscounted(several_objectives(len(given)))
            if len(value) != count:
                raise ValueError(
                    f"the objective returned {len(value)} values for {count} points. With"
                    " vectorized=True, x has a column for each point, so sum with axis=0"
                )
        return value if self.problem.sign > 0 else -value


def _table(value: Any, count: int, label: str) -> Reals:
    """Return what a constraint returned with a row for each value and a column for each point."""
    if type(value) is np.ndarray and value.dtype is _FLOAT:
        if value.ndim == 2 and value.shape[1] == count:
            return value
    else:
        if isinstance(value, list | tuple):
            try:
                rows = np.array(value)
            except ValueError:  # Their shapes differ.
                rows = np.array(None)
            if rows.dtype is not _FLOAT or any(getattr(v, "dtype", 0) == np.bool_ for v in value):
                scalars = all(np.ndim(v) == 0 for v in value)
                parts = (np.full(count, v) if np.ndim(v) == 0 else v for v in value)
                rows = (
                    np.array(as_floats(value, label))
                    if scalars
                    else np.vstack([_table(part, count, label) for part in parts])
                )
            value = rows
        else:
            value = np.reshape(as_floats(value, label), np.shape(value))
    if value.shape[-1:] == (count,) or count == 1 or not value.size:
        return value.reshape(-1, count)
    raise ValueError(
        f"{label} returned the shape {value.shape} for {count} points. With vectorized=True it"
        f" must be ({count},), or (values, {count}) with a column for each point"
    )
