"""Everything that a run with several objectives can do."""

import csv
import pickle
import time

import numpy as np
import pytest

import fastga

from .models import BOX, METHODS, assert_is_front, both, distance, far, near, parabolas

each_method = pytest.mark.parametrize("method", METHODS)


def assert_same(a, b):
    assert (a.x.tolist(), a.fun.tolist(), a.nfev) == (b.x.tolist(), b.fun.tolist(), b.nfev)


@each_method
def test_it_stops_by_itself_and_its_seed_replays_it(method):
    front = fastga.pareto("ZDT1", method=method)
    assert "stopped moving" in front.message and front.hypervolume([1.1, 1.1]) > 0.868
    assert_same(front, fastga.pareto("ZDT1", method=method, seed=front.seed))


@each_method
def test_noise_does_not_keep_it_going(method):
    rng = np.random.default_rng(0)
    noisy = fastga.Problem(lambda x: both(x) + rng.normal(0, 0.05, 2), BOX, compile=False)
    front = fastga.pareto(
        noisy, method=method, population=20, seed=1, callback=lambda p: p.nit > 20_000
    )
    assert "stopped moving" in front.message


@each_method
@pytest.mark.parametrize("limit", [1, 7, 100, 333])
def test_the_limit_on_evaluations_holds_and_no_point_is_lost(method, limit):
    seen = []
    problem = fastga.Problem(lambda x: seen.append(both(x)) or seen[-1], BOX, compile=False)
    front = fastga.pareto(problem, method=method, max_evaluations=limit, seed=1)
    assert front.nfev == len(seen) == limit
    np.testing.assert_allclose(front.fun.min(axis=0), np.min(seen, axis=0), atol=1e-3)


@each_method
@pytest.mark.parametrize("population", [2, 3, 11])
def test_small_populations(method, population):
    front = fastga.pareto(parabolas(), method=method, population=population, generations=99, seed=1)
    assert_is_front(front, parabolas())
    assert 2 <= len(front) <= population and front.nit == 99


@each_method
def test_a_callback_sees_the_front_and_stops_the_run(method):
    seen = []
    front = fastga.pareto(
        "BNH", method=method, seed=1, callback=lambda p: seen.append(p) or p.nit == 5
    )
    assert [p.nit for p in seen][-3:] == [3, 4, 5] and seen[-1].fun.shape == (len(seen[-1].x), 2)
    assert front.nit == 5 and "callback" in front.message


def test_ctrl_c_gives_the_front_so_far():
    calls = []

    def objectives(x):
        calls.append(1)
        if len(calls) == 450:
            raise KeyboardInterrupt
        return both(x)

    front = fastga.pareto(fastga.Problem(objectives, BOX, compile=False), seed=1)
    assert "Interrupted" in front.message and not front.success and len(front) > 10


def test_a_time_limit_a_start_and_a_progress_bar(capsys):
    front = fastga.pareto(parabolas(), time_limit=0.3, progress=True, x0=[0.0, 0.0])
    assert "time limit" in front.message and front.fun[0, 0] < 1e-6
    assert "points" in capsys.readouterr().err


@each_method
@pytest.mark.parametrize("compile", [True, False])
@pytest.mark.parametrize("cut", [50, 317, 640])
def test_a_checkpoint_resumes_to_the_same_front(method, compile, cut, tmp_path):
    problem = parabolas(inequalities=lambda x: 0.1 - x[1], compile=compile)
    keywords = {"method": method, "seed": 1, "checkpoint": tmp_path / "run.npz"}
    fastga.pareto(problem, max_evaluations=cut, **keywords)
    resumed = fastga.pareto(problem, max_evaluations=1500, **keywords)
    assert_same(resumed, fastga.pareto(problem, max_evaluations=1500, method=method, seed=1))


def test_workers_change_nothing():
    problem, keywords = parabolas(compile=False), {"max_evaluations": 400, "seed": 1, "batch": 4}
    assert_same(fastga.pareto(problem, workers=2, **keywords), fastga.pareto(problem, **keywords))


def test_failures_and_hangs_are_skipped():
    def objectives(x):
        if x[0] > 1.95:
            time.sleep(60)
        return 1 / int(x[0] > -0.5) * near(x), far(x)

    problem = fastga.Problem(objectives, BOX)
    front = fastga.pareto(problem, max_evaluations=300, timeout=0.5, on_error="skip", seed=1)
    assert_is_front(front, problem)
    assert front.failures > 5


def test_if_everything_fails_the_first_error_is_raised():
    problem = fastga.Problem([near, lambda x: 1 / 0], BOX, inequalities=lambda x: x[0])
    with pytest.raises(ZeroDivisionError), pytest.warns(UserWarning, match="have failed"):
        fastga.pareto(problem, max_evaluations=200, on_error="skip", seed=1)


@pytest.mark.parametrize("listed", [False, True])
def test_a_log_has_each_objective_and_is_replayed(listed, tmp_path):
    objectives = (
        {"cost": near, "gain": lambda x: -far(x)} if listed else lambda x: (near(x), -far(x))
    )
    problem = fastga.Problem(
        objectives, BOX, maximize=[False, True], inequalities=lambda x: x[1] - 1
    )
    path = tmp_path / "log.csv"
    first = fastga.pareto(problem, max_evaluations=400, log=path)
    again = fastga.pareto(problem, max_evaluations=400, log=path)
    assert_same(first, again)
    assert "The log gave 400" in again.message
    header, *rows = csv.reader(path.read_text().splitlines())
    assert header[3:6] == [*first.names, "seconds"]
    x1, x2, _, cost, gain = np.array([row[:5] for row in rows], float).T
    np.testing.assert_allclose([cost, -gain], both([x1, x2]))


@each_method
@pytest.mark.parametrize("told", [False, True])
def test_ask_and_tell_match_a_run_however_often_the_result_is_read(method, told):
    def limit(x):
        return 0.1 - x[1]

    problem = fastga.Problem(None, BOX, inequalities=None if told else limit)
    optimizer, count = fastga.Optimizer(problem, method, seed=1), 0
    while count < 1000:
        points = optimizer.ask()
        optimizer.tell([*map(both, points)], inequalities=limit(points.T) if told else None)
        count += len(points)
        assert optimizer.result.nfev == count
    whole = fastga.Problem(both, BOX, inequalities=limit, compile=False)
    assert_same(
        optimizer.result, fastga.pareto(whole, method=method, max_evaluations=count, seed=1)
    )


def test_a_tell_may_lack_points_but_not_objectives():
    optimizer = fastga.Optimizer(parabolas(), fastga.Pareto(population=10), seed=1)
    values = [*map(both, optimizer.ask())]
    with pytest.raises(ValueError, match="has 3 values, but there are 2 objectives"):
        optimizer.tell([(1, 2, 3), *values[1:]])
    optimizer.tell([None, *values[1:]])
    assert optimizer.result.names == ("near", "far") and optimizer.result.success


@pytest.mark.parametrize("name", ["BNH", "ZDT1"])
def test_an_experiment_compares_hypervolumes_and_its_file_opens_whole(name, tmp_path):
    problems = {"built in": name, "own": fastga.Problem(both, BOX, compile=False), "one": "G6"}
    keywords = {"runs": 4, "seed": 1, "generations": 10, "out": tmp_path / "study.jsonl"}
    study = fastga.experiment(problems, ["auto", "nsga2", "ga"], workers=2, **keywords)
    ours, theirs = study["built in", "auto"], study["built in", "nsga2"]
    assert ours.reference.tolist() == theirs.reference.tolist()
    assert ours.best == max(front.hypervolume(ours.reference) for front in ours.results) > 0
    assert study["own", "ga"].not_applicable and study["one", "nsga2"].not_applicable
    assert np.median(distance(study["own", "nsga2"].results[0])) < 0.02
    assert "hypervolumes up to" in repr(study) and len(study.rank_test().rows) == 3
    assert study.to_frame()["hypervolume"].count() == 16
    assert len(study.plot_convergence().axes) == len(study.plot_boxes().axes) == 3
    resumed = fastga.experiment(problems, ["auto", "nsga2", "ga"], **keywords)
    for other in fastga.load(keywords["out"]), resumed, pickle.loads(pickle.dumps(study)):
        assert repr(other) == repr(study)
        assert [*map(repr, other.results)] == [*map(repr, study.results)]
