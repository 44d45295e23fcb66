"""The memory of values, against a dict that keeps its latest keys."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastga.kernels.core.batch import new_batch
from fastga.kernels.descent.uncompiled import with_attributes
from fastga.kernels.memetic import memory as module
from fastga.kernels.memetic.memory import UNKNOWN, enter, find, mix, new_memory


def small(capacity):
    whole = new_memory(1, 0)
    parts = {"entries": whole.entries[:capacity], "g": whole.g[:capacity]}
    return with_attributes(whole._replace(newest=whole.newest[:4], **parts))


@given(st.lists(st.integers(0, 20), max_size=80), st.integers(1, 9))
def test_it_holds_exactly_the_latest_keys(keys, capacity):
    memory, latest = small(capacity), {}
    for key in keys:
        place = enter(memory, np.uint64(key))
        assert latest.setdefault(key, place) == place
        latest = dict(list(latest.items())[-capacity:])
        found = {k: find(memory, np.uint64(k)) for k in range(21)}
        assert {k: place for k, place in found.items() if place != UNKNOWN} == latest


def test_the_points_of_a_grid_have_distinct_keys_in_even_buckets():
    points = np.indices([10] * 5).reshape(5, -1).astype(float)
    keys = np.zeros(points.shape[1], np.uint64)
    for bits in points.view(np.uint64):
        keys = mix(keys, bits)
    assert len(set(keys.tolist())) == len(keys)
    assert np.bincount((keys % np.uint64(1024)).astype(int)).max() < 150


@pytest.mark.parametrize(
    ("stored", "asked", "f"),
    [(0.0, 0.0, math.inf), (0.0, math.inf, None), (math.inf, 0.0, math.inf), (math.inf, 5.0, 7.0)],
)
def test_an_infeasible_point_has_its_objective_where_an_evaluator_would_give_it(stored, asked, f):
    memory, batch = small(2), with_attributes(new_batch(1, 2, 1, 0, 0.0))
    batch.f[0], batch.g[0, 0], batch.violation[0] = 7.0 if stored else math.inf, 3.0, 3.0
    batch.request[0].level = stored
    module.store(memory, place := enter(memory, np.uint64(1)), batch, 0)
    assert module.serves(memory, place, asked) == (f is not None)
    if f is not None:
        batch.request[0].level = asked
        module.recall(memory, place, batch, 1)
        assert (batch.f[1], batch.g[0, 1], batch.violation[1]) == (f, 3, 3)


@pytest.mark.parametrize("constraints", [0, 10, 5000])
def test_its_size_is_bounded(constraints):
    assert sum(array.nbytes for array in new_memory(constraints, 32)) < 18e6
