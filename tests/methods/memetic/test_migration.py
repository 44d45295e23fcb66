"""Checkpoints of release 0.2, from each kind of turn. A file's name has its evaluations."""

import shutil

import numpy as np
import pytest

import fastga
from tests.support import ROOT

from .stored import PROBLEMS

FILES = sorted((ROOT / "tests" / "data" / "checkpoints-v2" / "turns").glob("*.npz"))


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)
def test_the_run_keeps_its_past_and_goes_on_to_the_optimum(file, tmp_path):
    name, evaluations = file.stem.split("-")
    problem, optimum = PROBLEMS[name]
    with np.load(file) as stored:
        tally, best = stored["record.tally"][0], stored["record.x"][:, 0]
        history = stored["record.history"][: tally["rows"], 1].tolist()
        answered = stored["state.colony.status"][0]["answered"]
    options = {"method": fastga.Memetic(8), "checkpoint": shutil.copy(file, tmp_path)}

    opened = fastga.solve(problem, max_evaluations=int(evaluations), **options)
    assert (opened.nfev, opened.nit) == (int(evaluations), max(tally["generations"] - 1, 0))
    assert answered or opened.x == pytest.approx(best, abs=0.5 * (name in ("integers", "linear")))
    assert "departs" not in opened.message

    finished = fastga.solve(problem, **options)
    assert finished.success and finished.fun == pytest.approx(optimum, abs=1e-3)
    assert finished.history.nfev[0] == (history or [1])[0]
    assert opened.history.nfev[: len(history)].tolist() == history
    departure = f"fastga 0.2 began this run, and after {opened.nfev:,} evaluations it departs"
    assert (departure in finished.message) == (finished.nfev > opened.nfev)


def test_a_run_that_had_settled_stays_so(tmp_path):
    path = shutil.copy(next(file for file in FILES if file.stem == "ripples-4186"), tmp_path)
    result = fastga.solve(PROBLEMS["ripples"][0], method=fastga.Memetic(8), checkpoint=path)
    assert result.nfev == 4186 and "gained nothing" in result.message
