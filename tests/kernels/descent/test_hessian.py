"""The updates of the Hessian's factor, against the textbook formulas."""

import numpy as np
import pytest

from fastga.kernels.descent.hessian import GRADIENT, S, prepare_factor, update_hessian
from fastga.kernels.descent.state import GUESSED, UPDATED

from .bench import Bench

N = 4


def hessian(bench):
    factor = bench.arrays.program.factor
    return np.linalg.inv(factor.T @ factor)


def learn(bench, s, y, length, stage):
    """Update for a step ``s``, over which the gradient has changed by ``y``."""
    arrays = bench.arrays
    arrays.secant[S], arrays.secant[GRADIENT] = s, -hessian(bench) @ s / length
    arrays.program.slopes[0], arrays.best_rows["multiplier"][0] = arrays.secant[GRADIENT] + y, 1
    arrays.best["length"], arrays.hessian[0] = length, (stage, True)
    update_hessian(bench.descent)
    prepare_factor(bench.descent)
    return hessian(bench)


@pytest.mark.parametrize(
    ("curvature", "stage"), [(3.0, UPDATED), (-1.0, UPDATED), (3.0, GUESSED), (0.8, GUESSED)]
)
def test_it_is_the_damped_bfgs_update_and_the_first_one_scales(curvature, stage):
    rng, bench = np.random.default_rng(1), Bench(np.sum, np.zeros(N)).start()
    bench.arrays.program.factor[:] = np.eye(N) + 0.2 * rng.standard_normal((N, N))
    b, s = hessian(bench), rng.standard_normal(N)
    y = curvature * b @ s + 0.1 * rng.standard_normal(N)
    found = learn(bench, s, y, 0.5, stage)

    if stage == GUESSED:
        b *= s @ y / (s @ b @ s)
    theta = 1 if s @ y >= 0.2 * s @ b @ s else 0.8 * s @ b @ s / (s @ b @ s - s @ y)
    y = theta * y + (1 - theta) * b @ s
    assert found == pytest.approx(
        b + np.outer(y, y) / (s @ y) - np.outer(b @ s, b @ s) / (s @ b @ s)
    )


@pytest.mark.parametrize(("stage", "power"), [(GUESSED, 1.0), (UPDATED, 0.5)])
def test_a_diagonal_hessian_moves_to_each_secant(stage, power):
    bench, curvatures = Bench(np.sum, np.zeros(N), diagonal=True).start(), np.array([0.5, 1, 2, 4])
    bench.arrays.genes["inverse_curvature"], bench.arrays.program.factor[:] = 1, np.eye(N)
    s = np.array([1.0, -2.0, 3.0, 0.5])
    assert learn(bench, s, curvatures * s, 1.0, stage) == pytest.approx(np.diag(curvatures**power))
