from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csc_array, csr_array

from fastga.kernels.plumbing.jit import address, kernel
from fastga.kernels.plumbing.references import by_reference, pin
from fastga.kernels.sparse.colouring import colour_columns
from fastga.kernels.sparse.exact import update_entries
from fastga.kernels.sparse.ldl import (
    Columns,
    add_product,
    count_factor,
    factor_rows,
    solve_factored,
)
from fastga.kernels.sparse.rows import add_times, find_recurrences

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

    clashes, greedy = pattern[~dense].T @ pattern[~dense], np.full(size, -1)
    for column in np.flatnonzero(~dense):
        greedy[column] = min(set(range(size)) - set(greedy[clashes[column]]))
    assert colours.tolist() == greedy.tolist()


@given(*patterns)
def test_the_tree_and_the_counts_are_those_of_plain_elimination(seed, size, density):
    filled = (symmetric(np.random.default_rng(seed), size, density) + np.eye(size)) != 0
    half = csc_array(np.triu(filled).astype(float))
    upper = Columns(half.indptr.astype(np.int64), half.indices.astype(np.uint32), half.data)
    parent, counts, seen = np.empty((3, size), np.int64)
    count_factor(upper, parent, counts, seen)
    for k in range(size):
        below = k + 1 + np.flatnonzero(filled[k + 1 :, k])
        filled[np.ix_(below, below)] = True
        assert (parent[k], counts[k]) == (min(below, default=-1), len(below))


@given(*patterns)
def test_a_product_of_triplets_is_added(seed, size, density):
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=(7, size)) * (rng.random((7, size)) < density)
    rows, columns = rng.permutation(np.argwhere(matrix)).T.copy()
    x, total = rng.normal(size=size), rng.normal(size=7)
    expected = total + matrix @ x
    add_times(rows, columns, matrix[rows, columns], x, total)
    assert total == pytest.approx(expected)


def plain_recurrence(matrix, k):
    """Return the parent, the factor and the rest of row k."""
    row = matrix[k]
    for parent in (k - 1, k - 2) if np.count_nonzero(row) > 12 else ():
        if parent >= 0 and (used := matrix[parent] != 0).any() and row[used].all():
            factor = row[used][0] / matrix[parent, used][0]
            rest = np.where(np.isclose(row, factor * matrix[parent], 1e-13, 0), 0, 1.0)
            if 4 * rest.sum() <= np.count_nonzero(row):
                return parent, factor, rest * (row - factor * matrix[parent])
    return None, 0.0, row


@given(st.integers(0, 10**6))
def test_recurrences_are_those_that_dense_rows_show(seed):
    rng, matrix = np.random.default_rng(seed), np.zeros((30, 40))
    for k in range(30):  # A multiple of an earlier row or of none, plus few entries or many.
        matrix[k] = rng.choice([0.0, 1.0, -1.0, 0.97]) * matrix[k - rng.integers(1, 4)]
        matrix[k] += rng.normal(size=40) * (rng.random(40) < rng.choice([0.03, 0.15, 0.5]))
    rows = csr_array(matrix)
    starts, columns = rows.indptr.astype(np.int64), rows.indices.astype(np.int64)
    parents, factors, rest = np.zeros(30, np.int64), np.empty(30), np.empty(rows.nnz)
    find_recurrences(starts, columns, rows.data, parents, factors, rest)
    rests = csr_array((rest, columns, starts), matrix.shape).toarray()
    for k in range(30):
        parent, factor, left = plain_recurrence(matrix, k)
        assert factors[k] == factor and parent in (None, parents[k])
        assert rests[k] == pytest.approx(left, abs=1e-12)


@by_reference
class Cubes(NamedTuple):
    x: np.ndarray
    entries: np.ndarray


@kernel
def differentiate_cubes(state):
    for k in range(len(state.x)):
        state.entries[k] = 3 * state.x[k] ** 2


def test_entries_are_updated_by_their_kernel_if_there_is_one():
    state = Cubes(np.arange(1.0, 5.0), np.zeros(4))
    context = pin(state)
    update_entries(0, int(context))
    assert not state.entries.any()
    update_entries(address(differentiate_cubes, state), int(context))
    assert state.entries == pytest.approx(3 * state.x**2)
