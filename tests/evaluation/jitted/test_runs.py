"""Whole runs of functions that only Numba can compile."""

import math
import sys
import types

import numba
import numpy as np
import pytest

import fastga

pytestmark = pytest.mark.filterwarnings("error")
OPTIONS = {"method": "differential", "seed": 1, "generations": 60, "polish": False}


def fibonacci(x):
    a, b = 0, 1
    for _ in range(int(x.sum())):
        a, b = b, a + b
    return a


def steps(x):
    count = 0
    while x[0] > 1:
        x[0], count = x[0] - 1, count + 1
    return count + max(0.0, math.log(x[1] + 4.999))


def test_python_evaluates_the_points_whose_integers_outgrow_64_bits():
    problem = fastga.Problem(fibonacci, [fastga.Integer(1, 25)] * 4, maximize=True)
    result = fastga.solve(problem, **OPTIONS)
    assert result.evaluation.startswith("jitted") and result.x.tolist() == [25] * 4
    assert result.fun == float(354224848179261915075)


def test_a_run_raises_what_python_raises():
    problem = fastga.Problem(steps, [(0, 500), (-5.5, 5)], compile=True)
    with pytest.raises(ValueError, match=r"math domain error|expected a positive") as caught:
        fastga.solve(problem, **OPTIONS)
    assert caught.traceback[-1].name == "steps"


def test_without_numbas_jit_a_problem_is_interpreted_and_an_operator_refused(monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    with pytest.raises(fastga.CompileError, match="NUMBA_DISABLE_JIT"):
        fastga.solve(fastga.Problem(steps, [(0, 500), (0, 1)], compile=True), **OPTIONS)
    with pytest.raises(fastga.CompileError, match="NUMBA_DISABLE_JIT"):
        fastga.GA(mutation=lambda x, lower, upper, rng: x)


S, L, A, m = 0.1, [1, 2.0], np.arange(3.0), types.ModuleType("m")
m.K = 2


def h(v, k=2):
    return v * k * math.pi


def j(x, lower, upper, rng):
    x[0] += S * rng.random() * h(L[0]) + A[1] * m.K + np.exp(abs(x[1]))


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="a label covers the bytecode")
def test_an_operator_keeps_the_label_that_released_checkpoints_hold():
    assert repr(fastga.GA(mutation=j)) == "GA(mutation=j@2159c499)"
