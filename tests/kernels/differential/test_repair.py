"""The Newton repair's kernels, each against a slow and obvious reference."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastga
from fastga.kernels.differential.projection import dot, new_workspace, shortest_step
from fastga.kernels.differential.repair import repaired_generation
from fastga.kernels.differential.repair_slots import ask_probes, broyden, take_probes, wanted_change

from .test_kernels import evaluate, seeds, start


@given(seeds, st.integers(0, 11))
def test_dot(seed, length):
    a, b = np.random.default_rng(seed).normal(size=(2, length))
    assert dot(a, b) == pytest.approx(a @ b)


def project(jacobian, wanted, inequalities=0, units=1.0, low=-1e30, high=1e30):
    jacobian = np.array(jacobian, float)
    work = new_workspace(*jacobian.shape)
    work.wanted[:], work.units[:], work.low[:], work.high[:] = wanted, units, low, high
    assert shortest_step(jacobian, inequalities, work)
    return work.step


@given(seeds, st.integers(1, 6), st.integers(0, 4), st.integers(0, 3))
def test_the_step_is_the_pseudo_inverses_whatever_the_units(seed, rank, spare, redundant):
    rng = np.random.default_rng(seed)
    jacobian = rng.normal(size=(rank, rank + spare))
    jacobian = np.vstack([jacobian, rng.normal(size=(redundant, rank)) @ jacobian])
    wanted = jacobian @ rng.normal(size=rank + spare)
    units, scales = (10.0 ** rng.uniform(-8, 8, count) for count in jacobian.shape[::-1])
    step = project(scales[:, np.newaxis] * jacobian / units, scales * wanted, units=units)
    assert step / units == pytest.approx(np.linalg.pinv(jacobian, 1e-10) @ wanted, abs=1e-6)


def test_the_step_minds_inequalities_limits_and_useless_rows():
    rows = [[1, 0], [1, 1]]
    assert project(rows, [5, 2], inequalities=1) == pytest.approx([1, 1])
    assert project(rows, [0.5, 2], inequalities=1) == pytest.approx([0.5, 1.5])
    assert project([[1, 1]], [4], high=[1, 9]) == pytest.approx([0.99, 3.01])
    assert project([[0, 0], [math.nan, 1], [1, 1]], [1, 1, 2]) == pytest.approx([1, 1])


def test_a_step_aims_just_inside():
    assert wanted_change(0.5, True, 1.0) == 0
    assert [wanted_change(value, True, 1.0) for value in (2, -2, 100)] == [-1.1, 1.1, -100]
    assert [wanted_change(value, False, 1.0) for value in (10, -10)] == [-11, 9]


def test_probes_and_broydens_update_give_the_slopes():
    def constraints(x):
        return x[0] * x[1], np.exp(x[2])

    repair, batch = start(8, equalities=2)
    shop = repair.workshop._replace(slots=repair.workshop.slots.view(np.recarray))
    point = np.array([2.0, -1.0, 0.0])  # On two bounds.
    shop.x[:, 0], shop.g[:, 0], shop.units[:] = point, constraints(point), 1
    shop.slots["asked"] = 3
    ask_probes(shop, 0, batch, 1)
    assert ((batch.x >= -1) & (batch.x <= 2)).all()
    evaluate(batch, sum, constraints)
    take_probes(shop, 0, batch, 1)
    before = shop.jacobians[0].copy()
    assert before == pytest.approx(np.array([[-1, 2, 0], [0, 0, 1]]), abs=1e-5)
    broyden(shop, 0, batch, 5)
    step, change = batch.x[:, 5] - point, batch.g[:, 5] - shop.g[:, 0]
    expected = before + np.outer(change - before @ step, step) / (step @ step)
    assert shop.jacobians[0] == pytest.approx(expected)


@given(seeds, st.integers(1, 90))
def test_members_keep_their_own_values_through_repairs(seed, genes):
    def constraints(x):
        return x[0] - 1.5, (x * x).sum(axis=0) - genes

    repair, batch = start(5, genes, seed, inequalities=1, equalities=1)  # Probes outgrow a batch.
    for _ in range(60):
        asked = batch.x[:, : batch.request["size"][0]]
        assert asked.size and ((asked >= -1) & (asked <= 2)).all()
        evaluate(batch, sum, constraints)
        repaired_generation(repair, batch)
        population = repair.evolution.population
        if population.status["age"]:
            g, h = constraints(population.x[:, :5])
            measure = population.weights @ np.maximum([g, np.abs(h) - 1e-4], 0)
            assert population.f[:5] == pytest.approx(population.x[:, :5].sum(axis=0))
            assert population.measure[:5] == pytest.approx(measure, abs=1e-9)


@given(seeds)
def test_skipping_basis_vectors_leaves_the_step_of_sparse_rows_right(seed):
    rng = np.random.default_rng(seed)
    jacobian = np.eye(40, 60) + rng.normal(size=(40, 60)) * (rng.random((40, 60)) < 0.02)
    wanted = rng.normal(size=40)
    assert project(jacobian, wanted) == pytest.approx(np.linalg.pinv(jacobian) @ wanted, abs=1e-7)


@given(seeds)
def test_a_pause_changes_nothing_even_if_the_scratch_is_lost(seed):
    def constraints(x):
        return x[0] - 1.5, x[1] - x[2], (x * x).sum(axis=0) - 9, x[0] * x[3] - 1

    def points(rng):
        repair, batch = start(5, 4, seed, inequalities=2, equalities=2)
        progress, asked, pauses = repair.workshop.scratch.progress, [], 0
        while len(asked) < 30:
            if size := batch.request["size"][0]:
                asked.append(batch.x[:, :size].tobytes())
                evaluate(batch, sum, constraints)
            elif (pauses := pauses + 1) and rng.random() < 0.3:
                progress[:] = 0  # As after a checkpoint.
            if rng and rng.random() < 0.8:
                progress["effort"] = 20_000_000 - rng.integers(300)
            repaired_generation(repair, batch)
        return asked, pauses

    (straight, none), (paused, some) = points(None), points(np.random.default_rng(seed))
    assert paused == straight and none == 0 < some


def test_a_large_dense_step_pauses_often():
    jacobian = np.random.default_rng(0).normal(size=(400, 1000))
    work, calls = new_workspace(400, 1000), 1
    work.wanted[:], work.units[:], work.low[:], work.high[:] = 1, 1, -9, 9
    while not shortest_step(jacobian, 0, work):
        calls += 1
    assert calls >= 4 and jacobian @ work.step == pytest.approx(1)


def test_exact_derivatives_replace_the_probes():
    from scipy.optimize import NonlinearConstraint

    def solve(jac):
        seen = []

        def sphere(x):
            seen.append(x)
            return x @ x

        bounds = [(-2, 2)] * 8 + [fastga.Integer(0, 1), (0.5, 0.5)]
        problem = fastga.Problem(
            np.sum, bounds, constraints=NonlinearConstraint(sphere, 2.25, 2.25, jac), compile=False
        )
        result = fastga.solve(problem, seed=1, generations=150, polish=False)
        assert result.fun == pytest.approx(-3.5, abs=1e-2)
        early = np.array(seen[:300])
        return ((np.diff(early, axis=0) != 0).sum(axis=1) == 2).sum()  # From probe to probe.

    assert solve(lambda x: 2 * x) == 0 < solve("2-point")
    assert solve(lambda x: np.full(10, np.nan)) == solve("2-point")
