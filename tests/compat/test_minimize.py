"""`minimize`, also on the constrained problems that SciPy's documentation solves."""

import io

import numpy as np
import pytest
from scipy import optimize
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, rosen

import fastga
from fastga.operators import LogMutation

pytestmark = pytest.mark.filterwarnings("ignore::fastga.CompileWarning")
BOX = [(-3, 3)] * 2


def through_scipy(fun, x0, **keywords):
    return optimize.minimize(fun, x0, method=fastga.minimize, **keywords)


def bowl(x, a=1.0, b=2.5):
    return (x[0] - a) ** 2 + (x[1] - b) ** 2


@pytest.mark.parametrize(
    "limit",
    [
        LinearConstraint([[1, 1]], -np.inf, 1.9),
        NonlinearConstraint(lambda x: x.sum(), -np.inf, 1.9),
    ],
)
def test_the_example_of_differential_evolution(limit):
    result = fastga.minimize(rosen, bounds=Bounds([0, 0], [2, 2]), constraints=limit, rng=1)
    assert result.x == pytest.approx([0.96632622, 0.93367155], abs=1e-5)
    assert result.fun == pytest.approx(0.0011352416852625719, rel=1e-3)


def test_the_example_of_minimize():
    half_planes = [
        {"type": "ineq", "fun": lambda x, a, b, c: a * x[0] + b * x[1] + c, "args": row}
        for row in [(1, -2, 2), (-1, -2, 6), (-1, 2, 2)]
    ]
    result = through_scipy(
        bowl, (2, 0), bounds=[(0, 10)] * 2, constraints=half_planes, options={"seed": 1}
    )
    assert isinstance(result, optimize.OptimizeResult)
    assert (result.success, result.status, result.method) == (True, 0, "memetic")
    assert result.x == pytest.approx([1.4, 1.7], abs=1e-6)


def test_the_example_of_the_tutorial():
    constraints = [
        LinearConstraint([[1, 2], [2, 1]], [-np.inf, 1], [1, 1]),
        NonlinearConstraint(lambda x: [x[0] ** 2 + x[1], x[0] ** 2 - x[1]], -np.inf, 1),
    ]
    result = through_scipy(
        rosen,
        [0.5, 0],
        jac=optimize.rosen_der,
        hess=optimize.rosen_hess,
        bounds=Bounds([0, -0.5], [1, 2]),
        constraints=constraints,
        options={"seed": 1, "verbose": 0},
    )
    assert result.x == pytest.approx([0.41494531, 0.17010937], abs=1e-4)


def test_args_a_gradient_and_scalar_bounds():
    def with_gradient(x, a, b):
        return bowl(x, a, b), 2 * (x - [a, b])

    for call in (fastga.minimize, through_scipy):
        result = call(with_gradient, [0, 0], args=(2, -1), jac=True, bounds=Bounds(-3, 3), tol=1e-9)
        assert result.x == pytest.approx([2, -1], abs=1e-6)


def test_both_kinds_of_callback():
    seen = []

    def modern(intermediate_result):
        seen.append(intermediate_result.fun)
        raise StopIteration

    options = {"maxiter": 3, "polish": False, "compile": False}
    last = through_scipy(bowl, [0, 0], bounds=BOX, callback=seen.append, options=options)
    assert len(seen) == 4 and np.array_equal(seen[-1], last.x)
    first = through_scipy(bowl, [0, 0], bounds=BOX, callback=modern, options=options)
    assert first.nit == 0 and seen[4:] == [first.fun]


def test_only_true_and_stop_iteration_stop_the_search():
    def stop(x):
        raise StopIteration

    def solve(callback):
        return fastga.minimize(bowl, bounds=BOX, callback=callback, maxiter=3, compile=False)

    log = io.StringIO()
    with pytest.warns(UserWarning, match="return True"):
        assert solve(lambda x: log.write(f"{x}\n")).nit == 3 == log.getvalue().count("\n") - 1
    assert solve(lambda x, state: state.nit == 2).nit == 2
    stopped = solve(stop)
    assert (stopped.success, stopped.status, stopped.nit) == (False, 99, 0)
    assert "StopIteration" in stopped.message


def test_keep_feasible_and_the_args_of_a_dict():
    sums = []

    def objective(x):
        sums.append(x[0] + x[1])
        return bowl(x, 4, 5)

    constraints = [
        LinearConstraint([[1, 1]], -np.inf, 2, keep_feasible=True),
        {"type": "eq", "fun": lambda x, a, b: a * x[0] - b * x[1], "args": np.array([1.0, 1.0])},
    ]
    result = fastga.minimize(objective, bounds=[(0, 5)] * 2, constraints=constraints, seed=1)
    assert max(sums) <= 2 and result.x == pytest.approx([1, 1], abs=1e-3)
    assert [*result.inequalities, *result.equalities] == pytest.approx([0, 0], abs=2e-4)


@pytest.mark.parametrize("bounds", [None, [(0, None)] * 2, Bounds(-np.inf, np.inf)])
def test_open_bounds(bounds):
    result = through_scipy(bowl, [0, 0], bounds=bounds, options={"seed": 1, "compile": False})
    assert result.x == pytest.approx([1, 2.5], abs=1e-5)


def test_named_variables_print():
    result = fastga.minimize(bowl, bounds={"a": (0, 2), 7: fastga.Integer(0, 2)}, compile=False)
    assert result.variables == pytest.approx({"a": 1, "7": 2}, abs=1e-5) and "a: " in str(result)


@pytest.mark.parametrize(
    ("arguments", "keywords", "cure"),
    [
        ((bowl,), {}, "needs bounds or x0"),
        ((bowl, BOX), {}, "bounds=bounds"),
        ((bowl, [(None, 3)]), {}, "bounds=bounds"),
        ((bowl, Bounds(0, 1)), {}, "bounds=bounds"),
        ((bowl, {"a": (0, 1)}), {}, "bounds=bounds"),
        ((rosen, [0, 0], BOX), {}, "bounds=bounds"),
        ((fastga.get_problem("G6"),), {}, r"fastga\.solve"),
        ((bowl,), {"bounds": Bounds(-5, 5)}, "number of variables is unknown"),
        ((lambda x: x @ [1, 2],), {"bounds": Bounds(-5, 5)}, "number of variables is unknown"),
        ((bowl,), {"bounds": BOX, "popsize": 9}, "population=.*differential_evolution"),
        ((bowl,), {"bounds": BOX, "method": "DE"}, "did you mean 'differential'"),
        ((bowl,), {"bounds": BOX, "maxfev": 9, "maxfun": 9}, "mean the same"),
        ((bowl,), {"bounds": BOX, "jac": True}, "objective and its gradient"),
    ],
)
def test_another_call_was_meant(arguments, keywords, cure):
    with pytest.raises((TypeError, ValueError), match=cure):
        fastga.minimize(*arguments, **keywords, compile=False)


def test_one_interval_is_for_as_many_variables_as_other_arguments_show():
    quick = {"bounds": Bounds(-5, 5), "maxiter": 1, "compile": False}
    assert "read as those of one variable" in fastga.minimize(rosen, **quick).message
    assert len(fastga.minimize(rosen, constraints=LinearConstraint([1, 1, 1], 0), **quick).x) == 3


@pytest.mark.parametrize("method", ["differential", fastga.GA(9, mutation=LogMutation(1e-3))])
def test_a_checkpoint_resumes_with_the_method_that_it_names(tmp_path, method):
    same = {"bounds": BOX, "seed": 1, "polish": False, "compile": False}
    path = tmp_path / "run.npz"
    fastga.minimize(bowl, method=method, maxiter=2, checkpoint=path, **same)
    with pytest.raises(ValueError, match="differ in method"):
        fastga.minimize(bowl, method="ga", checkpoint=path, **same)
    resumed = fastga.minimize(bowl, maxiter=5, checkpoint=path, **same)
    whole = fastga.minimize(bowl, method=method, maxiter=5, **same)
    assert (resumed.method, resumed.fun, resumed.nfev) == (whole.method, whole.fun, whole.nfev)


def test_an_infeasible_problem_is_no_success():
    impossible = {"type": "ineq", "fun": lambda x: x[0] - 4}
    result = fastga.minimize(bowl, bounds=BOX, constraints=impossible, compile=False, seed=1)
    assert (result.success, result.status) == (False, 1) and "constraints(x)" in result.message


def quartic(x):
    return np.sum((x - 2) ** 4 + x**2)


def sometimes(derivative):
    return lambda x: derivative(x) if x[0] < 0 else None


SLOPE = sometimes(lambda x: 4 * (x - 2) ** 3 + 2 * x)
GAPS = {
    "jac=True": (lambda x: (quartic(x), SLOPE(x)), True, None),
    "a third value": (lambda x: (quartic(x), SLOPE(x), "extra"), True, None),
    "jac": (quartic, SLOPE, None),
    "a constraint's jac": (quartic, None, sometimes(lambda x: -2 * x)),
}


@pytest.mark.parametrize(
    ("size", "kind", "settings"),
    [
        (3, "ineq", {"compile": False}),
        (3, "ineq", {}),
        (3, "eq", {"compile": False, "method": "differential"}),
        (70, "eq", {"compile": False}),  # It takes the sparse descent.
    ],
)
@pytest.mark.parametrize("gap", GAPS)
def test_differences_stand_in_for_a_derivative_that_is_none(gap, size, kind, settings):
    fun, jac, row_jac = GAPS[gap]
    ball = {"type": kind, "fun": lambda x: size / 4 - x @ x, "jac": row_jac}
    given = {"bounds": [(-3, 3)] * size, "constraints": ball, "seed": 1, "maxfev": 20_000}
    result = fastga.minimize(fun, jac=jac, **given, **settings)
    assert result.success and result.x == pytest.approx([0.5] * size, abs=1e-3)


def in_the_disc(x):
    return x @ x - 1


@pytest.mark.parametrize("bounds", [BOX, [(None, None)] * 2])
@pytest.mark.parametrize(
    "rows",
    [
        {"inequalities": in_the_disc},
        {"constraints": NonlinearConstraint(in_the_disc, -np.inf, 0), "jac": True},
        {"constraints": {"type": "ineq", "fun": lambda x: -in_the_disc(x)}, "x0": [2, 2]},
    ],
)
def test_without_a_polish_the_objective_sees_only_feasible_points(rows, bounds):
    seen = []

    def objective(x):
        seen.append(in_the_disc(x))
        return (bowl(x, 3, 4), 2 * (x - [3, 4])) if "jac" in rows else bowl(x, 3, 4)

    result = fastga.minimize(objective, bounds=bounds, polish=False, seed=1, maxfev=500, **rows)
    assert max(seen) <= 0 and result.x == pytest.approx([0.6, 0.8], abs=1e-5)


def test_without_a_polish_a_linear_problem_is_still_proven():
    rows = LinearConstraint([[3, 5]], -np.inf, 22)
    given = {"bounds": [(0, 9)] * 2, "integrality": True, "constraints": rows, "seed": 1}
    plain, kept = (
        fastga.minimize(lambda x: x @ [-4, -7], polish=p, **given) for p in (True, False)
    )
    assert (kept.fun, kept.message) == (-30, plain.message) and "prove" in kept.message
