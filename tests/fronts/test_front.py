"""What a front offers, in Python and on the command line."""

import csv
import dataclasses
import json
import pickle

import numpy as np
import pytest

import fastga
from fastga._cli import main

from .models import BOX, far, near

NAMES = "<b>$a_$", "=1+1"


@pytest.fixture(scope="module")
def front():
    problem = fastga.Problem(dict(zip(NAMES, (near, far), strict=True)), {"u": BOX[0], "v": BOX[1]})
    return fastga.pareto(problem, seed=1)


def test_the_hypervolume_is_the_area_of_the_staircase(front):
    stairs = dataclasses.replace(front, fun=np.array([[0.0, 9], [1, 3], [2, 1]]))
    assert stairs.hypervolume([4, 4]) == stairs.hypervolume(dict.fromkeys(NAMES, 4)) == 7
    assert stairs.hypervolume([0, 0]) == 0


def test_a_pick_is_the_knee_or_follows_the_weights(front):
    assert front.pick().variables["u"] == pytest.approx(0.5, abs=0.02)
    assert front.pick([1, 0]).x.tolist() == front.x[0].tolist()
    assert front.pick([0, 5]).fun.tolist() == front.fun[-1].tolist()
    assert front.pick([4, 1]).variables["u"] == pytest.approx(1 / 3, abs=0.02)
    assert NAMES[0] in repr(front.pick())


@pytest.mark.parametrize("weights", [[1], [1, 2, 3], [-1, 2], [0, 0], [1, np.nan], {"a": 1}, "ab"])
def test_weights_that_do_not_fit_are_refused(front, weights):
    with pytest.raises((ValueError, TypeError), match="weights"):
        front.pick(weights)


def test_names_stay_text(front):
    assert "&lt;b&gt;" in front._repr_html_() and "<b>$" not in front._repr_html_()
    assert list(front.to_frame()) == [*NAMES, "u", "v"]
    assert repr(pickle.loads(pickle.dumps(front))) == repr(front) and "(knee)" in repr(front)
    ax = front.plot()
    ax.figure.canvas.draw()
    assert (ax.get_xlabel(), ax.get_ylabel()) == NAMES


@pytest.mark.parametrize(("objectives", "kind"), [(3, "3d"), (6, "rectilinear")])
def test_more_objectives_are_drawn_with_their_knee(objectives, kind):
    ax = fastga.pareto(f"DTLZ2-{objectives}", generations=5, seed=1).plot()
    ax.figure.canvas.draw()
    assert ax.name == kind and ax.get_legend().get_texts()[0].get_text() == "knee"


def test_the_command_writes_a_table_and_a_picture(tmp_path, capsys):
    table, picture = tmp_path / "front.csv", tmp_path / "front.png"
    flags = ["--method", "nsga2", "--population", "20", "--csv", str(table), "--plot", str(picture)]
    assert main(["solve", "BNH", "--seed", "1", "--json", *flags]) == 0
    header, *rows = csv.reader(table.read_text().splitlines())
    expected = fastga.pareto("BNH", method="nsga2", population=20, seed=1)
    assert header == list(expected.to_frame())
    assert np.array(rows, float).tolist() == expected.to_frame().to_numpy().tolist()
    assert json.loads(capsys.readouterr().out)["fun"] == expected.fun.tolist()
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_the_command_finds_that_a_function_returns_several(tmp_path, capsys):
    model = tmp_path / "model.py"
    model.write_text("import fastga\np = fastga.Problem(lambda x: (x[0], 1 - x[0]), [(0, 1)])")
    assert main(["solve", str(model), "--generations", "9", "--population", "12"]) == 0
    assert "12 points" in capsys.readouterr().out
