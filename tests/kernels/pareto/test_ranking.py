"""Sorting, crowding and thinning, against their definitions."""

import functools

import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastga._run.fronts.points import non_dominated
from fastga.kernels.pareto import nsga2
from fastga.kernels.pareto.crowding import crowd, drop_crowded
from fastga.kernels.pareto.sorting import find_fronts, new_ranking, sort
from fastga.kernels.pareto.survival import DROPPED
from fastga.kernels.pareto.thinning import REFERENCE, thin
from tests import support

compiled = functools.cache(support.compiled)
seeds, counts = st.integers(0, 10**6), st.integers(1, 70)


def ranked(values):
    ranking = new_ranking(*values.shape)
    ranking.values[:], ranking.order[:] = values, np.arange(len(values))
    compiled(find_fronts)(ranking, len(values))
    return ranking


def on_a_sphere(seed, count, objectives):
    values = np.abs(np.random.default_rng(seed).normal(size=(count, objectives)))
    return values / np.linalg.norm(values, axis=1, keepdims=True)


@given(seeds, st.integers(1, 700))
def test_the_sort_is_stable(seed, count):
    ranking, slots = new_ranking(count, 2), np.arange(count)
    ranking.key[:], ranking.tie[:] = np.random.default_rng(seed).integers(4, size=(2, count))
    compiled(sort)(ranking, slots, count)
    assert slots.tolist() == np.lexsort((ranking.tie, ranking.key)).tolist()


@given(seeds, counts, st.integers(1, 5), st.sampled_from([3, 1000]))
def test_fronts_are_peeled_off_one_by_one(seed, count, objectives, levels):
    values = np.random.default_rng(seed).integers(levels, size=(count, objectives)).astype(float)
    covers, is_same = (values[:, None] <= values).all(2), (values[:, None] == values).all(2)
    covers &= ~np.tril(is_same)  # Of equal points, the earlier dominates.
    expected, left = np.zeros(count, int), np.ones(count, bool)
    while left.any():
        left &= covers[left].any(axis=0)
        expected += left
    assert ranked(values).rank.tolist() == expected.tolist()
    assert sorted(non_dominated(values)) == np.flatnonzero(expected == 0).tolist()


@given(seeds, st.integers(2, 40), st.integers(2, 4))
def test_the_crowding_distance(seed, count, objectives):
    values, expected = on_a_sphere(seed, count, objectives), np.zeros(count)
    for column in values.T:
        order = np.argsort(column)
        expected[order[[0, -1]]] = np.inf
        expected[order[1:-1]] += (column[order[2:]] - column[order[:-2]]) / np.ptp(column)
    compiled(crowd)(ranking := ranked(values), 0)
    np.testing.assert_allclose(ranking.score, expected)
    compiled(drop_crowded)(ranking, count, keep := seed % count)
    kept = np.sort(ranking.score[ranking.rank != DROPPED])
    assert kept.tolist() == np.sort(ranking.score)[count - keep :].tolist()


def contributions(values):
    if values.shape[1] > 3:
        squares = (np.maximum(values - values[:, None], 0) ** 2).sum(axis=2)
        return (squares + np.diag([np.inf] * len(values))).min(axis=1)
    reference = [REFERENCE] * values.shape[1]
    rest = (np.delete(values, k, axis=0) for k in range(len(values)))
    return moocore.hypervolume(values, ref=reference) - np.array(
        [moocore.hypervolume(others, ref=reference) for others in rest]
    )


@given(seeds, st.integers(0, 20), st.integers(2, 5))
def test_thinning_drops_the_least_contributor_each_time(seed, surplus, objectives):
    values, keep = on_a_sphere(seed, 6 + surplus, objectives), 6
    kept = list(range(len(values)))
    while len(kept) > keep:
        scores = contributions(values[kept])
        scores[values[kept].argmin(axis=0)] = np.inf
        del kept[scores.argmin()]
    compiled(thin)(ranking := ranked(values), 0, keep)
    assert np.flatnonzero(ranking.rank != DROPPED).tolist() == kept


@given(st.floats(0, 50), st.floats(0, 0.999))
def test_the_spread_of_simulated_binary_crossover(room, u):
    alpha = 2 - (1 + 2 * room) ** -16
    expected = (u * alpha if u <= 1 / alpha else 1 / (2 - u * alpha)) ** (1 / 16)
    found = compiled(nsga2.spread)(np.float32(1), np.float32(room), np.float32(u))
    assert found == pytest.approx(expected, rel=1e-4, abs=5e-3)


@given(st.floats(-2, 3), st.floats(0, 1))
def test_polynomial_mutation(value, u):
    if u < 0.5:
        step = (2 * u + (1 - 2 * u) * (1 - (value + 2) / 5) ** 21) ** (1 / 21) - 1
    else:
        step = 1 - (2 * (1 - u) + 2 * (u - 0.5) * (1 - (3 - value) / 5) ** 21) ** (1 / 21)
    found = compiled(nsga2.polynomial_move)(value, -2.0, 3.0, u)
    assert -2 <= found <= 3 and found == pytest.approx(value + 5 * step, abs=1e-9)
