"""Joint and vectorised functions, ``args``, SciPy's details, and other libraries' problems."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import fastga
from tests.support import outcome

BOX = [(-5, 5)] * 2


def everything(x):
    return x[0] ** 2 + x[1] ** 2, [1 - x[0], -x[1] - 4], x[0] + x[1] - 3


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize(("pieces", "method", "best"), [(2, "ga", 1), (3, "differential", 4.5)])
def test_a_joint_function_is_called_once_for_each_point(pieces, method, best, vectorized):
    points = []

    def model(x):
        points.append(x.size // 2)
        return everything(x)[:pieces]

    problem = fastga.Problem.joint(model, BOX, compile=False, vectorized=vectorized)
    result = fastga.solve(problem, generations=60, seed=1)
    assert (result.method, sum(points)) == (method, result.nfev + vectorized)
    assert result.fun == pytest.approx(best, abs=1e-3)
    assert (len(result.inequalities), len(result.equalities)) == (2, pieces - 2)
    assert len(points) < result.nfev / 3 or not vectorized


def test_a_joint_function_compiles_and_takes_args():
    problem = fastga.Problem.joint(lambda x, k: (x @ x, k - x[0]), BOX, args=2.0, compile=True)
    assert fastga.solve(problem, generations=60, seed=1).fun == pytest.approx(4)


@pytest.mark.parametrize("method", ["ga", "differential"])
def test_vectorised_functions_give_the_same_run(method):
    def solve(vectorized):
        problem = fastga.Problem(
            lambda x: x[0] * x[0] + x[1] * x[1],
            BOX,
            inequalities=[lambda x: [1 - x[0], -1.0], lambda x: x - 4],
            constraints=LinearConstraint([[0, 1]], 1, np.inf),
            integrality=[1, 0],
            compile=False,
            vectorized=vectorized,
        )
        return outcome(fastga.solve(problem, method=method, generations=30, seed=1))

    assert solve(True) == solve(False)


@pytest.mark.parametrize(
    ("functions", "words"),
    [
        ({"objective": lambda x: np.sum(x)}, "axis=0"),
        ({"objective": lambda x: x[0], "inequalities": lambda x: x.T}, "column for each point"),
        ({"objective": lambda x: x[0], "inequalities": lambda x: [x[0] < 1, x[1]]}, "boolean"),
    ],
)
def test_vectorised_functions_of_the_wrong_shape(functions, words):
    with pytest.raises((TypeError, ValueError), match=words):
        fastga.solve(fastga.Problem(bounds=BOX, vectorized=True, compile=False, **functions))


def test_evaluate():
    joint = fastga.Problem.joint(everything, {"a": (0, 1), "b": (0, 1)}, maximize=True)
    f, g, h = joint.evaluate({"b": 2, "a": 3})
    assert (f, g.tolist(), h.tolist()) == (13, [-2, -6], [2])
    assert fastga.get_problem("G6").evaluate([14, 1]).inequalities == pytest.approx([3, -2.81])
    with pytest.raises(TypeError, match="must return"):
        fastga.Problem.joint(np.sum, BOX).evaluate([0, 0])


def limits(inequalities):
    problem = fastga.Problem(lambda x, k: k, [(0, 9)] * 3, args=(2,), inequalities=inequalities)
    return problem.evaluate([0, 10, 20]).inequalities.tolist()


@pytest.mark.filterwarnings("error")
def test_args_do_not_fill_a_default_that_is_not_meant_for_them():
    assert limits([lambda x, i=i: x[i] for i in range(3)]) == [0, 10, 20]
    assert limits([lambda x, k=k: x[k] for k in range(2)]) == [0, 10]
    assert limits([lambda x, k, i=i: x[i] + k for i in range(2)]) == [2, 12]
    assert limits([lambda x, k=7: k, lambda x, *rest: rest, lambda x, other: other]) == [2, 2, 2]
    assert limits(lambda x, *, i=0: x[i]) == [0]


@pytest.mark.parametrize("kind", ["inequalities", "equalities"])
def test_args_replace_any_other_default_with_one_warning(kind):
    rows = {kind: [lambda x, limit=1.0: x[0] - limit, lambda x, scale=5.0: scale * x[0]]}
    with pytest.warns(UserWarning, match=r"default for limit.*1 more.*\(x, \*, limit=") as caught:
        problem = fastga.Problem(lambda x, a: a * x[0], [(0, 9)], args=(2.0,), **rows)
        assert getattr(problem.evaluate([7]), kind).tolist() == [5, 14]
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("function", [lambda x, a, b: a - b, lambda x, both: both[0] - both[1]])
def test_an_array_as_the_args_of_a_dict(function):
    given = {"type": "ineq", "fun": function, "args": np.array([1.0, 3.0])}
    assert fastga.Problem(np.sum, BOX, constraints=given).evaluate([0, 0]).inequalities == [2]


@pytest.mark.parametrize("compile", [True, False])
@pytest.mark.parametrize("method", ["differential", "memetic"])
def test_keep_feasible(method, compile):
    def objective(x):
        if x[0] + x[1] > 2:
            raise ValueError("outside")
        return (x[0] - 3) ** 2 + (x[1] - 3) ** 2

    kept = NonlinearConstraint(lambda x: [x[0], x[0] + x[1]], -9, [9, 2], keep_feasible=[0, 1])
    problem = fastga.Problem(
        objective, BOX, constraints=kept, equalities=lambda x: x[0] - x[1], compile=compile
    )
    result = fastga.solve(problem, method=method, seed=1)
    assert result.fun == pytest.approx(8, abs=1e-4) and "outside" not in result.message


def test_pygmo():
    pygmo = pytest.importorskip("pygmo")
    g5 = pygmo.problem(pygmo.cec2006(5))
    result = fastga.solve(g5, seed=1)
    assert result.fun == pytest.approx(5126.4967, abs=1e-3) and g5.get_fevals() == result.nfev
    mixed = fastga.solve(pygmo.problem(pygmo.minlp_rastrigin(1, 1)), generations=40, seed=1)
    assert mixed.x[1] % 1 == 0
    with pytest.raises(ValueError, match="2 objectives"):
        fastga.solve(pygmo.zdt())


def test_pymoo():
    problems = pytest.importorskip("pymoo.problems")
    from pymoo.core import variable
    from pymoo.core.problem import ElementwiseProblem

    g6, points = problems.get_problem("g6"), []
    g6.callback = lambda x, out: points.append(len(x))
    result = fastga.solve(g6, method="differential", seed=1)
    assert result.fun == pytest.approx(-6961.8139) and sum(points) == result.nfev

    class Mixed(ElementwiseProblem):
        def _evaluate(self, x, out):
            out["F"] = (x["n"] - 2.2) ** 2 + x["r"] + len(x["kind"]) + x["on"]

    kinds = {
        "n": variable.Integer(bounds=(0, 5)),
        "r": variable.Real(bounds=(1, 2)),
        "kind": variable.Choice(options=["steel", "oak"]),
        "on": variable.Binary(),
    }
    found = fastga.solve(Mixed(vars=kinds), generations=20, seed=1).variables
    assert found == {"n": 2, "r": 1, "kind": 1, "on": 0}
    with pytest.raises(ValueError, match="2 objectives"):
        fastga.solve(problems.get_problem("zdt1"))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: fastga.solve(np.sum, BOX), r"Problem\(f, bounds\)"),
        (lambda: fastga.solve(np.sum, bounds=BOX), r"Problem\(f, bounds="),
        (lambda: fastga.solve(np.sum), r"Problem\(sum, bounds\)"),
        (lambda: fastga.solve("G6", "ga"), "name the rest: method"),
        (lambda: fastga.solve("G6", popsize=9), r"Differential\(population="),
        (lambda: fastga.solve("G6", method="DE"), "'differential'"),
        (lambda: fastga.GA(pop_size=9), "'population'"),
    ],
)
def test_a_call_from_another_library_is_told_ours(call, words):
    with pytest.raises((TypeError, ValueError), match=words):
        call()


@pytest.mark.parametrize("compile", [True, False])
def test_a_real_number_in_a_complex_type(compile):
    options = {"bounds": [(-1, 2)] * 3, "seed": 1}
    result = fastga.minimize(lambda x: np.vdot(x - 1j, x - 1j), compile=compile, **options)
    assert result.fun == pytest.approx(3)
    with pytest.raises(TypeError, match=r"real numbers.*\.real"):
        fastga.minimize(lambda x: np.vdot(x + 5, x - 1j), compile=False, **options)


def test_a_function_with_a_parameter_for_each_variable():
    def area(w, h, price):
        return w * h * price

    with pytest.raises(TypeError, match=r"one array.*lambda x: f\(\*x\).*w, h = x"):
        fastga.minimize(lambda w, h: w * h, bounds=[(0, 1)] * 2)
    with pytest.raises(TypeError, match=r"area has.*lambda x, price: area\(\*x, price\)"):
        fastga.solve(fastga.Problem(lambda x, c: c, [(0, 1)] * 2, inequalities=[area], args=3))


def stress(x):
    return 2 - x[0]


def sag(x):
    return x - 9


@pytest.mark.parametrize(
    "given",
    [
        {"inequalities": [stress, sag]},
        {"inequalities": {"stress": lambda x: stress(x), "sag": lambda x: sag(x)}},
        {"constraints": {f.__name__: NonlinearConstraint(f, -np.inf, 0) for f in (stress, sag)}},
    ],
)
def test_constraints_have_names(given):
    result = fastga.solve(fastga.Problem(np.sum, [(0, 1)] * 2, **given), generations=2)
    assert "stress is violated most" in result.message and "sag[1]" in str(result)


def test_functions_of_one_name_are_numbered():
    problem = fastga.Problem(np.sum, [(0, 1)], inequalities=[sag, stress, stress])
    assert "inequalities[1](x) is violated" in fastga.solve(problem, generations=2).message
