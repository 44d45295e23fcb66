import json
import shlex
import sys

import pytest

import fastga
from fastga._cli import main
from fastga.operators import BLX
from tests.experiment.support import start_python
from tests.support import run_python

MODEL = """import fastga
print("loading")
first = fastga.Problem(lambda x: (x[0] - 1) ** 2, [(-3, 3)], name="é", compile=False)
"""
SECOND = "second = fastga.Problem(lambda x: x[0], [(0, 1)], inequalities=lambda x: 2 - x[0])\n"


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)  # So that what the command adds is undone.

    def run(line):
        try:
            status = main(shlex.split(line))
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


def test_solve_prints_what_the_library_returns(cli):
    status, out, err = cli("solve g10 --generations 1e2 --seed 3 --no-polish --json")
    result = fastga.solve("G10", generations=100, seed=3, polish=False)
    shown = json.loads(out)
    assert (status, err) == (0, "")
    assert (shown["x"], shown["fun"], shown["nit"]) == (result.x.tolist(), result.fun, 100)
    assert "fun: 7049.248" in cli("solve G10 --seed 1")[1]


@pytest.mark.parametrize("number", ["-6.9e3", "-69E+2", "-.69e4", "-6_900."])
def test_a_negative_number_is_no_flag(cli, number):
    shown = json.loads(cli(f"solve G6 --target {number} --seed 1 --json")[1])
    assert "target" in shown["message"] and shown["fun"] <= -6900


@pytest.mark.parametrize(
    ("flags", "method"),
    [
        ("--population 12", fastga.GA(population=12)),
        (
            "--method differential(repair=false) --population 9",
            fastga.Differential(9, repair=False),
        ),
        ("--method ga-tuned(population=12)", fastga.GA(12, 1.0, 0.1)),
        ("--method ga(mutation=log-normal)", fastga.GA(mutation="log-normal")),
        ("--method 'GA(crossover=BLX(alpha=0.2), niching=None)'", fastga.GA(crossover=BLX(0.2))),
    ],
)
def test_a_methods_settings(cli, flags, method):
    shown = json.loads(cli(f"solve G6 {flags} --generations 3 --seed 1 --no-polish --json")[1])
    result = fastga.solve("G6", method=method, generations=3, seed=1, polish=False)
    assert (shown["method"], shown["x"]) == (result.method, result.x.tolist())


@pytest.mark.parametrize(
    ("trouble", "status", "words"),
    [
        ("signal.raise_signal(signal.SIGINT)", 130, "interrupted"),
        ("raise ImportError('too new')", 2, "error: too new"),
    ],
)
def test_trouble_during_the_import_gets_one_line(tmp_path, trouble, status, words):
    (tmp_path / "numba.py").write_text(f"import signal\n{trouble}\n")
    with start_python("-m", "fastga", "list", cwd=tmp_path) as process:
        assert process.communicate(timeout=600) == ("", f"fastga: {words}\n")
    assert process.returncode == status


def test_errors_stay_out_of_the_results_without_standard_error(cli, monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)
    assert cli("solve G99")[:2] == (2, "")


def test_list_help_and_version(cli):
    listing = cli("list")[1]
    assert all(word in listing for word in ("G24", "welded_beam", "7049.2480205", "differential"))
    assert "reproduce" in cli("--help")[1]
    assert run_python("-m", "fastga", "--version").stdout == f"fastga {fastga.__version__}\n"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "COMMAND"),
        ("solve", "problem"),
        ("solve G99", "did you mean 'G9'"),
        ("solve G10 --generations many", "--generations"),
        ("solve G10 --generations -1", "generations must be at least 0"),
        ("solve G10 --seed -1", "seed must be at least 0"),
        ("solve G10 --method diferential", "did you mean 'differential'"),
        ("solve G10 --time-limit nan", "time_limit must be finite"),
        ("solve G10 --checkpoint .", "'.'"),
        ("solve G3 --method ga-tuned", "settings only for"),
        ("solve G10 --time-limit -1e3", "time_limit must be above 0"),
        ("solve G10 --population 1", "population must be"),
        ("solve G10 --method GA(populaton=9)", "did you mean 'population'"),
        ("solve G10 --method GA(9)", "name=value"),
        ("solve G10 --method GA(population=9", "cannot read the method"),
        ("solve G10 --method GA()()", "cannot read the method"),
        ("solve G10 --method GA(population=exit())", "unknown setting 'exit'"),
        ("solve G10 --method Diferential()", "did you mean 'Differential'"),
        ("solve G10 --method GA(population=9) --population 8", "give only one"),
        ("solve \x1b[2J.py", r"no file '\x1b[2J.py'"),
        ("solve missing.py", "no file 'missing.py'"),
    ],
)
def test_a_bad_argument_gets_one_line(cli, line, cause):
    status, out, err = cli(line)
    assert (status, out) == (2, "") and cause in err and len(err.splitlines()) == 1


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_model_file(cli, tmp_path, encoding):
    (tmp_path / "model.py").write_text(MODEL, encoding, newline="\r\n")
    status, out, _ = cli("solve model.py --generations 5 --json")
    assert status == 0 and json.loads(out)["problem"] == "é"
    assert json.loads(out)["x"] == pytest.approx([1], abs=1e-6)


def test_a_file_with_several_problems(cli, tmp_path):
    (tmp_path / "model.py").write_text(MODEL + SECOND, "utf-8")
    assert "choose model.py:first or model.py:second" in cli("solve model.py")[2]
    assert "did you mean 'second'" in cli("solve model.py:secnd")[2]
    status, out, _ = cli("solve model.py:second --generations 5")
    assert status == 1 and "No feasible point" in out


@pytest.mark.parametrize(("source", "cause"), [("x = 1", "defines no problem"), ("x =", "line 1")])
def test_a_file_without_a_problem(cli, tmp_path, source, cause):
    (tmp_path / "model.py").write_text(source)
    status, _, err = cli("solve model.py")
    assert status == 2 and cause in err


def test_a_refusal_in_a_model_file_names_its_line(cli, tmp_path):
    (tmp_path / "model.py").write_text(MODEL.replace("(-3, 3)", "(3, -3)"), "utf-8")
    status, _, err = cli("solve model.py")
    assert status == 2 and err.startswith("fastga: error: model.py, line 3: ") and "swap" in err


def test_a_bug_in_a_model_keeps_its_traceback(cli, tmp_path):
    (tmp_path / "model.py").write_text(MODEL.replace("x[0] - 1", "float('one')"), "utf-8")
    with pytest.raises(ValueError, match="one"):
        cli("solve model.py")


def test_a_bug_in_a_module_that_the_model_imports_keeps_its_traceback(cli, tmp_path):
    (tmp_path / "faulty_plant.py").write_text("def cost(x):\n    return float('one')\n")
    source = "import fastga, faulty_plant\np = fastga.Problem(faulty_plant.cost, [(0, 1)])"
    (tmp_path / "model.py").write_text(source)
    with pytest.raises(ValueError, match="one"):
        cli("solve model.py")


def test_json_has_the_variables_and_the_constraints(cli, tmp_path):
    source = "from tests.experiment.support import mixed\nproblem = mixed()"
    (tmp_path / "model.py").write_text(source)
    shown = json.loads(cli("solve model.py --generations 2 --no-polish --json")[1])
    x = shown["x"]
    assert list(shown["variables"].values()) == [*x[:3], x[3:6], x[6]]
    assert (shown["inequalities"], shown["equalities"]) == ([1 - x[1], x[2] - 2], [])
    assert not [name for name in shown if name.startswith("_")]


@pytest.mark.parametrize(
    ("library", "source"),
    [
        ("pymoo", "from pymoo.problems import get_problem\nproblem = get_problem('g6')"),
        ("pygmo", "import pygmo\nown = pygmo.cec2006(6)\nproblem = pygmo.problem(own)"),
    ],
)
def test_a_model_file_of_another_library(cli, tmp_path, library, source):
    pytest.importorskip(library)
    (tmp_path / "model.py").write_text(source)
    status, out, _ = cli("solve model.py --generations 30 --seed 1 --json")
    assert status == 0 and json.loads(out)["fun"] == pytest.approx(-6961.8139)
