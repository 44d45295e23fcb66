"""Tracing and compiling keep to a run's limits. The clock here is a counter: nothing is timed."""

import itertools
import time
import uuid

import numpy as np
import pytest

import fastga
from fastga._evaluation.traced.tape.record import Tape
from fastga.kernels.plumbing.internals import event
from tests.support import outcome

pytestmark = pytest.mark.filterwarnings("error::fastga.CompileWarning")
BOX = [(0.5, 2)] * 3
BASE = np.eye(40) + 0.01
DENSE = np.random.default_rng(0).random((900, 600))


def factorised(x):
    return np.linalg.cholesky(BASE * x[0] + np.eye(40) * x[1]).sum() + x[2]


def stepping(steps):
    def cost(x):
        level = x[0]
        for _ in range(steps):
            level = level * 0.999 + x[1]
        return level

    return cost


def halving(constant):
    """Its loop has too many paths for a tape. Each constant gives code that Numba has not seen."""
    scope = {"__name__": "model"}
    exec(
        f"def cost(x):\n level = 1e99 ** x[0]\n while level > 1:\n  level /= {constant}\n"
        " return level",
        scope,
    )
    return scope["cost"]


@pytest.fixture
def steps(monkeypatch):
    """The count of operations that all tapes have recorded."""
    count, add = [0], Tape.add

    def counted(self, *node):
        count[0] += 1
        return add(self, *node)

    monkeypatch.setattr(Tape, "add", counted)
    return count


@pytest.mark.parametrize(
    "problem",
    [
        fastga.Problem(factorised, BOX),
        fastga.Problem(stepping(60_000), BOX),
        fastga.Problem(np.sum, BOX * 200, inequalities=lambda x: DENSE @ x),
    ],
    ids=["Cholesky", "a long loop", "a dense matrix"],
)
def test_few_evaluations_do_not_wait_for_a_long_trace(problem, steps):
    result = fastga.solve(problem, method="differential", max_evaluations=10, seed=1)
    assert result.evaluation.startswith("interpreted, because tracing would cost more than 10 ")
    assert steps[0] < 25_000


def test_more_evaluations_repay_it_and_what_is_remembered_changes_no_path():
    problem = fastga.Problem(stepping(15_000), BOX)
    short = fastga.solve(problem, max_evaluations=10, seed=1)
    assert fastga.solve(problem, max_evaluations=1000, seed=1).evaluation == "traced"
    again = fastga.solve(problem, max_evaluations=10, seed=1)
    assert not again.compiled and outcome(again) == outcome(short)


def test_a_tape_that_grows_with_the_variables_is_always_made():
    bowl = fastga.Problem(lambda x: np.sum((x - 1) ** 2), [(-5, 5)] * 15_000)
    assert fastga.solve(bowl, method="memetic", max_evaluations=30, seed=1).evaluation == "traced"


def test_few_evaluations_do_not_wait_for_numba():
    result = fastga.solve(fastga.Problem(halving(1.5), BOX), max_evaluations=300, seed=1)
    assert result.evaluation.endswith("compiling would cost more than 300 evaluations repay")


def test_a_checkpoint_is_traced_whatever_its_first_limit(tmp_path):
    problem = fastga.Problem(stepping(15_000), BOX)
    first = fastga.solve(problem, max_evaluations=10, seed=1, checkpoint=tmp_path / "run.npz")
    assert first.evaluation == "traced"


def test_compile_true_waits_for_it():
    problem = fastga.Problem(stepping(15_000), BOX, compile=True)
    assert fastga.solve(problem, max_evaluations=10, time_limit=1e-3).evaluation == "traced"


@pytest.fixture
def ticks(monkeypatch):
    """Each look at the clock takes a hundredth of a second, and nothing else takes any time."""
    counter = itertools.count()
    monkeypatch.setattr(time, "perf_counter", lambda: next(counter) / 100)
    return counter


def test_a_time_limit_ends_a_trace(ticks, steps):
    result = fastga.solve(fastga.Problem(stepping(60_000), BOX), time_limit=1, seed=1)
    assert result.evaluation.endswith("tracing would take too much of the time limit")
    assert steps[0] < 30_000 and next(ticks) < 120


def test_the_search_has_what_the_trace_has_left(ticks):
    problem, method = fastga.Problem(stepping(40_000), BOX), fastga.GA(population=2)
    result = fastga.solve(problem, method=method, time_limit=4, callback=lambda best: None)
    assert result.evaluation == "traced" and result.elapsed < 3.5 and next(ticks) < 430


@pytest.mark.parametrize("seconds", [1, 9])
def test_a_time_limit_ends_numbas_work_and_leaves_it_able(seconds, monkeypatch):
    problem = fastga.Problem(halving(2 + uuid.uuid4().int / 2**128), BOX)
    with monkeypatch.context() as patch, event.install_recorder("numba:run_pass") as passes:
        patch.setattr(time, "perf_counter", lambda: len(passes.buffer) / 10)
        result = fastga.solve(problem, time_limit=seconds, generations=1, seed=1)
    assert result.evaluation.endswith("compiling would take too much of the time limit")
    assert fastga.solve(problem, generations=2).evaluation.startswith("jitted")
