import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import fastga
from fastga.problems import DEFINITIONS
from tests.support import outcome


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


def test_many_variables_are_polished_too():
    problem = fastga.Problem(lambda x: np.sum((x - 0.3) ** 2), [(0, 1)] * 301, compile=False)
    assert fastga.solve(problem, generations=0, seed=1).fun < 1e-8


def test_threads_and_blas_change_no_bit():
    with threadpool_limits(1):
        results = fastga.experiment("G10", runs=8, seed=1, workers=2, generations=50).results
    for result in results:
        assert outcome(fastga.solve("G10", generations=50, seed=result.seed)) == outcome(result)
