"""The measure of noise, against its definition, and what the descent does with it."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastga.kernels.core.batch import new_batch
from fastga.kernels.descent import deviation
from fastga.kernels.descent.deviation import NODES, PLACES, TWIN, VALUES
from fastga.kernels.descent.foresight import foresee
from fastga.kernels.descent.state import DIFFERENCES, LINE_SEARCH
from fastga.kernels.descent.uncompiled import with_attributes

from .bench import Bench

KEPT = np.delete(NODES, TWIN)


def usable(values):
    line = np.array([values, NODES], float)
    return line, deviation.keep_usable(line)


@given(st.integers(0, 10**6))
def test_the_deviation_is_what_five_points_have_beyond_a_cubic(seed):
    line, count = usable(np.random.default_rng(seed).uniform(10, 11, len(NODES)))
    windows = [slice(first, first + 5) for first in range(count - 4)]
    squares = [np.polyfit(line[PLACES, w], line[VALUES, w], 3, full=True)[1][0] for w in windows]
    assert count == 7
    assert deviation.deviation_of(line, count) == pytest.approx(np.mean(squares) ** 0.5)
    cubic = np.polyfit(KEPT[:4], line[VALUES, :4], 3)
    assert deviation.first_slope(line) == pytest.approx(cubic[-2])


@given(st.integers(0, len(NODES) - 1), st.sampled_from([1e6, -1e6, math.nan, math.inf]))
def test_a_failure_is_left_out(place, failure):
    values = 5 + NODES
    values[place] = failure
    line, count = usable(values)
    assert line[PLACES, :count].tolist() == [node for node in KEPT if node != NODES[place]]


def bowl(x):
    return 1 + (x[0] - 1) ** 2 + 5 * (x[1] - x[0]) ** 2


def finished(*arguments, **options):
    bench = Bench(*arguments, **options)
    list(bench.steps())
    return bench


@pytest.mark.parametrize("objective", [bowl, lambda x: bowl(x) + 0.1 * np.sin(300 * x[0])])
def test_smooth_functions_and_fine_ripples_have_no_noise(objective):
    assert not finished(objective, [3.0, -2.0]).descent.noise[0].present


@pytest.mark.parametrize("seed", range(3))
def test_noise_in_proportion_is_measured_and_the_descent_gets_down_to_it(seed):
    rng = np.random.default_rng(seed)
    bench = finished(lambda x: bowl(x) * (1 + 1e-4 * rng.standard_normal()), [3.0, -2.0])
    assert 1e-5 < bench.report.noise < 1e-3 and bench.report.converged
    assert bowl(bench.x) < 1 + 1e-4 and len(bench.points) < 250


@pytest.mark.parametrize("seed", range(3))
def test_a_constraint_with_absolute_noise_gets_a_margin(seed):
    rng = np.random.default_rng(seed)
    bench = finished(bowl, [-3.0, 2.0], [lambda x: x[0] + 1e-4 * rng.standard_normal()])
    assert 2e-5 < bench.descent.interface.margins[0] < 1e-3 and -2e-3 < bench.x[0] < 1e-4


@pytest.mark.parametrize("digits", [17, 5])
def test_the_probes_that_are_foreseen_at_a_trial_are_those_that_follow_it(digits):
    bench = Bench(lambda x: float(f"{bowl(x):.{digits}g}"), [3.0, -2.0], round=8)
    guesses, foreseen, hits = new_batch(2, 8, 0, 0, 0.0), [], 0
    for _ in bench.steps():
        asked = bench.batch.x[:, : bench.request.size].T.tolist()
        if bench.status.stage == LINE_SEARCH:
            foresee.py_func(bench.descent, bench.batch, False, with_attributes(guesses))
            foreseen = guesses.x[:, : guesses.request["size"][0]].T.tolist()
        elif bench.status.stage == DIFFERENCES and foreseen and bench.report.iterations <= 3:
            assert all(point in foreseen for point in asked)
            hits += 1
        else:
            foreseen = []
    assert hits >= 2


def test_in_rounds_a_quadratic_needs_no_exact_line_search():
    rng = np.random.default_rng(0)
    root = np.linalg.qr(rng.normal(size=(5, 5)))[0] * np.geomspace(1, 10, 5)
    bench = Bench(lambda x: np.sum((x @ root) ** 2), rng.normal(size=5), bound=100.0, round=8)
    trials = 0
    for _ in bench.steps():
        trials += bench.status.stage == LINE_SEARCH
        if bench.report.f < 1e-6:
            break
    assert trials <= 12
