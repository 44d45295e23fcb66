"""The evaluation log."""

import csv
import io
import shutil
import subprocess
import sys
import time

import numpy as np
import pytest

import fastga
from fastga._cli import main
from fastga._evaluation.dispatched.log import record
from tests.run.simulations import black_box, bowl
from tests.support import ROOT, child_environment, outcome

RUN = {"method": "memetic", "seed": 1, "max_evaluations": 60, "on_error": "skip"}
FIXTURE = ROOT / "tests" / "data" / "log-v1.csv"


class Beam:
    """It counts its calls. ``problem()`` with `RUN` has written the fixture."""

    def __init__(self, load=2.0):
        self.load, self.calls = load, 0

    def __call__(self, x):
        self.calls += 1
        if x[0] < 0.9:
            raise ValueError('=1+1, "too thin";\nsee Maß')
        return x[0] * x[1] + x[2], [self.load / (x[0] * x[1] ** 2) - 1, x[1] - 4 * x[0]]

    def problem(self, **changes):
        bounds = {"Höhe, außen": (0, 2), "=depth": (0.5, 4), "seconds": fastga.Integer(1, 3)}
        return fastga.Problem.joint(self, bounds | changes, compile=False)


def solve(path, model=None, **options):
    model = model or Beam()
    return fastga.solve(model.problem(), log=path, **RUN | options), model.calls


def table(path, encoding="utf-8", delimiter=","):
    with open(path, encoding=encoding, newline="") as file:
        return list(csv.reader(file, delimiter=delimiter))


@pytest.fixture
def log(tmp_path):
    return tmp_path / "runs.csv"


def test_it_has_a_row_for_every_evaluation_in_which_text_stays_text(log):
    result, calls = solve(log, x0=[0.1, 1, 1])
    header, *rows = table(log)
    assert header == [
        *("Höhe, außen", "'=depth", "seconds", "objective"),
        *("inequalities(x)[0]", "inequalities(x)[1]", "seconds (2)", "failure", "fastga_record"),
    ]
    assert len(rows) == calls == result.nfev and {len(row) for row in rows} == {len(header)}
    failed = [row for row in rows if row[7]]
    assert len(failed) == result.failures and failed[0][:6] == ["0.1", "1.0", "1", "", "", ""]
    assert failed[0][7] == 'ValueError: =1+1, "too thin";\\nsee Maß'
    assert all(float(r[3]) == float(r[0]) * float(r[1]) + int(r[2]) for r in rows if not r[7])


@pytest.mark.parametrize("method", ["ga", "differential", "memetic"])
def test_a_later_run_takes_the_seed_and_pays_only_for_new_points(method, log):
    model, options = Beam(), {"method": method, "seed": None, "polish": False}
    first, _ = solve(log, model, **options)
    again, calls = solve(log, model, **options)
    assert outcome(again) == outcome(first) and again.failures == first.failures and calls == 60
    longer, calls = solve(log, model, max_evaluations=200, **options)
    options |= {"seed": first.seed, "max_evaluations": 200}
    assert 190 < calls <= 200 and outcome(longer) == outcome(solve(None, **options)[0])


def test_a_log_that_is_cut_anywhere_loses_only_that_row(log):
    whole, _ = solve(log, max_evaluations=12)
    data = log.read_bytes()
    for size in [*range(0, 130, 3), *range(130, len(data), 97), len(data) - 1]:
        log.write_bytes(data[:size])
        result, calls = solve(log, max_evaluations=12)
        assert outcome(result) == outcome(whole)
        assert calls == min(13 - data[: size + 1].count(b"\n"), 12)
        assert [len(row) for row in table(log)] == [9] * 13


def as_saved(cell, point):
    try:
        return f"{float(cell):.6G}".replace(".", point)
    except ValueError:
        return cell.removeprefix("'")


@pytest.mark.parametrize(
    ("encoding", "delimiter", "point", "quoting"),
    [
        ("utf-8-sig", ",", ".", csv.QUOTE_MINIMAL),
        ("cp1252", ";", ",", csv.QUOTE_MINIMAL),
        ("utf-16", "\t", ".", csv.QUOTE_MINIMAL),
        ("mac-roman", ",", ",", csv.QUOTE_ALL),
    ],
)
def test_a_trip_through_a_spreadsheet(encoding, delimiter, point, quoting, log):
    solve(log)
    header, *rows = table(log)
    rows = [["note", *header], *(["a\nb", *row] for row in sorted(rows))]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, quoting=quoting)
    writer.writerows([as_saved(cell, point) for cell in row] for row in rows)
    log.write_bytes(text.getvalue().removesuffix("\r\n").encode(encoding))
    result, calls = solve(log, max_evaluations=80)
    assert calls == 20 and outcome(result) == outcome(solve(None, max_evaluations=80)[0])
    saved = table(log, encoding, delimiter)
    assert [len(row) for row in saved] == [10] * 81 and saved[-1][0] == ""
    assert all(point in cell for cell in saved[-1][1:3]) and saved[-1][-1].startswith("v1_")
    assert solve(log, max_evaluations=80)[1] == 0


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (Beam(load=2.5).problem(), "other values"),
        (Beam().problem(seconds=fastga.Integer(1, 4)), "bounds"),
        (black_box(bowl), "the variables"),
    ],
)
def test_a_log_from_another_problem_is_refused_untouched(other, words, log):
    solve(log)
    log.write_bytes(data := log.read_bytes()[:-9])
    with pytest.raises(ValueError, match=f"another problem.*{words}.*left as it is"):
        fastga.solve(other, log=log, **RUN)
    assert log.read_bytes() == data


@pytest.mark.parametrize("data", [b"a,b\n1,2\n", b"my notes", bytes(range(256)) * 9])
def test_another_file_is_refused_untouched(data, log):
    log.write_bytes(data)
    with pytest.raises(ValueError, match="not a log"):
        solve(log)
    assert log.read_bytes() == data


def test_a_later_format_is_refused(log, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(record, "VERSION", 2)
        solve(log)
    with pytest.raises(ValueError, match="format version 2"):
        solve(log)


@pytest.mark.parametrize("noise", [0.0, 1e-3])
def test_an_edit_that_keeps_the_values_keeps_the_log(noise, log):
    rng, calls = np.random.default_rng(0), []
    first = fastga.solve(black_box(lambda x: bowl(x) + noise * rng.normal()), log=log, **RUN)
    edited = black_box(lambda x: calls.append(x) or noise * rng.normal() + bowl(x))
    assert outcome(fastga.solve(edited, log=log, **RUN)) == outcome(first)
    assert len(calls) == (8 if noise else 2)


def test_failures_are_tried_again_once_their_cause_may_be_gone(log):
    state = {"broken": True}
    problem = black_box(lambda x: {False: bowl(x)}[state["broken"]])
    with pytest.raises(KeyError):
        fastga.solve(problem, log=log, **RUN | {"max_evaluations": 5})
    state["broken"] = False
    assert fastga.solve(problem, log=log, **RUN).failures == 0


def test_a_changed_input_file_makes_it_another_problem(log, tmp_path):
    centre = tmp_path / "centre.txt"
    problem = black_box(lambda x: bowl(x - np.loadtxt(centre)))
    centre.write_text("1 1")
    fastga.solve(problem, log=log, **RUN)
    centre.write_text("1 2")
    with pytest.raises(ValueError, match="another problem"):
        fastga.solve(problem, log=log, **RUN)


def test_so_does_an_edit_near_the_optimum_and_the_log_vouches_for_no_checkpoint(log, tmp_path):
    options = RUN | {"method": "ga", "max_evaluations": 300, "polish": False}
    fastga.solve(black_box(bowl), log=log, checkpoint=tmp_path / "run", **options)
    edited = black_box(lambda x: bowl(x) + 100 * (bowl(x) < 0.05), name="bowl")
    with pytest.raises(ValueError, match="another problem"):
        fastga.solve(edited, log=log, **options)
    fastga.solve(edited, log=tmp_path / "own.csv", **options)
    with pytest.raises(ValueError, match=r"checkpoint.*another problem"):
        fastga.solve(edited, log=tmp_path / "own.csv", checkpoint=tmp_path / "run", **options)


def test_two_runs_can_share_a_log(log):
    def other_run(x):
        if not log.read_bytes():
            solve(log, seed=2)
        return model(x)

    model = Beam()
    bounds = {"Höhe, außen": (0, 2), "=depth": (0.5, 4), "seconds": fastga.Integer(1, 3)}
    fastga.solve(fastga.Problem.joint(other_run, bounds), log=log, **RUN)
    assert sum(row[-1].startswith("v1_") for row in table(log)) == 120


def test_gradients_that_came_with_the_values_are_not_paid_for_again(log):
    calls = []

    def both(x):
        calls.append(x)
        return bowl(x), 2 * (x - [1, -0.5])

    for _ in range(2):
        result = fastga.minimize(both, bounds=[(-3, 3)] * 2, jac=True, log=log, seed=1)
        assert len(calls) == result.nfev


def test_a_log_that_cannot_be_written_for_a_while_loses_nothing(log, tmp_path):
    def lock(best):
        if best.nit == 0:
            log.rename(tmp_path / "aside")
            log.mkdir()
        elif best.nit == 1:
            log.rmdir()
            (tmp_path / "aside").rename(log)

    with pytest.warns(UserWarning, match="could not be written"):
        result, _ = solve(log, callback=lock)
    assert len(table(log)) == 61 and "could not" not in result.message


def test_version_1_opens(log):
    shutil.copy(FIXTURE, log)
    header, *rows = table(FIXTURE)
    points = [[float(cell) for cell in row[:3]] for row in rows]
    options = {"method": fastga.GA(len(points)), "generations": 0, "polish": False}
    failed = sum(bool(row[header.index("failure")]) for row in rows)
    result, calls = solve(log, x0=points, **options)
    assert calls <= 2 + failed and result.failures == failed > 0
    assert log.read_bytes().startswith(FIXTURE.read_bytes()) and result.fun == 2.8398682902330696


SCRIPT = """
import time, fastga
from tests.run.simulations import black_box, bowl, note
def slow(x):
    note("calls", x.tobytes().hex())
    time.sleep(0.005)
    return bowl(x) + abs(x[0] * x[1])
options = {"method": "memetic", "workers": 2, "batch": 4, "max_evaluations": 300}
print(fastga.solve(black_box(slow), log="runs.csv", **options).nfev)
"""


def test_a_killed_run_pays_only_for_the_calls_that_were_under_way(tmp_path, log):
    command = {"args": [sys.executable, "-c", SCRIPT], "cwd": tmp_path, "env": child_environment()}
    with subprocess.Popen(**command, stderr=subprocess.DEVNULL) as run:
        while run.poll() is None and not (log.exists() and log.read_bytes().count(b"\n") > 50):
            time.sleep(0.01)
        run.kill()
    assert subprocess.check_output(**command).split() == [b"300"]
    assert len(table(log)) == 301 and 300 <= len((tmp_path / "calls").read_text().split()) <= 302


def test_the_command_takes_the_keywords(log, capsys):
    flags = f"--method memetic --batch 4 --on-error skip --timeout 60 --log {log} --json"
    assert main(["solve", "G4", "--max-evaluations", "40", *flags.split()]) == 0
    assert len(table(log)) == 41 and '"failures": 0' in capsys.readouterr().out
