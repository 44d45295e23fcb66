"""Genocop's operators and elimination, and Genocop III's repairs."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import LinearConstraint

import fastga
from fastga.handling import Genocop, Genocop3
from fastga.kernels.ga.pool import Stage
from fastga.kernels.surveyed import polytope
from tests.kernels.surveyed.support import ByHand
from tests.support import make_pool, make_task

TRIANGLE = np.array([[1.0, 1.0, -1.0]]) / 3  # x + y <= 1


def linear_problem(objective, bounds, *constraint, **more):
    constraint = LinearConstraint(*constraint)
    return fastga.Problem(objective, bounds, constraints=constraint, compile=False, **more)


def test_a_genes_interval_ends_at_the_nearest_constraints():
    rows = np.vstack([TRIANGLE, [-0.25, 0.125, 0.0]])  # And x >= y / 2.
    x = np.array([[0.3], [0.4]])
    assert polytope.feasible_interval(rows, x, 0, 0, 0.0, 1.0) == approx((0.2, 0.6))
    assert polytope.feasible_interval(rows, x, 0, 1, 0.0, 1.0) == approx((0.0, 0.6))


def test_a_point_outside_is_pulled_back_to_the_edge():
    x, anchor = np.array([[1.0, 0.2], [1.0, 0.7]]), np.array([[0.0], [0.5]])
    assert [polytope.pull_back(TRIANGLE, x, k, anchor, 0) for k in (0, 1)] == [False, True]
    assert approx(np.array([[1 / 3, 2 / 3], [0.2, 0.7]])) == x.T


def test_mutation_is_uniform_boundary_or_shrinking_in_equal_shares():
    pool = make_pool(make_task([0, 0], [1, 1]), 3000)
    pool.x[:] = 0.25
    stage = Stage(0, 1.0, np.array([1000.0, 2.0, 999.0]), TRIANGLE, np.zeros(0))
    polytope.genocop_mutation(pool, stage)
    moved = pool.x[:, :3000].sum(axis=0) - 0.25
    at_an_end, near = np.isclose(moved, 0) | np.isclose(moved, 0.75), abs(moved - 0.25) < 1e-4
    assert [at_an_end.mean(), near.mean()] == approx([1 / 3, 1 / 3], abs=0.03)
    quartiles = np.quantile(moved[~at_an_end & ~near], [0.25, 0.5, 0.75])
    assert quartiles == approx([0.1875, 0.375, 0.5625], abs=0.04)
    assert stage.settings[2] == 0  # The schedule starts again.
    assert polytope.non_uniform_share(0.0625, 0.5, 2.0) == approx(0.5)


def test_crossover_is_arithmetic_simple_or_heuristic_in_equal_shares():
    pool = make_pool(make_task([0, 0], [1, 1]), 3000)
    pool.x[:, 0::2], pool.x[:, 1::2] = [[0.3], [0.6]], [[0.5], [0.4]]
    pool.f[1::2] = -1
    polytope.genocop_crossover(pool, Stage(0, 1.0, np.zeros(0), TRIANGLE, np.zeros(0)))
    x, y = pool.x[:, :3000]
    on_the_line = np.isclose(x + y, 0.9)
    between, beyond_the_better = on_the_line & (x > 0.3) & (x < 0.5), on_the_line & (x > 0.5)
    swapped, cut_short = (x == 0.3) & (y == 0.4), (x == 0.5) & np.isclose(y, 0.5)
    shares = [kind.mean() for kind in (between, beyond_the_better, swapped, cut_short)]
    assert shares == approx([1 / 3, 1 / 3, 1 / 6, 1 / 6], abs=0.04)
    assert sum(shares) == approx(1)


@given(
    seed=st.integers(0, 10_000),
    genes=st.integers(1, 6),
    equalities=st.integers(0, 3),
    own=st.booleans(),
)
def test_every_point_meets_random_linear_constraints(seed, genes, equalities, own):
    rng = np.random.default_rng(seed)
    scales = 10.0 ** rng.integers(-3, 4, genes)
    matrix, inside = rng.normal(size=(4 + equalities, genes)) / scales, rng.random(genes) * scales
    upper = matrix @ inside + np.r_[rng.random(4) + 0.01, np.zeros(equalities)]
    lower = np.r_[np.full(4, -np.inf), upper[4:]]
    problem = linear_problem(None, np.c_[-scales, scales], matrix, lower, upper)
    optimizer = fastga.Optimizer(problem, fastga.GA(9, handling=Genocop(own_operators=own)), seed)
    for _ in range(10):
        points = optimizer.ask()
        values = points @ matrix.T
        assert (abs(points) <= scales).all()
        assert ((lower - 1e-9 <= values) & (values <= upper + 1e-9)).all()
        optimizer.tell(points @ (1 / scales))


@pytest.mark.parametrize("method", ["genocop", "annealing", "genocop3"])
def test_equalities_are_eliminated_also_when_they_repeat(method):
    problem = linear_problem(lambda x: x @ x, [(0, 2)] * 3, [[1, 1, 0], [2, 2, 0]], [1, 2], [1, 2])
    result = fastga.solve(problem, method=method, generations=60, seed=1, polish=False)
    assert result.fun == approx(0.5, abs=1e-4)
    assert result.x[0] + result.x[1] == approx(1, abs=1e-12)


def test_an_equality_is_solved_for_a_continuous_variable():
    problem = linear_problem(
        lambda x: x[1], [(0, 100), (0, 5), (2, 2)], [[3, 1, 1]], 12.5, 12.5, integrality=[1, 0, 0]
    )
    result = fastga.solve(problem, method="genocop", generations=20, seed=1, polish=False)
    assert result.x == approx([3, 1.5, 2])


@pytest.mark.parametrize(
    ("constraint", "violation"),
    [(([[1, 1]], 3, np.inf), 1), (([[1, 1]], 3, 3), 0.9999), (([[1, 0]] * 2, [0, 1], [0, 1]), 1)],
)
def test_linear_constraints_that_nothing_meets_are_violated_least(constraint, violation):
    problem = linear_problem(lambda x: x[0], [(0, 1)] * 2, *constraint)
    result = fastga.solve(problem, method="genocop", generations=30, seed=1, polish=False)
    assert not result.feasible
    assert result.violation == approx(violation, abs=1e-3)


def test_a_start_outside_the_constraints_has_children_inside():
    problem = linear_problem(None, [(0, 1)] * 2, [[1, 1]], -np.inf, 1)
    optimizer = fastga.Optimizer(problem, fastga.GA(4, handling="genocop"), 1, x0=[[1, 1]] * 4)
    assert (optimizer.ask() == 1).all()
    optimizer.tell([None] * 4)
    assert (optimizer.ask().sum(axis=1) <= 1).all()


@pytest.mark.parametrize(
    ("problem", "method", "reason"),
    [("G9", "genocop", "only linear constraints"), ("G3", "genocop3", "only linear equalities")],
)
def test_nonlinear_constraints_are_refused(problem, method, reason):
    with pytest.raises(fastga.ScopeError, match=reason):
        fastga.Optimizer(problem, method)


def test_another_operator_is_refused_unless_asked_for():
    ga = fastga.GA(crossover=fastga.operators.BLX(0.1), handling="annealing")
    with pytest.raises(ValueError, match=r"own crossover.*Annealing\(own_operators=False\)"):
        fastga.Optimizer("G9", ga)


@pytest.mark.parametrize("replacement", [0, 1])
def test_genocop3_scores_a_point_where_its_repair_lands(replacement):
    handling = Genocop3(references=1, replacement=replacement)
    run = ByHand(handling, 2, 1, x0=[[0.2, 0.2], [1.0, 0.6]]).step([5, 0], [-1, 1])
    ((x, y),) = run.points
    assert not run.request["completed"]
    assert 0.2 < x < 1 and y - 0.2 == approx((x - 0.2) / 2)
    (repaired,) = run.step([0], [1]).points
    assert 0.2 < repaired[0] < x

    run.step([3], [-1])
    assert run.request["completed"] and run.scores == [5, 3]
    assert (repaired == run.state.references.T).all()  # It beat the reference.
    assert (run.points == (repaired if replacement else [1.0, 0.6])).all()


def test_genocop3_tries_the_reference_last_and_then_gives_up():
    run = ByHand(Genocop3(tries=2), 2, 1, x0=[[0.2, 0.2], [1.0, 0.6]]).step([5, 0], [-1, 1])
    assert run.step([0], [1]).points.tolist() == [[0.2, 0.2]]
    assert run.step([0], [1]).request["completed"] and run.order == [0, 1]
