"""What compiles, what does not, and that compiling changes no answer."""

import math
import types
import warnings

import numba
import numpy as np
import pytest
from numba.core import event
from scipy import integrate
from scipy.optimize import LinearConstraint, NonlinearConstraint

import fastga
from tests.support import outcome

pytestmark = pytest.mark.filterwarnings("error")
BOX = [(-2, 2)] * 2
WEIGHTS, TABLE = [1.0, 2.0], [[1.0, 2.0], [3.0, 4.0]]
settings = types.ModuleType("settings")
settings.SCALE = 3.0


def solve(objective, compile="auto", **definition):
    problem = fastga.Problem(objective, BOX, compile=compile, **definition)
    return fastga.solve(problem, seed=1, generations=20, polish=False)


def square(value, power=1):
    return (value * value) ** power


def with_helpers(x):
    a, b = x
    return square(a - settings.SCALE) + square(b)


@numba.njit
def jitted(x):
    return x[0] * x[0] + x[1]


@pytest.mark.parametrize(
    "objective",
    [
        with_helpers,
        jitted,
        lambda x: 2 * jitted(x),
        lambda x: sum([WEIGHTS[i] * TABLE[1][i] * x[i] for i in range(2)]),
        lambda x: max(abs(x)),
    ],
)
def test_these_compile_and_give_pythons_result(objective):
    result = solve(objective)
    assert result.compiled
    assert outcome(result) == outcome(solve(objective, compile=False))


def test_every_form_of_constraint_means_the_same():
    def sums(x):
        return x[0] + x[1], x[0] - x[1]

    forms = [
        {"inequalities": lambda x: (-1 - sums(x)[0], sums(x)[0] - 1, sums(x)[1] - 0.5)},
        {"constraints": NonlinearConstraint(sums, [-1, -np.inf], [1, 0.5])},
        {"constraints": LinearConstraint([[1, 1], [1, -1]], [-1, -np.inf], [1, 0.5])},
        {
            "inequalities": [lambda x: -1 - sums(x)[0]],
            "constraints": [
                {"type": "ineq", "fun": lambda x, top: top - sums(x)[0], "args": (1,)},
                LinearConstraint([1, -1], ub=0.5),
            ],
        },
    ]
    first, *others = (
        outcome(solve(with_helpers, compile, **form)) for form in forms for compile in (True, False)
    )
    assert others == [first] * len(others)


def test_args_reach_the_functions_that_take_them():
    result = solve(
        lambda x, sign, floor: sign * x[0],
        inequalities=[lambda x, sign, floor: floor[0] - x[0], lambda x: x[1]],
        args=(2, np.array([0.5])),
    )
    assert result.compiled and result.fun == pytest.approx(1, abs=0.01) and result.x[1] <= 0


def test_a_new_function_compiles_nothing():
    solve(with_helpers)
    with event.install_recorder("numba:compile") as recorder:
        result = solve(lambda x: with_helpers(x) + 0.125)
    assert result.evaluation == "traced" and not recorder.buffer


def test_a_changed_attribute_of_a_module_is_seen(monkeypatch):
    before = solve(with_helpers).x[0]
    monkeypatch.setattr(settings, "SCALE", -3.0)
    assert (before, solve(with_helpers).x[0]) == (2, -2)


def guarded(x):
    try:
        return math.log(x[0] + 1)
    except ValueError:
        return 1000.0


def test_python_settles_the_points_at_which_the_tape_raises():
    result = solve(guarded)
    assert result.evaluation == "traced"
    assert result.x == pytest.approx(solve(guarded, compile=False).x)


def heron(x):
    root = 3.0
    while abs(root**2 - x[0] - 3) > 1e-12:
        root = (root + (x[0] + 3) / root) / 2
    return root


def test_a_loop_on_x_goes_to_numba_and_says_why():
    line = heron.__code__.co_firstlineno + 2
    evaluation = solve(heron).evaluation
    assert (
        evaluation.startswith("jitted, because") and f"test_compiling.py, line {line}" in evaluation
    )


@pytest.mark.parametrize(
    ("objective", "reason"),
    [
        (lambda x: integrate.quad(math.cos, 0, x[0])[0], "calls quad"),
        (lambda x: x[0] + 0 * np.random.default_rng(1).random(), "random numbers"),
        (lambda x: x[0] + len(f"{x[0]:.1f}") * 0, "into text"),
    ],
)
def test_these_run_interpreted_and_say_why_once(objective, reason):
    problem = fastga.Problem(objective, BOX)
    with pytest.warns(fastga.CompileWarning, match=f"{reason}.*To run compiled") as caught:
        results = [fastga.solve(problem, seed=1, generations=20, polish=False) for _ in range(2)]
    (warning,) = caught
    assert (warning.filename, warning.lineno) == (__file__, objective.__code__.co_firstlineno)
    assert not results[0].compiled and reason in results[1].evaluation
    assert outcome(results[0]) == outcome(results[1]) == outcome(solve(objective, compile=False))
    with pytest.raises(fastga.CompileError, match=reason):
        solve(objective, compile=True)


@pytest.mark.parametrize("kind", ["list", "item", "array", "diagonal", "nonlocal"])
def test_every_call_of_a_function_with_side_effects_is_seen(kind):
    calls, items, array, count = [], [0], np.zeros((1, 1)), 0

    def to_list(x):
        calls.append(x)
        return x[0]

    def to_item(x):
        items[0] += 1
        return x[0]

    def to_array(x):
        array[0, 0] += 1
        return x[0]

    def to_diagonal(x):
        np.fill_diagonal(array, array[0, 0] + 1)
        return x[0]

    def to_nonlocal(x):
        nonlocal count
        count += 1
        return x[0]

    with pytest.warns(fastga.CompileWarning):
        result = solve(locals()[f"to_{kind}"])
    seen = len(calls) + items[0] + array[0, 0] + count
    assert seen == result.nfev
    assert len({id(x) for x in calls}) == len(calls)


def test_compile_false_never_tries():
    solve(with_helpers, compile=False)
    with event.install_recorder("numba:compile") as recorder:
        result = solve(lambda x: x[0] + 0.375, compile=False)
    assert not result.compiled and not recorder.buffer


@pytest.mark.parametrize(
    ("objective", "complaint"),
    [
        (lambda x: None, "is a return statement missing"),
        (lambda x: "1", "must return real numbers"),
        (lambda x: 1j, "must return real numbers"),
        (lambda x: x, "must return one number, but returned 2"),
    ],
)
def test_an_objective_that_returns_no_number(objective, complaint):
    with warnings.catch_warnings(), pytest.raises((TypeError, ValueError), match=complaint):
        warnings.simplefilter("ignore", fastga.CompileWarning)
        solve(objective)


def test_a_product_with_weights_that_are_all_zero_is_traced():
    assert solve(lambda x: np.zeros(2) @ (x * x) + x[0]).evaluation == "traced"
