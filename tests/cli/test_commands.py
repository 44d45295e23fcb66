import json

import pytest

import fastga
from fastga._cli import main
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
            status = main(line.split())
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


def test_a_bug_in_a_model_keeps_its_traceback(cli, tmp_path):
    (tmp_path / "model.py").write_text(MODEL.replace("x[0] - 1", "float('one')"), "utf-8")
    with pytest.raises(ValueError, match="one"):
        cli("solve model.py")
