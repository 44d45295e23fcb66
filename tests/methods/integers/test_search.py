"""The memetic method on problems with integers, traced or not."""

import os

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, linprog

import fastga
from fastga import Choice, Integer, Problem
from tests.support import outcome

from . import models
from .models import assignment, loads
from .random_models import PIECES, fault, sample

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def solve(problem, **options):
    return fastga.solve(problem, **{"method": "memetic", "seed": 1} | options)


def least_deviation(aim):
    """The same problem, written as a linear one by hand."""
    each = (np.kron(np.ones(15), np.eye(4)) * models.TIMES.ravel()), np.kron(np.eye(15), np.ones(4))
    rows = np.block([[each[0], np.eye(4), -np.eye(4)], [each[1], np.zeros((15, 8))]])
    limits, is_slack = [aim] * 4 + [1] * 15, np.arange(68) >= 60
    return round(linprog(is_slack, A_eq=rows, b_eq=limits, integrality=~is_slack).fun)


@pytest.mark.parametrize(
    ("objective", "maximize", "best"),
    [
        (lambda x: np.max(loads(x)), False, 52),
        (lambda x: max(loads(x)), False, 52),
        (lambda x: np.min(loads(x)), True, 107),
        (lambda x: np.abs(loads(x) - 30).sum(), False, least_deviation(30)),
    ],
)
def test_extremes_of_linear_terms_are_proven(objective, maximize, best):
    result = solve(assignment(objective, maximize=maximize))
    assert result.proven and "rewritten" in result.message
    assert result.fun == result.bound == best


def test_products_with_binaries_and_fixed_charges_are_proven():
    price, fixed, most = np.random.default_rng(0).uniform([1, 5, 10], [5, 30, 30], (8, 3)).T
    amounts = [(0, limit) for limit in most]
    problems = (
        Problem(
            lambda x: np.sum(x[:8] * (fixed + price * x[8:])),
            [Integer(0, 1)] * 8 + amounts,
            inequalities=lambda x: 70 - x[:8] @ x[8:],
        ),
        Problem(
            lambda x: np.sum(np.where(x > 0, fixed + price * x, 0)),
            amounts,
            inequalities=lambda x: 70 - x.sum(),
        ),
    )
    order, on = np.argsort(price), (np.arange(256)[:, np.newaxis] >> np.arange(8)) & 1
    filled = np.diff(np.minimum(np.cumsum((on * most)[:, order], axis=1), 70), prepend=0)
    least = (on @ fixed + filled @ price[order])[on @ most >= 70].min()
    for result in map(solve, problems):
        assert result.proven and result.fun == pytest.approx(least, rel=1e-9)


def test_a_fit_by_least_absolute_deviations_is_proven():
    rng = np.random.default_rng(0)
    a, b = rng.normal(size=(300, 3)), rng.normal(size=300)
    result = solve(Problem(lambda x: np.abs(a @ x - b).sum(), [(None, None)] * 3))
    dual = linprog(b, A_eq=a.T, b_eq=np.zeros(3), bounds=(-1, 1))
    assert result.proven and result.fun == pytest.approx(-dual.fun, rel=1e-9)


@pytest.mark.parametrize("reals", [False, True])
def test_no_rewritten_model_has_a_false_proof(reals):
    count, first = int(os.environ.get("FASTGA_MODELS", 25)), 10**6 * (1 + reals)
    proven = 0
    for seed in range(first, first + count):
        model = sample(seed, PIECES, reals, decades=4 * reals)
        result = solve(model.problem)
        assert not fault(result, model.least), model.source
        proven += result.proven
    print(f"{proven} of {count} proven")
    assert proven > 0.7 * count  # The others square an integer, or multiply two real variables.


@pytest.mark.parametrize(("count", "concave"), [(14, False), (8, True)])
@pytest.mark.parametrize("seed", [1, 2])
def test_nonlinear_costs_under_many_linear_rows(count, concave, seed):
    problem, least = models.plants(count, seed, concave)
    result = solve(problem, seed=seed)
    assert result.fun == pytest.approx(least, rel=1e-6)
    assert result.success and not result.proven and result.bound is None


@pytest.mark.parametrize("tactic", ["RELAXATION", "TANGENTS", "TREE"])
def test_each_tactic_finds_the_optimum_alone(tactic, monkeypatch):
    from fastga._methods.integers.outer import OuterApproximation, Tactic

    monkeypatch.setattr(OuterApproximation, "_tactics", lambda *_: [Tactic[tactic]])
    problem, least = models.plants(8, 3, concave=True)
    found = []
    land = OuterApproximation._try

    def watched(self, state, journal, x):
        reached = yield from land(self, state, journal, x)
        found.append(self.space.functions.values(reached)[0])
        return reached

    monkeypatch.setattr(OuterApproximation, "_try", watched)
    solve(
        problem,
        method=fastga.Memetic(patience=8),
        callback=lambda _: np.isclose(found, least, rtol=1e-6).any(),
    )
    assert np.isclose(found, least, rtol=1e-6).any()


def test_choices_and_tables_in_a_nonlinear_model():
    areas, prices = np.array([1.2, 2.0, 3.1, 4.4]), np.array([3.0, 4.1, 7.5, 8.0])
    problem = Problem(
        lambda x: prices[int(x[0])] * x[1] + x[2] ** 2,
        [Integer(0, 3), Choice([0.5, 1.5, 4.0]), (0.1, 9)],
        inequalities=lambda x: 20 - areas[int(x[0])] * x[1] * x[2],
    )
    costs = (
        p * n + max(20 / a / n, 0.1) ** 2
        for a, p in zip(areas, prices, strict=True)
        for n in (0.5, 1.5, 4)
    )
    assert solve(problem).fun == pytest.approx(min(costs), rel=1e-8)


@pytest.mark.parametrize("declared", [False, True])
def test_a_black_box_meets_linear_rows_and_gets_only_whole_numbers(declared):
    seen = []

    def squares(x):
        seen.append(x.copy())
        return np.sum(loads(x) ** 2.0)

    rows = {"equalities": None, "constraints": LinearConstraint(np.kron(np.eye(15), [1] * 4), 1, 1)}
    result = solve(
        assignment(squares, compile=False, **rows if declared else {}), max_evaluations=1500
    )
    assert result.feasible and result.fun < 1.02 * 8940 and not (np.array(seen) % 1).any()


def test_a_mixed_black_box_reaches_its_optimum():
    problem, least = models.plants(8, 1, compile=False)
    assert solve(problem, max_evaluations=30_000, target=least * (1 + 1e-5)).fun < least * (
        1 + 1e-5
    )


@pytest.mark.parametrize(
    ("problem", "most"),
    [
        (models.plants(8, 1, concave=True)[0], 4000),
        (models.plants(5, 1, compile=False)[0], 2500),
        (assignment(lambda x: np.max(loads(x))), 20_000),
    ],
    ids=["outer", "steps", "rewritten"],
)
def test_a_run_that_is_cut_up_takes_the_same_path(problem, most, tmp_path):
    whole = solve(problem, max_evaluations=most)
    for limit in (*range(1, 12), 40, 170, 500, whole.nfev - 1, whole.nfev):
        part = solve(problem, max_evaluations=limit, checkpoint=tmp_path / "run.npz")
    assert outcome(part) == outcome(whole)


def test_data_that_a_callback_changes_end_the_use_of_the_old_model():
    target = np.array([3.0])
    problem = Problem(lambda x: abs(x[0] - target[0]) + x[1], [Integer(0, 9), Integer(0, 9)])
    result = solve(problem, callback=lambda _: target.fill(7), generations=300)
    assert not result.proven and result.bound is None


def test_highs_gives_its_bound_at_a_limit(monkeypatch):
    monkeypatch.setattr("fastga._methods.structured.linear._NODES", (5,))
    rng = np.random.default_rng(0)
    weights, values = rng.integers(20, 99, (8, 40)), rng.uniform(50, 60, 40)
    problem = Problem(
        lambda x: values @ x + 1000,
        [Integer(0, 1)] * 40,
        inequalities=lambda x: weights @ x - weights.sum(axis=1) // 2,
        maximize=True,
    )
    result = solve(problem, max_evaluations=50)
    assert not result.proven and result.fun < result.bound < 1.05 * result.fun
    assert "gap" in result.message
