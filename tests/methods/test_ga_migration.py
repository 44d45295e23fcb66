"""Checkpoints of version 1 lack some of the GA's arrays. tests/run has one for every method."""

import shutil

import numpy as np

import fastga
from tests.support import ROOT


def test_a_checkpoint_from_before_the_first_breeding_goes_on(tmp_path):
    """Release 0.1 wrote it with ``solve("G6", max_evaluations=5, seed=1)``."""
    paths = [tmp_path / "old.npz", tmp_path / "new.npz"]
    shutil.copy(ROOT / "tests" / "data" / "unbred-v1.npz", paths[0])
    for path in paths:
        result = fastga.solve("G6", generations=1000, seed=1, polish=False, checkpoint=path)
        assert result.feasible and result.fun < -6950
    with np.load(paths[0]) as old, np.load(paths[1]) as new:
        np.testing.assert_array_equal(old["state.pool.shares"], new["state.pool.shares"])
