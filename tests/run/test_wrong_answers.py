"""Inputs on which a wrong answer could pass for a success, or a right one be lost."""

import importlib
import os
import pickle
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest

import fastga
from tests.support import child_environment, interpreted, outcome

MODEL = """
import threading
TARGET, LOCK = 1.0, threading.Lock()
class Settings:
    shift = 0.0
def f(x):
    with LOCK:
        return (x[0] - TARGET - Settings.shift) ** 2
def hidden(x):
    return (x[0] - globals()["TAR" + "get".upper()]) ** 2
"""


def test_workers_see_what_the_caller_has_set(tmp_path, monkeypatch):
    (tmp_path / "workers_model.py").write_text(MODEL)
    monkeypatch.syspath_prepend(tmp_path)
    model = importlib.import_module("workers_model")

    def solve(function, **more):
        problem = fastga.Problem(function, [(0, 9)], compile=False)
        return fastga.solve(problem, workers=2, generations=12, seed=1, polish=False, **more)

    model.TARGET = 3.0
    result = solve(model.hidden)
    assert not result.success and "workers got other values" in result.message
    model.Settings.shift = 1.0
    assert solve(model.f).x == pytest.approx([4], abs=0.01)
    moved = solve(model.f, callback=lambda best: setattr(model.Settings, "shift", 3.0), x0=[9])
    assert moved.fun == model.f(moved.x)


def test_workers_get_the_data_of_a_joint_function(tmp_path, monkeypatch):
    (tmp_path / "joint_model.py").write_text(f"{MODEL}def both(x): return f(x), x[0] - 8")
    monkeypatch.syspath_prepend(tmp_path)
    model = importlib.import_module("joint_model")
    model.TARGET = 3.0
    problem = fastga.Problem.joint(model.both, [(0, 9)], compile=False)
    result = fastga.solve(problem, workers=2, generations=12, seed=1, polish=False)
    assert result.success and result.x == pytest.approx([3], abs=0.01)


def test_a_lock_cannot_go_to_workers_but_a_map_can_share_it():
    lock = threading.Lock()
    problem = fastga.Problem(lambda x: x[0] ** 2 + lock.locked(), [(-1, 1)], compile=False)
    with pytest.raises(pickle.PicklingError, match=r"lock.*workers=1"):
        fastga.solve(problem, workers=2)
    with ThreadPoolExecutor(2) as pool:
        mapped = fastga.solve(problem, workers=pool.map, generations=3, seed=1)
    assert outcome(mapped) == outcome(fastga.solve(problem, generations=3, seed=1))


def test_workers_end_with_their_parent(tmp_path):
    script = (
        "import time, fastga\n"
        "slow = lambda x: print('started', flush=True) or time.sleep(600)\n"
        "fastga.solve(fastga.Problem(slow, [(0, 1)], compile=False), workers=2)"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script],
        env=child_environment(),
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    ) as parent:
        parent.stdout.readline()
        children = psutil.Process(parent.pid).children(recursive=True)
        parent.kill()

    def alive(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    patience = time.monotonic() + 120
    while any(map(alive, children)) and time.monotonic() < patience:
        time.sleep(0.1)
    assert len(children) >= 2 and not any(map(alive, children))


@pytest.mark.parametrize("compile", ["auto", False])
def test_a_callback_changes_the_data(compile):
    weight, seen = np.zeros(1), []

    def callback(best):
        seen.append(best.nit)
        weight[0] = 100

    problem = fastga.Problem(
        lambda x: (x[0] - 3) ** 2 - weight[0] * (abs(x[0] + 2) < 0.3), [(-5, 5)], compile=compile
    )
    result = fastga.solve(problem, callback=callback, generations=200, seed=1)
    assert result.x == pytest.approx([-1.7], abs=1e-3) and seen == list(range(201))


@pytest.mark.parametrize("place", ["dict", "attribute", "file"])
@pytest.mark.parametrize("first", [0.0, 1.0])
def test_a_constraint_that_reads_what_the_objective_stored(place, first, tmp_path):
    class Model:
        excess = first

    store, model, file = {"excess": first}, Model(), tmp_path / "excess"
    file.write_text(str(first))
    write, read = {
        "dict": (lambda v: store.update(excess=v), lambda x: store["excess"]),
        "attribute": (lambda v: setattr(model, "excess", v), lambda x: model.excess + 0 * x[0]),
        "file": (lambda v: file.write_text(str(v)), lambda x: float(file.read_text())),
    }[place]

    def objective(x):
        write(x[0] + x[1] - 2)
        return (x[0] - 3) ** 2 + (x[1] - 1) ** 2

    problem = fastga.Problem(objective, [(-5, 5)] * 2, inequalities=read, compile=False)
    result = fastga.solve(problem, generations=3, seed=1)
    assert not result.success and "Problem.joint" in result.message
    assert result.inequalities == pytest.approx([result.x.sum() - 2])


def test_an_objective_may_read_what_a_constraint_stored():
    store = {}

    def limit(x):
        store["cost"] = (x[0] - 3) ** 2
        return x[0] - 2

    problem = fastga.Problem(lambda x: store["cost"], [(0, 5)], inequalities=limit, compile=False)
    result = fastga.solve(problem, generations=30, seed=1)
    assert result.success and result.fun == pytest.approx(1)


def test_only_true_stops_a_run():
    with pytest.warns(UserWarning, match="return True"):
        assert fastga.solve("G6", generations=3, callback=lambda best: 17).nit == 3
    assert fastga.solve("G6", generations=3, callback=lambda best: np.True_).nit == 0


def test_a_checkpoint_that_another_program_holds_is_tried_again(tmp_path, monkeypatch):
    replace, refusals = os.replace, [PermissionError(13, "in use")] * 2

    def held(source, target):
        if refusals and str(target).endswith("run"):
            raise refusals.pop()
        replace(source, target)

    monkeypatch.setattr(os, "replace", held)
    result = fastga.solve("G6", generations=3, checkpoint=tmp_path / "run")
    assert not refusals and "checkpoint" not in result.message
    assert [file.name for file in tmp_path.iterdir()] == ["run"]


def test_a_bar_without_standard_error(monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)
    assert fastga.solve("G6", generations=3, progress=True).nit == 3


def test_a_run_leaves_the_warning_filters_alone():
    fastga.solve(interpreted("G6"), generations=3)
    with warnings.catch_warnings():
        warnings.resetwarnings()
        fastga.solve(interpreted("G6"), generations=3)
        assert warnings.filters == []


@pytest.mark.parametrize(("rows", "reach", "tolerance"), [(50, 1e6, 1e-4), (20, 10, 1e-9)])
def test_more_equalities_than_variables(rows, reach, tolerance):
    t = np.linspace(0, 10, rows)
    problem = fastga.Problem(
        lambda x: x @ x,
        [(-reach, reach)] * 2,
        equalities=lambda x: x[0] * t + x[1] - 2 * t - 1,
        equality_tolerance=tolerance,
    )
    result = fastga.solve(problem, seed=1)
    assert result.success and result.x == pytest.approx([2, 1], abs=2 * tolerance)


def test_names_stay_text_and_rows_are_marked():
    name = "<b>a\n\x1b[31m"
    limits = [lambda x: 1 - x[0], lambda x: x[0] - 9]
    problem = fastga.Problem(np.sum, {name: (0, 5)}, inequalities=limits, name=name, compile=False)
    result = fastga.solve(problem, generations=20, seed=1)
    text, html = repr(result), result._repr_html_()
    assert text.count(r"<b>a\n\x1b[31m") == 2 and "<b>" not in html and "&lt;b&gt;" in html
    assert "\x1b" not in result.plot().get_title()
    assert [line.endswith("active") for line in text.splitlines()[5:7]] == [True, False]
    impossible = fastga.Problem(np.sum, [(0, 0.5)], inequalities=limits, compile=False)
    assert repr(fastga.solve(impossible, generations=2)).count("broken") == 1
    assert result.history.to_frame().shape == (21, 4)
