import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fastga.kernels.core import record as kernels
from fastga.kernels.core.batch import new_batch, sample_box
from fastga.kernels.core.generator import new_generator
from tests.support import compiled

note_points, note_generation = compiled(kernels.note_points), compiled(kernels.note_generation)
OBJECTIVES = st.sampled_from([-math.inf, -1.0, 0.0, 2.0, math.inf, math.nan])
VIOLATIONS = st.sampled_from([0.0, 0.0, 1e-300, 1.0, math.inf, math.nan])


def plain_key(f, violation):
    if math.isnan(violation):
        return (1,)
    return (0, violation, 1) if math.isnan(f) else (0, violation, 0, f)


@given(st.lists(st.tuples(OBJECTIVES, VIOLATIONS), min_size=1, max_size=40), st.data())
def test_the_first_best_point_is_kept_however_a_batch_is_split(points, data):
    count = len(points)
    batch, record = new_batch(1, count, 1, 0, 0.0), kernels.new_record(1, 1)
    batch.x[0, :count] = batch.g[0, :count] = np.arange(count)
    batch.f[:count], batch.violation[:count] = np.transpose(points)
    split = data.draw(st.integers(1, count))
    note_points(record, batch, 0, split)
    note_points(record, batch, split, count)
    best = min(range(count), key=lambda i: plain_key(*points[i]))
    assert record.x[0, 0] == record.g[0, 0] == best
    assert record.tally["evaluations"] == count


@given(OBJECTIVES, VIOLATIONS, st.sampled_from([0.0, 1.0]))
def test_a_point_that_is_not_finite_is_noticed_behind_a_better_one(f, violation, level):
    batch, record = new_batch(1, 2, 1, 0, 0.0), kernels.new_record(1, 1)
    batch.request[0]["level"] = level
    batch.x[0, :2], batch.f[:2], batch.violation[:2] = (1, 2), (-9, f), (0, violation)
    note_points(record, batch, 0, 1)
    note_points(record, batch, 1, 2)
    expected = not math.isfinite(violation) or (violation <= level and not math.isfinite(f))
    assert record.suspect[0, 0] == (2 if expected else 0)


@given(st.integers(1, 5000))
def test_the_history_stays_bounded_and_evenly_spaced(generations):
    record = kernels.new_record(1, 0)
    for _ in range(generations):
        note_generation(record)
    rows, stride = record.tally[0]["rows"], record.tally[0]["stride"]
    assert min(generations, kernels.HISTORY_ROWS // 2) <= rows <= kernels.HISTORY_ROWS
    assert record.history[:rows, 0].tolist() == list(range(0, generations, stride))


@given(st.floats(-1e300, 1e300), st.floats(0, 1e300), st.integers(0, 99))
def test_samples_fill_the_box_and_stay_inside(lower, width, seed):
    upper, x = lower + width, np.zeros((1, 200))
    sample_box(new_generator(seed), np.array([lower]), np.array([upper]), x, 200)
    assert lower <= x.min() <= x.max() <= upper
    assert np.ptp(x) >= 0.8 * (upper - lower)
