"""Ordinary code traces, with Python's values and exact derivatives."""

import numpy as np
import pytest

from .models import FOREIGN, MODELS
from .support import (
    assert_as_in_python,
    assert_derivatives,
    batch_of,
    points_of,
    table,
    traced,
    vouched,
)

ALL = MODELS | FOREIGN


@pytest.mark.parametrize("name", ALL)
def test_values_and_derivatives(name):
    evaluator = traced(ALL[name])
    assert_as_in_python(evaluator)
    assert_derivatives(evaluator, unknown=name in FOREIGN)


@pytest.mark.parametrize(
    "name", ["tables", "trigonometry", "powers", "sparse", "bessel", "objects"]
)
def test_machine_code_has_the_bits_of_the_replay(name):
    evaluator = traced(ALL[name], inequalities=lambda x: np.sin(1e7 * x[:2]), equalities=np.tanh)
    points, routine = points_of(evaluator, 150), evaluator.open()
    routine.use_replay()
    one_by_one = batch_of(evaluator, points, level=3.0)
    assert len(vouched(routine, one_by_one, 150)) == 150
    assert 0 < np.isfinite(one_by_one.f[:150]).sum() < 150
    for switch in (routine.use_replay, routine.use_machine_code):
        assert switch() is not False
        batch = batch_of(evaluator, points, level=3.0)
        routine(batch, 3, 149)
        assert table(batch, 149)[:, 3:].tobytes() == table(one_by_one, 149)[:, 3:].tobytes()
        assert not table(batch, 160)[:, [0, 1, 2, 149, 150]].any()
