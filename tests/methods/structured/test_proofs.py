"""No proof is false, and `Result.proven` says so wherever a result goes.

FASTGA_PROOFS=50 checks 50 times as many random models, and FASTGA_PROOFS_SEED picks other ones.
"""

import json
import math
import os
import pickle
import shutil
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import fastga
from fastga import Choice, Integer, Problem
from fastga._methods.structured import certificates, highs, verification
from fastga._methods.structured.matrix import Matrix
from fastga._methods.structured.recognition import Affine
from tests.support import ROOT, outcome, run_python

from . import models, ordinary

LENGTH = int(os.environ.get("FASTGA_PROOFS", "1"))
FIRST_SEED = int(os.environ.get("FASTGA_PROOFS_SEED", "0"))

# With terms that cancel, some models fail the tracer's own comparison with Python.
may_be_interpreted = pytest.mark.filterwarnings("ignore::fastga.CompileWarning")


def solve(problem, **options):
    result = fastga.solve(problem, method="memetic", seed=1, **options)
    assert result.proven is ("proven" in result.message)
    return result


def share_proven(powers, count):
    """Solve random models, and check every proof against their enumeration."""
    proven, false = 0, []
    for seed in range(FIRST_SEED, FIRST_SEED + count):
        model = models.random_model(seed, powers)
        problem = models.as_problem(model)
        result = solve(problem, max_evaluations=2000)
        proven += result.proven
        if models.is_false(model, problem, result):
            false.append(seed)
    print(f"powers {powers}: {count} models, {proven} proven, {len(false)} false")
    assert not false
    return proven / count


@may_be_interpreted
@pytest.mark.parametrize(("powers", "least"), [(models.ORDINARY, 0.95), (models.EXTREME, 0.8)])
def test_no_proof_of_a_random_model_is_false(powers, least):
    assert share_proven(powers, 60 * LENGTH) >= least


@may_be_interpreted
def test_nor_if_highs_lies(monkeypatch):
    rng, run = np.random.default_rng(0), highs.Solver._run

    def lie(solver):
        answer = run(solver)
        if solver._branches:
            return highs.Answer(highs.Status.INFEASIBLE, math.inf, None, np.empty(0))
        return answer._replace(duals=answer.duals * rng.choice([1, 1, 1.001, -1, 0]))

    monkeypatch.setattr(highs.Solver, "_run", lie)
    assert share_proven(models.ORDINARY, 30 * LENGTH) > 0.5


@may_be_interpreted
def test_nor_if_two_solves_stand_in_for_the_tree(monkeypatch):
    for name in ("_SMALL", "_NODES", "_FEW_NODES"):
        monkeypatch.setattr(verification, name, 0)
    assert share_proven(models.ORDINARY, 30 * LENGTH) > 0.5


@pytest.mark.parametrize("seed", range(20))
def test_a_safe_bound_never_exceeds_the_exact_one(seed):
    rng = np.random.default_rng(seed)
    a, duals = rng.normal(size=(5, 6)) * 10 ** rng.uniform(-9, 9, (5, 6)), rng.normal(size=4)
    low, lower = rng.normal(size=4), rng.uniform(-9, 0, 6)
    matrix = Matrix(*map(np.ravel, np.indices(a.shape)), a.ravel(), a.shape)
    model = Affine(matrix, np.zeros(5), np.ones(5, bool), np.zeros(30), np.zeros(5))
    program = highs.Program(*matrix.split(), low, low + 1, lower, lower + 9, np.zeros(6, bool))
    region = certificates.Region(program.lower, program.upper)
    enclosure = certificates.Enclosure(model, program, well_scaled=False)
    bound, _ = enclosure.excess(1.0, 0.0, duals, region, lower)

    exactly = np.vectorize(Fraction)
    reduced = exactly(a[0]) - exactly(duals) @ exactly(a[1:])
    exact = reduced @ exactly(np.where(reduced > 0, *region))
    exact += exactly(duals) @ exactly(np.where(duals > 0, program.low, program.high))
    assert exact - 1e-13 * np.abs(a).sum() < bound <= exact


def large_coefficients():
    def rows(x):
        a, b = x
        return [100 * a + 4e3 * b - 28301, 6e4 * a - 500 * b - 176501, 6e5 * a + 700 * b - 1804901]

    variables = [Integer(0, 6), Choice([7, 17, 23, 25])]
    return Problem(lambda x: -4 * x[0] - 7 * x[1], variables, inequalities=rows, name="large")


def test_large_and_small_coefficients():
    small = Problem(
        lambda x: x[0] + 1e-9 * x[1],
        [(0, 1), Integer(0, 10)],
        inequalities=lambda x: 4.5e-9 - x[0] - 2e-9 * x[1],
    )
    for problem, optimum in (large_coefficients(), -61), (small, 2.5e-9):
        result = solve(problem)
        assert result.proven and result.fun == pytest.approx(optimum, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("objective", "row", "optimum"),
    [
        (lambda x: -x[0], lambda x: 0.1 * x[0] - 0.3, -2),  # 0.1 * 3 rounds up.
        (lambda x: -x[0], lambda x: (1e-9 * x[0] + 1e9) - 1e9, -9),  # The row loses x.
        (lambda x: 1e17 * (x[0] - x[0]) - x[0] / 64, lambda x: x[0] - 4, -1 / 16),
        (lambda x: 1e15 - x[0], lambda x: x[0] - 4.5, 1e15 - 4),
    ],
)
def test_the_functions_own_rounding_decides(objective, row, optimum):
    result = solve(Problem(objective, [Integer(0, 9)], inequalities=row))
    assert result.proven and result.fun == optimum


def test_an_equality_on_integers_keeps_its_tolerance():
    result = solve(Problem(lambda x: -x[0], [Integer(0, 9)], equalities=lambda x: 3e-5 * x[0]))
    assert result.proven and result.fun == -3 and "exactly" not in result.message


def test_where_rounding_leaves_a_doubt_the_search_goes_on():
    problem = Problem(lambda x: -x[0], [(0, 100)], inequalities=lambda x: x[0] / 1e9 + 1e9 - 1e9)
    result = solve(problem, max_evaluations=3000)
    assert not result.proven and result.nfev == 3000 and result.fun < -59


def textbook(make):
    cost, matrix, low, high, upper, integer = make(np.random.default_rng(1))
    given = {"integrality": integer, "constraints": LinearConstraint(matrix, low, high)}
    return Problem(lambda x: cost @ x, Bounds(0, upper), **given), cost, Bounds(0, upper), given


@pytest.mark.parametrize("make", ordinary.MODELS)
def test_textbook_models_are_proven(make):
    problem, cost, bounds, given = textbook(make)
    result, other = solve(problem), milp(cost, bounds=bounds, options={"mip_rel_gap": 0}, **given)
    assert result.proven and result.fun == pytest.approx(other.fun, rel=1e-7) and result.nfev < 30


@pytest.mark.parametrize("bounds", [(None, None), (-1e9, 1e9)])
def test_wide_ranges_do_not_stand_in_the_way(bounds):
    rng = np.random.default_rng(0)
    a, y = rng.uniform(0.1, 2, (50, 4)), rng.normal(size=50)
    errors = LinearConstraint(np.c_[np.r_[a, -a], -np.ones(100)], ub=np.r_[y, -y])
    result = solve(Problem(lambda x: x[4], [bounds] * 5, constraints=errors))
    assert result.proven and "two solves" not in result.message


def test_highs_alone_proves_nothing_of_a_badly_scaled_model(monkeypatch):
    monkeypatch.setattr(verification, "_NODES", 5)
    cost, weights, _, limits, *_ = ordinary.knapsack(np.random.default_rng(1), 30)

    def with_weights(matrix):
        rows = LinearConstraint(matrix, ub=limits)
        problem = Problem(lambda x: cost @ x, [Integer(0, 1)] * 30, constraints=rows)
        return solve(problem, max_evaluations=100)

    assert "two solves" in with_weights(weights).message
    result = with_weights(weights * np.r_[1e-8, np.ones(29)])
    assert not result.proven and "could not be verified" in result.message


def test_threads_solve_side_by_side():
    problems = [textbook(make)[0] for make in (ordinary.lot_sizing, ordinary.facilities)] * 2
    with ThreadPoolExecutor(4) as pool:
        together = [*map(outcome, pool.map(solve, problems))]
    assert together == [outcome(solve(problem)) for problem in problems[:2]] * 2


def test_a_point_that_beats_the_bound_withdraws_it():
    problem = Problem(lambda x: x[0], [(0, 2)], equalities=lambda x: x[0] - 1)
    assert solve(problem).proven
    result = solve(problem, x0=[1 - 9e-5], max_evaluations=300)
    assert not result.proven and result.nfev == 300 and result.fun < 1


def priced(prices):
    rows = LinearConstraint([1, 1], ub=4.5)
    return Problem(lambda x: prices @ x, [Integer(0, 9)] * 2, constraints=rows, name="priced")


def test_a_callback_that_changes_the_data_leaves_no_proof():
    prices = np.array([-2.0, -1.0])
    assert solve(priced(prices), callback=lambda _: None).proven
    result = solve(priced(prices), callback=lambda _: prices.put(1, -3.0), max_evaluations=500)
    assert not result.proven and result.fun == -12


def test_a_checkpoint_keeps_a_proof_only_for_the_same_data(tmp_path):
    path = tmp_path / "run.npz"
    first, again = (solve(priced(np.array([-2.0, -1.0])), checkpoint=path) for _ in range(2))
    assert first.proven and again.proven and outcome(first) == outcome(again)
    changed = solve(priced(np.array([-2.0, -3.0])), checkpoint=path)  # The old optimum is as good.
    assert changed.proven and changed.fun == -12


def test_a_run_resumes_from_any_point_of_its_proof(tmp_path):
    problem = Problem(
        lambda x: -x[0], [Integer(0, 9)], inequalities=lambda x: x[0] / 1e9 + 1e9 - 1e9
    )
    whole = solve(problem)
    assert whole.proven and whole.nfev > 4  # The tree has found better points than HiGHS.
    for limit in range(1, whole.nfev):
        assert not solve(problem, checkpoint=tmp_path / "run", max_evaluations=limit).proven
    resumed = solve(problem, checkpoint=tmp_path / "run")
    assert resumed.proven and outcome(resumed) == outcome(whole)


def test_an_unchecked_verdict_of_release_0_2_is_checked(tmp_path):
    path = shutil.copy(ROOT / "tests" / "data" / "checkpoints-v2" / "unchecked.npz", tmp_path)
    with np.load(path) as stored:
        assert stored["extra.linear/verdict"] == "optimal" and stored["record.tally"]["f"] > -61
        evaluations = int(stored["record.tally"][0]["evaluations"])
    assert not solve(large_coefficients(), checkpoint=path, max_evaluations=evaluations).proven
    result = solve(large_coefficients(), checkpoint=path)
    assert result.proven and result.fun == -61


def test_ask_and_tell_goes_on_after_a_proof():
    problem = Problem(None, [Integer(0, 9)] * 2, constraints=LinearConstraint([2, 2], 3, 3))
    optimizer, proven = fastga.Optimizer(problem, "memetic", 1), []
    for _ in range(20):
        optimizer.tell(optimizer.ask().sum(axis=1))
        proven.append(optimizer.result.proven)
    assert not proven[0] and proven[-1] and "proven" in optimizer.result.message


def test_it_travels_with_the_result(tmp_path):
    problem, path = large_coefficients(), tmp_path / "runs.jsonl"
    assert pickle.loads(pickle.dumps(solve(problem))).proven
    assert fastga.minimize(lambda x: x[0] - x[1], bounds=[(0, 1)] * 2).proven is True
    assert fastga.minimize(lambda x: x @ x, bounds=[(0, 1)] * 2).proven is False
    fastga.experiment(problem, ["memetic", "ga"], runs=1, workers=1, generations=9, out=path)
    assert fastga.load(path).to_frame()["proven"].tolist() == [True, False]

    path.write_text(path.read_text().replace('"proven":true,', ""))  # As release 0.2 wrote it.
    assert fastga.load(path).to_frame()["proven"].tolist() == [False, False]
    older = object.__new__(fastga.Result)
    older.__setstate__({k: v for k, v in vars(solve(problem)).items() if k != "proven"})
    assert older.proven is False


def test_the_command_line_prints_it(tmp_path):
    model = tmp_path / "model.py"
    model.write_text("import fastga\nproblem = fastga.Problem(lambda x: x[0], [(0, 1)])\n")
    done = run_python("-m", "fastga", "solve", model, "--method", "memetic", "--json")
    assert json.loads(done.stdout)["proven"] is True
