"""The dense descent on its own, so that no search can cover for it."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastga
from fastga._methods import descent
from tests.support import interpreted, outcome

TIMES = np.linspace(0, 10, 50)


def descend(objective, bounds, seed=1, x0=None, **problem):
    problem = fastga.Problem(objective, bounds, compile=False, **problem)
    return fastga.solve(problem, method=descent.Descent(), seed=seed, x0=x0)


def squares(x):
    return x @ x


@pytest.mark.parametrize("name", ["G5", "G6", "G7", "G9", "G10", "G16", "G19"])
def test_it_converges_from_anywhere_and_ends_feasible(name):
    for seed in range(3):
        result = fastga.solve(interpreted(name), method=descent.Descent(), seed=seed)
        assert result.feasible and result.fun <= fastga.get_problem(name).best_known + 1e-5
        assert result.nfev < 1500


@pytest.mark.parametrize(("size", "tolerance"), [(1e6, 1e-4), (10, 1e-9)])
def test_more_equalities_than_variables(size, tolerance):
    result = descend(
        squares,
        [(-size, size)] * 2,
        equalities=lambda x: x[0] * TIMES + x[1] - 2 * TIMES - 1,
        equality_tolerance=tolerance,
    )
    assert result.feasible and result.x == pytest.approx([2, 1], abs=2 * tolerance)


@pytest.mark.parametrize(
    "rows", [{"equalities": lambda x: [x[0] - 1, x[0] - 2]}, {"inequalities": lambda x: x @ x + 1}]
)
def test_contradictions_end_soon_at_the_least_violation(rows):
    result = descend(squares, [(-10, 10)] * 2, **rows)
    assert result.violation == pytest.approx(1, abs=1e-3) and result.nfev < 500


def test_two_inequalities_that_leave_no_room():
    result = descend(squares, [(-9, 9)] * 2, inequalities=lambda x: [x.sum() - 1, 1 - x.sum()])
    assert result.feasible and result.fun == pytest.approx(0.5)


@pytest.mark.parametrize("outside", [math.inf, math.nan])
@pytest.mark.parametrize("x0", [[1.5, 1.5], [0.0, 0.0], [0.0, 0.5]])
def test_an_objective_that_exists_only_inside(outside, x0):
    def rows(x):
        return [x[0] + 2 * x[1] - 1, 2 * x[0] + x[1] - 1]

    result = descend(
        lambda x: -x.sum() if max(rows(x)) <= 0 else outside,
        [(-2, 2)] * 2,
        x0=x0,
        inequalities=rows,
    )
    assert result.fun == pytest.approx(-2 / 3, abs=1e-9)


def test_it_uses_up_the_tolerance():
    result = descend(np.sum, [(-2, 2)] * 4, equalities=lambda x: x @ x - 1)
    assert result.feasible and result.fun == pytest.approx(-2 * math.sqrt(1.0001), abs=1e-9)


@given(st.integers(0, 10**6))
def test_points_stay_in_the_box_and_integers_stay_put(seed):
    rng, seen = np.random.default_rng(seed), []
    lower = rng.standard_normal(3) * 10.0 ** rng.integers(-6, 7, 3)
    bounds = np.r_[np.c_[lower, lower + 10.0 ** rng.integers(-6, 7, 3)], [[0, 9]]]
    weights, holes = rng.standard_normal((3, 4)) / np.ptp(bounds, axis=1), rng.random() < 0.3

    def rows(x):
        seen.append(x)
        values = np.sin(weights[1:] @ (x - bounds[:, 0]))
        return np.sqrt(values + 0.2) - 0.7 if holes else values

    with np.errstate(all="ignore"):
        descend(lambda x: weights[0] @ x, bounds, seed, inequalities=rows, integrality=[0, 0, 0, 1])
    points = np.array(seen)
    assert (bounds[:, 0] <= points).all() and (points <= bounds[:, 1]).all()
    assert (points[:, 3] == points[0, 3]).all()


@pytest.mark.parametrize("name", ["G8", "G13", "G21"])
def test_plain_python_gives_the_same_bits(name, monkeypatch):
    def run():
        return outcome(fastga.solve(interpreted(name), method=descent.Descent(), seed=3))[:2]

    monkeypatch.setattr(descent, "_started", itertools.count(1))
    compiled, steps = run(), []
    monkeypatch.setattr(descent, "_started", itertools.repeat(0))
    monkeypatch.setattr(descent, "is_compiled", lambda *arguments: steps.append(1))
    assert run() == compiled and steps


def test_a_large_problem_gets_the_sparse_descent():
    goal = np.linspace(-2, 2, 250)
    problem = fastga.Problem(lambda x: np.sum((x - goal) ** 2), [(-1, 1)] * 250)
    result = fastga.solve(problem, method=descent.Descent(), seed=1)
    assert result.x == pytest.approx(np.clip(goal, -1, 1), abs=1e-3)
