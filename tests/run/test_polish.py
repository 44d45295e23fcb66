import numpy as np
import pytest

import fastga
from fastga.problems import DEFINITIONS


@pytest.mark.parametrize("name", ["G4", "G6", "G7", "G8", "G9", "G10"])
def test_the_default_call_finds_the_optimum(name):
    results = [fastga.solve(name, generations=5000, seed=seed) for seed in range(30)]
    best = fastga.get_problem(name).best_known
    assert sum(r.feasible and r.fun == pytest.approx(best, rel=1e-4) for r in results) >= 29
    assert all(max(DEFINITIONS[name].inequalities(r.x)) <= 0 for r in results)
    assert all(r.fun <= r.search_fun for r in results)


@pytest.mark.parametrize("units", [(1e-6, 1e6), (1e5, 1.0), (1e-4, 1e-4)])
@pytest.mark.parametrize("weights", [(1e-9, 1e9), (1e9, 1e-9)])
def test_units_do_not_matter(units, weights):
    problem = fastga.Problem(
        lambda x: weights[0] * (x / units).sum(),
        np.outer(units, [-2, 2]),
        inequalities=lambda x: weights[1] * (((x / units) ** 2).sum() - 1),
        compile=False,
    )
    result = fastga.solve(problem, generations=2, seed=1)
    assert result.feasible and result.fun / weights[0] == pytest.approx(-(2**0.5), rel=1e-8)


def test_it_can_make_an_infeasible_result_feasible():
    assert not fastga.solve("G7", generations=0, seed=1, polish=False).feasible
    assert fastga.solve("G7", generations=0, seed=1).fun == pytest.approx(24.306209)


def test_it_is_skipped_on_many_variables():
    problem = fastga.Problem(np.sum, [(0, 1)] * 301, compile=False)
    result = fastga.solve(problem, generations=0)
    assert result.nfev == 70 and "skipped above 300 variables" in result.message
