import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csc_array

from fastga.kernels.sparse.colouring import colour_columns
from fastga.kernels.sparse.ldl import (
    Columns,
    add_product,
    count_factor,
    factor_rows,
    solve_factored,
)

patterns = st.integers(0, 10**6), st.integers(1, 45), st.sampled_from([0.02, 0.1, 1.0])


def symmetric(rng, size, density):
    half = np.triu(rng.normal(size=(size, size)) * (rng.random((size, size)) < density), 1)
    return half + half.T


@given(*patterns, st.sampled_from([0, 50, 10**9]))
def test_factors_match_dense_algebra_however_they_are_sliced(seed, size, density, effort):
    rng = np.random.default_rng(seed)
    matrix = symmetric(rng, size, density)
    matrix += np.diag(rng.choice([-1, 1], size) * (1 + np.abs(matrix).sum(axis=1)))
    half = csc_array(np.triu(matrix))
    upper = Columns(half.indptr.astype(np.int64), half.indices.astype(np.uint32), half.data)
    parent, counts, seen = np.empty((3, size), np.int64)
    count_factor(upper, parent, counts, seen)
    total = counts.sum()
    factor = Columns(np.r_[0, counts.cumsum()], np.empty(total, np.uint32), np.empty(total))
    (pivots, row), work, done = np.zeros((2, size)), np.empty((3, size), np.int64), 0
    while done < size:
        done = factor_rows(upper, parent, factor, pivots, row, work, done, effort)

    lower = np.eye(size) + csc_array(factor[::-1], (size, size)).toarray()
    assert lower * pivots @ lower.T == pytest.approx(matrix, abs=1e-12)
    assert (pivots > 0).sum() == (np.linalg.eigvalsh(matrix) > 0).sum()
    x, product = rng.normal(size=size), np.zeros(size)
    add_product(upper, x, product)
    assert product == pytest.approx(matrix @ x)
    solve_factored(factor, pivots, product)
    assert product == pytest.approx(x)


@given(*patterns)
def test_columns_of_one_colour_share_no_sparse_row(seed, size, density):
    rng = np.random.default_rng(seed)
    pattern, dense = (symmetric(rng, size, density) + np.eye(size)) != 0, rng.random(size) < 0.1
    lists, (colours, taken) = csc_array(pattern), np.full((2, size), -1, np.int64)
    starts, neighbours = lists.indptr.astype(np.int64), lists.indices.astype(np.int64)
    colour_columns(starts, neighbours, dense, colours, taken)
    assert ((colours < 0) == dense).all()
    for row in pattern[~dense]:
        assert len(set(colours[row & ~dense])) == (row & ~dense).sum()
