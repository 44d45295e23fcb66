"""Limits, callbacks, progress, workers and Ctrl-C."""

import _thread
import os
import pickle
import threading
import tracemalloc

import numpy as np
import pytest

import fastga
from tests.support import interpreted, outcome, run_python

both_engines = pytest.mark.parametrize("problem", ["G6", interpreted("G6")], ids=["jit", "python"])
both_methods = pytest.mark.parametrize("method", ["ga", "differential"])


def test_the_default_run_and_generation_zero():
    result = fastga.solve("G6", polish=False)
    assert (result.method, result.nit, result.nfev) == ("ga", 5000, 70 * 5001)
    assert fastga.solve("G6", generations=0, polish=False).nfev == 70


@both_engines
@both_methods
@pytest.mark.parametrize("limit", [1, 69, 70, 71, 1000, 3001])
def test_max_evaluations(problem, method, limit):
    options = {"method": method, "seed": 1, "max_evaluations": limit}
    assert fastga.solve(problem, polish=False, **options).nfev == limit
    assert 0.9 * limit <= fastga.solve(problem, **options).nfev <= limit


def test_the_polish_has_room_within_max_evaluations():
    result = fastga.solve("G6", seed=1, max_evaluations=3000)
    assert result.search_fun > result.fun == pytest.approx(-6961.81388)


@both_engines
def test_time_limit(problem):
    result = fastga.solve(problem, generations=10**15, time_limit=0.1)
    assert "time limit" in result.message and result.nfev > 0


@both_engines
@both_methods
def test_only_a_feasible_point_meets_the_target(problem, method):
    options = {"method": method, "seed": 1, "generations": 200, "polish": False}
    met = fastga.solve(problem, target=-6000, **options)
    assert met.feasible and met.fun <= -6000 and "target" in met.message
    assert not met.history.fun[-2] <= -6000
    assert fastga.solve(problem, target=-7000, **options).nit == 200  # Infeasible points reach it.


def test_a_target_for_a_maximum():
    problem = fastga.Problem(lambda x: -(x[0] ** 2), [(-9, 9)], maximize=True, compile=False)
    result = fastga.solve(problem, target=-1e-9, seed=1)
    assert result.fun >= -1e-9 and 0 < result.nit < 5000


@both_engines
@both_methods
def test_a_callback_sees_each_generation_and_changes_nothing(problem, method):
    seen, options = [], {"method": method, "seed": 1, "generations": 20}

    def callback(progress):
        seen.append(progress.nit)
        progress.x[:] = 0

    watched = fastga.solve(problem, callback=callback, **options)
    assert seen == list(range(21))
    assert outcome(watched) == outcome(fastga.solve(problem, **options))


def test_a_callback_stops_the_run():
    def raises(progress):
        if progress.nit == 7:
            raise StopIteration

    for callback in (raises, lambda progress: progress.nit == 7):
        result = fastga.solve("G6", callback=callback)
        assert result.nit == 7 and "callback" in result.message


def test_the_bar_shows_only_when_wanted(capsys):
    fastga.solve("G6", generations=50)
    assert capsys.readouterr() == ("", "")
    fastga.solve("G6", generations=50, seed=1, progress=True)
    out, err = capsys.readouterr()
    assert not out and "G6: 100%" in err and "50/50" in err and "best -6" in err


@both_engines
@both_methods
def test_workers_change_nothing(problem, method):
    options = {"method": method, "seed": 1, "generations": 5}
    alone = fastga.solve(problem, **options)
    assert outcome(fastga.solve(problem, workers=2, **options)) == outcome(alone)


def test_workers_are_other_processes_and_their_errors_arrive():
    parent = os.getpid()
    problem = fastga.Problem(lambda x: {parent: 0.0}[os.getpid()], [(0, 1)], compile=False)
    with pytest.raises(KeyError):
        fastga.solve(problem, generations=1, workers=2)


def test_a_lambda_with_workers_in_a_script_without_a_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import fastga\n"
        "problem = fastga.Problem(lambda x: (x[0] - 1) ** 2, [(-3, 3)], compile=False)\n"
        "for workers in (1, 2):\n"
        "    result = fastga.solve(problem, seed=1, generations=3, workers=workers)\n"
        "    print(result.search_fun, result.fun, result.nfev)\n"
    )
    finished = run_python(script)
    alone, together = finished.stdout.splitlines()
    assert alone == together and not finished.stderr


@both_engines
def test_ctrl_c_returns_the_best_point(problem, monkeypatch):
    def interrupt_once_under_way(bar, run, elapsed):
        if run.generations > 20 and not timer.ident:
            timer.start()

    timer = threading.Timer(0.01, _thread.interrupt_main)
    monkeypatch.setattr("fastga._run.bar.RunBar.update", interrupt_once_under_way)
    result = fastga.solve(problem, generations=10**9, seed=1)
    assert "Interrupted" in result.message and not result.success
    assert result.feasible and result.nit > 20
    assert result.fun == pytest.approx(result.history.fun[-1])


def test_memory_is_flat_in_the_generations():
    def peak(generations):
        tracemalloc.start()
        result = fastga.solve("G6", method=fastga.GA(4), generations=generations, polish=False)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert result.nit == generations and len(result.history.fun) <= 513
        return size

    peak(1)
    assert peak(10**7) < peak(1000) + 50_000


def test_a_result_prints_and_pickles():
    result = fastga.solve("G6", seed=1, generations=100)
    assert "fun: -6961.81387" in str(result) and "before the polish" in str(result)
    assert len(str(result).splitlines()) == 9 and str(result).count("active") == 2
    assert outcome(pickle.loads(pickle.dumps(result))) == outcome(result)
    history = result.history
    assert (np.diff(history.nfev) == 70).all() and history.fun[-1] == result.search_fun
