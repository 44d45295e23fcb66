"""The pattern, the linear rows and both directions of the sweeps."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

from .support import assert_derivatives, jacobian, traced

T = np.linspace(0, 1, 50)


def test_a_large_problem_has_a_sparse_jacobian():
    evaluator = traced(
        lambda x: np.sum(x**2),
        [(0, 1)] * 2000,
        equalities=lambda x: x[:1000] ** 2 + x[1000:] - 0.5,
    )
    derivatives, x = evaluator.derivatives(), np.linspace(0.1, 1, 2000)
    assert len(derivatives.entries) == 4000
    expected = np.vstack([2 * x, np.hstack([np.diag(2 * x[:1000]), np.eye(1000)])])
    assert np.array_equal(jacobian(derivatives, x), expected)


def test_the_linear_rows_are_found():
    evaluator = traced(
        lambda x: np.sum(T * x[0] - x[1] / 4),
        inequalities=lambda x: [x[0] * x[1], abs(x[2] - 1), 3.0, np.floor(x[3]), x[0], x[0]],
        constraints=LinearConstraint([[1, 0, 2, 5]], -1, 1),
        maximize=True,
    )
    derivatives = evaluator.derivatives()
    assert derivatives.linear.tolist() == [1, 0, 0, 1, 0, 1, 1, 1, 1]
    assert np.diff(derivatives.starts).tolist() == [2, 2, 1, 0, 0, 1, 1, 3, 3]
    assert_derivatives(evaluator)


def test_many_rows_of_few_variables():
    """Each row depends on all before it, which only a forward sweep does in linear time."""

    def levels(x):
        level = x[0]
        for _ in range(60):
            level += 0.1 * np.sin(x[1] * level) - 0.01 * x[2]
            yield level

    assert_derivatives(traced(lambda x: x[3], inequalities=levels))


def test_a_side_not_taken_adds_nothing():
    def objective(x):
        short = np.where(x[0] > 1, np.sqrt(x[0] - 1), x[0])
        return short + np.sum(np.where(x[1] < T, np.log(T - x[1]), x[1]) * (T < 0.5))

    found = jacobian(traced(objective).derivatives(), np.array([0.5, 1.0, 1.0, 1.0]))
    assert found[0] == pytest.approx([1, 25, 0, 0])
