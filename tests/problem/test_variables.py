"""Every kind of variable, and the forms of ``bounds``."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import Bounds

import fastga
from fastga import Choice, Integer, Permutation, Real
from fastga._problem.bounds import make_box
from tests.support import outcome

MIXED = {
    "gauge": Choice([2.0, 0.8, 1.25]),
    "ribs": Integer(1, 9),
    "leak": Real(1e-12, 1.0, log=True),
    "offset": (None, None),
    "count": Integer(3, None),
    "floor": (-5, math.inf),
}
BEST = {"gauge": 1.25, "ribs": 4, "leak": 1e-9, "offset": -1234.5, "count": 70, "floor": -5.0}


def cost(x):
    steps = (x[0] - 1.2) ** 2 + (x[1] - 4.2) ** 2 + (x[4] - 70.2) ** 2
    return steps + (np.log10(x[2]) + 9) ** 2 + (x[3] + 1234.5) ** 2 + x[5]


@given(st.integers(0, 10**6))
def test_genes_decode_as_plain_python_would_and_encode_back(seed):
    box = make_box({**MIXED, "order": Permutation(4)}, None)
    genes = np.random.default_rng(seed).uniform(box.lower, box.upper, (5, 10))
    genes[0], genes[1] = box.lower, box.upper
    x = box.decode(genes)
    for u, point in zip(genes, x, strict=True):
        assert point[0] == [0.8, 1.25, 2.0][round(u[0])] and point[1] == round(u[1])
        assert point[2] == pytest.approx(math.exp(u[2]), 1e-12)
        assert point[3] == pytest.approx(math.sinh(3 * u[3] + 35 * u[3] ** 5), 1e-12)
        assert point[4] % 1 == 0 and point[6:].tolist() == u[6:].argsort().argsort().tolist()
    assert ((box.bounds[:, 0] <= x) & (x <= box.bounds[:, 1])).all()
    assert x[0, [2, 4, 5]].tolist() == [1e-12, 3, -5] and x[1, 2] == 1
    assert box.decode(box.encode(x)) == pytest.approx(x, 1e-12)


def test_short_numbers_survive_an_open_side():
    box, x = make_box([(0, None), (None, None)], None), np.c_[np.arange(99), -np.arange(99) / 4]
    assert (box.decode(box.encode(x)) == x).all()


@pytest.mark.parametrize("compile", [True, False])
@pytest.mark.parametrize("method", ["ga", "differential", "memetic"])
def test_the_kinds_mix(method, compile, tmp_path):
    problem = fastga.Problem(cost, MIXED, compile=compile)
    options = {"method": method, "seed": 1, "generations": 1500 if method == "ga" else None}
    result = fastga.solve(problem, **options)
    assert result.variables == pytest.approx(BEST, 1e-2) and "gauge" in repr(result)
    assert type(result.variables["ribs"]) is int
    fastga.solve(problem, max_evaluations=333, checkpoint=tmp_path / "run", **options)
    assert outcome(fastga.solve(problem, checkpoint=tmp_path / "run", **options)) == outcome(result)
    other = fastga.Problem(cost, MIXED | {"gauge": Choice([0.8, 1.5, 2])}, compile=compile)
    with pytest.raises(ValueError, match="differ in variables"):
        fastga.solve(other, checkpoint=tmp_path / "run", **options)


def test_x0_by_name_and_ask_and_tell():
    optimizer = fastga.Optimizer(fastga.Problem(None, MIXED), x0=BEST)
    points = optimizer.ask()
    optimizer.tell(list(map(cost, points)))
    assert optimizer.result.variables == pytest.approx(BEST, 1e-12)
    assert set(points[:, 0]) == {0.8, 1.25, 2.0}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"gauge": 1.0}, "'gauge' .* none of its choices"),
        ({"floor": -6}, "'floor' .* outside its bounds"),
        ({"offset": math.inf}, "'offset' .* outside its bounds"),
        ({"other": 1}, "the variables are"),
    ],
)
def test_a_bad_x0_names_the_variable(change, words):
    with pytest.raises(ValueError, match=words):
        fastga.solve(fastga.Problem(cost, MIXED, compile=False), x0=BEST | change)


def test_an_overflow_far_away_is_only_a_bad_point():
    problem = fastga.Problem(
        lambda x: math.exp(x[0]) - 2 * x[0] + x[1] ** 2,
        [(None, None)] * 2,
        inequalities=lambda x: math.cosh(x[1] - 3) - 2,
        compile=False,
    )
    result = fastga.solve(problem, method="differential", seed=1)
    assert result.x == pytest.approx([math.log(2), 3 - math.acosh(2)], abs=1e-4)


def test_an_objective_without_a_bound_is_no_success():
    problem = fastga.Problem(lambda x: -x[0], {"sales": (0, None)}, compile=False)
    result = fastga.solve(problem, generations=50, seed=1)
    assert not result.success and "without end: 'sales'" in result.message


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame([[0, 1], [2, 5]], index=["a", "b"]),
        pd.DataFrame({"Max": [1, 5], "Min": [0, 2]}, index=["a", "b"]),
        pd.DataFrame({"a": [0, 1], "b": [2, 5]}, index=["lower", "upper"]),
        pd.Series({"a": (0, 1), "b": (2, 5)}),
    ],
)
def test_a_frame_names_the_variables(frame):
    problem = fastga.Problem(np.sum, frame, compile=False)
    assert problem.bounds.tolist() == [[0, 1], [2, 5]]
    result = fastga.solve(problem, generations=0, x0=pd.Series({"b": 2, "a": 0}))
    assert pickle.loads(pickle.dumps(result)).variables == {"a": 0, "b": 2}


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: {"leak": Real(0, 1, log=True)}, "'leak' .* above 0"),
        (lambda: {"ribs": Integer(1.2, 1.8)}, "'ribs' .* hold none"),
        (lambda: {"a": Permutation(2), "b": (2, 1)}, r"'b' \(x\[2\]\).* swap"),
        (lambda: [Choice(["steel", "wood"])], "Integer index a list"),
        (lambda: [Choice([])], "at least one"),
        (lambda: [Permutation(2.5)], "whole number"),
        (lambda: [[1, 2, 3]], "Choice"),
        (lambda: pd.DataFrame({"name": ["a"], "lower": [0], "upper": [1]}), "set_index"),
    ],
)
def test_bad_variables(make, words):
    with pytest.raises((TypeError, ValueError), match=words):
        fastga.Problem(np.sum, make())


def test_other_methods_refuse_a_permutation():
    with pytest.raises(fastga.ScopeError, match="permutation"):
        fastga.solve(fastga.Problem(np.sum, [Permutation(3)], compile=False), method="genocop")


@pytest.mark.parametrize(
    ("objective", "bounds", "words"),
    [
        (lambda x: x["a"], {"a": (0, 1)}, "in the order of bounds"),
        (lambda x: np.arange(3)[x].sum(), [Permutation(3)], r"x.astype\(int\)"),
        (lambda x: [1, 2][x[0]], [Integer(0, 1)], r"int\(x\[0\]\)"),
        (lambda x: x[0] + x[1], Bounds(-5, 5), "number of variables is unknown"),
    ],
)
def test_a_function_that_mistakes_x_gets_advice(objective, bounds, words):
    with pytest.raises((IndexError, TypeError, ValueError), match=words):
        fastga.solve(fastga.Problem(objective, bounds, compile=False))
