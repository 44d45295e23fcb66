"""The updates of the Hessian's factor, against the textbook formulas."""

import numpy as np
import pytest

from fastga.kernels.descent.hessian import GRADIENT, S, guess_hessian, update_hessian

from .bench import Bench

N = 4


def hessian(bench):
    factor = bench.arrays.program.factor
    return np.linalg.inv(factor.T @ factor)


@pytest.mark.parametrize(("curvature", "length"), [(3.0, 0.5), (-1.0, 0.5), (0.7, 1.0), (0.3, 1.0)])
def test_it_is_the_damped_bfgs_update_and_scales_after_a_full_step(curvature, length):
    rng, bench = np.random.default_rng(1), Bench(np.sum, np.zeros(N)).start()
    arrays = bench.arrays
    arrays.program.factor[:] = np.eye(N) + 0.2 * rng.standard_normal((N, N))
    b, s = hessian(bench), rng.standard_normal(N)
    y = curvature * b @ s + 0.01 * rng.standard_normal(N)
    arrays.secant[S], arrays.secant[GRADIENT] = s, -b @ s / length
    arrays.program.slopes[0], arrays.best_rows["multiplier"][0] = arrays.secant[GRADIENT] + y, 1
    arrays.best["length"], arrays.hessian["has_step"] = length, True
    update_hessian(bench.descent)

    if length == 1:
        b *= max(s @ y / (s @ b @ s), 0.5)
    theta = 1 if s @ y >= 0.2 * s @ b @ s else 0.8 * s @ b @ s / (s @ b @ s - s @ y)
    y = theta * y + (1 - theta) * b @ s
    expected = b + np.outer(y, y) / (s @ y) - np.outer(b @ s, b @ s) / (s @ b @ s)
    assert hessian(bench) == pytest.approx(expected)


def test_the_guess_gives_a_first_step_of_the_given_share_of_the_box():
    bench = Bench(np.sum, np.zeros(N), bound=10.0, first_step=0.05).start()
    bench.descent.subproblem[0].gradient_norm = 20.0 * N
    guess_hessian(bench.descent)
    assert np.linalg.solve(hessian(bench), np.ones(N)) == pytest.approx(np.ones(N))


def test_a_diagonal_hessian_moves_halfway_to_each_secant():
    bench, curvatures = Bench(np.sum, np.zeros(N), diagonal=True).start(), np.array([0.5, 1, 2, 4])
    arrays = bench.arrays
    arrays.genes["inverse_curvature"], arrays.secant[S] = 1, [1.0, -2.0, 3.0, 0.5]
    arrays.program.slopes[0], arrays.best_rows["multiplier"][0] = curvatures * arrays.secant[S], 1
    arrays.hessian["has_step"] = True
    update_hessian(bench.descent)
    assert hessian(bench) == pytest.approx(np.diag(curvatures**0.5))
