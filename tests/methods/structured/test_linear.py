import itertools
import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, linprog

import fastga
from fastga._methods.structured import highs
from tests.support import outcome, run_python

from .support import Outright

ways = pytest.mark.parametrize("compile", [True, False])


def solve(*arguments, compile=True, options=None, **keywords):
    problem = fastga.Problem(*arguments, compile=compile, **keywords)
    return fastga.solve(problem, method=Outright(), seed=1, **options or {})


def assert_solved(result, compile, optimum):
    assert result.success and result.fun == pytest.approx(optimum, rel=1e-9, abs=1e-9)
    assert ("[optimal]" if compile else "[candidate]") in result.message
    assert ("proven" in result.message) == result.proven == compile


@ways
@settings(max_examples=12)
@given(st.integers(0, 10**6), st.sampled_from([5.0, None]), st.sampled_from([1e-6, 1.0, 1e7]))
def test_a_random_program_is_solved_and_strictly_feasible(compile, seed, upper, scale):
    rng = np.random.default_rng(seed)
    a, e, cost = rng.random((9, 14)), rng.normal(size=(2, 14)), -rng.random(14)
    b, d = a.sum(axis=1) + rng.random(9), e.sum(axis=1)
    result = solve(
        lambda x: cost @ x,
        [(0, upper)] * 14,
        inequalities=lambda x: scale * (a @ x - b),
        equalities=lambda x: e @ x - d,
        compile=compile,
    )
    assert_solved(result, compile, linprog(cost, a, b, e, d, (0, upper)).fun)
    assert (scale * (a @ result.x - b) <= 0).all() and np.abs(e @ result.x - d).max() < 1e-9


@ways
def test_a_battery_schedule(compile):
    noise = np.random.default_rng(0).standard_normal(192)
    price = 30 + 12 * np.sin(np.arange(192) / 24 * np.pi) + 3 * noise
    result = solve(
        lambda q: price @ q,
        [(-1 / 12, 1 / 12)] * 192,
        inequalities=[lambda q: -0.5 - np.cumsum(q), lambda q: 0.5 + np.cumsum(q) - 1],
        equalities=lambda q: q.sum() - 0.5,
        compile=compile,
    )
    rows = np.r_[np.tri(192), -np.tri(192)]
    best = linprog(price, rows, np.full(384, 0.5), np.ones((1, 192)), [0.5], (-1 / 12, 1 / 12))
    assert_solved(result, compile, best.fun)
    assert result.nfev < 230


@ways
def test_a_portfolio_with_binaries(compile):
    score, eye, ones = np.random.default_rng(0).permutation(20) / 20 + 0.05, np.eye(20), np.ones(20)
    result = solve(
        lambda x: score @ x[:20],
        [(0, 1)] * 40,
        integrality=[0] * 20 + [1] * 20,
        maximize=True,
        constraints=[
            LinearConstraint(np.r_[ones, 0 * ones], 1, 1),
            LinearConstraint(np.r_[0 * ones, ones], 6, 6),
            LinearConstraint(np.c_[eye, -0.05 * eye], 0, np.inf),
            LinearConstraint(np.c_[eye, -0.4 * eye], -np.inf, 0),
        ],
        compile=compile,
    )
    assert_solved(result, compile, 0.945)


@ways
def test_a_transport_problem_without_an_interior(compile):
    cost = np.array([[8.1, 6, 10, 9], [9, 12.3, 13, 7], [14, 9, 16.7, 5]])
    supply, demand = np.array([35.0, 50, 40]), np.array([45.0, 20, 30, 30])
    result = solve(
        lambda x: cost.ravel() @ x,
        [(0, None)] * 12,
        inequalities=[
            lambda x: x.reshape(3, 4).sum(axis=1) - supply,
            lambda x: demand - x.reshape(3, 4).sum(axis=0),
        ],
        compile=compile,
    )
    assert_solved(result, compile, 1020)
    assert (result.x == np.rint(result.x)).all()


@ways
def test_every_kind_of_variable(compile):
    gauges = [0.8, 1.25, 2.0, 3.5]
    result = solve(
        lambda x: 3 * x[0] + 2.2 * x[1] + 4 * x[2] + x[3],
        [fastga.Choice(gauges), fastga.Integer(1, 9), fastga.Real(1e-6, 9, log=True), (2, 2)],
        inequalities=lambda x: 5.1 - 1.5 * x[0] - x[1] - x[2],
        compile=compile,
    )
    best = min(
        3 * gauge + 2.2 * count + 4 * max(5.1 - 1.5 * gauge - count, 1e-6) + 2
        for gauge, count in itertools.product(gauges, range(1, 10))
    )
    assert_solved(result, compile, best)


@pytest.mark.parametrize(
    ("compile", "declared", "proven"), [(True, 0, True), (False, 1, True), (False, 0, False)]
)
def test_infeasibility_is_proven_only_for_rows_known_to_be_linear(compile, declared, proven):
    rows = (
        {"constraints": LinearConstraint([2, 2], 3, 3)}
        if declared
        else {"equalities": lambda x: 2 * x[0] + 2 * x[1] - 3}
    )
    result = solve(lambda x: x[0], [(0, 50)] * 2, integrality=True, compile=compile, **rows)
    assert not result.success and result.violation == pytest.approx(1 - 1e-4)
    assert ("[infeasible]" in result.message) == ("proven" in result.message) == proven
    assert result.proven == proven


def test_equalities_that_hold_only_within_their_tolerance_are_not_called_infeasible():
    result = solve(lambda x: x[0], [(0, 2)], equalities=lambda x: [x[0] - 1, x[0] - 1.0001])
    assert_solved(result, True, 1.0)


def test_a_wide_tolerance_is_used():
    result = solve(lambda x: x[0], [(0, 2)], equalities=lambda x: x[0] - 1, equality_tolerance=0.3)
    assert_solved(result, True, 0.7)


@ways
def test_a_curved_problem_costs_four_evaluations(compile):
    result = solve(lambda x: x[0] + 1e-6 * x[1] ** 2, [(0, 1)] * 30, compile=compile)
    assert "[nonlinear]" in result.message and result.nfev == 1 + 4


@ways
def test_a_bend_that_the_probes_miss_gives_no_verdict(compile):
    def objective(x):
        return -x.sum() + 1e3 * max(x.sum() - 7.9, 0.0)

    result = solve(objective, [(0, 1)] * 8, compile=compile)
    assert "[open]" in result.message and "linear" not in result.message


def test_an_unbounded_program_has_no_optimum():
    result = solve(lambda x: -x[0], [(0, None)] * 2, inequalities=lambda x: x[0] - x[1])
    assert "[open]" in result.message and "proven" not in result.message


def market_split(rows, **options):
    """A small integer program that branching cannot finish, from 4 rows on."""
    a = np.random.default_rng(0).integers(100, size=(rows, 10 * rows - 10)).astype(float)
    size, half = a.shape[1], a.sum(axis=1) // 2
    return solve(
        lambda x: (half - a @ x).sum(),
        [(0, 1)] * size,
        integrality=True,
        inequalities=lambda x: a @ x - half,
        options=options,
    )


def test_an_open_gap_is_no_proof_and_pauses_change_nothing(monkeypatch):
    monkeypatch.setattr("fastga._methods.structured.linear._NODES", (3,))
    monkeypatch.setattr(highs, "_PAUSE", 1e3)
    unbroken = market_split(4)
    assert unbroken.feasible and not unbroken.proven and "within" in unbroken.message
    monkeypatch.setattr(highs, "_PAUSE", 1e-4)
    assert outcome(market_split(4)) == outcome(unbroken)


@pytest.fixture
def endless(monkeypatch):
    """Lift the limit on nodes, and return the solvers and their threads as they start."""
    started, run = [], highs.Solver._run

    def noted(solver):
        started.append((solver, threading.current_thread()))
        return run(solver)

    monkeypatch.setattr("fastga._methods.structured.linear._NODES", (10**9,))
    monkeypatch.setattr(highs.Solver, "_run", noted)
    return started


def test_ctrl_c_stops_highs(monkeypatch, endless):
    def interrupt(self, *_):
        if endless:
            raise KeyboardInterrupt

    monkeypatch.setattr("fastga._run.bar.RunBar.update", interrupt)
    assert "Interrupted" in market_split(6).message
    ((solver, thread),) = endless
    thread.join()
    assert solver._highs.getModelStatus().name == "kInterrupt"


def test_a_time_limit_stops_highs(endless):
    result = market_split(6, time_limit=1.0)
    for _, thread in endless:
        thread.join()
    assert "time limit" in result.message and not result.proven
    assert endless[0][0]._highs.getModelStatus().name in ("kTimeLimit", "kInterrupt")


SCRIPT = """
import os, sys, warnings
import fastga

def linear():
    rows = lambda x: 3 * x[0] + 2 * x[1] - 7.5
    problem = fastga.Problem(lambda x: -x.sum(), [(0, 9)] * 2, inequalities=rows, integrality=True)
    result = fastga.solve(problem, method="memetic", seed=1)
    assert result.proven and result.fun == -3

def scipys():
    from scipy.optimize import milp
    assert milp([-1], integrality=[1], bounds=(0, 2.5)).fun == -2

fastga.solve(fastga.Problem(lambda x: x @ x, [(-1, 1)] * 40), method="memetic", generations=2)
assert "highspy" not in sys.modules
for name in sys.argv[1:]:
    globals()[name]()
if hasattr(os, "fork"):
    warnings.simplefilter("ignore", DeprecationWarning)  # SciPy's HiGHS may have threads.
    if not os.fork():
        linear()
        os._exit(0)
    assert os.wait()[1] == 0
"""


@pytest.mark.parametrize("order", [("linear", "scipys", "linear"), ("scipys", "linear", "scipys")])
def test_highs_loads_late_is_silent_and_works_beside_scipys_and_after_a_fork(order):
    done = run_python("-c", SCRIPT, *order)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
