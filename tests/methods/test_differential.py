"""The differential method as a whole, on problems outside the suites that it was tuned on."""

import itertools
import math
import pickle

import numpy as np
import pytest

import fastga
from fastga import Differential, Problem
from fastga.problems import DEFINITIONS
from tests.support import outcome


def solve(objective, bounds, method="differential", seed=1, options=None, **problem):
    problem = Problem(objective, bounds, compile=False, **problem)
    return fastga.solve(problem, method=method, seed=seed, polish=False, **options or {})


def rosenbrock(x):
    return 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2


def circle(x):
    return x[0] ** 2 + x[1] ** 2 - 1


def test_settings_print_compare_and_pickle():
    method = Differential(30, repair=True)
    assert repr(method) == "Differential(population=30, repair=True)"
    assert pickle.loads(pickle.dumps(method)) == method != Differential(30)


@pytest.mark.parametrize(
    "settings", [{"population": 3}, {"mutation_rate": 1.5}, {"repair": "no"}, {"patience": -1}]
)
def test_bad_settings_are_named(settings):
    with pytest.raises((TypeError, ValueError), match=next(iter(settings))):
        Differential(**settings)


def test_the_objectives_scale_changes_nothing():
    plain, *scaled = (
        solve(lambda x, k=k: k * rosenbrock(x), [(-5, 5)] * 2) for k in (1, 2.0**-60, 2.0**60)
    )
    assert plain.fun < 1e-10 and plain.nfev < 10_000 and "no improvement" in plain.message
    assert all((r.nfev, *r.x) == (plain.nfev, *plain.x) for r in scaled)


def test_a_constant_in_the_objective_changes_nothing():
    def stepped(x):  # Multiples of 2**-30, to which the constants add without rounding.
        return round(rosenbrock(x) * 2**30) / 2**30

    plain, *shifted = (solve(lambda x, c=c: c + stepped(x), [(-2, 2)] * 2) for c in (0, 1e6, -1e6))
    assert plain.fun == 0
    assert all((r.nfev, *r.x) == (plain.nfev, *plain.x) for r in shifted)


@pytest.mark.parametrize("name", ["G6", "G10", "G5", "G21"])
def test_badly_scaled_copies_are_solved(name):
    original, rng = DEFINITIONS[name], np.random.default_rng(0)
    units = 10.0 ** rng.permutation(np.linspace(-8, 8, len(original.bounds)))
    middle = np.mean(original.bounds, axis=1)

    def scaled(function, least, most):
        if function is None:
            return None
        factors = np.logspace(least, most, len(function(middle)))
        return lambda x: factors * function(x / units)

    best = original.best_known
    result = solve(
        lambda x: original.objective(x / units),
        np.array(original.bounds) * units[:, np.newaxis],
        inequalities=scaled(original.inequalities, -8, 8),
        equalities=scaled(original.equalities, 0, 6),
        options={"target": best + 1e-3 * abs(best), "max_evaluations": 100_000},
    )
    assert result.message == "Reached the target."


@pytest.mark.parametrize("reach", [1e6, 1e15])
def test_a_huge_box_costs_no_accuracy(reach):
    bounds = [(-reach, reach), (7, 7), (-reach, reach)]
    result = solve(lambda x: (x[0] - 1) ** 4 + (x[2] + 2) ** 2, bounds)
    assert result.x == pytest.approx([1, 7, -2], abs=1e-3)


@pytest.mark.parametrize("size", [1, 6])
def test_an_optimum_that_is_tiny_beside_its_box(size):
    result = solve(lambda x: np.sum((1e8 * x - 1) ** 2), [(-1, 1)] * size)
    assert result.x == pytest.approx(np.full(size, 1e-8), rel=1e-5, abs=0)


def test_an_optimum_far_from_zero():
    assert solve(lambda x: np.sum((x - 1e6) ** 2), [(-1e7, 1e7)] * 3).fun < 1e-8


def test_a_limit_buys_the_last_digits():
    options = {"max_evaluations": 20_000}
    assert solve(lambda x: np.sum(abs(x - 1)), [(-5, 5)] * 2, options=options).fun < 1e-14


def test_a_variable_that_barely_matters_is_resolved():
    result = solve(lambda x: 1e8 * (x[0] - 1) ** 2 + 1e-8 * (x[1] - 2) ** 2, [(-5, 5)] * 2)
    assert result.x == pytest.approx([1, 2], abs=1e-4)


def test_the_widest_box_is_never_left():
    def objective(x):
        assert (np.abs(x) <= 1e300).all()
        return -x[0]

    result = solve(objective, [(-1e300, 1e300)] * 2, equalities=lambda x: x[1] / 1e300 - 0.5)
    assert result.feasible and result.x[0] == pytest.approx(1e300)


@pytest.mark.parametrize("tolerance", [0, 1e-12, 1e-2])
def test_the_optimum_uses_the_tolerance(tolerance):
    result = solve(sum, [(-2, 2)] * 2, equalities=circle, equality_tolerance=tolerance)
    assert result.feasible
    assert result.fun == pytest.approx(-math.sqrt(2 * (1 + tolerance)), abs=1e-7)


def test_redundant_equalities():
    def equalities(x):
        return x[0] + x[1] - 1, 2 * x[0] + 2 * x[1] - 2, x[1] + x[2] - 1, x[0] - x[2], 0

    result = solve(lambda x: x @ x, [(-5, 5)] * 3, equalities=equalities, equality_tolerance=1e-9)
    assert result.feasible and result.x == pytest.approx([1 / 3, 2 / 3, 1 / 3], abs=1e-4)


def test_mixed_integers_with_equalities():
    def objective(x):
        assert x[2] % 1 == x[3] % 1 == 0
        return x[0] + x[1] + (x[2] - 2.4) ** 2 + 0.3 * x[3]

    result = solve(
        objective,
        [(0, 10)] * 4,
        integrality=[0, 0, 1, 1],
        equalities=lambda x: (x[0] * x[1] - 4, x[0] + x[2] + x[3] - 7.5),
    )
    cases = [(7.5 - a - b, a, b) for a, b in itertools.product(range(8), repeat=2) if a + b < 7.1]
    best = min(objective([x0, 4 / x0, a, b]) for x0, a, b in cases)
    assert result.feasible and result.fun == pytest.approx(best, abs=1e-3)


def test_integers_alone_with_an_equality():
    result = solve(sum, [(0, 30)] * 3, integrality=True, equalities=lambda x: x @ [3, 7, 11] - 101)
    points = itertools.product(range(31), repeat=3)
    assert result.fun == min(a + b + c for a, b, c in points if 3 * a + 7 * b + 11 * c == 101)


def test_an_equality_that_is_nan_on_half_of_the_box():
    result = solve(
        lambda x: x[0] + 4 * x[1],
        [(-4, 4)] * 2,
        equalities=lambda x: math.log(x[0]) + math.log(x[1]) if min(x) > 0 else math.nan,
    )
    assert result.feasible and result.x == pytest.approx([2, 0.5], abs=1e-3)


def test_hundreds_of_variables_under_an_equality():
    size = 200
    problem = Problem(
        lambda x: np.sum(x * x), [(-1, 1)] * size, equalities=lambda x: np.sum(x) - 20
    )
    result = fastga.solve(problem, seed=1, polish=False, target=2.001, max_evaluations=10**6)
    assert result.feasible and result.x == pytest.approx(np.full(size, 0.1), abs=0.02)


@pytest.mark.parametrize(
    ("objective", "bounds", "constraints"),
    [
        (lambda x: 0.0, [(0, 1)] * 3, {}),
        (lambda x: math.nan, [(0, 1)], {}),
        (lambda x: -math.inf, [(0, 1)], {}),
        (sum, [(3, 3)] * 2, {"equalities": sum}),
        (sum, [(0, 1)] * 2, {"inequalities": lambda x: math.nan}),
        (sum, [(0, 1)] * 2, {"equalities": lambda x: math.inf}),
        (sum, [(0, 1)] * 2, {"equalities": lambda x: 1.0}),
    ],
)
def test_a_hopeless_run_stops_soon(objective, bounds, constraints):
    result = solve(objective, bounds, **constraints)
    assert "no improvement" in result.message and result.nfev < 40_000


@pytest.mark.parametrize("draw", [np.random.default_rng(0).normal, itertools.count().__next__])
def test_noise_stops_and_so_does_an_objective_that_always_improves(draw):
    result = solve(lambda x: -draw(), [(0, 1)], Differential(4, patience=1))
    assert "no improvement" in result.message


def test_with_nothing_feasible_the_plain_sum_of_violations_is_least():
    # Weighted by their sizes, the second constraint would win, at x = 0.
    result = solve(sum, [(0, 1)], inequalities=lambda x: (100 + 10 * (1 - x[0]), 0.1 + x[0]))
    assert not result.feasible and result.x == pytest.approx([1], abs=1e-4)


def test_patience_sets_the_length_and_a_limit_overrides_it():
    runs = [solve(rosenbrock, [(-5, 5)] * 2, Differential(patience=k)) for k in (0, 2, 4)]
    assert runs[0].nfev < runs[1].nfev < runs[2].nfev < 30_000
    assert solve(rosenbrock, [(-5, 5)] * 2, options={"max_evaluations": 30_000}).nfev == 30_000


@pytest.mark.parametrize("repair", [None, True])
def test_without_equalities_the_objective_sees_only_feasible_points(repair):
    def objective(x):
        assert circle(x) <= 0
        return x[0] + x[1]

    result = solve(objective, [(-9, 9)] * 2, Differential(repair=repair), inequalities=circle)
    assert result.fun == pytest.approx(-math.sqrt(2))


def test_the_repair_follows_a_thin_shell_of_inequalities():
    def shell(x):
        return x @ x - 3, 3 - 1e-7 - x @ x

    result = solve(sum, [(-5, 5)] * 3, Differential(repair=True), inequalities=shell)
    assert result.fun == pytest.approx(-3)


@pytest.mark.parametrize(("repair", "one_batch_each"), [(None, False), (False, True)])
def test_every_probe_is_counted(repair, one_batch_each):
    calls = []
    result = solve(
        sum,
        [(-2, 2)] * 2,
        Differential(20, repair=repair),
        equalities=lambda x: calls.append(x) or circle(x),
        options={"generations": 30},
    )
    assert result.nfev == len(calls) and (result.nfev == 31 * 20) == one_batch_each


def test_the_default_population_holds_all_of_x0():
    starts = np.random.default_rng(0).uniform(-5, 5, (300, 2))
    optimizer = fastga.Optimizer(Problem(None, [(-5, 5)] * 2), "differential", 1, x0=starts)
    assert np.array_equal(optimizer.ask(), starts)
    assert solve(rosenbrock, [(-5, 5)] * 2, options={"x0": starts}).fun < 1e-10
    with pytest.raises(ValueError, match="300 points, but the population is only 20"):
        solve(rosenbrock, [(-5, 5)] * 2, Differential(20), options={"x0": starts})


def test_a_population_of_copies_does_not_trap_the_search():
    assert solve(rosenbrock, [(-5, 5)] * 2, options={"x0": [[4, -4]] * 16}).fun < 1e-10


def test_equalities_that_are_first_heard_of_in_tell():
    optimizer = fastga.Optimizer(Problem(None, [(-2, 2)] * 5), "differential", 1)
    for _ in range(1500):
        x = optimizer.ask()
        optimizer.tell(x.sum(axis=1), equalities=(x * x).sum(axis=1) - 5)
    assert optimizer.result.fun == pytest.approx(-5, abs=1e-3)


def test_a_run_resumes_in_the_middle_of_repairs_and_across_restarts(tmp_path):
    options = {"method": "differential", "seed": 1, "polish": False}
    for limit in (70, 333, 2_000, 20_011, 60_000):
        resumed = fastga.solve("G13", max_evaluations=limit, checkpoint=tmp_path / "run", **options)
    assert outcome(resumed) == outcome(fastga.solve("G13", max_evaluations=60_000, **options))


@pytest.mark.parametrize("name", ["G2", "G10", "G13", "G22", "spring"])
def test_a_run_without_limits_finds_the_optimum(name):
    result = fastga.solve(name, method="differential", seed=3, polish=False)
    best = DEFINITIONS[name].best_known
    assert result.success and result.fun <= best + 1e-6 * abs(best)
