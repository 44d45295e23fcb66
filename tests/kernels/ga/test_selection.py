"""Violation measures, selection, clearing and the death penalty, against slow references."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastga
from fastga import GA
from fastga.handling import Death, Ranking
from fastga.kernels.core.batch import new_batch
from fastga.kernels.ga import streams
from fastga.kernels.ga.clearing import clearing
from fastga.kernels.ga.selection import make_eligible, select
from fastga.kernels.ga.violation import product_measure
from fastga.operators import Clearing
from tests.support import compiled, make_pool, make_task

seeds = st.integers(0, 2**32)
draw_bits = compiled(streams.draw_bits)


def measured(g, inequalities):
    """Return the product measure of each column of g."""
    g = np.array(g, float)
    count = g.shape[1]
    batch = new_batch(1, count, inequalities, len(g) - inequalities, 1e-4)
    batch.g[:, :count] = g
    excess = np.vstack([g[:inequalities], np.abs(g[inequalities:]) - 1e-4])
    batch.violation[:count] = np.maximum(excess, 0).sum(axis=0)
    out = np.empty_like(batch.f)
    product_measure(batch, count, out)
    return out[:count]


def equation_6(column):
    return 1 - math.prod(1 / (1 + Fraction(max(g, 0))) for g in column)


@given(seeds, st.integers(1, 8), st.sampled_from([(-300, -20), (-3, 3), (20, 30), (-200, 300)]))
def test_product_measure_has_the_order_of_equation_6(seed, rows, decades):
    rng = np.random.default_rng(seed)
    g = rng.choice([-1, 1], (rows, 20)) * 10 ** rng.uniform(*decades, (rows, 20))
    out, exact = measured(g, rows), [equation_6(column) for column in g.T]
    assert list(np.argsort(out, kind="stable")) == sorted(range(20), key=exact.__getitem__)
    assert list(out == 0) == [c == 0 for c in exact]


def test_product_measure_of_equalities_nan_and_infinity():
    out = measured([[1, -1, 0, math.nan], [-2.0001, 1e-4, -5e-5, 0]], inequalities=1)
    np.testing.assert_allclose(out, [5, 0, 0, math.nan])
    assert list(np.argsort(measured([[math.inf, 1e300, 0], [0, 1e300, 0]], 2))) == [2, 1, 0]


@given(seeds, st.integers(2, 300), st.floats(0, 1), st.sampled_from([0, 0.5, 1, 2, 100]))
def test_select_is_stochastic_universal_sampling(seed, size, share, pressure):
    pool = make_pool(make_task([0], [1], seed), size, pressure)
    pool.order[:size] = np.random.default_rng(seed).permutation(size)
    eligible = max(1, round(share * size))
    make_eligible(pool, eligible)
    fitness = np.array([(1 - i / eligible) ** pressure for i in range(1, eligible + 1)])
    fitness = fitness if fitness.any() else np.ones(1)
    bits = np.empty(8, np.uint32)
    draw_bits(pool.streams.copy(), bits, 8)
    pointers = (np.arange(1, size + 1) - bits[0] / 2**32) / size
    ranks = np.searchsorted(np.cumsum(fitness) / fitness.sum(), pointers)
    select(pool)
    assert sorted(pool.chosen[:size]) == sorted(pool.order[ranks])


def test_select_gives_every_place_the_same_odds():
    pool, counts = make_pool(make_task([0], [1]), 5), np.zeros((5, 5))
    for _ in range(5000):
        select(pool)
        counts[np.arange(5), pool.chosen[:5]] += 1
    np.testing.assert_allclose(counts / 5000, np.tile([0.4, 0.3, 0.2, 0.1, 0], (5, 1)), atol=0.025)


def slow_clearing(points, radius, capacity):
    """Return which of the ranked points keep their fitness."""
    alive = np.ones(len(points), bool)
    for i, point in enumerate(points):
        near = alive & (np.linalg.norm(points - point, axis=1) < radius)
        if alive[i]:
            alive[[j for j in np.flatnonzero(near) if j > i][capacity - 1 :]] = False
    return alive


@given(seeds, st.integers(2, 90), st.integers(1, 10), st.integers(1, 3), st.booleans())
def test_clearing_matches_the_slow_one(seed, size, genes, capacity, elitist):
    rng = np.random.default_rng(seed)
    width = np.append(10.0 ** rng.integers(-3, 4, genes), 0)
    task = make_task(-width, width, seed)
    pool = make_pool(task, size)
    # On a grid, no distance is within rounding of the radius.
    cube = rng.integers(0, 5, (size, genes + 1)) / 4 * (width > 0)
    radius = math.sqrt(rng.integers(0, 3 * genes) + 0.5) / 4
    pool.x[:, :size] = ((2 * cube - 1) * width).T
    pool.order[:size] = order = rng.permutation(size)
    eligible = pool.selection["eligible"] = rng.integers(1, size + 1)
    pool.violation[order[rng.integers(0, size + 1) :]] = 1
    stage = Clearing(radius, capacity, elitist)._stage(task, pool, 1.0)
    clearing(pool, stage)

    leading = order[:eligible]
    alive = slow_clearing(cube[leading], radius, capacity)
    assert list(pool.order[:size]) == [*leading[alive], *leading[~alive], *order[eligible:]]
    kept = leading[alive & (np.arange(eligible) < elitist * (size // 2))]
    kept = kept[pool.violation[kept] == 0]
    assert pool.selection["survivors"] == len(kept)
    np.testing.assert_array_equal(stage.memory[:, : len(kept)], pool.x[:, kept])
    select(pool)
    fitness = alive * (1 - np.arange(1, eligible + 1) / eligible) if eligible > 1 else np.ones(1)
    children = np.bincount(pool.chosen[:size], minlength=size)[leading]
    assert children.sum() == size and (abs(children - size * fitness / fitness.sum()) < 1).all()


def populations(method, generations, objective, inequalities, x0=None):
    """Return the populations of a run on [0, 1] x [0, 1]."""
    seen = []

    def record(x):
        seen.append(x.copy())
        return inequalities(x)

    problem = fastga.Problem(objective, [(0, 1)] * 2, inequalities=record, compile=False)
    fastga.solve(problem, method=method, generations=generations, seed=1, polish=False, x0=x0)
    return np.array(seen[: (generations + 1) * method.population]).reshape(generations + 1, -1, 2)


@pytest.mark.parametrize("mutation", ["log", "gaussian"])
def test_elitist_clearing_never_loses_the_best(mutation):
    def best(elitist):
        ga = GA(21, 1, 1, mutation=mutation, niching=Clearing(elitist=elitist))
        return np.abs(populations(ga, 30, lambda x: abs(x - 0.5).sum(), lambda x: -1) - 0.5)

    assert (np.diff(best(True).sum(axis=2).min(axis=1)) <= 0).all()
    assert (np.diff(best(False).sum(axis=2).min(axis=1)) > 0).any()


def test_clearing_holds_a_worse_peak_too():
    def at_worse_peak(niching):
        ga = GA(niching=niching)
        last = populations(ga, 40, lambda x: min(x[0], 1.05 - x[0]), lambda x: -1)[-1]
        return (last[:, 0] > 0.95).any()

    assert at_worse_peak(Clearing(0.5)) and not at_worse_peak(None)


def copying(handling):
    return GA(crossover=None, mutation=None, handling=handling)


def test_death_breeds_from_feasible_points_only():
    def infeasible_children(handling):
        children = populations(copying(handling), 1, sum, lambda x: x[0] - 0.3)[1]
        return (children[:, 0] > 0.3).sum()

    assert infeasible_children(Death()) == 0 < infeasible_children(Ranking())


def test_death_starts_from_a_lone_feasible_x0():
    children = populations(copying(Death()), 1, sum, lambda x: x[0] - 1e-9, x0=[0, 0.5])[1]
    assert (children == [0, 0.5]).all()


def test_death_finds_its_own_feasible_start():
    result = fastga.solve("G6", method="death", generations=1000, seed=1, polish=False)
    assert result.history.violation[0] > 0
    assert result.feasible and result.fun < -6900


@pytest.mark.parametrize(("measure", "winner"), [("product", [1, 0]), ("sum", [0, 1])])
def test_the_measure_decides_between_infeasible_points(measure, winner):
    ga = GA(2, crossover=None, mutation=None, handling=Ranking(measure=measure))

    def inequalities(x):
        return (5, 0) if x[0] else (2, 2)  # 6 < 3 * 3, but 5 > 2 + 2.

    assert populations(ga, 1, sum, inequalities, x0=[[1, 0], [0, 1]])[1].tolist() == [winner] * 2
