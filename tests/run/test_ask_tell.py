import numpy as np
import pytest

import fastga
from fastga.problems import DEFINITIONS
from tests.support import interpreted, outcome

G6, G11 = DEFINITIONS["G6"], DEFINITIONS["G11"]


def finish(optimizer, tell, evaluations):
    while True:
        points = optimizer.ask()
        tell(points)
        if optimizer.result.nfev >= evaluations:
            return optimizer.result


def solved(name, method, nfev):
    options = {"seed": 1, "max_evaluations": nfev, "polish": False}
    return outcome(fastga.solve(interpreted(name), method=method, **options))


@pytest.mark.parametrize("method", ["ga", "differential"])
def test_told_values_give_the_run_that_solve_does(method):
    optimizer = fastga.Optimizer(fastga.Problem(None, G6.bounds), method, 1)

    def tell(points):
        g = [G6.inequalities(x) for x in points]
        f = [G6.objective(x) if max(row) <= 0 else None for x, row in zip(points, g, strict=True)]
        optimizer.tell(f, inequalities=g)

    result = finish(optimizer, tell, 3000)
    assert result.feasible and outcome(result) == solved("G6", method, result.nfev)


def test_told_equalities():
    optimizer = fastga.Optimizer(fastga.Problem(None, G11.bounds), "differential", 1)

    def tell(points):
        optimizer.tell(map(G11.objective, points), equalities=map(G11.equalities, points))

    result = finish(optimizer, tell, 10_000)
    assert result.fun == pytest.approx(0.75, abs=2e-4)
    assert outcome(result) == solved("G11", "differential", result.nfev)


def test_a_problems_own_constraints_are_evaluated_for_it():
    optimizer = fastga.Optimizer("G6", seed=1)
    result = finish(optimizer, lambda points: optimizer.tell(map(G6.objective, points)), 3000)
    assert outcome(result) == solved("G6", "ga", result.nfev)


@pytest.mark.parametrize("told", [False, True])
def test_a_method_that_reads_the_linear_constraints(told):
    g1, optimizer = DEFINITIONS["G1"], fastga.Optimizer("G1", "genocop", 1)

    def tell(points):
        g = map(g1.inequalities, points) if told else None
        optimizer.tell(map(g1.objective, points), inequalities=g)

    result = finish(optimizer, tell, 300)
    alone = fastga.solve("G1", method="genocop", seed=1, max_evaluations=result.nfev, polish=False)
    assert result.feasible and result.fun == pytest.approx(alone.fun)


def test_maximising_over_integers():
    problem = fastga.Problem(None, [(0, 9)] * 2, integrality=True, maximize=True)
    optimizer = fastga.Optimizer(problem, seed=1)
    result = finish(optimizer, lambda points: optimizer.tell(points.sum(axis=1)), 1000)
    assert result.fun == 18


def test_a_refused_tell_changes_nothing():
    optimizer = fastga.Optimizer(fastga.Problem(None, [(0, 1)]), fastga.GA(population=4), 1)
    with pytest.raises(RuntimeError, match="before the first tell"):
        _ = optimizer.result
    with pytest.raises(RuntimeError, match="call ask"):
        optimizer.tell([0] * 4)
    points = optimizer.ask()
    with pytest.raises(ValueError, match=r"fun has 3 entries, but ask\(\) gave 4"):
        optimizer.tell([0] * 3)
    with pytest.raises(ValueError, match=r"fun\[3\] is None, but that point is feasible"):
        optimizer.tell([0, 0, 0, None], inequalities=[0] * 4)
    with pytest.raises(ValueError, match="number of constraints changed"):
        optimizer.tell([0] * 4, inequalities=[0, 0, 0, (0, 0)])
    assert np.array_equal(optimizer.ask(), points)
    optimizer.tell([3, 1, 0, 2], inequalities=[0, 0, 1, 0])
    assert (optimizer.result.x, optimizer.result.nfev) == (points[1], 4)
    optimizer.ask()
    with pytest.raises(ValueError, match=r"first tell\(\) gave inequalities"):
        optimizer.tell([0] * 4)


def test_solve_needs_an_objective():
    with pytest.raises(ValueError, match="no objective"):
        fastga.solve(fastga.Problem(None, [(0, 1)]))
