import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fastga.kernels.ga.ranking import SHORT, new_scratch, precedes, rank
from fastga.kernels.plumbing.arrays import aligned, padded

HUGE, TINY = np.finfo(float).max, 5e-324
AWKWARD = [0.0, TINY, 1e-300, 1e-40, 1.0, math.nextafter(1, 2), 1e40, 1e300, HUGE, math.inf]
OBJECTIVES = st.sampled_from([*AWKWARD, *(-v for v in AWKWARD), math.nan]) | st.floats()
VIOLATIONS = st.just(0.0) | st.sampled_from([*AWKWARD, math.nan]) | st.floats(min_value=0)
POINTS = st.tuples(OBJECTIVES, VIOLATIONS)
SIZES = [1, 2, 8, 17, 32, 33, 70, 72, 73, SHORT, SHORT + 1, 700]


def plain_key(f, violation):
    value = f if violation == 0 else violation
    return (2, 0.0) if math.isnan(value) else (int(violation != 0), value)


def check(f, violation):
    count = len(f)
    rows = aligned(2, padded(count))
    rows[0], rows[1] = -math.inf, 0.0  # Padding that would win if it were looked at.
    rows[:, :count] = f, violation
    order = aligned(padded(count), dtype=np.uint32)
    feasible = rank(rows[0], rows[1], count, new_scratch(count), order)
    keys = list(map(plain_key, f, violation))
    assert order[:count].tolist() == sorted(range(count), key=keys.__getitem__)
    assert feasible == sum(key[0] == 0 for key in keys)


@settings(max_examples=300)
@given(POINTS, POINTS)
def test_the_rule_matches_a_plain_key(a, b):
    assert precedes(*a, *b) == (plain_key(*a) < plain_key(*b))


@settings(max_examples=200)
@given(st.lists(POINTS, min_size=1, max_size=30), st.sampled_from(SIZES), st.integers(0, 99))
def test_any_values_rank_as_a_plain_sort_does(points, size, seed):
    check(*np.random.default_rng(seed).choice(points, size).T)


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("centre", [1e-310, 1e-30, 1.0, 7049.248, 1e300])
def test_values_one_ulp_apart(size, centre):
    rng = np.random.default_rng(size)
    near = (np.float64(centre).view(np.int64) + rng.integers(0, size, (2, size))).view(float)
    near[0, 0] = -1e6  # An outlier, so that measuring from the best does not separate the rest.
    check(near[0], near[1] * (rng.random(size) < 0.5))
    check(-near[0], np.zeros(size))


@pytest.mark.parametrize("size", SIZES)
def test_values_of_every_magnitude(size):
    rng = np.random.default_rng(size)
    f, violation = 10 ** rng.uniform(-320, 308, (2, size))
    check(f * rng.choice([-1, 1], size), violation * (rng.random(size) < 0.5))
