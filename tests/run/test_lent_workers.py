"""Executors and Dask clients as workers."""

import multiprocessing
import os
import threading
import time
import warnings
from concurrent.futures import CancelledError, ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster

import fastga
from tests.run.simulations import black_box, bowl, have_ended, note, segfault, start_program
from tests.support import outcome

RUN = {"method": "memetic", "seed": 1, "batch": 4, "max_evaluations": 60}


@pytest.fixture(scope="module")
def client():
    options = {"threads_per_worker": 1, "dashboard_address": None, "host": "127.0.0.1"}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        yield client


@pytest.fixture(params=["threads", "processes", "dask"])
def executor(request):
    if request.param == "dask":
        yield request.getfixturevalue("client")
    elif request.param == "threads":
        with ThreadPoolExecutor(2) as pool:
            yield pool
    else:
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
            yield pool


def test_an_executor_makes_every_call_and_changes_nothing(executor, tmp_path):
    def objective(x):
        note(tmp_path / "calls", f"{os.getpid()}/{threading.get_ident()}")
        return bowl(x)

    result = fastga.solve(black_box(objective), workers=executor, **RUN)
    calls = (tmp_path / "calls").read_text().split()
    assert len(calls) == result.nfev and f"{os.getpid()}/{threading.get_ident()}" not in calls
    assert outcome(result) == outcome(fastga.solve(black_box(bowl), **RUN))
    with pytest.raises(KeyError, match="bug"):
        fastga.solve(black_box(lambda x: {}["bug"]), workers=executor)


def test_crashes_and_hangs_cost_one_point_and_spare_the_executor(executor, tmp_path):
    def objective(x):
        if x[0] == 3:
            segfault()
        if x[0] == -3:
            start_program(tmp_path / "pids").wait()
        return bowl(x)

    options = {"method": fastga.GA(6), "generations": 0, "x0": [[3, 0], [-3, 0]], "seed": 1}
    result = fastga.solve(
        black_box(objective), workers=executor, timeout=1, on_error="skip", **options
    )
    assert result.failures == 2 and result.fun < 1e-9 and have_ended(tmp_path / "pids")
    assert executor.submit(abs, -1).result() == 1


def test_a_dask_worker_is_lost_in_mid_run(client, tmp_path):
    def objective(x):
        if bowl(x) < 1e-3 and not (tmp_path / "lost").exists():
            note(tmp_path / "lost", os.getpid())
            os._exit(1)
        return bowl(x)

    result = fastga.solve(black_box(objective), workers=client, **RUN)
    assert (tmp_path / "lost").exists() and not result.failures
    assert outcome(result) == outcome(fastga.solve(black_box(bowl), **RUN))


def test_the_time_limit_holds_while_a_thread_hangs():
    release = threading.Event()
    problem = black_box(lambda x: (x[0] == 3 and release.wait()) or bowl(x))
    with ThreadPoolExecutor(2) as pool:
        result = fastga.solve(problem, workers=pool, x0=[3, 0], time_limit=0.5, polish=False)
        release.set()
    assert result.nfev == 69 and "time limit" in result.message


@pytest.mark.parametrize(("batch", "hints"), [(None, 1), (8, 0)])
def test_a_slow_run_says_once_which_batch_would_fill_its_workers(batch, hints):
    problem = black_box(lambda x: time.sleep(0.05) or bowl(x))
    with ThreadPoolExecutor(8) as pool, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fastga.solve(problem, workers=pool, **RUN | {"batch": batch})
    assert sum("batch=8 would fill" in str(warning.message) for warning in caught) == hints


def test_a_map_may_answer_in_any_order():
    result = fastga.solve(black_box(bowl), workers=lambda f, points: map(f, points[::-1]), **RUN)
    assert outcome(result) == outcome(fastga.solve(black_box(bowl), **RUN))


def test_an_executor_that_is_shut_down_ends_the_run():
    pool = ThreadPoolExecutor(1)
    problem = black_box(lambda x: time.sleep(0.1) or pool.shutdown(False, cancel_futures=True) or 0)
    with pytest.raises((CancelledError, RuntimeError)):
        fastga.solve(problem, workers=pool)
