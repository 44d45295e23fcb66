"""Finite differences and exact slopes, against the formulas."""

import math

import numpy as np
import pytest

from fastga.kernels.core.derivatives import Derivatives
from fastga.kernels.descent import slopes
from fastga.kernels.descent.state import DIFFERENCES, INSIDE

from .bench import Bench


def objective(x):
    return np.exp(x[0]) * np.sin(x[1])


def jacobian(x):
    return np.array([np.exp(x[0]) * np.array([np.sin(x[1]), np.cos(x[1])]), 2 * x])


def found(bench):
    slopes.load_slopes(bench.descent)
    while slopes.take_differences(bench.descent, bench.batch) == DIFFERENCES:
        bench.evaluate()
    return bench.arrays.program.slopes[: bench.arrays.first_bound]


@pytest.mark.parametrize("x", [[0.3, 1.0], [2.0, -2.0]], ids=["inside", "on bounds"])
@pytest.mark.parametrize(("central", "probes", "error"), [(False, 2, 1e-6), (True, 4, 2e-9)])
def test_differences_have_their_order_and_stay_in_the_box(x, central, probes, error):
    bench = Bench(objective, x, [lambda x: x @ x - 9], bound=2.0).start()
    bench.descent.differences[0].central = central
    assert found(bench) == pytest.approx(jacobian(np.array(x)), abs=error)
    assert len(bench.points) == 1 + probes and np.abs(bench.points).max() <= 2


def test_a_wide_stencil_sees_the_trend_beneath_ripples():
    bench = Bench(lambda x: x @ x + np.sin(2 * np.pi * x).sum(), [3.0], stencil=0.1).start()
    assert found(bench)[0] == pytest.approx([6])


def test_a_probe_without_a_value_is_repeated_on_the_other_side():
    bench = Bench(
        lambda x: 3 * x[0] if x[0] <= 1 else math.nan, [1.0], [lambda x: x[0] - 1]
    ).start()
    assert found(bench)[:, 0] == pytest.approx([3, 1])
    assert bench.status.domain == INSIDE and not bench.descent.differences[0].incomplete


@pytest.mark.parametrize("fails", [lambda x: x > 1, lambda x: x == 1], ids=["probe", "iterate"])
def test_a_huge_number_in_place_of_a_value_is_no_slope(fails):
    bench = Bench(lambda x: 1e6 if fails(x[0]) else 3 * x[0], [1.0]).start()
    assert found(bench)[0] == pytest.approx([3], rel=0.01)


def test_a_slope_that_neither_side_gives_is_zero():
    bench = Bench(lambda x: x[1] if x[0] == 1 else math.nan, [1.0, 1.0]).start()
    assert found(bench)[0] == pytest.approx([0, 1]) and bench.descent.differences[0].incomplete


def test_only_the_exact_slopes_that_are_not_finite_need_probes(monkeypatch):
    monkeypatch.setattr(slopes, "differentiate", lambda derivatives: None)
    bench = Bench(lambda x: 7 * x[0] + 2 * x[2], [1.0, 1.0, 1.0], [lambda x: -5 * x[1]]).start()
    entries, starts, columns = np.array([7, math.nan, -5]), np.array([0, 2, 3]), np.array([0, 2, 1])
    exact = Derivatives(1, 0, np.zeros(3), entries, starts, columns, np.zeros(2, bool))
    bench.descent = bench.descent._replace(scratch_derivatives=exact)
    assert found(bench) == pytest.approx(np.array([[7, 0, 2], [0, -5, 0]]))
    assert len(bench.points) == 2 and exact.x.tolist() == [1, 1, 1]
