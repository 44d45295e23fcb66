"""Worked examples of each penalty's rule."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy import inf, nan
from pytest import approx

from fastga.handling import Adaptive, Annealing, Dynamic, Segregated, SmithTate, Static, Superiority
from tests.kernels.surveyed.support import ByHand


def test_static_weighs_each_constraint_by_its_band():
    run = ByHand(Static(), 4, 2).step([1, 2, 3, 4], [[-1, 0], [0.1, -5], [0.5, 2], [20, 0]])
    assert run.scores == approx([1, 2 + 100 * 0.01, 3 + 200 * 0.25 + 500 * 4, 4 + 1000 * 400])


def test_a_light_penalty_lets_an_infeasible_point_lead():
    assert ByHand(Static([1], []), 2, 1).step([0, -5], [0, 2]).order == [1, 0]


def test_points_without_a_finite_score_rank_by_violation_and_nan_last():
    run = ByHand(Static(), 6, 1).step([nan, nan, -inf, 1e9, 0, inf], [0, 3, 2, 9, nan, 1])
    assert run.order[:4] == [3, 5, 2, 1]


def test_dynamic_grows_with_the_generation():
    run = ByHand(Dynamic(), 2, 2)
    for t in (1, 2, 3):
        assert run.step([1, 2], [[0, -1], [1, 2]]).scores == approx([1, 2 + (0.5 * t) ** 2 * 5])
    run = ByHand(Dynamic(c=3, alpha=1, beta=0.5), 2, 2).step([1, 2], [[0, -1], [4, 9]])
    assert run.scores == approx([1, 2 + 3 * (2 + 3)])


def test_adaptive_changes_its_weight_only_after_a_streak():
    run, weights = ByHand(Adaptive(weight=4, patience=2, shrink=2, grow=3), 2, 1), []
    for feasible_leads in (1, 1, 1, 0, 1, 0, 0, 0):
        f = 5 if feasible_leads else -100
        weights.append(run.step([0, f], [0, 1]).scores[1] - f)
    assert weights == [4, 4, 2, 2, 2, 2, 2, 6]


def test_smith_tate_scales_by_the_gap_between_the_best_points_so_far():
    run = ByHand(SmithTate(threshold=2), 3, 1)
    assert run.step([1, 5, 3], [3, 1, 2]).order == [1, 2, 0]  # Nothing is feasible yet.
    assert run.step([10, 4, 6], [0, 1, 2]).scores == approx(
        [10, 4 + (10 - 1) * (1 * 1.08 / 2) ** 2, 6 + (10 - 1) * (2 * 1.08 / 2) ** 2]
    )


def test_superiority_shifts_the_infeasible_by_the_least_that_puts_them_behind():
    run = ByHand(Superiority(weight=2), 4, 1).step([0, -9, 10, 3], [1, 3, 0, 0])
    assert run.scores == approx([15, 10, 10, 3])
    assert run.order == [3, 2, 1, 0]  # By violation alone, 0 would precede 1.
    assert run.step([20, 30, 10, 3], [1, 3, 0, 0]).scores == [22, 36, 10, 3]


def test_annealing_cools_and_restarts_from_the_best_of_each_stage():
    run = ByHand(Annealing(horizon=2, freezing=0.05), 3, 1)
    best = run.points[2]
    assert run.step([3, 2, -9], [0, 1, 2]).scores == approx([3, 2.5, -7])
    assert (run.step([3, 2, 1], [0, 0, 0]).points == best).all()
    for temperature in (0.1, 0.05, 0.05):
        assert run.step([0, 0, 0], [0, 1, 2]).scores[1] == approx(1 / (2 * temperature))
        run.step([0, 0, 0], [0, 0, 0])


def taken_in_turn(f, v, count, light, heavy):
    rankings = [np.argsort(f + weight * v**2, kind="stable") for weight in (heavy, light)]
    taken = []
    for turn in range(count):
        taken.append(next(i for i in rankings[turn % 2] if i not in taken))
    return taken


def test_segregated_takes_from_the_heavy_and_the_light_ranking_in_turn():
    run = ByHand(Segregated(light=1, heavy=100), 4, 1).step([5, 0, 6, -9], [0, 1, 0, 2])
    assert run.order == [0, 3, 2, 1]


@given(size=st.integers(2, 20), seed=st.integers(0, 1000))
def test_segregated_keeps_the_survivors_of_parents_and_children(size, seed):
    rng, run = np.random.default_rng(seed), ByHand(Segregated(1, 100), size, 1, mutation_rate=1)
    kept = np.empty((0, 4))
    for _ in range(4):
        f, v = rng.normal(size=size), np.maximum(rng.normal(size=size), 0)
        merged = np.vstack([np.c_[f, v, run.points], kept])
        kept = merged[taken_in_turn(merged[:, 0], merged[:, 1], size, 1, 100)]
        run.step(f, v)
        assert (kept[:, 2:] == run.state.parents[:, run.order].T).all()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Static(weights=[1, 2]), "one more weight than edges"),
        (lambda: Static(edges=[1, 1, 2]), "edges must increase"),
        (lambda: Static(weights=[1, 2, -3, 4]), r"weights\[2\] must be above 0"),
        (lambda: Static(weights=5), "weights must be a sequence"),
        (lambda: Dynamic(beta=0), "beta must be above 0"),
        (lambda: Adaptive(grow=0.5), "grow must be at least 1"),
        (lambda: Segregated(light=10, heavy=1), "heavy must be at least 10"),
        (lambda: Annealing(freezing=2), "freezing must be at most 1"),
        (lambda: SmithTate(treshold=1), "did you mean 'threshold'"),
    ],
)
def test_bad_settings_are_named(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()
