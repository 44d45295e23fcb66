"""The Jacobian's pattern in several passes, and the rounding errors of linear rows."""

from fractions import Fraction

import numpy as np
import pytest

import fastga
from fastga._evaluation.traced import pattern
from fastga._evaluation.traced.evaluator import Traced
from fastga._problem.catalog import as_statement
from fastga.kernels.sparse.exact import update_entries


def derivatives(objective, size, rows=None):
    problem = fastga.Problem(objective, [(-9, 9)] * size, inequalities=rows)
    return Traced(as_statement(problem)).derivatives()


def dense(found, entries):
    matrix = np.zeros((len(found.starts) - 1, len(found.x)))
    matrix[np.repeat(np.arange(len(matrix)), np.diff(found.starts)), found.columns] = entries
    return matrix


@pytest.mark.parametrize("bits", [1, 2000, 2**30])
@pytest.mark.parametrize(("height", "width"), [(5, 30), (30, 5), (20, 20)])
def test_any_number_of_passes_gives_the_same(monkeypatch, bits, height, width):
    monkeypatch.setattr(pattern, "_MOST_BITS", bits)
    rng = np.random.default_rng(0)
    a = rng.normal(size=(height, width)) * (rng.random((height, width)) < 0.3)
    found = derivatives(lambda x: x[1] * x[3], width, lambda x: a @ x**2)
    found.x[:] = x = rng.normal(size=width)
    update_entries(found.address, int(found.context))
    assert len(found.columns) == 2 + np.count_nonzero(a)
    assert all((np.diff(row) > 0).all() for row in np.split(found.columns, found.starts))
    assert dense(found, found.entries)[1:] == pytest.approx(2 * a * x)


def test_seventy_thousand_variables_have_exact_slopes():
    found = derivatives(lambda x: np.sum((x - 1) ** 2), 70_000)
    found.x[:] = np.linspace(-9, 9, 70_000)
    update_entries(found.address, int(found.context))
    assert np.allclose(found.entries, 2 * (found.x - 1))


def test_too_many_entries_leave_the_slopes_to_differences(monkeypatch):
    monkeypatch.setattr(pattern, "_MOST_ENTRIES", 100)
    assert derivatives(lambda x: x[0], 9, lambda x: x - x.mean()) is not None
    assert derivatives(lambda x: x[0], 11, lambda x: x - x.mean()) is None


SAMPLES = np.random.default_rng(0).normal(size=3000)


@pytest.mark.parametrize(
    ("function", "slope", "size"),
    [
        (lambda x: 0.1 * x[0] - 3, 0.1, 0.1),
        (lambda x: (1e9 * x[0] + 0.1 * x[0]) - 1e9 * x[0], 0.1, 2e9),
        (lambda x: (x[0] / -3 + 1e12) - 1e12, Fraction(-1, 3), 1 / 3),
        (lambda x: np.sum((SAMPLES + 1e6 * x[0]) - 1e6 * x[0]), 0, 6e9),
    ],
)
def test_the_errors_of_a_linear_row_cover_what_cancels(function, slope, size):
    found = derivatives(function, 1)
    update_entries(found.address, int(found.context))
    (entry,), (error,), (offset_error,) = found.entries, found.entry_errors, found.offset_errors
    assert abs(Fraction(entry) - Fraction(slope)) <= error
    assert 1e-16 * size < error < 1e-11 * size
    for x in np.random.default_rng(1).uniform(-9, 9, (50, 1)):
        missed = abs(function(x) - function(0 * x) - entry * x[0])
        assert missed <= error * abs(x[0]) + offset_error
