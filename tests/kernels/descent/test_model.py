"""The update of the curvature's factor, against the textbook formula."""

import numpy as np
import pytest

from fastga.kernels.core.batch import new_batch
from fastga.kernels.descent.errand import new_errand
from fastga.kernels.descent.model import PULL, STEP, learn
from fastga.kernels.descent.state import new_descent
from fastga.kernels.descent.uncompiled import with_attributes


@pytest.mark.parametrize("curvature", [3.0, -1.0])
def test_it_is_the_damped_bfgs_update(curvature):
    rng, n, length = np.random.default_rng(1), 4, 0.5
    batch, ones = new_batch(n, 1, 0, 0, 0.0), np.ones(n)
    descent = new_descent(new_errand(n, 0), np.arange(n), -ones, ones, batch, None)
    factor = descent.program.factor
    factor[:] = np.eye(n) + 0.2 * rng.standard_normal((n, n))
    b, s = np.linalg.inv(factor.T @ factor), rng.standard_normal(n)
    y = curvature * b @ s + 0.1 * rng.standard_normal(n)
    descent.vectors[STEP], descent.vectors[PULL] = s, -b @ s / length
    descent.program.slopes[0], descent.terms["multiplier"][0] = descent.vectors[PULL] + y, 1
    descent.status["kept_length"], descent.status["updates"] = length, 1
    learn(with_attributes(descent))

    share = 1 if s @ y >= 0.2 * s @ b @ s else 0.8 * s @ b @ s / (s @ b @ s - s @ y)
    y = share * y + (1 - share) * b @ s
    expected = b + np.outer(y, y) / (s @ y) - np.outer(b @ s, b @ s) / (s @ b @ s)
    assert np.linalg.inv(factor.T @ factor) == pytest.approx(expected)
