"""Everything that a problem of several objectives can be."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import fastga
from fastga.problems import TRADEOFFS

from .models import BOX, METHODS, assert_is_front, both, distance, far, near, parabolas

each_method = pytest.mark.parametrize("method", METHODS)
each_way = pytest.mark.parametrize("compile", [True, False])


def limit(x):
    return x[0] - 0.8


FORMS = {
    "list": lambda **k: parabolas(inequalities=limit, **k),
    "dict": lambda **k: fastga.Problem({"a": near, "b": far}, BOX, inequalities=limit, **k),
    "tuple": lambda **k: fastga.Problem(both, BOX, inequalities=limit, **k),
    "joint": lambda **k: fastga.Problem.joint(lambda x: (both(x), limit(x)), BOX, **k),
    "columns": lambda **k: fastga.Problem(both, BOX, inequalities=limit, vectorized=True, **k),
    "listed columns": lambda **k: parabolas(inequalities=limit, vectorized=True, **k),
    "joint columns": lambda **k: fastga.Problem.joint(
        lambda x: (np.array(both(x)), limit(x)), BOX, vectorized=True, **k
    ),
    "args": lambda **k: fastga.Problem(
        lambda x, a: (near(x), (x[0] - a) ** 2 + x[1] ** 2),
        BOX,
        args=(1.0,),
        constraints=LinearConstraint([1, 0], ub=0.8),
        **k,
    ),
}


@each_way
@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_true_front_with_exact_ends(form, compile):
    problem = FORMS[form](compile=compile)
    front = fastga.pareto(problem, population=30, generations=100, seed=1)
    assert_is_front(front, problem)
    assert len(front) == 30 and front.compiled == compile
    assert np.median(distance(front)) < 1e-3
    np.testing.assert_allclose(front.x[[0, -1]], [[0, 0], [0.8, 0]], atol=1e-3)


@each_method
@each_way
def test_maximised_objectives_keep_their_signs(method, compile):
    problem = fastga.Problem(
        [lambda x: -near(x), far], BOX, maximize=[True, False], compile=compile
    )
    front = fastga.pareto(problem, method=method, generations=40, seed=1)
    assert_is_front(front, problem)
    assert front.maximize == (True, False) and np.median(distance(front)) < 1e-2
    assert front.hypervolume([-1, 1]) == pytest.approx(5 / 6, abs=0.01)


def test_the_objectives_units_do_not_matter():
    problem = fastga.Problem(lambda x: (1e-9 * near(x), 1e9 * far(x) + 1e10), BOX)
    front = fastga.pareto(problem, generations=50, seed=1)
    assert front.hypervolume([1e-9, 1.1e10]) == pytest.approx(5 / 6, abs=0.005)


@each_way
def test_equalities_are_met(compile):
    problem = fastga.Problem(
        lambda x: (x[0], x[1]),
        [(-2, 2)] * 4,
        equalities=lambda x: (np.sum(x**2) - 1, x[2] - x[3] ** 3),
        compile=compile,
    )
    front = fastga.pareto(problem, max_evaluations=10_000, seed=1)
    assert_is_front(front, problem)
    assert len(front) > 80 and front.hypervolume([0, 0]) > 0.98 * math.pi / 4


@each_method
def test_integers_and_choices_give_the_enumerated_front(method):
    sizes = [1.0, 2.5, 4.0, 10.0]
    variables = {"count": fastga.Integer(1, 9), "size": fastga.Choice(sizes)}

    def objectives(x):
        return x[0] * x[1] + x[0], 1 / (x[0] ** 2 * x[1])

    front = fastga.pareto(fastga.Problem(objectives, variables), method=method, seed=1)
    values = {objectives(x) for x in itertools.product(range(1, 10), sizes)}
    best = [a for a in values if not any(b != a and b[0] <= a[0] and b[1] <= a[1] for b in values)]
    np.testing.assert_allclose(front.fun, sorted(best))
    assert type(front.pick().variables["count"]) is int


@each_method
def test_permutations_stay_permutations(method):
    weights = np.arange(6.0)

    def objectives(x):
        return x @ weights, x @ weights[::-1] ** 2

    problem = fastga.Problem(objectives, {"order": fastga.Permutation(6)})
    front = fastga.pareto(problem, method=method, generations=100, seed=1)
    assert_is_front(front, problem)
    assert (np.sort(front.x) == weights).all()
    assert front.x[0].tolist() == [5, 4, 3, 2, 1, 0] and front.x[-1].tolist() == [0, 1, 2, 3, 4, 5]


@each_method
@each_way
def test_nan_is_avoided(method, compile):
    problem = fastga.Problem(
        lambda x: (near(x), far(x) + 0 * np.sqrt(x[0] - 0.5)), BOX, compile=compile
    )
    with np.errstate(invalid="ignore"):
        front = fastga.pareto(problem, method=method, generations=40, seed=1)
    assert_is_front(front, problem)
    assert 0.5 <= front.x[0, 0] < 0.52


@each_method
def test_nothing_but_nan_is_no_success(method):
    front = fastga.pareto(fastga.Problem(lambda x: (math.nan, x[0]), BOX), method=method, seed=1)
    assert len(front) == 1 and not front.success and front.hypervolume([9, 9]) == 0


@each_method
def test_without_a_feasible_point_it_holds_the_one_that_violates_least(method):
    problem = parabolas(inequalities=lambda x: 1 + (x[0] - 0.3) ** 2)
    front = fastga.pareto(problem, method=method, seed=1)
    assert len(front) == 1 and not front.success and not front.feasible
    assert front.violation == pytest.approx(1, abs=1e-4) and "feasible" in front.message


@pytest.mark.parametrize("keep", [False, True])
@pytest.mark.parametrize("listed", [False, True])
def test_an_objective_may_raise_outside_the_constraints(keep, listed):
    def logged(x):
        return far(x) + 0 * math.log(x[0] - 0.1)

    inside = NonlinearConstraint(lambda x: x[0], 0.2, np.inf, keep_feasible=keep)
    objectives = [near, logged] if listed else lambda x: (near(x), logged(x))
    problem = fastga.Problem(objectives, BOX, constraints=inside, compile=False)
    for seed in range(4):
        front = fastga.pareto(problem, generations=30, seed=seed)
        assert_is_front(front, problem)
        assert front.x[0, 0] == pytest.approx(0.2, abs=1e-3)


@each_method
@pytest.mark.parametrize(
    "objectives", [near, [near], [near, lambda x: 3 * near(x) + 1], lambda x: (near(x), 2.0)]
)
def test_objectives_that_do_not_conflict_give_one_point(method, objectives):
    front = fastga.pareto(fastga.Problem(objectives, BOX), method=method, seed=1)
    assert len(front) == 1 and front.fun[0, 0] < 1e-4


def test_different_functions_with_one_optimum_give_one_point():
    problem = fastga.Problem(lambda x: (near(x) + 1, x[0] ** 4 + 5 * x[1] ** 2 + 7), BOX)
    assert [len(fastga.pareto(problem, seed=seed)) for seed in range(5)] == [1] * 5


@pytest.mark.parametrize("penalty", [1e6, 1e9, 1e30, np.finfo(float).max])
def test_a_penalty_does_not_hide_the_front(penalty):
    problem = fastga.Problem(lambda x: (x[0], penalty if x[0] < 0.4 else 1 - x[0]), [(0, 1)])
    front = fastga.pareto(problem, seed=1)
    assert front.success and front.hypervolume([1, 1]) == pytest.approx(0.42, abs=0.003)


@pytest.mark.parametrize(("kind", "points"), [(fastga.Integer, 21), (fastga.Real, 100)])
def test_a_narrow_front_in_a_wide_box_is_kept(kind, points):
    problem = fastga.Problem(lambda x: (abs(x[0] - 5e7), abs(x[0] - 5e7 - 20)), [kind(0, 10**8)])
    assert len(fastga.pareto(problem, seed=1)) == points


def test_pandas_is_read_by_its_names_and_rows():
    maximize = pd.Series({"gain": True, "cost": False})
    problem = fastga.Problem({"cost": near, "gain": far}, BOX, maximize=maximize)
    optimizer = fastga.Optimizer(problem, seed=1, batch=2)
    optimizer.ask()
    optimizer.tell(pd.DataFrame([[1.5, 2.5], [3.5, 4.5]]))
    assert optimizer.result.fun.tolist() == [[1.5, 2.5], [3.5, 4.5]]
    assert optimizer.result.maximize == (False, True)


def test_unbounded_variables():
    front = fastga.pareto(fastga.Problem(both, [(None, None)] * 2), generations=100, seed=1)
    assert front.hypervolume([1, 1]) == pytest.approx(5 / 6, abs=0.01)


@pytest.mark.parametrize("name", [*TRADEOFFS, "dtlz2-10"])
def test_built_in_problems_trace(name):
    front = fastga.pareto(name, generations=30, seed=1)
    assert_is_front(front, fastga.get_problem(name))
    assert front.evaluation == "traced"


def test_a_front_that_starts_in_one_corner_mostly_spreads():
    """It takes a rare mutation, so about one run in fifteen keeps to an edge."""
    fronts = [fastga.pareto("DTLZ4", max_evaluations=10_000, seed=seed) for seed in range(40)]
    assert sum(front.fun.max(axis=0).min() > 0.99 for front in fronts) >= 34


def test_ten_objectives_reach_their_sphere():
    front = fastga.pareto("DTLZ2-10", generations=200, seed=1)
    assert len(front) == 100 and np.median(np.linalg.norm(front.fun, axis=1)) < 1.02


@each_way
@pytest.mark.parametrize(
    ("objectives", "keywords", "words"),
    [
        (lambda x: both(x)[: 1 + (x[0] < 1.5)], {}, "number of objectives changed"),
        (both, {"maximize": [True] * 3}, "maximize has 3 entries, but there are 2"),
        ([near, far], {"maximize": [True]}, "maximize has 1 entries, but there are 2"),
        ([near, both], {}, "both must return one number, not 2"),
    ],
)
def test_a_wrong_count_of_objectives_is_named(objectives, keywords, words, compile):
    with pytest.raises(ValueError, match=words):
        problem = fastga.Problem(objectives, BOX, compile=compile and "auto", **keywords)
        fastga.pareto(problem, seed=1)


@each_way
@pytest.mark.parametrize("form", FORMS)
def test_solve_refuses_and_names_pareto(form, compile):
    with pytest.raises(ValueError, match=r"fastga\.pareto"):
        fastga.solve(FORMS[form](compile=compile and "auto"), seed=1)


def test_a_method_for_one_objective_is_refused():
    with pytest.raises(fastga.ScopeError, match="for one objective"):
        fastga.pareto("BNH", method="ga")
