"""Small problems of the kinds that trip optimisers, each run compiled and interpreted."""

import math
import pickle
import random
import traceback

import numpy as np
import pytest
from scipy.optimize import Bounds

import fastga
from tests.support import outcome

pytestmark = pytest.mark.filterwarnings("error", f"ignore:invalid value::{__name__}")


@pytest.fixture(params=[True, False], ids=["compiled", "interpreted"])
def solve(request):
    def solve(objective, bounds, *, run=(), **definition):
        problem = fastga.Problem(objective, bounds, compile=request.param, **definition)
        result = fastga.solve(problem, **{"seed": 1, "generations": 300, **dict(run)})
        assert result.compiled == request.param
        return result

    return solve


def squares(x):
    return x[0] ** 2 + x[1] ** 2


def total(x):
    return x[0] + x[1]


def above_line(x):
    return 1 - x[0] - x[1]


def circle(x):
    return x[0] ** 2 + x[1] ** 2 - 1


def test_equality(solve):
    result = solve(lambda x: squares(x) + x[2] ** 2, [(0, 2)] * 3, equalities=above_line)
    assert result.success and result.method == "differential"
    assert result.fun == pytest.approx(0.5, abs=1.01e-4)
    assert abs(above_line(result.x)) <= 1e-4


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4, 1e-9])
def test_curved_equality(solve, tolerance):
    result = solve(total, [(-2, 2)] * 2, equalities=circle, equality_tolerance=tolerance)
    assert result.success and abs(circle(result.x)) <= tolerance
    assert result.fun == pytest.approx(-math.sqrt(2), abs=tolerance)


def test_the_ga_warns_of_equalities(solve):
    with pytest.warns(UserWarning, match='method="differential"'):
        solve(total, [(-2, 2)] * 2, equalities=circle, run={"method": "ga", "generations": 1})


@pytest.mark.parametrize("method", ["ga", "differential"])
def test_nothing_is_feasible(solve, method):
    limits = [lambda x: x[0] - 5, lambda x: 2 - x[0]]
    result = solve(lambda x: x[0], [(0, 1)], inequalities=limits, run={"method": method})
    assert (result.x[0], result.violation, result.fun) == pytest.approx((1, 1, 1))
    assert not result.success and not result.feasible
    assert "No feasible point" in result.message and "inequalities[1]" in result.message


@pytest.mark.parametrize("method", ["ga", "differential"])
def test_nan_objective(solve, method):
    result = solve(lambda x: np.sqrt(x[0]) + (x[0] - 1) ** 2, [(-1, 2)], run={"method": method})
    assert (result.x[0], result.fun) == pytest.approx((0.7015, 0.9267), abs=1e-4)


@pytest.mark.parametrize("method", ["ga", "differential"])
def test_nan_constraint(solve, method):
    logarithm = {"type": "ineq", "fun": lambda x: np.log(x[0])}
    result = solve(lambda x: x[0], [(-1, 3)], constraints=logarithm, run={"method": method})
    assert result.feasible and 1 <= result.x[0] <= 1 + 1e-8


def test_an_objective_that_is_always_nan_is_no_success(solve):
    result = solve(lambda x: math.nan, [(0, 1)], run={"generations": 3})
    assert not result.success and "objective is nan" in result.message


def only_in_the_unit_box(x):
    if not (0 <= x[0] <= 1 and 0 <= x[1] <= 1):
        raise RuntimeError("outside the box")
    return 1 - math.sqrt(x[0]) - math.sqrt(x[1])


@pytest.mark.parametrize("maximize", [False, True])
def test_undefined_outside_the_box(solve, maximize):
    result = solve(total, [(0, 1)] * 2, inequalities=only_in_the_unit_box, maximize=maximize)
    assert result.fun == pytest.approx(2 if maximize else 0.5, abs=1e-8)
    assert "dropped" not in result.message


def only_when_feasible(x):
    if x[0] + x[1] < 1:
        raise ValueError("infeasible")
    return squares(x)


@pytest.mark.parametrize("method", ["ga", "differential"])
def test_undefined_when_infeasible(solve, method):
    limit = {"type": "ineq", "fun": lambda x: x[0] + x[1] - 1}
    result = solve(only_when_feasible, [(-5, 5)] * 2, constraints=limit, run={"method": method})
    assert result.success and result.fun == pytest.approx(0.5, abs=1e-3)


def test_a_polish_that_fails_is_dropped(solve):
    def objective(x):
        if circle(x) > 0:
            raise ValueError("undefined here")
        return total(x)

    result = solve(objective, [(-1, 1)] * 2, inequalities=circle)
    assert result.success and result.fun == result.search_fun
    assert "polish was dropped" in result.message and "undefined here" in result.message


def always_fails(x):
    raise KeyError("a bug")


def fails_near_the_optimum(x):
    if x[0] < 1e-6:
        raise KeyError("a bug")
    return x[0]


@pytest.mark.parametrize("objective", [always_fails, fails_near_the_optimum])
def test_a_bug_in_the_objective(solve, objective):
    with pytest.raises(KeyError, match="a bug") as caught:
        solve(objective, [(0, 1)])
    assert objective.__name__ in [frame.name for frame in traceback.extract_tb(caught.tb)]


@pytest.mark.parametrize("edge", [0.5, 1e-6])
def test_a_wrong_index(solve, edge):
    with pytest.raises(IndexError):
        solve(lambda x: x[3] if x[0] < edge else x[0], [(0, 1)] * 3)


def test_an_error_that_only_python_raises(solve):
    with pytest.raises(ValueError, match=r"math domain|expected a nonnegative"):
        solve(lambda x: math.sqrt(x[0] - 1e-6), [(0, 1)])


@pytest.mark.parametrize("method", ["ga", "differential"])
def test_fixed_variable(solve, method):
    def rosenbrock(x):
        return 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2

    result = solve(rosenbrock, [(1, 1), (0, 2)], run={"method": method})
    assert result.x[0] == 1 and (result.x[1], result.fun) == pytest.approx((1, 0), abs=1e-7)
    assert solve(rosenbrock, [(1, 1), (2, 2)], run={"method": method}).fun == 100


@pytest.mark.parametrize(
    ("pair", "remedy"),
    [
        ((math.inf, math.inf), "give finite bounds"),
        ({1, 9}, "Choice"),
        (range(2), "Integer"),
        ((math.nan, 1), "give finite bounds"),
        ((-1e308, 1e308), "give finite bounds"),
        ((2, 1), "swap them"),
        ((0, 1, 2), "pair per variable"),
        (3, "pair per variable"),
        (None, "pair per variable"),
    ],
)
def test_bad_bounds(solve, pair, remedy):
    with pytest.raises(ValueError, match=rf"x\[1\].*{remedy}"):
        solve(squares, [(0, 1), pair])


def test_bounds_as_people_write_them(solve):
    forms = [
        [(-5.0, 5.0), (-4.0, 3.0)],
        [[-5, 5], [-4, 3]],
        np.array([[-5, -4], [5, 3]]).T,
        np.float32([[-5, 5], [-4, 3]]),
        zip([-5, -4], [5, 3], strict=True),
        Bounds([-5, -4], [5, 3]),
    ]
    first, *others = (
        outcome(solve(squares, form, inequalities=above_line, run={"generations": 9}))
        for form in forms
    )
    assert others == [first] * len(others)


@pytest.mark.parametrize(
    ("objective", "inequalities"),
    [
        (lambda x: np.array(total(x)), lambda x: [-x[0], -1]),
        (lambda x: np.array([total(x)]), lambda x: np.array([-x[0], -1])),
        (lambda x: [total(x)], lambda x: np.array([[-x[0]], [-1.0]])),
        (lambda x: (total(x),), [lambda x: -x[:1], lambda x: -1]),
    ],
)
def test_returns_as_people_write_them(solve, objective, inequalities):
    box, run = [(-1, 1)] * 2, {"generations": 9}
    plain = solve(total, box, inequalities=lambda x: (-x[0], -1.0), run=run)
    assert outcome(solve(objective, box, inequalities=inequalities, run=run)) == outcome(plain)


@pytest.mark.parametrize(
    "constraint",
    [lambda x: x[0] + x[1] <= 1, lambda x: x <= 1, lambda x: (x[0] - 1, x[1] <= 1)],
)
def test_a_constraint_returns_booleans(solve, constraint):
    with pytest.raises(TypeError, match=r"inequalities returned a boolean.*g\(x\) <= 0"):
        solve(total, [(0, 1)] * 2, inequalities=constraint)


@pytest.mark.parametrize("edge", [0.5, 1e-6])
def test_the_number_of_constraints_changes(solve, edge):
    with pytest.raises(ValueError, match="number of constraints changed: inequalities returned"):
        solve(lambda x: x[0], [(0, 1)], inequalities=lambda x: -np.ones(3 if x[0] < edge else 2))


def test_starts(solve):
    box, run = [(-5, 5)] * 2, {"generations": 0, "polish": False}
    with pytest.raises(ValueError, match=r"x0 has x\[1\] = -5.1, outside its bounds"):
        solve(squares, box, run={"x0": [0, -5.1]})
    with pytest.raises(ValueError, match=r"x0 has shape \(3,\); with 2 variables"):
        solve(squares, box, run={"x0": [0, 0, 0]})
    assert solve(squares, box, run=run | {"x0": [[4, 4], [0, 0], [3, 3]]}).fun == 0
    assert solve(squares, [(1, 5)] * 2, run=run | {"x0": [1 - 1e-15, 1]}).x.tolist() == [1, 1]


@pytest.mark.parametrize(
    ("call", "nearest"),
    [
        (lambda: fastga.solve("G10", generation=10), "generations"),
        (lambda: fastga.solve("G99"), "G9"),
        (lambda: fastga.solve("G10", method="diferential"), "differential"),
        (lambda: fastga.Problem(total, [(0, 1)], inequality=total), "inequalities"),
        (lambda: fastga.GA(populaton=10), "population"),
        (lambda: fastga.GA(crossover="blz"), "blx"),
        (lambda: fastga.minimize(total, bounds=[(0, 1)], max_iter=1), "maxiter"),
    ],
)
def test_a_misspelt_name(call, nearest):
    with pytest.raises((TypeError, ValueError), match=f"did you mean '{nearest}'"):
        call()


def whole_sum(x):
    if (x != np.floor(x)).any() or x.min() < 20 or x.max() > 250:
        raise ValueError("not a whole number of the box")
    return x.sum()


@pytest.mark.parametrize("method", ["ga", "differential"])
def test_integers(solve, method):
    result = solve(
        whole_sum,
        [(20, 250)] * 3,
        inequalities=lambda x: (x[0] - x[1] + 1, x[1] - x[2] + 1, 0 * whole_sum(x)),
        integrality=True,
        run={"method": method},
    )
    assert result.x.tolist() == [20, 21, 22]


def test_mixed_integers(solve):
    result = solve(total, [(-2.5, 0.5)] * 2, inequalities=circle, integrality=[True, False])
    assert result.fun == pytest.approx(-1, abs=1e-4) and result.x[0] in (-1, 0)


def test_maximising(solve):
    result = solve(total, [(-2, 2)] * 2, inequalities=circle, maximize=True)
    assert result.fun == pytest.approx(math.sqrt(2))
    assert result.fun >= result.search_fun == result.history.fun[-1] > result.history.fun[0]


CENTRE, CENTRES = 0.0, np.zeros(1)


def test_values_that_change_between_solves(solve, monkeypatch):
    near, far = 0.0, np.zeros(1)

    def helper():
        return CENTRES[0] + near

    def objective(x, extra):
        return (x[0] - CENTRE - helper() - extra[0]) ** 2

    def optimum():
        return round(solve(objective, [(0, 20)], args=(far,), run={"generations": 9}).x[0], 4)

    monkeypatch.setitem(globals(), "CENTRES", np.zeros(1))
    assert optimum() == 0
    monkeypatch.setitem(globals(), "CENTRE", 1.0)
    assert optimum() == 1
    CENTRES[0] = 2
    assert optimum() == 3
    near = 4.0
    assert optimum() == 7
    far[0] = 8
    assert optimum() == 15


def test_functions_that_overwrite_their_argument(solve):
    def objective(x):
        value = squares(x)
        x[:] = 99
        return value

    def constraint(x):
        x *= -1
        return 1 + x[0] + x[1]

    box, run = [(-5, 5)] * 2, {"generations": 30}
    careless = solve(objective, box, inequalities=[constraint, constraint], run=run)
    careful = solve(squares, box, inequalities=[above_line, above_line], run=run)
    assert outcome(careless) == outcome(careful)


@pytest.mark.parametrize("seed", [0, 2**80, np.int32(7), np.uint64(2**63), None])
def test_seeds(solve, seed):
    def run(seed):
        run = {"seed": seed, "generations": 5}
        return solve(squares, [(-5, 5)] * 2, inequalities=above_line, run=run)

    before = pickle.dumps((np.random.get_state(), random.getstate()))
    result = run(seed)
    assert type(result.seed) is int and seed in (None, result.seed)
    assert outcome(run(result.seed)) == outcome(result)
    assert run(result.seed + 1).search_fun != result.search_fun
    assert pickle.dumps((np.random.get_state(), random.getstate())) == before


@pytest.mark.parametrize(
    ("call", "limit"),
    [
        (lambda: fastga.GA(population=10**12), "population must be from 2 to 1,000,000"),
        (lambda: fastga.GA(population=0), "population must be from 2"),
        (lambda: fastga.GA(population=-1), "population must be from 2"),
        (lambda: fastga.Differential(population=10**12), "population must be from"),
        (lambda: fastga.GA(mutation_rate=1.5), "mutation_rate must be from 0 to 1"),
        (lambda: fastga.GA(crossover_rate=math.nan), "crossover_rate must be finite"),
        (lambda: fastga.solve("G6", generations=-1), "generations must be at least 0"),
        (lambda: fastga.solve("G6", generations=2.5), "generations must be a whole number"),
        (lambda: fastga.solve("G6", max_evaluations=0), "max_evaluations must be at least 1"),
        (lambda: fastga.solve("G6", time_limit=0), "time_limit must be above 0"),
        (lambda: fastga.solve("G6", seed=-1), "seed must be at least 0"),
        (lambda: fastga.solve("G6", workers=0), "workers must be at least 1"),
        (
            lambda: fastga.solve(
                fastga.Problem(total, [(0, 1)] * 1000, compile=False), method=fastga.GA(10**6)
            ),
            "population times variables must be at most 100,000,000",
        ),
    ],
)
def test_absurd_sizes(call, limit):
    with pytest.raises(ValueError, match=limit):
        call()
