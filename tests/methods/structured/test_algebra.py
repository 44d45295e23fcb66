"""Hessians and Newton systems, against dense algebra."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastga
from fastga._methods.structured import curvature
from fastga._methods.structured.matrix import Matrix
from fastga._methods.structured.newton import NewtonSystem
from fastga._methods.structured.running_sums import unfold

from .support import Descend


def finish(work):
    try:
        while True:
            next(work)
    except StopIteration as end:
        return end.value


def triplets(dense):
    return Matrix(*np.array(np.nonzero(dense)), dense[dense != 0], dense.shape)


@given(st.integers(0, 10**6), st.integers(0, 8), st.sampled_from([0.0, 0.5, 9.0]), st.booleans())
def test_the_newton_system_tells_its_inertia_and_is_solved(seed, rows, shift, terms):
    rng, system = np.random.default_rng(seed), NewtonSystem()
    upper = np.triu(rng.normal(size=(12, 12)) * (rng.random((12, 12)) < 0.2))
    jacobian = np.eye(rows, 12) + rng.normal(size=(rows, 12)) * (rng.random((rows, 12)) < 0.2)
    primal, dual = shift + rng.random(12), rng.random(rows) * (rng.random(rows) < 0.5)
    hessian = upper + np.triu(upper, 1).T + np.diag(primal)
    whole = np.block([[hessian, jacobian.T], [jacobian, -np.diag(dual)]])
    convex = finish(system.factor(triplets(upper), triplets(jacobian), primal, dual, np.ones(12)))
    assert convex == ((np.linalg.eigvalsh(whole) > 0).sum() == 12)
    if convex:
        if terms:
            vectors, signs = rng.normal(size=(2, 12)) / 9, np.array([1.0, -1.0])
            finish(system.add_terms(vectors, signs))
            whole[:12, :12] += vectors.T * signs @ vectors
        right = rng.normal(size=12 + rows)
        found = np.concatenate(finish(system.solve(right[:12], right[12:])))
        assert whole @ found == pytest.approx(right, abs=1e-7)


@pytest.mark.parametrize("compile", [True, False])
@settings(max_examples=3)
@given(st.integers(0, 10**6))
def test_the_hessian_of_a_sparse_form_with_a_dense_row_is_found(compile, seed):
    rng, size, found = np.random.default_rng(seed), 70, []
    upper = np.triu(rng.uniform(1, 2, (size, size)) * (rng.random((size, size)) < 0.03), 1)
    upper[0] = 1
    upper += 20 * np.eye(size)
    i, j = np.nonzero(upper)
    halved = upper[i, j] / (1 + (i == j))

    def noting(slopes, pattern, *rest, hessian=curvature.hessian):
        found.append((pattern, (yield from hessian(slopes, pattern, *rest))))
        return found[-1][1]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(curvature, "hessian", noting)
        patch.setattr(curvature, "_PATIENCE", 0)
        problem = fastga.Problem(
            lambda x: halved @ (x[i] * x[j]), [(-1, 2)] * size, compile=compile
        )
        fastga.solve(problem, method=Descend(), seed=1, generations=2)
    pattern, hessian = found[0]
    assert (hessian.rows.tolist(), hessian.columns.tolist()) == (i.tolist(), j.tolist())
    assert hessian.entries == pytest.approx(upper[i, j], abs=1e-2) and pattern.colours < 15


@given(st.integers(0, 10**6), st.sampled_from([1.0, 0.97]), st.booleans(), st.booleans())
def test_running_sums_become_sparse_and_keep_their_meaning(seed, decay, mirrored, by_columns):
    rng, steps = np.random.default_rng(seed), np.arange(90)
    sums = np.tri(90) * decay ** np.abs(steps[:, np.newaxis] - steps) * rng.normal(size=90)
    dense = np.c_[sums, -sums].reshape(180, 90) if mirrored else sums
    dense = np.r_[dense, rng.normal(size=(2, 90))]
    columns, rows, entries, _ = triplets(dense.T)
    given = Matrix(rows, columns, entries, dense.shape) if by_columns else triplets(dense)
    matrix, rows = unfold(given)
    x = rng.normal(size=90)
    expected = np.r_[dense @ x, np.zeros(len(rows))]
    assert matrix.times(np.r_[x, dense[rows] @ x]) == pytest.approx(expected, abs=1e-10)
    assert len(matrix.entries) < len(entries) / 4

    system, right = NewtonSystem(), rng.normal(size=sum(dense.shape))
    primal, dual = rng.random(90), 10 ** rng.uniform(-3, 9, len(dense))
    assert finish(system.factor(triplets(np.zeros((90, 90))), given, primal, dual, np.ones(90)))
    whole = np.block([[np.diag(primal), dense.T], [dense, -np.diag(dual)]])
    found = np.concatenate(finish(system.solve(right[:90], right[90:])))
    assert whole @ found == pytest.approx(right, abs=1e-6)
