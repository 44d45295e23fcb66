"""Problems on which a population alone gives a weak answer. Each run must end by itself."""

import os

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import fastga

SEEDS = range(int(os.environ.get("FASTGA_SEEDS", "1")))  # Try 10 after changing the method.
pytestmark = pytest.mark.parametrize("compile", ["auto", False])


def results(objective, bounds, compile, **problem):
    problem = fastga.Problem(objective, bounds, compile=compile, **problem)
    return [fastga.solve(problem, method="memetic", seed=seed) for seed in SEEDS]


def test_a_battery_schedule(compile):
    noise = np.random.default_rng(0).standard_normal(192)
    prices = 30 + 12 * np.sin(np.arange(192) / 24 * np.pi) + 3 * noise
    for result in results(
        lambda q: prices @ q,
        [(-1 / 12, 1 / 12)] * 192,
        compile,
        inequalities=[lambda q: np.cumsum(q) - 0.5, lambda q: -0.5 - np.cumsum(q)],
        equalities=lambda q: q.sum() - 0.5,
    ):
        assert result.success and result.fun == pytest.approx(-76.864, abs=1e-3)
        assert result.nfev < 20_000 and ("proven" in result.message) == (compile == "auto")


def test_a_portfolio_of_six(compile):
    scores, eye = np.random.default_rng(0).permutation(20) / 20 + 0.05, np.eye(20)
    rows = [
        LinearConstraint(np.kron(np.eye(2), np.ones(20)), [1, 6], [1, 6]),
        LinearConstraint(np.c_[eye, -0.05 * eye], 0, np.inf),
        LinearConstraint(np.c_[eye, -0.4 * eye], -np.inf, 0),
    ]
    for result in results(
        lambda x: scores @ x[:20],
        [(0, 1)] * 40,
        compile,
        constraints=rows,
        integrality=[False] * 20 + [True] * 20,
        maximize=True,
    ):
        assert result.success and result.fun == pytest.approx(0.945, abs=1e-6)
        assert result.nfev < 100_000


@pytest.mark.filterwarnings("ignore::fastga.CompileWarning")
def test_noise(compile):
    rng = np.random.default_rng(0)
    for result in results(
        lambda x: np.sum((x - 1) ** 2) + 1e-3 * rng.standard_normal(), [(-5, 5)] * 2, compile
    ):
        assert np.sum((result.x - 1) ** 2) < 1e-3 and abs(result.fun) < 2e-3
        assert result.success and result.nfev < 20_000 and "noise" in result.message


@pytest.mark.parametrize("size", [1e10, 1e20])
def test_huge_bounds(compile, size):
    def rosenbrock(x):
        return np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)

    for result in results(rosenbrock, [(-size, size)] * 3, compile):
        assert result.success and result.fun < 1e-10


def test_a_plateau_over_most_of_the_box(compile):
    t = np.linspace(0, 1, 12)
    y = 5000 + 2200 * np.exp(-2 * t) + 20 * np.random.default_rng(1).standard_normal(12)
    for result in results(
        lambda p: np.sum((p[0] + p[1] * np.exp(-t * p[2] / 1.5e-16) - y) ** 2),
        [(0, 1e4), (0, 1e4), (0, 1e-10)],
        compile,
    ):
        assert result.success and result.fun == pytest.approx(1540.92, abs=0.01)
