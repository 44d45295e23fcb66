"""``fastga experiment``, and batches that are killed, interrupted or sent to Dask."""

import csv
import io
import os
import signal
import threading

import pytest

import fastga
from fastga._cli import main
from fastga._cli.common import load_problem
from tests.experiment.support import FIXTURE, bowl, outcomes, records, start_python, wait_for

SHORT = ["--generations", "5", "--runs", "3", "--seed", "1"]

# While the file "hold" exists, the run that meets the point in it never ends, and says so.
MODEL = """
import os, pathlib, time
import fastga

hold = pathlib.Path(__file__).with_name("hold")
fatal = hold.read_text() if hold.exists() else None

def cost(x):
    if repr(x.tolist()) == fatal:
        hold.with_name(f"held-{os.getpid()}").touch()
        while hold.exists():
            time.sleep(0.01)
    return (x[0] - 0.3) ** 2 + x[1] ** 2

problem = fastga.Problem(cost, [(-1, 1)] * 2, compile=False)
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)  # Loading a model changes the path.
    return tmp_path


@pytest.fixture
def undisturbed(folder):
    """Return the runs of G6 and the model, and make the model's second run hang from now on."""
    (folder / "model.py").write_text(MODEL)
    problems = ["G6", load_problem(str(folder / "model.py"))]
    study = fastga.experiment(problems, runs=3, seed=1, workers=1, generations=5, polish=False)
    (folder / "hold").write_text(repr(study.results[4].x.tolist()))
    yield study
    (folder / "hold").unlink(missing_ok=True)


def command(folder, *more):
    problems = ["G6", str(folder / "model.py")]
    return ["experiment", *problems, *SHORT, "--no-polish", "--out", "runs.jsonl", *more]


def stored(folder):
    path = folder / "runs.jsonl"
    return path.read_bytes().count(b"\n") - 1 if path.exists() else 0


def test_a_killed_batch_resumes_to_the_same_results(folder, undisturbed):
    with start_python("-m", "fastga", *command(folder, "--workers", "1"), cwd=folder) as process:
        try:
            wait_for(lambda: list(folder.glob("held-*")), process)
            assert main(command(folder)) == 2  # The file is in use.
        finally:
            process.kill()
    before = (folder / "runs.jsonl").read_bytes()
    assert stored(folder) == 4
    (folder / "hold").unlink()
    assert main(command(folder, "--workers", "1")) == 0
    assert (folder / "runs.jsonl").read_bytes().startswith(before) and stored(folder) == 6
    assert outcomes(fastga.load("runs.jsonl")) == outcomes(undisturbed)


@pytest.mark.skipif(os.name != "posix", reason="sends a signal to a process group")
def test_ctrl_c_ends_a_batch_with_a_stuck_run_and_keeps_the_others(folder, undisturbed):
    with start_python("-m", "fastga", *command(folder, "--workers", "2"), cwd=folder) as process:
        try:
            wait_for(lambda: list(folder.glob("held-*")) and stored(folder) == 5, process)
            os.killpg(process.pid, signal.SIGINT)
            out, err = process.communicate(timeout=120)  # Workers too hold the pipes open.
        finally:
            process.kill()
    assert process.returncode == 130 and "Incomplete: 5 of 6" in out
    assert "run it again to resume" in err and "Traceback" not in err
    expected = outcomes(undisturbed)
    assert outcomes(fastga.load("runs.jsonl")) == expected[:4] + expected[5:]


def local_cluster(folder, workers):
    return pytest.importorskip("distributed").LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=str(folder / "dask"),
    )


def test_dask_gives_the_same_results_though_a_worker_is_killed(folder, undisturbed):
    distributed = pytest.importorskip("distributed")
    killed = []

    def kill_the_stuck_worker():
        try:
            wait_for(lambda: list(folder.glob("held-*")))
            pid = int(next(folder.glob("held-*")).name.removeprefix("held-"))
            (worker,) = (w for w in cluster.workers.values() if w.pid == pid)
            os.kill(worker.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
            killed.append(pid)
        finally:
            (folder / "hold").unlink()

    with local_cluster(folder, 2) as cluster:
        killer = threading.Thread(target=kill_the_stuck_worker)
        killer.start()
        status = main(command(folder, "--scheduler", cluster.scheduler_address))
        killer.join()
        with distributed.Client(cluster) as client, client.get_executor() as executor:
            options = {"runs": 2, "seed": 1, "generations": 5}
            there = fastga.experiment(bowl(), executor=executor, **options)
    assert status == 0 and len(killed) == 1 and len(records(folder / "runs.jsonl")) == 7
    assert outcomes(fastga.load("runs.jsonl")) == outcomes(undisturbed)
    assert outcomes(there) == outcomes(fastga.experiment(bowl(), workers=1, **options))


def test_runs_that_a_closing_cluster_never_did_count_as_not_done(folder, capsys):
    def close():
        wait_for(lambda: cluster.scheduler.tasks)
        cluster.close()

    with local_cluster(folder, 0) as cluster:
        closer = threading.Thread(target=close)
        closer.start()
        where = ["--scheduler", cluster.scheduler_address, "--out", "runs.jsonl"]
        status = main(["experiment", "G6", *SHORT, *where])
        closer.join()
    assert (status, stored(folder)) == (1, 0)
    assert "0 of 3 runs are done. The executor failed" in capsys.readouterr().out


@pytest.mark.parametrize("report", [["--summary", "old.csv"], ["--boxes", "old.svg"]])
def test_a_report_is_replaced_whole_or_not_at_all(folder, capsys, report):
    resource = pytest.importorskip("resource")
    import matplotlib.pyplot  # noqa: F401  Its first import writes a cache.

    (folder / report[1]).write_text("old")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    try:
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
        status = main(["experiment", "--load", str(FIXTURE), *report])
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert status == 2 and report[1] in capsys.readouterr().err
    assert [path.read_text() for path in folder.iterdir()] == ["old"]


@pytest.mark.parametrize(
    "flags",
    ["--runs 30", "--methods auto", "--seed 0", "--no-polish", "--target 0", "--out more.jsonl"],
)
def test_load_refuses_the_flags_of_a_run(folder, capsys, flags):
    assert main(["experiment", "--load", str(FIXTURE), *flags.split()]) == 2
    assert f"takes no {flags.split()[0]}" in capsys.readouterr().err


def test_methods_with_settings_and_one_population(folder):
    methods = ["auto,GA(crossover_rate=0.5,", "mutation_rate=0.1)", "ga-tuned"]
    flags = ["--methods", *methods, "--population", "12", "--no-polish", "--out", "runs.jsonl"]
    assert main(["experiment", "G6", "G3", *SHORT, *flags]) == 0
    study = fastga.load("runs.jsonl")
    assert [cell.results[0].method for cell in study.cells[:4]] == [
        "GA(population=12)",
        "GA(population=12, crossover_rate=0.5, mutation_rate=0.1)",
        "GA(population=12, crossover_rate=1.0, mutation_rate=0.1)",
        "Differential(population=12)",
    ]
    assert study["G3", "ga-tuned(population=12)"].not_applicable


def test_the_command_prints_and_saves_its_reports(folder, capsys):
    files = ["--summary", "s.tex", "--rank-test", "r.md", "--convergence", "c.png"]
    methods = ["--methods", "ga,ga-tuned"]
    assert main(["experiment", "g06", *methods, *SHORT, *files, "--boxes", "b.svg"]) == 0
    study = fastga.experiment("G6", ["ga", "ga-tuned"], runs=3, seed=1, generations=5)
    assert capsys.readouterr().out == f"{study}\n\n{study.rank_test()}\n"
    assert (folder / "s.tex").read_text() == study.summary().format("latex") + "\n"
    assert (folder / "r.md").read_text() == study.rank_test().format("markdown") + "\n"
    assert (folder / "c.png").read_bytes().startswith(b"\x89PNG")
    assert b"<svg" in (folder / "b.svg").read_bytes()


def test_load_reports_on_a_file_and_a_run_that_raised_sets_the_status(folder, capsys):
    arguments = ["experiment", "--load", str(FIXTURE), "--format", "csv", "--summary", "s.csv"]
    assert main(arguments) == 1
    out = capsys.readouterr().out
    assert [row["errors"] for row in csv.DictReader(io.StringIO(out))] == ["0", "1", "0", "0"]
    assert (folder / "s.csv").read_text("utf-8") == "\ufeff" + out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "either problems"),
        (["G6", "--load", "a.jsonl"], "either problems"),
        (["G6", "--methods", "gaa"], "did you mean 'ga'"),
        (["G6", "--summary", "s.xlsx"], "ending for --summary"),
        (["G6", "--boxes", "b"], "ending for --boxes"),
        (["G6", "--boxes", "nowhere/b.png"], "the folder of"),
        (["G6", "--summary", "runs.txt"], "are the same file"),
        (["G6", "--scheduler", ""], "needs the address"),
    ],
)
def test_bad_arguments_are_refused_before_anything_is_written(folder, capsys, arguments, message):
    assert main(["experiment", *arguments, "--out", "runs.txt"]) == 2
    assert message in capsys.readouterr().err and not list(folder.iterdir())
