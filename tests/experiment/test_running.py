"""Running a batch: its order, its seeds, its executors, and runs that go wrong."""

import os
import pickle
import sys
import threading
from concurrent.futures import (
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)
from multiprocessing import get_context

import numpy as np
import pytest

import fastga
from tests.experiment.support import QUICK, bowl, outcomes
from tests.support import outcome

METHODS = ["ga", fastga.GA(population=10)]
SCALE = 1.0


def scaled(x):
    return SCALE * x[0]


def scaled_unseen(x):
    return globals()["scale".upper()] * x[0]


def batch(**how):
    return fastga.experiment(["G6", bowl()], METHODS, runs=3, seed=1, generations=20, **how)


@pytest.fixture(scope="module")
def alone():
    return batch(workers=1)


def test_each_run_replays_alone_in_the_order_problem_method_run(alone):
    seeds = [result.seed for result in alone.results[:3]]
    replayed = [
        fastga.solve(problem, method=method, seed=seed, generations=20)
        for problem in ("G6", bowl())
        for method in METHODS
        for seed in seeds
    ]
    assert len(set(seeds)) == 3
    assert outcomes(alone) == [(r.problem, r.method, outcome(r)) for r in replayed]
    assert alone["G6", "GA(population=10)"].results == alone.results[3:6]


def test_a_seed_depends_only_on_the_experiments_seed_and_the_runs_number(alone):
    def seeds(seed, runs):
        study = fastga.experiment("G6", runs=runs, seed=seed, **QUICK)
        return [result.seed for result in study.results]

    assert seeds(1, 5)[:3] == [result.seed for result in alone.results[-3:]]
    assert not set(seeds(1, 5)) & set(seeds(2, 5))


def test_an_unseeded_experiment_replays_from_its_seed():
    first, other = (fastga.experiment("G6", runs=2, **QUICK) for _ in range(2))
    again = fastga.experiment("G6", runs=2, seed=first.seed, **QUICK)
    assert outcomes(first) == outcomes(again) != outcomes(other)


class Immediate(Executor):
    def submit(self, function, *arguments):
        future = Future()
        future.set_result(function(*arguments))
        return future


@pytest.mark.parametrize(
    "make",
    [Immediate, ThreadPoolExecutor, lambda: ProcessPoolExecutor(1, get_context("spawn"))],
    ids=["immediate", "threads", "processes"],
)
def test_any_executor_gives_the_same_results_and_is_left_running(alone, make):
    with make() as executor:
        assert outcomes(batch(executor=executor)) == outcomes(alone)
        assert executor.submit(abs, -1).result() == 1


def test_compiled_runs_overlap():
    meeting = threading.Barrier(2, timeout=60)

    def meet(progress):
        meeting.wait()
        return True

    study = fastga.experiment("G6", runs=2, workers=2, callback=meet, polish=False)
    assert ["Stopped by the callback" in result.message for result in study.results] == [True] * 2


def test_a_crashed_process_costs_one_run_and_workers_solve_the_callers_problem(monkeypatch):
    options = {"runs": 3, "seed": 1, "generations": 0, "polish": False}
    sound = fastga.experiment(bowl(), workers=1, **options)
    fatal = sound.results[1].x.tolist()
    objective = bowl().objective
    crashing = fastga.Problem(
        lambda x: os._exit(1) if x.tolist() == fatal else objective(x),
        [(-1, 1)] * 2,
        inequalities=lambda x: x[1] - 0.5,
        compile=False,
    )
    monkeypatch.setattr(sys.modules[__name__], "SCALE", 2.0)
    unseen, seen = (fastga.Problem(f, [(1, 2)], compile=False) for f in (scaled_unseen, scaled))
    with pytest.warns(UserWarning, match="4 of 9 runs raised"):
        study = fastga.experiment([crashing, unseen, seen], workers=2, **options)
    assert list(study.cells[0].errors) == [1]
    assert outcomes(study)[:3:2] == outcomes(sound)[::2]
    assert "other values than the caller from the objective" in study.cells[1].errors[0]
    assert [r.fun / r.x[0] for r in study.cells[2].results] == [2.0] * 3


def test_a_problem_that_cannot_be_pickled_runs_in_the_calling_thread():
    lock, threads = threading.Lock(), set()

    def objective(x):
        with lock:
            threads.add(threading.current_thread())
        return x[0]

    problem = fastga.Problem(objective, [(0, 1)], compile=False)
    with pytest.warns(UserWarning, match="one at a time"):
        study = fastga.experiment(problem, runs=2, workers=2, **QUICK)
    assert [result.success for result in study.results] == [True, True]
    assert threads == {threading.current_thread()}


def failing_at(count, error):
    """Return a callback that raises in the given run, of those that a single worker does."""
    runs = []

    def callback(progress):
        if progress.nit == 0:
            runs.append(progress)
            if len(runs) == count + 1:
                raise error

    return callback


@pytest.mark.parametrize("error", [ZeroDivisionError("boom"), SystemExit("boom")])
def test_a_run_that_raises_counts_as_worst_and_loses_no_other(error):
    options = {"runs": 3, "seed": 1, "workers": 1, **QUICK}
    sound = fastga.experiment(bowl(), **options)
    with pytest.warns(UserWarning, match="(?s)1 of 3 runs raised.*in callback.*boom"):
        study = fastga.experiment(bowl(), callback=failing_at(1, error), **options)
    cell, failed = study.cells[0], study.results[1]
    assert outcomes(study)[::2] == outcomes(sound)[::2]
    assert (failed.seed, failed.feasible, failed.success) == (sound.results[1].seed, False, False)
    assert (list(cell.errors), cell.worst, cell.feasible_rate) == ([1], np.inf, 2 / 3)
    assert f"run 1 with {type(error).__name__}: boom" in str(study)


class Closing(Immediate):
    """Does two runs, and then fails as a cluster or a pool does."""

    def __init__(self, ending):
        self.ending, self.calls = ending, 0

    def submit(self, function, *arguments):
        self.calls += 1
        if self.calls <= 2:
            return super().submit(function, *arguments)
        future = Future()
        if self.ending == "cancelled":
            future.cancel()
        elif self.ending == "broken":
            future.set_exception(BrokenExecutor("broken"))
        else:
            raise RuntimeError(self.ending)
        return future


@pytest.mark.parametrize("ending", ["cancelled", "broken", "after shutdown"])
def test_runs_that_an_executor_never_did_count_as_not_done(tmp_path, ending):
    options = {"runs": 5, "seed": 1, "out": tmp_path / "runs.jsonl", **QUICK}
    with pytest.warns(UserWarning, match=f"(?i)executor failed .*{ending}.*2 of 5 runs are done"):
        study = fastga.experiment("G6", executor=Closing(ending), **options)
    assert (study.complete, study.cells[0].errors, len(study.results)) == (False, {}, 2)
    assert outcomes(fastga.load(options["out"])) == outcomes(study)
    assert fastga.experiment("G6", **options).complete


def test_a_problem_that_an_executor_cannot_send_fails_alone():
    class Pickling(Immediate):
        def submit(self, function, *arguments):
            return super().submit(pickle.loads(pickle.dumps(function)), *arguments)

    lock = threading.Lock()
    locked = fastga.Problem(lambda x: x[0] + lock.locked(), [(0, 1)], compile=False)
    with pytest.warns(UserWarning, match="(?s)2 of 4 runs raised.*cannot be sent"):
        study = fastga.experiment([locked, "G6"], runs=2, executor=Pickling(), **QUICK)
    assert study.complete and not study.cells[1].errors


def test_two_workers_give_the_results_of_one_and_need_no_standard_streams(monkeypatch, alone):
    monkeypatch.setattr(sys, "stderr", None)
    monkeypatch.setattr(sys, "stdout", None)
    assert outcomes(batch(workers=2, progress=True)) == outcomes(alone)


def test_a_method_out_of_scope_is_not_applicable_before_or_during_its_runs():
    callback = failing_at(1, fastga.ScopeError("no surface"))
    study = fastga.experiment(
        [bowl(), "G6"], ["ga", "ga-tuned"], runs=3, workers=1, callback=callback, **QUICK
    )
    assert [len(cell.results) for cell in study.cells] == [0, 0, 3, 3]
    assert study.cells[0].not_applicable == "no surface"
    assert "only for the built-in" in study.cells[1].not_applicable
    assert study.complete
    assert study.summary().format().count("not applicable") == 2


@pytest.mark.parametrize("how", [{"workers": 1}, {"executor": Immediate()}])
def test_an_interrupted_run_is_not_kept_and_the_finished_ones_are(tmp_path, how):
    options = {"runs": 4, "seed": 1, "out": tmp_path / "runs.jsonl", **QUICK}
    with pytest.warns(UserWarning, match="interrupted: 2 of 4 runs are done"):
        study = fastga.experiment("G6", callback=failing_at(2, KeyboardInterrupt), **how, **options)
    assert not study.complete and "Incomplete" in str(study)
    assert outcomes(fastga.load(options["out"])) == outcomes(study)
    assert outcomes(fastga.experiment("G6", **options))[:2] == outcomes(study)


def test_equal_names_get_distinct_labels_and_a_dict_chooses_them():
    problems = [bowl(0.1, name="a"), bowl(0.2, name="a"), bowl(0.3, name="a (2)")]
    study = fastga.experiment(problems, ["ga", fastga.GA(), "auto"], runs=1, workers=1, **QUICK)
    assert [cell.problem for cell in study.cells[::3]] == ["a", "a (3)", "a (2)"]
    assert [cell.method for cell in study.cells[:3]] == ["ga", "ga (2)", "auto"]
    study = fastga.experiment({"six": "G6"}, {"mine": "ga"}, runs=1, **QUICK)
    assert study["six", "mine"].results[0].problem == "G6"
    with pytest.raises(KeyError, match="'six', 'mine'"):
        study["G6", "ga"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"generation": 5}, "did you mean 'generations'"),
        ({"method": "ga"}, "did you mean 'methods'"),
        ({"methods": ["ga", "diferential"]}, "did you mean 'differential'"),
        ({"methods": []}, "methods is empty"),
        ({"problems": ["G6", scaled]}, "a function alone is not a problem"),
        ({"problems": fastga.Problem(None, [(0, 1)])}, "has no objective"),
        ({"checkpoint": "run.npz"}, "use out="),
        ({"runs": 0}, "runs must be"),
        ({"seed": -1}, "seed must be"),
        ({"workers": 0}, "workers must be"),
        ({"executor": ThreadPoolExecutor}, "executor must be"),
        ({"x0": [1, 2, 3]}, "x0 has shape"),
        ({"x0": [[20, 20]] * 71}, "population is only 70"),
        ({"out": 3}, "out must be a path"),
    ],
)
def test_bad_arguments_are_refused_before_any_run_or_file(tmp_path, arguments, message):
    calls = []
    sound = {"problems": "G6", "out": tmp_path / "runs.jsonl", "callback": calls.append}
    with pytest.raises((TypeError, ValueError), match=message):
        fastga.experiment(**sound | arguments)
    assert not calls and not list(tmp_path.iterdir())


def test_an_experiment_pickles(alone):
    copy = pickle.loads(pickle.dumps(alone))
    assert (outcomes(copy), str(copy)) == (outcomes(alone), str(alone))


def test_the_bar_counts_every_run_and_is_silent_unless_watched(capsys):
    fastga.experiment(["G6", bowl()], "ga-tuned", runs=3, progress=True, **QUICK)
    assert "6/6" in capsys.readouterr().err
    fastga.experiment("G6", runs=3, **QUICK)
    assert capsys.readouterr() == ("", "")
