"""The memetic method on black boxes that are costly, rounded, noisy or failing."""

import collections
import math
import os

import numpy as np
import pytest
from scipy.integrate import odeint
from scipy.optimize import rosen

import fastga
from fastga import Choice, Integer, Permutation, Problem
from tests.support import interpreted, outcome

seeds = pytest.mark.parametrize("seed", range(int(os.environ.get("FASTGA_SEEDS", "2"))))


def minimize(objective, bounds, seed=1, **options):
    return fastga.minimize(objective, bounds=bounds, seed=seed, compile=False, **options)


def counted(function):
    calls = collections.Counter()
    return lambda x: calls.update([x.tobytes()]) or function(x), calls


def on_a_grid(x):
    return np.sum((x - [1, 4, 2]) ** 2) + np.sin(x.prod())


@seeds
@pytest.mark.parametrize("batch", [None, 8])
@pytest.mark.parametrize(
    "bounds", [[Integer(0, 5)] * 3, [(0, 5)] * 3, [Choice([1, 2, 7]), (0, 5), Integer(0, None)]]
)
def test_no_point_is_paid_for_twice(bounds, batch, seed):
    objective, calls = counted(on_a_grid)
    result = minimize(objective, bounds, seed, batch=batch, maxfev=3000, callback=lambda x: None)
    assert result.nfev == calls.total() <= len(calls) + 3 and result.fun < 0.25


@seeds
def test_nor_is_one_of_a_joint_function_whose_objective_was_not_wanted_at_first(seed):
    given = interpreted("G8")
    joint, calls = counted(lambda x: given.evaluate(x + 1e-9))
    problem = Problem.joint(joint, given.bounds, compile=False)
    result = fastga.solve(problem, method="memetic", seed=seed, max_evaluations=4000)
    assert result.nfev == calls.total() == len(calls) + 1


@pytest.mark.parametrize(
    ("bounds", "size"),
    [
        ([Integer(0, 5)] * 3, 216),
        ([Integer(0, 3.5)] * 2, 16),
        ([Permutation(6), Choice([1, 9])], 1440),
        ([(1, 1)], 1),
    ],
)
def test_a_grid_that_is_used_up_ends_the_run(bounds, size):
    objective, calls = counted(lambda x: np.sin(x @ np.arange(len(x)) ** 1.5))
    result = minimize(objective, bounds, maxfev=10**6)
    assert len(calls) == size >= result.nfev - 3 and f"whole grid of {size:,} " in result.message


def test_so_does_an_interval_with_only_a_few_numbers():
    assert "no new point" in minimize(np.sum, [(0.3, 0.1 + 0.2)], maxfev=100).message


@seeds
@pytest.mark.parametrize("failure", [math.nan, 1e10])
def test_under_noise_the_result_is_a_mean_of_the_best_optimum_without_failures(failure, seed):
    rng = np.random.default_rng(seed)

    def objective(x):
        value = 1 + min(50 * np.sum((x - 0.3) ** 2), 2 + 0.1 * np.sum((x - 3.5) ** 2))
        return failure if rng.random() < 0.15 else value + 0.01 * rng.standard_normal()

    result = minimize(objective, [(-5, 5)] * 4, seed, x0=[0.4] * 4)
    assert result.fun == pytest.approx(1, abs=0.025) and "its mean" in result.message


def test_ask_and_tell_outlasts_a_grid():
    optimizer = fastga.Optimizer(Problem(None, [Integer(0, 2)] * 2), "memetic", seed=1)
    for _ in range(30):
        points = optimizer.ask()
        optimizer.tell(points.sum(axis=1))
    assert len(points) and optimizer.result.fun == 0


def test_a_callback_that_changes_the_data_empties_the_memory():
    centre = np.zeros(2)
    result = minimize(
        lambda x: np.sum((x - centre) ** 2) - centre.sum(),
        [Integer(0, 4)] * 2,
        callback=lambda x: centre.fill(3),
        maxfev=1000,
    )
    assert result.x.tolist() == [3, 3] and result.fun == -6


@seeds
@pytest.mark.parametrize("batch", [None, 256])
def test_a_failure_by_chance_does_not_hide_a_point_for_good(batch, seed):
    objective, calls = counted(on_a_grid)

    def flaky(x):
        value = objective(x)
        return math.nan if x[0] == 1 and calls[x.tobytes()] == 1 else value

    assert minimize(flaky, [Integer(0, 5)] * 3, seed, batch=batch).fun < 0.2433


@seeds
def test_a_smooth_fit_stops_soon(seed):
    def model(a, b, c):
        return odeint(lambda y, t: [-a * y[0], a * y[0] - b * y[1]], [c, 0], np.linspace(0, 5, 20))

    data = model(1.2, 0.4, 3) + 0.03 * np.random.default_rng(0).standard_normal((20, 2))
    result = minimize(lambda x: np.sum((model(*x) - data) ** 2), [(0, 10)] * 3, seed)
    assert result.nfev < 800 and result.x == pytest.approx([1.2, 0.4, 3], abs=0.03)


@seeds
def test_a_failed_run_returns_a_big_number(seed):
    rng = np.random.default_rng(seed)

    def objective(x):
        value = 1 + np.sum((x - [1, 2, 3, 4]) ** 2) + 10 * (x[0] * x[1] - 2) ** 2
        return 1e6 if rng.random() < 0.1 else value

    result = minimize(objective, [(-10, 10)] * 4, seed)
    assert result.fun == pytest.approx(1, abs=1e-8) and "noise" not in result.message


@seeds
def test_single_precision(seed):
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(200, 6))
    signed = np.float32(rows * np.sign(rows.sum(1) + 2 * rng.normal(size=200))[:, np.newaxis])

    def loss(x):
        return np.mean(np.logaddexp(0, -signed @ np.float32(x)))

    result = minimize(loss, [(-10, 10)] * 6, seed, maxfev=500)
    assert result.fun == pytest.approx(0.41377, abs=1e-5)


@seeds
@pytest.mark.parametrize("name", ["G4", "G7"])
@pytest.mark.parametrize("dirt", ["five digits", "noisy", "failing"])
def test_dirty_values_at_fifty_calls_a_variable(name, dirt, seed):
    given, rng = interpreted(name), np.random.default_rng(seed)
    dirty = {
        "five digits": lambda v: np.array([float(f"{value:.4e}") for value in v]),
        "noisy": lambda v: v * (1 + 1e-4 * rng.standard_normal(len(v))),
        "failing": lambda v: v + (math.nan if rng.random() < 0.1 else 0),
    }[dirt]

    def simulate(x):
        values = dirty(np.hstack(given.evaluate(x)))
        return values[0], values[1:]

    problem = Problem.joint(simulate, given.bounds, compile=False)
    x = fastga.solve(problem, method="memetic", seed=seed, max_evaluations=50 * len(given.bounds)).x
    f, g, _ = given.evaluate(x)
    assert f == pytest.approx(fastga.get_problem(name).best_known, rel=1e-3) and g.max() <= 0


@seeds
def test_noise_in_the_constraints_alone_leaves_the_answer_feasible(seed):
    rng = np.random.default_rng(seed)

    def limit(x):
        return x @ x - 1 + 1e-4 * rng.standard_normal()

    x = minimize(np.sum, [(-2, 2)] * 3, seed, inequalities=limit, maxfev=300).x
    assert x @ x < 1 + 1e-4 and x.sum() == pytest.approx(-(3**0.5), rel=1e-3)


@seeds
@pytest.mark.parametrize("compile", ["auto", False])
@pytest.mark.parametrize("hertz", [1e9, 1e-9])
def test_the_scale_is_in_x0(hertz, compile, seed):
    f = hertz * np.linspace(4.99, 5.01, 201)

    def peak(a, b, c):
        return a / (1 + ((f - b) / c) ** 2)

    data = peak(1, 5.001 * hertz, 1e-3 * hertz)
    data += 0.01 * np.random.default_rng(0).standard_normal(201)
    x0, options = [0.8, 5 * hertz, 2e-3 * hertz], {"compile": compile, "maxfev": 1000}
    with np.errstate(all="ignore"):
        result = fastga.minimize(lambda x: np.sum((peak(*x) - data) ** 2), x0, seed=seed, **options)
    assert result.fun == pytest.approx(0.01829, abs=1e-6)


@seeds
@pytest.mark.parametrize("failure", [math.nan, 1e6])
def test_an_optimum_on_the_edge_of_a_failing_region(failure, seed):
    objective, calls = counted(lambda x: np.sum((x - 1) ** 2))
    result = minimize(
        lambda x: objective(x) if x @ [1, 2, 3] <= 1 else failure, [(-3, 3)] * 3, seed, maxfev=1000
    )
    assert result.fun == pytest.approx(25 / 14, rel=1e-4) and calls.total() > 500


def test_rounds_are_full_and_far_fewer_than_serial_calls():
    problem, sizes = Problem(rosen, [(-5, 10)] * 6, compile=False), []
    options = {"method": "memetic", "seed": 1, "target": 1e-6}

    def counting(task, points):
        sizes.append(len(points))
        return map(task, points)

    result = fastga.solve(problem, batch=8, workers=counting, **options)
    assert set(sizes) == {8} and 4 * len(sizes) < fastga.solve(problem, **options).nfev
    assert outcome(result) == outcome(fastga.solve(problem, batch=8, **options))


@pytest.mark.parametrize("method", ["memetic", "differential"])
@pytest.mark.parametrize("batch", [1, 3, 500])
def test_ask_and_tell_in_batches_is_the_same_run(method, batch):
    problem = interpreted("G9")
    optimizer, told = fastga.Optimizer(problem, method, seed=1, x0=[0] * 7, batch=batch), 0
    while told < 1000:
        points = optimizer.ask()
        assert len(points) == batch or (method != "memetic" and len(points) < batch)
        optimizer.tell([problem.objective(x) for x in points])
        told += len(points)
    options = {"method": method, "batch": batch, "polish": False, "max_evaluations": told}
    joint = Problem.joint(problem.evaluate, problem.bounds, compile=False)
    whole = fastga.solve(joint if method == "memetic" else problem, seed=1, x0=[0] * 7, **options)
    assert optimizer.result.fun == pytest.approx(whole.fun, rel=1e-6)


@pytest.mark.parametrize("problem", [interpreted("G13"), "pressure_vessel"], ids=["python", "jit"])
def test_a_run_in_rounds_resumed_from_anywhere_is_the_same_run(problem, tmp_path):
    options = {"method": "memetic", "seed": 2, "batch": 6}
    whole = fastga.solve(problem, max_evaluations=3000, **options)
    for limit in 1, 3, 17, 140, 1001, 3000:
        part = fastga.solve(problem, max_evaluations=limit, checkpoint=tmp_path / "run", **options)
    assert outcome(part) == outcome(whole)
    with pytest.raises(ValueError, match="differ in batch"):
        fastga.solve(problem, checkpoint=tmp_path / "run", **options | {"batch": 4})
