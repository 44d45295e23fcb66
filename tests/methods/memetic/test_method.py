"""The memetic method as a whole."""

import pickle

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import fastga
from fastga import Memetic, Problem
from fastga._reproduce.cec2006 import target
from tests.support import interpreted, outcome


def solve(objective, bounds, options=None, **problem):
    problem = Problem(objective, bounds, compile=False, **problem)
    return fastga.solve(problem, **{"method": "memetic", "seed": 1} | (options or {}))


def rastrigin(x):
    return np.sum((x - 1.3) ** 2 + 10 - 10 * np.cos(2 * np.pi * (x - 1.3)))


def test_settings_print_compare_and_pickle():
    method = Memetic(30, patience=1)
    assert repr(method) == "Memetic(population=30, patience=1)"
    assert pickle.loads(pickle.dumps(method)) == method != Memetic(30)


@pytest.mark.parametrize("settings", [{"population": 3}, {"patience": -1}, {"patience": 0.5}])
def test_bad_settings_are_named(settings):
    with pytest.raises((TypeError, ValueError), match=next(iter(settings))):
        Memetic(**settings)


@pytest.mark.parametrize("name", ["G1", "G8", "G13", "G17", "G22", "G24", "pressure_vessel"])
def test_it_stops_by_itself_at_the_optimum(name):
    result = fastga.solve(name, method="memetic", seed=1)
    assert result.success and result.fun <= target(name)


def test_it_stops_sooner_on_an_easy_problem_and_says_why():
    easy = solve(lambda x: np.sum((x - 1.3) ** 2), [(-5, 5)] * 3)
    hard = solve(rastrigin, [(-5, 5)] * 3)
    assert easy.fun < 1e-12 and easy.nfev < 1500 and "the same optimum" in easy.message
    assert hard.fun < 1e-9 and hard.nfev > 3 * easy.nfev and "gained nothing" in hard.message


def test_a_short_budget_goes_to_a_descent():
    result = fastga.solve(interpreted("G7"), method="memetic", seed=1, max_evaluations=300)
    assert result.nfev == 300 and result.feasible and result.fun <= target("G7")


def test_kinks_are_left_to_the_population():
    result = solve(lambda x: np.abs(np.cumsum(x) - 1).max(), [(-5, 5)] * 4)
    assert result.fun < 1e-6


def test_integers_alone():
    result = solve(lambda x: np.sum((x - [3, 17, 40]) ** 2), [(0, 99)] * 3, integrality=True)
    assert result.x.tolist() == [3, 17, 40]


def test_an_integer_without_an_upper_bound():
    bounds = [fastga.Integer(-3, None), (None, None)]
    options = {"max_evaluations": 3000}
    result = solve(lambda x: (x[0] - 37) ** 2 + (x[1] + 1234.5) ** 2, bounds, options)
    assert result.x == pytest.approx([37, -1234.5])


def test_nothing_to_move():
    assert solve(np.sum, [(1, 1), (2, 2)]).fun == 3


@pytest.mark.parametrize("method", ["memetic", "differential"])
def test_a_tour_of_thirty(method):
    cities = np.exp(2j * np.pi * np.random.default_rng(0).permutation(30) / 30)
    apart, shortest = np.abs(cities[:, None] - cities), 60 * np.sin(np.pi / 30)

    def length(x):
        return sum(apart[int(x[k - 1]), int(x[k])] for k in range(30))

    problem = Problem(length, [fastga.Permutation(30)])
    options = {"max_evaluations": 300_000, "target": shortest + 1e-9}
    for seed in range(3):
        assert fastga.solve(problem, method=method, seed=seed, **options).fun < shortest + 1e-9


@pytest.mark.parametrize("limit", [None, 20_000])
def test_linear_equalities_are_met_exactly(limit):
    result = solve(
        lambda x: np.sum(np.arange(1, 5) * x**2),
        [(0, 1)] * 4,
        {"max_evaluations": limit},
        constraints=LinearConstraint(np.ones(4), 1, 1),
    )
    assert result.x.sum() == pytest.approx(1, abs=1e-11) and result.fun == pytest.approx(12 / 25)


def test_linear_equalities_that_agree_only_within_the_tolerance():
    rows = LinearConstraint([[1, 1], [3, 3]], [0.33333, 1], [0.33333, 1])
    result = solve(lambda x: x @ x, [(0, 1)] * 2, constraints=rows)
    assert result.success and result.fun == pytest.approx(0.3333**2 / 2, rel=1e-6)


def test_an_objective_that_raises_outside_is_called_there_no_more():
    outside = []

    def objective(x):
        if x @ x > 1:
            outside.append(x)
            raise ValueError("undefined here")
        return x.sum()

    result = solve(objective, [(-2, 2)] * 3, inequalities=lambda x: x @ x - 1)
    assert result.fun == pytest.approx(-(3**0.5), abs=1e-7) and "raised" in result.message
    assert 0 < len(outside) < 30


def test_keep_feasible_is_obeyed():
    def objective(x):
        assert x[0] + x[1] <= 2
        return -x[0] - 2 * x[1] + x[2] ** 2

    kept = NonlinearConstraint(lambda x: x[0] + x[1], -np.inf, 2, keep_feasible=True)
    result = solve(objective, [(0, 5)] * 3, constraints=kept, equalities=lambda x: x[2] - x[1])
    assert result.fun == pytest.approx(-2.25, abs=1e-3) and "raised" not in result.message


@pytest.mark.parametrize("name", ["G13", "pressure_vessel"])
def test_a_run_resumed_from_anywhere_is_the_same_run(name, tmp_path):
    options = {"method": "memetic", "seed": 2}
    whole = fastga.solve(name, max_evaluations=6000, **options)
    for limit in 1, 3, 17, 140, 1001, 3333, 6000:
        part = fastga.solve(name, max_evaluations=limit, checkpoint=tmp_path / "run", **options)
    assert outcome(part) == outcome(whole)


def test_ask_and_tell_is_the_same_run():
    problem = Problem(rastrigin, [(-5, 5)] * 3, compile=False)
    optimizer, told = fastga.Optimizer(problem, method="memetic", seed=1), 0
    while told < 2000:
        points = optimizer.ask()
        optimizer.tell([rastrigin(x) for x in points])
        told += len(points)
    whole = fastga.solve(problem, method="memetic", seed=1, max_evaluations=told)
    assert optimizer.result.x.tolist() == whole.x.tolist()


def test_a_large_smooth_problem():
    n = 200
    problem = Problem(
        lambda x: np.sum((x - 1) ** 2),
        [(-2, 2)] * 2 * n,
        equalities=lambda x: x[:n] ** 2 + x[n:] ** 2 - 0.5,
    )
    result = fastga.solve(problem, method="memetic", seed=1)
    assert result.success and result.fun == pytest.approx(n / 2, rel=3e-4)
