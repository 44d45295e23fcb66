"""Evaluations that raise, crash or hang."""

import _thread
import math
import os
import signal
import sys
import threading
import time
import traceback

import numpy as np
import pytest

import fastga
from fastga._methods.names import METHODS
from tests.run.simulations import (
    black_box,
    bowl,
    have_ended,
    is_unlucky,
    note,
    segfault,
    start_program,
)
from tests.support import outcome, run_python

MEMETIC = {"method": "memetic", "seed": 1}


def diverges_on_the_left(x):
    if x[0] < 0.3:
        raise RuntimeError("diverged")
    return bowl(x)


@pytest.mark.parametrize("method", sorted(METHODS.keys() - {"ga-tuned", "boundary", "exact"}))
@pytest.mark.parametrize("part", ["objective", "constraint"])
def test_every_method_skips_and_counts_exceptions(method, part):
    raised = []

    def failing(x):
        if x[0] < -1:
            raised.append(x)
            raise RuntimeError("diverged")
        return bowl(x) if part == "objective" else x[0] - 2

    objective, limit = (failing, lambda x: x[0] - 2) if part == "objective" else (bowl, failing)
    problem = black_box(objective, inequalities=limit)
    try:
        result = fastga.solve(problem, method=method, seed=1, on_error="skip", max_evaluations=800)
    except fastga.ScopeError:
        pytest.skip("the method needs linear constraints")
    assert result.success and result.fun < 1e-6 and "RuntimeError: diverged" in result.message
    assert result.failures == len(raised) > 0


def test_the_default_still_raises_and_a_formula_says_why_it_is_not_compiled():
    problem = fastga.Problem(lambda x: math.sqrt(x[0]), [(-1, 1)])
    with pytest.raises(ValueError, match=r"domain|nonnegative"):
        fastga.solve(problem, seed=1)
    result = fastga.solve(problem, seed=1, on_error="skip", generations=30)
    assert result.failures and result.fun < 1e-3 and 'on_error="skip"' in result.evaluation


@pytest.mark.parametrize("method", ["auto", "memetic"])
@pytest.mark.parametrize("failures", [1, 3, 100])
@pytest.mark.filterwarnings("ignore:20 evaluations have failed")
def test_the_first_points_fail_before_the_constraints_are_known(method, failures):
    calls = []

    def simulate(x):
        calls.append(x)
        if len(calls) <= failures:
            sys.exit(1)
        return bowl(x), [x[0], x[1] - 5, -9], x[1]

    problem = fastga.Problem.joint(simulate, [(-3, 3)] * 2, compile=False)
    result = fastga.solve(problem, method=method, seed=1, on_error="skip", max_evaluations=1000)
    assert result.fun == pytest.approx(1.25, abs=1e-3) and len(result.inequalities) == 3
    assert (result.failures, result.nfev) == (failures, len(calls))


def has_a_bug(x):
    raise KeyError(f"the bug at {x[0]}")


@pytest.mark.parametrize("options", [{}, {"workers": 2, "max_evaluations": 30}])
def test_if_everything_fails_the_first_traceback_is_shown(options):
    warned = pytest.warns(UserWarning, match="(?s)none has given a value.*has_a_bug")
    with warned, pytest.raises(KeyError, match=r"the bug at 2\.0") as caught:
        fastga.solve(black_box(has_a_bug), on_error="skip", x0=[2, 2], **options)
    assert "in has_a_bug" in "".join(traceback.format_exception(caught.value))


def test_an_exception_that_cannot_be_pickled_arrives_as_text():
    class Odd(Exception):
        def __init__(self, code, text):
            super().__init__(text)

    def objective(x):
        raise Odd(1, "mesh too coarse")

    with pytest.raises(RuntimeError, match="Odd: mesh too coarse"):
        fastga.solve(black_box(objective), workers=2)


@pytest.mark.skipif(os.name != "posix", reason="it sends a signal")
def test_an_exit_by_a_signal_handler_is_not_skipped():
    former = signal.signal(signal.SIGTERM, lambda *_: sys.exit(15))
    try:
        with pytest.raises(SystemExit):
            fastga.solve(black_box(lambda x: signal.raise_signal(15) or 0), on_error="skip")
    finally:
        signal.signal(signal.SIGTERM, former)


@pytest.mark.parametrize("method", ["ga", "memetic"])
def test_failures_do_not_depend_on_workers_or_checkpoints(method, tmp_path):
    problem = black_box(diverges_on_the_left, inequalities=lambda x: x[1])
    options = {"method": method, "seed": 1, "on_error": "skip", "batch": 4, "polish": False}
    alone = fastga.solve(problem, max_evaluations=300, **options)
    for limit in 100, 300:
        split = fastga.solve(
            problem, max_evaluations=limit, workers=2, checkpoint=tmp_path / "run", **options
        )
    assert outcome(split) == outcome(alone) and split.failures == alone.failures > 0


def test_a_worker_that_crashes_is_replaced_and_its_program_ended(tmp_path):
    def objective(x):
        if x[0] > 2.5:
            start_program(tmp_path / "pids")
            segfault()
        return bowl(x)

    options = {"method": fastga.GA(8), "x0": [[3, 0], [2.9, 1]], "seed": 1, "workers": 2}
    result = fastga.solve(black_box(objective), on_error="skip", generations=2, **options)
    assert result.failures == len((tmp_path / "pids").read_text().splitlines()) >= 2
    assert result.fun < 1e-9 and "worker process died" in result.message
    with pytest.raises(RuntimeError, match="worker process died"):
        fastga.solve(black_box(objective), **options)
    assert os.name != "posix" or have_ended(tmp_path / "pids")


@pytest.mark.parametrize("workers", [1, 2])
def test_a_timeout_ends_the_evaluation_with_its_programs(workers, tmp_path):
    def objective(x):
        if x[0] > 2.5:
            start_program(tmp_path / "pids", start_new_session=True).wait()
        return bowl(x)

    options = {"x0": [[3, 0], [0, 0]], "max_evaluations": 25, "workers": workers}
    result = fastga.solve(black_box(objective), timeout=1, **MEMETIC, **options)
    assert result.success and result.fun < 1e-9 and "timed out after 1 s" in result.message
    assert result.failures == len((tmp_path / "pids").read_text().splitlines())
    assert have_ended(tmp_path / "pids")


def hanging(pids, hangs):
    def objective(x):
        if hangs(x):
            note(pids, os.getpid())
            time.sleep(3600)
        return bowl(x)

    return objective


@pytest.mark.filterwarnings("ignore::fastga.CompileWarning")
@pytest.mark.parametrize("method", ["ga", "memetic"])
def test_the_time_limit_holds_while_a_worker_hangs(method, tmp_path):
    problem = fastga.Problem(hanging(tmp_path / "pids", lambda x: is_unlucky(x, 20)), [(-3, 3)] * 2)
    fastga.solve(black_box(bowl), generations=0, workers=2)  # The workers are up in time.
    result = fastga.solve(problem, method=method, seed=1, workers=2, time_limit=2)
    assert "time limit" in result.message and result.fun == bowl(result.x)
    assert not (tmp_path / "pids").exists() or have_ended(tmp_path / "pids")


def test_the_time_limit_holds_if_the_very_first_point_hangs(tmp_path):
    objective = hanging(tmp_path / "pids", lambda x: True)
    result = fastga.solve(black_box(objective), workers=2, time_limit=0.5, **MEMETIC)
    assert not result.success and result.nfev == 0 and "given up" in result.message
    assert have_ended(tmp_path / "pids")


def test_ctrl_c_keeps_the_points_that_have_overtaken_one_that_hangs(tmp_path):
    hangs = hanging(tmp_path / "pids", lambda x: x[0] == 3)

    def objective(x):
        value = hangs(x)
        note(tmp_path / "values", value)
        return value

    def interrupt():
        values = tmp_path / "values"
        while not (values.exists() and len(values.read_text().split()) == 9):
            time.sleep(0.02)
        _thread.interrupt_main()

    threading.Thread(target=interrupt, daemon=True).start()
    result = fastga.solve(black_box(objective), method=fastga.GA(10), x0=[3, 0], workers=2)
    assert "Interrupted" in result.message and result.nfev == 9
    assert result.fun == np.loadtxt(tmp_path / "values").min() and have_ended(tmp_path / "pids")


@pytest.mark.parametrize(
    ("keyword", "words"),
    [
        ({"timeout": 0}, "timeout must be above 0"),
        ({"on_error": "ignore"}, "choose from raise, skip"),
        ({"batch": 0}, "batch must be from 1"),
        ({"log": 3}, "log must be a path"),
        ({"log": "run", "checkpoint": "./run"}, "two files"),
        ({"workers": threading.Thread}, "with parentheses"),
    ],
)
def test_bad_keywords(keyword, words):
    with pytest.raises((TypeError, ValueError), match=words):
        fastga.solve("G6", **keyword)


@pytest.mark.skipif(os.name != "posix", reason="it sets a signal handler")
def test_nothing_outlives_a_program_that_ends_well(tmp_path):
    script = (
        "import signal, fastga\n"
        "from tests.run.simulations import black_box, start_program\n"
        "def model(x):\n"
        "    signal.signal(signal.SIGTERM, signal.SIG_IGN)\n"
        "    return start_program('pids').pid\n"
        "fastga.solve(black_box(model), max_evaluations=2, timeout=60)"
    )
    assert not run_python("-c", script, cwd=tmp_path).stderr and have_ended(tmp_path / "pids")
