"""What users have stored of several objectives opens whole."""

import pickle
import shutil

import pytest

import fastga
from tests.support import ROOT

from .models import METHODS, assert_is_front


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(ROOT / "tests" / "data" / "fronts", tmp_path / "fronts")


@pytest.mark.parametrize("method", METHODS)
def test_a_checkpoint(method, stored):
    keywords = {"method": method, "population": 8, "checkpoint": stored / f"{method}.npz"}
    assert fastga.pareto("BNH", max_evaluations=1, **keywords).nfev == 100
    assert_is_front(fastga.pareto("BNH", generations=50, **keywords), fastga.get_problem("BNH"))


def test_an_experiment_and_a_pickle(stored):
    front = pickle.loads((stored / "front.pickle").read_bytes())
    assert_is_front(front, fastga.get_problem("BNH"))
    assert repr(fastga.load(stored / "study.jsonl").results[0]) == repr(front)


def test_a_log(stored):
    front = fastga.pareto("BNH", population=8, max_evaluations=8, log=stored / "log.csv")
    assert "The log gave 8" in front.message
