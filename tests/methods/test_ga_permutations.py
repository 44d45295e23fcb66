"""Permutations in the genetic algorithm."""

import numpy as np
import pytest

import fastga
from fastga import GA, Permutation
from tests.support import outcome


def tour(count):
    angles = np.random.default_rng(count).permutation(count) * 2 * np.pi / count
    points = np.exp(1j * angles)

    def length(x):
        visited = points[x.astype(int)]
        return np.abs(visited - np.roll(visited, 1, axis=0)).sum(axis=0)

    problem = fastga.Problem(length, [Permutation(count)], vectorized=True, compile=False)
    return problem, 2 * count * np.sin(np.pi / count) + 1e-9


@pytest.mark.parametrize("seed", [1, 2])
def test_the_tour_of_30_points(seed):
    problem, shortest = tour(30)
    result = fastga.solve(problem, method="ga", seed=seed, max_evaluations=300_000, target=shortest)
    assert result.fun <= shortest and sorted(result.x) == list(range(30))


@pytest.mark.parametrize(
    "method", [GA(31, niching="clearing"), GA(31, handling="static")], ids=repr
)
def test_permutations_beside_reals(method, tmp_path):
    problem = fastga.Problem(
        lambda x: (x[0] - 1) ** 2 + abs(x[1:7] - np.arange(6)).sum() + abs(x[7:] - [2, 0, 1]).sum(),
        [(-5, 5), Permutation(6), Permutation(3)],
        inequalities=lambda x: x[0] - 0.5,
        compile=False,
    )
    options = {"method": method, "seed": 3, "polish": False}
    result = fastga.solve(problem, generations=200, **options)
    assert result.x[1:].tolist() == [0, 1, 2, 3, 4, 5, 2, 0, 1] and 0.45 < result.x[0] <= 0.5
    fastga.solve(problem, max_evaluations=200, checkpoint=tmp_path / "run", **options)
    resumed = fastga.solve(problem, generations=200, checkpoint=tmp_path / "run", **options)
    assert outcome(resumed) == outcome(result)


def reverse(x, lower, upper, rng):
    if x.sum() != 66:
        raise ValueError("not a permutation")
    a, b = rng.integers(0, len(x)), rng.integers(0, len(x))
    while a < b:
        x[a], x[b] = x[b], x[a]
        a, b = a + 1, b - 1


def test_own_operators_move_the_permutation_themselves():
    problem, shortest = tour(12)
    own = GA(crossover=None, mutation=reverse)
    assert (
        fastga.solve(problem, method=own, seed=1, generations=500, target=shortest).fun <= shortest
    )
    with pytest.raises(fastga.ScopeError, match="the other operator"):
        fastga.solve(problem, method=GA(mutation=reverse))


@pytest.mark.parametrize("method", ["genocop", "boundary", "segregated", "homomorphous"])
def test_methods_without_moves_say_so(method):
    with pytest.raises(fastga.ScopeError, match="permutation"):
        fastga.solve(tour(5)[0], method=method)


@pytest.mark.parametrize("method", ["genocop", "boundary"])
def test_methods_that_rely_on_geometry_refuse_a_log_scale(method):
    problem = fastga.Problem(sum, [fastga.Real(1, 9, log=True)], compile=False)
    with pytest.raises(fastga.ScopeError, match="log scale"):
        fastga.solve(problem, method=method)
