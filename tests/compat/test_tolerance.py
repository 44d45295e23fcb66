"""SciPy's tolerances tighten the equalities of `minimize`."""

import math
import shutil

import numpy as np
import pytest
from scipy import optimize

import fastga
from tests.support import ROOT

WEIGHTS = np.array([1.0, 2.0, 3.0, 4.0])


def portfolio(**keywords):
    total = {"type": "eq", "fun": lambda x: x.sum() - 1}
    given = {"bounds": [(0, 1)] * 4, "constraints": total, "seed": 1} | keywords
    return fastga.minimize(lambda x: x @ (x * WEIGHTS), **given)


def sphere(square, **keywords):
    """The least value is -sqrt(30 * square)."""
    surface = {"type": "eq", "fun": lambda x: x @ x - square}
    bounds = [(-2 * math.sqrt(square), 2 * math.sqrt(square))] * 4
    return fastga.minimize(lambda x: x @ WEIGHTS, bounds=bounds, constraints=surface, **keywords)


@pytest.mark.parametrize("name", ["tol", "ftol", "gtol", "catol", "feasibility_tol"])
def test_each_name_directly_and_in_options(name):
    for result in portfolio(**{name: 1e-12}), portfolio(options={name: 1e-12}):
        assert result.success and abs(result.x.sum() - 1) <= 1e-12 and name not in result.message
        assert result.fun == pytest.approx(1 / (1 / WEIGHTS).sum(), rel=1e-9)


def test_through_scipy():
    circle = {"type": "eq", "fun": lambda x: x @ x - 2}
    given = {"constraints": circle, "tol": 1e-12, "options": {"seed": 1}}
    result = optimize.minimize(lambda x: x.sum(), [1, 0], method=fastga.minimize, **given)
    assert abs(result.x @ result.x - 2) <= 1e-12 and result.fun == pytest.approx(-2, rel=1e-9)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("settings", [{}, {"compile": False}, {"method": "differential"}], ids=str)
def test_a_curved_equality(seed, settings):
    result = sphere(1.0, tol=1e-12, seed=seed, **settings)
    assert result.success and abs(result.x @ result.x - 1) <= 1e-12
    assert result.fun == pytest.approx(-math.sqrt(30), rel=1e-8)


@pytest.mark.parametrize(
    "keywords",
    [{"tol": 0.1}, {"tol": None}, {"xtol": 1e-12}, {"tol": 1e-12, "equality_tolerance": 1e-4}],
    ids=str,
)
def test_these_leave_the_run_as_it_is(keywords):
    usual, result = portfolio(), portfolio(**keywords)
    assert (result.x.tolist(), result.message) == (usual.x.tolist(), usual.message)


def test_the_tightest_counts():
    assert abs(portfolio(tol=1e-6, ftol=1e-11, catol=0.1).x.sum() - 1) <= 1e-11


def irrational(**keywords):
    """No float has the square 2e6, so the least residual is 2.3e-10. The optimum is 0."""
    root = {"type": "eq", "fun": lambda x: x[0] * x[0] - 2e6}
    given = {"bounds": [(0, 2e3), (-5, 5)], "constraints": root, "seed": 1} | keywords
    return fastga.minimize(lambda x: (x[1] - 1) ** 2, **given)


@pytest.mark.parametrize("tol", [1e-12, 1e-20, 0])
def test_what_floats_cannot_meet_still_succeeds_and_says_so(tol):
    result = irrational(tol=tol)
    assert result.success and result.fun < 1e-12 and abs(result.equalities[0]) < 1e-8
    assert f"and not to tol={tol:g}." in result.message


@pytest.mark.parametrize("tol", [1e-12, 1e-20, 0])
@pytest.mark.parametrize("square", [1.1, 1e6 + 0.1])
@pytest.mark.parametrize("seed", range(2))
def test_rounding_does_not_choose_the_answer(tol, square, seed):
    result = sphere(square, tol=tol, seed=seed)
    assert result.success and result.fun == pytest.approx(-math.sqrt(30 * square), rel=1e-7)


def test_with_the_budget_spent_the_failure_names_the_cause():
    result = irrational(tol=1e-12, maxfev=300)
    assert not result.success and result.nfev <= 300
    assert "not to tol=1e-12" in result.message and "give equality_tolerance" in result.message


def test_a_checkpoint_of_release_0_2_keeps_its_tolerance(tmp_path):
    """That release wrote it with ``portfolio(tol=1e-12, maxfev=20)``."""
    path = shutil.copy(ROOT / "tests" / "data" / "tol-v2.npz", tmp_path)
    for budget in 300, 400:
        result = portfolio(tol=1e-12, maxfev=budget, checkpoint=path)
        assert result.success and result.nfev == budget and "not to tol=1e-12" in result.message


def test_a_new_checkpoint_resumes_tight(tmp_path):
    same = {"tol": 1e-12, "checkpoint": tmp_path / "run.npz"}
    portfolio(maxfev=20, **same)
    assert portfolio(maxfev=300, **same).x.tolist() == portfolio(maxfev=300, tol=1e-12).x.tolist()
