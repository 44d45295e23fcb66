"""Four floats at a time, against NumPy."""

import numba
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fastga.kernels.plumbing.arrays import clip
from fastga.kernels.plumbing.quads import clip_each, load, pick, store, swap_pairs

rows = st.lists(st.floats(), min_size=8, max_size=8).map(np.array)


@numba.njit
def combine(a, b, indices, lower, upper, out):
    picked = pick(a, indices, 1)
    store(out, 1, clip_each(picked + load(b, 1) * (swap_pairs(picked) - load(b, 0)), lower, upper))


@given(rows, rows, st.permutations(range(8)), st.floats(-9, 0), st.floats(0, 1e300))
def test_each_lane_gets_what_plain_floats_get(a, b, indices, lower, upper):
    out, picked = np.zeros(12), a[indices[4:]]
    combine(a, b, np.uint32(indices), lower, upper, out)
    with np.errstate(all="ignore"):
        values = picked + b[4:] * (picked[[1, 0, 3, 2]] - b[:4])
    assert out.tolist() == [0] * 4 + [clip(value, lower, upper) for value in values] + [0] * 4
