"""The operators that stay on a surface, and how the surface is recognised."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import fastga
from fastga.handling import Boundary
from fastga.kernels.ga.pool import Stage
from fastga.kernels.surveyed.boundary import PRODUCT, SPHERE, surface_crossover, surface_mutation
from tests.support import make_pool, make_task


def stage(kind, redraw=0.0):
    return Stage(0, 1.0, np.array([kind, 0.01, redraw]), np.zeros((0, 0)), np.zeros(0))


def pool_of(*points):
    pool = make_pool(make_task([0] * 3, [20] * 3), len(points))
    pool.x[:, : len(points)] = np.transpose(points)
    return pool


@pytest.mark.parametrize(
    ("kind", "weight", "child"),
    [
        (PRODUCT, lambda first: -np.log2(first / 2), lambda x, y, a: x**a * y ** (1 - a)),
        (
            SPHERE,
            lambda first: (4 - first**2) / 3,
            lambda x, y, a: np.sqrt(a * x**2 + (1 - a) * y**2),
        ),
    ],
)
def test_crossover_follows_its_formula(kind, weight, child):
    x, y = np.array([1.0, 8.0, 3.0]), np.array([2.0, 3.0, 4.0])
    pool = pool_of(x, y)
    surface_crossover(pool, stage(kind))
    a = weight(pool.x[0, 0])
    assert 0 < a < 1
    assert approx(np.array([child(x, y, a), child(x, y, 1 - a)])) == pool.x[:, :2].T


@pytest.mark.parametrize(("kind", "measure"), [(PRODUCT, np.prod), (SPHERE, np.linalg.norm)])
@pytest.mark.parametrize(("redraw", "moved"), [(0, {2}), (1, {0, 3})])
def test_mutation_moves_two_genes_or_all_and_keeps_the_measure(kind, measure, redraw, moved):
    point = np.array([1.0, 8.0, 3.0])
    pool = pool_of(*[point] * 100)
    surface_mutation(pool, stage(kind, redraw))
    mutants = pool.x[:, :100].T
    counts = set((~np.isclose(mutants, point, rtol=1e-12)).sum(axis=1))
    assert max(moved) in counts and counts <= moved
    assert measure(mutants, axis=1) == approx(measure(point))


@given(genes=st.integers(2, 60), seed=st.integers(0, 1000), kind=st.sampled_from("<>=o"))
def test_the_surface_is_recognised_from_values_and_never_left(genes, seed, kind):
    measure = (lambda x: x @ x) if kind == "o" else np.prod
    sign, level = (-3 if kind == ">" else 3), 2.5
    problem = fastga.Problem(
        None,
        [(0, 10)] * genes,
        **{"equalities" if kind == "=" else "inequalities": lambda x: sign * (measure(x) - level)},
        constraints={"type": "ineq", "fun": lambda x: 20 - x[0]},
    )
    optimizer = fastga.Optimizer(problem, fastga.GA(5, handling="boundary"), seed)
    optimizer.tell(optimizer.ask()[:, 0])
    for _ in range(5):
        points = optimizer.ask()
        values = np.array([measure(x) for x in points])
        assert ((points >= 0) & (points <= 10)).all()
        assert values == approx(level, rel=1e-9)
        assert kind == "=" or (sign * (values - level) <= 0).all()
        optimizer.tell(points[:, 0])


@pytest.mark.parametrize(
    ("bounds", "settings", "reason"),
    [
        ([(0, 2)] * 2, {"inequalities": lambda x: x[0] * x[1] + 1e-6 * x[0] - 1}, "no constraint"),
        ([(0, 2)] * 2, {"inequalities": lambda x: x[0] * x[1] - 5}, "inside the box"),
        ([(0, 2)] * 2, {"inequalities": lambda x: np.nan}, "no constraint"),
        ([(0, 2)] * 2, {}, "need a constraint"),
        ([(-2, 2)] * 2, {"inequalities": lambda x: x @ x - 1}, "lower bounds of 0"),
        ([(0, 2)], {"inequalities": lambda x: x[0] - 1}, "two variables"),
        ([(0, 2)] * 2, {"inequalities": lambda x: x @ x - 1, "integrality": True}, "continuous"),
    ],
)
def test_other_problems_are_refused_with_the_reason(bounds, settings, reason):
    problem = fastga.Problem(lambda x: x[0], bounds, compile=False, **settings)
    with pytest.raises(fastga.ScopeError, match=reason):
        fastga.solve(problem, method="boundary", generations=1)


def test_only_the_named_surface_is_looked_for():
    with pytest.raises(fastga.ScopeError, match="no constraint"):
        fastga.solve("G2", method=Boundary("sphere"), generations=1)


def test_a_users_own_surface_and_operators():
    problem = fastga.Problem(
        lambda x: (x[0] - 0.3) ** 2, [(0, 1)] * 2, equalities=lambda x: x.sum() - 1, compile=False
    )
    handling = Boundary(lambda x: x / x.sum())
    ga = fastga.GA(crossover="arithmetic", mutation=None, handling=handling)
    result = fastga.solve(problem, method=ga, generations=30, seed=1, polish=False)
    assert result.x == approx([0.3, 0.7], abs=1e-3)
    assert result.x.sum() == approx(1, abs=1e-12)


@pytest.mark.parametrize(
    ("ga", "message"),
    [
        ({"handling": "boundary", "crossover": "arithmetic"}, "brings its own crossover"),
        ({"handling": Boundary(abs), "crossover": None}, "default mutation would leave"),
        ({"handling": Boundary(np.negative), "crossover": None, "mutation": None}, "inside the"),
        ({"handling": Boundary(np.sum), "crossover": None, "mutation": None}, "inside the"),
    ],
)
def test_settings_that_would_be_ignored_or_leave_the_surface_are_refused(ga, message):
    with pytest.raises(ValueError, match=message):
        fastga.Optimizer("G2", fastga.GA(**ga))


def test_a_users_surface_takes_no_settings_of_the_built_in_mutation():
    with pytest.raises(ValueError, match="redraw is for"):
        Boundary(abs, redraw=0)


def test_an_edited_surface_prints_as_another_method():
    surfaces = lambda x: x / 2, lambda x: x / 2, lambda x: x / 3
    first, same, edited = (repr(fastga.GA(handling=Boundary(surface))) for surface in surfaces)
    assert first == same != edited
