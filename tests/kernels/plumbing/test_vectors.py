"""Generic vectors and the sorting network, against NumPy."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastga.kernels.plumbing import network
from fastga.kernels.plumbing import vectors as v
from fastga.kernels.plumbing.jit import kernel


def rows(items, dtype):
    return st.lists(items, min_size=8, max_size=8).map(lambda row: np.array(row, dtype))


@kernel
def on_floats(row, out):
    a, b = v.load(row, 0, 4), v.load(row, 4, 4)
    v.store(out, 0, v.where(a < b, (a - 2) * b, 1.5 / a + v.lane_numbers(a)))
    v.store(out, 4, v.join(v.evens(a, b), v.odds(a, b)))
    v.store(out, 12, v.convert(v.convert(a, np.float32), np.float64))
    return v.lane_bits(a != b), v.least_of(v.where(b == b, b, 0)), v.flattened(out)[5]


@given(rows(st.floats(), float))
def test_each_lane_gets_what_plain_floats_get(row):
    (a, b), out = row.reshape(2, 4), np.zeros((4, 4))
    bits, least, item = on_floats(row, out)
    with np.errstate(all="ignore"):
        first = np.where(a < b, (a - 2) * b, 1.5 / a + np.arange(4))
        expected = [first, row[[0, 4, 2, 6]], row[[1, 5, 3, 7]], np.float32(a)]
    np.testing.assert_array_equal(out, expected)
    np.testing.assert_array_equal([least, item], [np.where(b == b, b, 0).min(), b[0]])
    assert bits == (a != b) @ [1, 2, 4, 8]


@kernel
def on_integers(row, out):
    unsigned = v.load(row, 0, 8)
    signed = v.reinterpret(unsigned, np.int32)
    v.store(out[0], 0, v.convert((unsigned >> 3 ^ unsigned << 5) | 1, np.int64))
    v.store(out[1], 0, v.convert(signed >> 3 & -2, np.int64))
    return v.sum_of(v.convert(signed < 5, np.int32)), v.sum_of(v.convert(unsigned < 5, np.int32))


@given(rows(st.integers(0, 2**32 - 1) | st.integers(2**31, 2**32 - 1), np.uint32))
def test_integers_keep_their_width_and_sign(row):
    out, signed = np.zeros((2, 8), np.int64), row.view(np.int32)
    assert on_integers(row, out) == ((signed < 5).sum(), (row < 5).sum())
    np.testing.assert_array_equal(out, [(row >> 3 ^ row << 5) | 1, signed >> 3 & -2])


def is_sorted_by(comparisons, table):
    for i, j in comparisons:
        table[i], table[j] = table[i] & table[j], table[i] | table[j]
    return (table[:-1] <= table[1:]).all()


@pytest.mark.parametrize("length", [4, 9, 16])
def test_the_comparisons_sort_every_row_of_zeros_and_ones(length):
    """A network that does so sorts any row."""
    places = range(length)
    assert is_sorted_by(
        network._sorter(places), np.array([*itertools.product((0, 1), repeat=length)]).T
    )
    bitonic = [np.roll(np.arange(length) < ones, turn) for ones in places for turn in places]
    assert is_sorted_by(network._bitonic_sorter(places), np.array(bitonic).T)
