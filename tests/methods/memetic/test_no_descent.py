"""Where no descent can work, the message says so."""

import math

import numpy as np
import pytest

import fastga

NONE = "There was no descent"
sizes = pytest.mark.parametrize("size", [40, 250], ids=["dense", "sparse"])


def bowl(size, compile=False):
    return fastga.Problem(lambda x: np.sum((x - 1) ** 2), [(-5, 5)] * size, compile=compile)


def pinpoint(size):
    """Its objective is a number only at the origin."""
    return fastga.Problem(lambda x: math.nan if x.any() else 1.0, [(-5, 5)] * size, compile=False)


def message(problem, method="memetic", **options):
    return fastga.solve(problem, method=method, seed=1, **options).message


@sizes
def test_a_budget_below_one_gradient(size, tmp_path):
    path = tmp_path / "run.npz"
    said = message(bowl(size), max_evaluations=size, checkpoint=path)
    assert NONE in said and f"each gradient takes {size} evaluations" in said
    for _ in range(2):  # The second time, only the checkpoint knows of the steps.
        assert NONE not in message(bowl(size), max_evaluations=8 * size, checkpoint=path)


@sizes
def test_slopes_that_are_not_finite(size):
    said = message(pinpoint(size), x0=np.zeros(size), max_evaluations=20 * size)
    assert NONE in said and "not finite" in said
    said = message(pinpoint(size), "ga", x0=np.zeros(size), generations=1)
    assert NONE in said and "not finite" in said and "nothing better" not in said


@pytest.mark.parametrize("method", ["memetic", "ga"])
def test_factors_that_are_too_large(monkeypatch, method):
    monkeypatch.setattr("fastga._methods.structured.newton._MOST_ENTRIES", -1)
    for evaluations in (700, 1500):
        assert "too large and dense" in message(
            bowl(250, True), method, max_evaluations=evaluations
        )


def test_no_continuous_variable():
    problem = fastga.Problem(lambda x: x @ x, [fastga.Integer(-5, 5)] * 3)
    assert f"{NONE}: no variable is continuous" in message(problem, generations=5)


@sizes
def test_a_polish_without_room(size):
    assert f"{NONE}: no evaluation was left" in message(bowl(size), "ga", max_evaluations=9)
    assert "before its first step" in message(bowl(size), "ga", max_evaluations=200)
    assert "before its first step" in message(bowl(size), "ga", time_limit=1e-9)
    assert "Polished" in message(bowl(size), "ga", generations=1)
    assert NONE not in message(bowl(size), "ga", max_evaluations=9, polish=False)


def test_a_polish_without_a_finite_start():
    assert f"{NONE}: its start has no finite values" in message(pinpoint(3), "ga", generations=1)
