"""`minimize`, also on the constrained problems that SciPy's documentation solves."""

import numpy as np
import pytest
from scipy import optimize
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, rosen

import fastga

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
    assert (result.success, result.status, result.method) == (True, 0, "differential")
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


def test_bounds_are_needed():
    with pytest.raises(ValueError, match="needs bounds"):
        through_scipy(bowl, [0, 0])
    with pytest.raises(ValueError, match=r"x\[0\].*finite bounds"):
        through_scipy(bowl, [0, 0], bounds=[(0, None)] * 2)


def test_an_infeasible_problem_is_no_success():
    impossible = {"type": "ineq", "fun": lambda x: x[0] - 4}
    result = fastga.minimize(bowl, bounds=BOX, constraints=impossible, compile=False, seed=1)
    assert (result.success, result.status) == (False, 1) and "constraints(x)" in result.message
