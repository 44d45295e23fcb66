"""The differential method's kernels, each against a slow and obvious reference."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastga import Differential
from fastga.kernels.differential.children import breed, halfway_back, learn, mutate
from fastga.kernels.differential.generation import generation
from fastga.kernels.differential.population import extent, weigh
from fastga.kernels.differential.restarts import ALIVE, CREEPING, SPENT, conclude, review
from tests.support import make_task

seeds = st.integers(0, 2**32)


def start(size, genes=3, seed=0, **counts):
    task = make_task([-1] * genes, [2] * genes, seed, **counts)
    return Differential(size)._start(task)[1:3]


def evaluate(batch, objective, constraints=None):
    batch.f[:] = objective(batch.x)
    if constraints:
        batch.g[:] = constraints(batch.x)
        split = batch.inequalities
        over = np.vstack([batch.g[:split], np.abs(batch.g[split:]) - batch.tolerance])
        batch.violation[:] = np.maximum(over, 0).sum(axis=0)


def started(size, genes=3, seed=0):
    """Return a state whose first members are ranked by the sum of their genes."""
    evolution, batch = start(size, genes, seed)
    evaluate(batch, lambda x: x.sum(axis=0))
    generation(evolution, batch)
    return evolution, batch


@given(seeds, st.integers(4, 150))
def test_a_child_replaces_its_parent_unless_it_ranks_behind(seed, size):
    evolution, batch = start(size, seed=seed, inequalities=1)
    population, rng, width = evolution.population, np.random.default_rng(seed), len(batch.f)

    def step():
        f, g = rng.choice([0, 1, 2, math.nan], width), rng.choice([-1, 1, 2, math.nan], width)
        evaluate(batch, lambda x: np.where(g <= 0, f, math.inf), lambda x: g)
        points = batch.x[:, :size].copy()
        generation(evolution, batch)
        keys = [(0, a) if b <= 0 else (1, b) for a, b in zip(f[:size], g, strict=False)]
        return points, [(2, 0) if math.isnan(value) else (kind, value) for kind, value in keys]

    (parents, old), (children, new) = step(), step()
    wins = [child <= parent for child, parent in zip(new, old, strict=True)]
    assert np.array_equal(population.x[:, :size], np.where(wins, children, parents))
    assert np.array_equal(population.x[:, width : width + size], parents)
    kept = list(map(min, old, new))
    assert [kept[i] for i in population.order[:size]] == sorted(kept)


@given(seeds)
def test_weights_undo_the_constraints_units(seed):
    evolution, batch = start(50, inequalities=4)
    rng, weights = np.random.default_rng(seed), evolution.population.weights
    batch.g[:3] = rng.normal(size=batch.g[:3].shape) * [[1e-200], [1], [1e200]]
    batch.g[:, :3] = 0, math.nan, math.inf
    weigh(batch, 50, weights)
    typical = np.exp(np.log(np.abs(batch.g[:3, 3:50])).mean(axis=1))
    assert weights * [*typical, 1] == pytest.approx(np.ones(4), rel=0.1)


def test_extent_looks_at_the_listed_members():
    x, members = np.array([[9.0, 1.0, -9.0, 4.0, 2.0]]), np.array([4, 1, 3, 0], np.uint32)
    assert [extent(x, 0, members, count) for count in (1, 3, 4)] == [0, 3, 8]


def test_a_gene_that_leaves_goes_halfway_to_the_bound():
    assert [halfway_back(value, 1.0, 0.0, 5.0) for value in (-7, 0, 4, 99)] == [0.5, 0, 4, 3]


@given(seeds, st.integers(4, 9))
def test_each_child_follows_the_rule(seed, size):
    (population, variation, *_), batch = started(size, 4, seed)
    population.lower[:], population.upper[:] = -99, 99
    width, x = len(batch.f), population.x
    x[:, width:] = np.random.default_rng(seed).random((4, width))
    variation.memory[1] = 0.5
    breed(population, variation, batch.x)
    elites = population.order[: max(2, int(0.3 * size))]
    for i, (f, child) in enumerate(zip(variation.drawn[0, :size], batch.x.T, strict=False)):
        moved = child != x[:, i]
        candidates = np.array(
            [
                x[:, i] + f * (x[:, elite] - x[:, i] + x[:, one] - x[:, other + former])
                for elite in elites
                for one in set(range(size)) - {i}
                for other in set(range(size)) - {one}
                for former in (0, width)
            ]
        )
        assert 0.5 <= f <= 1
        assert np.isclose(candidates, child)[:, moved if moved.any() else ...].all(axis=1).any()


@pytest.mark.parametrize("cr", [0.3, 0.6])
def test_cr_is_the_share_of_genes_that_move(cr):
    (population, variation, *_), batch = started(400, 50)
    variation.memory[1] = cr
    breed(population, variation, batch.x)
    assert np.mean(batch.x[:, :400] != population.x[:, :400]) == pytest.approx(cr, abs=0.04)


def test_children_are_pushed_along_the_leaders_drift():
    (population, variation, *_), batch = started(400, 2)
    population.x[:], population.status["age"] = 0.5, 5
    variation.trail[:], variation.memory[1] = (0.4, 0.7), 1
    breed(population, variation, batch.x)
    pushes = (batch.x[:, :400] - 0.5) / [[0.1], [-0.2]]
    assert pushes[0] == pytest.approx(pushes[1]) and 0.2 < np.mean(pushes > 0) < 0.5
    assert pushes.min() == 0 and 1.4 < pushes.max() <= 1.5
    assert variation.trail == pytest.approx([0.44, 0.62])


def test_the_log_mutation_moves_one_gene_of_some_children():
    (population, *_), batch = started(2000)
    batch.x[:] = 0.5
    mutate(population, 0.25, batch.x)
    steps = np.abs(batch.x[:, :2000] - 0.5)
    assert (steps > 0).sum(axis=0).max() == 1
    assert (steps > 0).sum() == pytest.approx(500, abs=80)
    assert np.median(steps[steps > 0]) == pytest.approx(math.sqrt(0.003 * 1.5), rel=0.5)


@given(seeds)
def test_learning_takes_lehmer_means_of_the_successes(seed):
    (_, variation, *_), _ = started(20)
    before, better = variation.memory.copy(), np.zeros(32)
    learn(variation, better, 20, 1)
    assert np.array_equal(variation.memory, before)
    better[np.random.default_rng(seed).choice(20, 5)] = 1
    learn(variation, better, 20, 1)
    good = variation.drawn[:, np.flatnonzero(better)]
    before[:, 1] = (good**2).sum(axis=1) / good.sum(axis=1)
    assert variation.memory == pytest.approx(before)


def verdict_on(course, best=math.inf):
    """Review a narrow population whose ``course(k)`` gives its lead and spread, until a verdict."""
    (population, _, watch, *_), _ = started(11)
    population.x[:], population.order[:11], watch["best"] = 0.5, range(11), best
    for k in range(100):
        lead, spread = course(k)
        population.f[:11] = lead + spread * np.arange(11) / 5
        if (verdict := review(population, watch, False)) != ALIVE:
            return verdict, k
    return ALIVE, 100


def test_reviews_tell_the_courses_apart():
    def converging(k):
        return 0.2**k, 0.2**k

    assert verdict_on(converging) == (SPENT, 12)  # 0.2**11 is the first power below 1e-7.
    assert verdict_on(converging, best=0) == (SPENT, 3)
    assert verdict_on(converging, best=-1e3) == (SPENT, 1)
    assert verdict_on(lambda k: (0, 1)) == (SPENT, 13)  # A window is 10 reviews and 3 genes.
    assert verdict_on(lambda k: (-k, 1)) == (CREEPING, 13)
    assert verdict_on(lambda k: (-k, 10)) == (ALIVE, 100)


@pytest.mark.parametrize(
    "values", [[5, 5, 5], [5, 9, 9, 9, 9], [5, 5, 3, 3, 3], [5, 9, 5, 9], list(range(21, 0, -1))]
)
def test_a_run_settles_at_the_last_of_these_populations(values):
    (population, _, watch, *_), _ = started(8)
    settled = []
    for restarts, value in enumerate(values):
        population.f[:], population.status["restarts"] = value, restarts
        settled.append(conclude(population, watch, 2))
    assert settled.index(True) == len(values) - 1
