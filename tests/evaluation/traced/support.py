"""Values and derivatives of an evaluator, beside Python's."""

import numpy as np
import pytest

import fastga
from fastga._evaluation.traced.evaluator import prepare
from fastga._problem.catalog import as_statement
from fastga._problem.values import Interpreter
from fastga.kernels.core.batch import new_batch
from fastga.kernels.core.derivatives import differentiate

BOX = [(0.1, 2.0)] * 4


def traced(objective, bounds=BOX, **definition):
    return prepare(as_statement(fastga.Problem(objective, bounds, **definition)))


def points_of(evaluator, count):
    box = evaluator.problem.box
    genes = np.random.default_rng(5).uniform(box.lower, box.upper, (count, len(box.lower)))
    genes[1], genes[2] = box.lower, box.upper
    return box.decode(genes)


def batch_of(evaluator, points, level=np.inf):
    layout = evaluator.layout
    batch = new_batch(points.shape[1], len(points), layout.inequalities, layout.equalities, 1e-4)
    batch.x[:, : len(points)], batch.request["level"] = points.T, level
    return batch


def table(batch, count):
    return np.vstack([batch.f, batch.violation, batch.g])[:, :count]


def vouched(routine, batch, count):
    """Evaluate point by point, and return those at which the routine does not raise."""
    found = []
    for i in range(count):
        try:
            routine(batch, i, i + 1)
            found.append(i)
        except ArithmeticError:
            pass
    return found


def assert_as_in_python(evaluator, count=40, level=np.inf, least=0.9):
    points = points_of(evaluator, count)
    batch = batch_of(evaluator, points, level)
    kept = vouched(evaluator.open(), batch, count)
    assert len(kept) >= least * count
    with np.errstate(all="ignore"):
        expected = [Interpreter(evaluator.problem)(x, level) for x in points[kept]]
    rows = np.array([[values.f, values.violation, *values.g] for values in expected]).T
    for ours, theirs in zip(table(batch, count)[:, kept], rows, strict=True):
        typical = np.max(np.abs(theirs), where=np.isfinite(theirs), initial=0)
        assert ours == pytest.approx(theirs, rel=1e-10, abs=1e-13 * typical, nan_ok=True)


def jacobian(derivatives, x):
    derivatives.x[:], derivatives.entries[:] = x, np.inf
    differentiate(derivatives)
    dense = np.zeros((len(derivatives.linear), len(x)))
    rows = np.repeat(np.arange(len(dense)), np.diff(derivatives.starts))
    dense[rows, derivatives.columns] = derivatives.entries
    return dense


def assert_derivatives(evaluator, unknown=False):
    """Compare with central differences of Python's values, and check the rows called linear."""
    derivatives, interpreter = evaluator.derivatives(), Interpreter(evaluator.problem)
    size = np.ptp(evaluator.problem.bounds, axis=1)

    def values(x):
        with np.errstate(all="ignore"):
            found = interpreter(x, np.inf)
        return np.array([found.f, *found.g])

    first, *_, second = points_of(evaluator, 4)
    for x in (first, second):
        steps = np.diag(size * 1e-6)
        expected = np.array([values(x + step) - values(x - step) for step in steps]).T / 2e-6
        found = jacobian(derivatives, x) * size
        scale = np.abs(values(x)) + np.abs(expected).max(axis=1)
        close = np.abs(found - expected) <= 1e-6 * scale[:, None]
        assert (close | ~np.isfinite(expected) | (unknown & np.isnan(found))).all()
    linear = derivatives.linear
    change = jacobian(derivatives, first)[linear] @ (second - first)
    assert change == pytest.approx((values(second) - values(first))[linear], abs=1e-7)
