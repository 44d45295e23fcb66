"""Quick, seeded versions of the paper's results, and the commands that reproduce them."""

import csv
import math

import numpy as np
import pytest

import fastga
from fastga._cli import main
from fastga._reproduce import sphere_runs as _sphere_runs
from fastga._reproduce import table1
from fastga._reproduce.published import FIXED, GENERATIONS, RIVALS, TUNED
from fastga._reproduce.sphere_runs import Setting, trace

# What the medians of 300 runs must reach, with fixed and with near-optimal parameters.
LIMITS = {
    "G1": (-14.999, -14.999),
    "G2": (-0.59, -0.794),
    "G4": (-30665.45, -30665.45),
    "G6": (-6959.1, -6961.80),
    "G7": (24.95, 24.75),
    "G8": (-0.095824, -0.095824),
    "G9": (680.645, 680.645),
    "G10": (7550, 7420),
}


@pytest.mark.parametrize("problem", LIMITS)
def test_table_1_medians(problem):
    """The limits are close to the true medians, so a few runs can only show a clear loss.

    If half of all runs reach a limit, as few as these do so in under one sample of 1000.
    """
    runs, too_few = (11, 0) if problem == "G2" else (40, 9)
    cells = table1.measure(problem, runs=runs, seed=1)
    for cell, limit in zip(cells, LIMITS[problem], strict=True):
        assert cell.feasible_rate == 1
        assert sum(result.fun <= limit for result in cell.results) > too_few


def test_the_literal_precision_is_worse_on_g10():
    for cell in table1.measure("G10", literal=True, runs=11, seed=1):
        assert "precision=1e-25, absolute=True" in cell.method and cell.median > 7700


def test_tuned_settings_are_only_for_the_papers_problems():
    with pytest.raises(fastga.ScopeError, match="only for the built-in G1, G2"):
        fastga.solve("sphere1", method="ga-tuned")


def test_table1_prints_measured_beside_published_figures(capsys, monkeypatch):
    monkeypatch.setitem(GENERATIONS, "G2", 20)
    assert main(["reproduce", "table1", "--runs", "1", "--seed", "4"]) == 0
    lines = capsys.readouterr().out.splitlines()
    fixed, tuned, rival = (line.split() for line in lines if line.startswith("G2 "))
    for row, published, cell in zip(
        (fixed, tuned), (FIXED, TUNED), table1.measure("G2", runs=1, seed=4), strict=True
    ):
        assert row[2::2] == list(published["G2"]) and row[-1] == "1/1"
        assert float(row[3]) == pytest.approx(-cell.median, abs=1e-6)
    assert rival[4] == RIVALS["G2"].best


@pytest.mark.parametrize(
    ("setting", "least", "most"),
    [
        (Setting(1, "BLX", "none", 0.0), 0, 1e-15),
        (Setting(1, "Arithm", "none", 0.0), 1e-3, math.inf),
        (Setting(1, "none", "Gauss", 0.4), 0, 1e-15),
        (Setting(1, "Arithm", "LN", 0.4), 0, 1e-15),
        (Setting(16, "BLX", "none", 0.0), 1, math.inf),
        (Setting(16, "BLX", "LN", 0.4), 0.1, math.inf),
        (Setting(16, "BLX", "Log", 0.4), 0, 1e-13),
    ],
)
def test_distances_on_the_sphere(setting, least, most):
    assert least <= np.median([trace(setting, seed)[-1] for seed in range(5)]) <= most


def test_the_sphere_study_saves_eight_figures_and_their_data(tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(_sphere_runs.GENERATIONS, 16, 100)
    folder = tmp_path / "new" / "study"
    assert main(["reproduce", "sphere", "--runs", "3", "--out", str(folder)]) == 0
    assert "Arithm" in capsys.readouterr().out
    for number in range(1, 9):
        assert (folder / f"figure{number}.png").read_bytes().startswith(b"\x89PNG")
    rows = list(csv.DictReader((folder / "figure7.csv").read_text().splitlines()))
    assert {(row["dimension"], row["crossover"]) for row in rows} == {("16", "Arithm")}
    assert len(rows) == 3 * 7 * 51
    assert all(float(r["smallest"]) < float(r["median"]) < float(r["largest"]) for r in rows)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["table1", "--runs", "0"], "runs must be"),
        (["sphere", "--runs", "0"], "runs must be"),
        (["sphere", "--seed", "-1"], "seed must be"),
        (["sphere", "--out", __file__], "cannot write into a folder"),
    ],
)
def test_a_bad_argument_gets_one_line(arguments, message, capsys):
    assert main(["reproduce", *arguments]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert message in line
