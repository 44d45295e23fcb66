"""Built-in problems of several objectives against pygmo's and pymoo's, and theirs as input."""

import numpy as np
import pygmo
import pytest
from pymoo.problems import get_problem

import fastga


def sample(problem):
    return np.random.default_rng(1).uniform(*problem.bounds.T, (200, len(problem.bounds)))


@pytest.mark.parametrize(
    ("name", "theirs"),
    [(f"ZDT{k}", pygmo.zdt(k, n)) for k, n in enumerate((30, 30, 30, 10, 11, 10), 1)]
    + [
        (f"DTLZ{k}-{m}", pygmo.dtlz(k, m - 1 + n, m))
        for k, n in enumerate((5, 10, 10, 10, 10, 10, 20), 1)
        for m in (2, 3, 7)
    ],
)
def test_the_families_are_pygmos(name, theirs):
    ours, theirs = fastga.get_problem(name), pygmo.problem(theirs)
    np.testing.assert_array_equal(ours.bounds.T, theirs.get_bounds())
    for x in sample(ours).round() if name == "ZDT5" else sample(ours):
        np.testing.assert_allclose(ours.evaluate(x).fun, theirs.fitness(x), rtol=1e-11, atol=1e-14)
    assert fastga.pareto(theirs, generations=2).fun.shape[1] == theirs.get_nobj()


@pytest.mark.parametrize(
    "names", ["BNH bnh", "TNK tnk", "OSY osy", "two_bar_truss truss2d", "stiff_beam welded_beam"]
)
def test_the_designs_are_pymoos_but_for_the_constraints_units(names):
    ours, theirs = fastga.get_problem(names.split()[0]), get_problem(names.split()[1])
    np.testing.assert_allclose(ours.bounds.T, theirs.bounds(), atol=1e-20)
    values, (f, g) = [*map(ours.evaluate, sample(ours))], theirs.evaluate(sample(ours))
    np.testing.assert_allclose([v.fun for v in values], f, rtol=1e-12)
    units = np.array([v.inequalities for v in values]) / g
    assert (units > 0).all() and np.allclose(units, units[0], rtol=1e-9)
    front = fastga.pareto(theirs, generations=20, seed=1)
    np.testing.assert_allclose(front.fun, theirs.evaluate(front.x)[0])
