"""A user's own function as a crossover or a mutation."""

import math
import pickle
import re

import numba
import numpy as np
import pytest
from scipy import stats

import fastga
from fastga import GA, CompileError
from tests.support import make_pool, make_task, outcome, run_python

SCALE = 0.1


def jitter(x, lower, upper, rng):
    i = rng.integers(0, len(x))
    x[i] += SCALE * (upper[i] - lower[i]) * rng.standard_normal() * np.exp(-10 * rng.random())


@numba.njit
def blend(a, b, lower, upper, rng):
    shift = rng.uniform(-0.5, 1.5) * (b - a)
    return a + shift, b - shift


def solve(seed=1, **options):
    ga = GA(71, crossover=blend, mutation=jitter)
    return fastga.solve("G6", method=ga, seed=seed, polish=False, **options)


def applied(operator, size, rate=1.0):
    """Return the reversed points of [0, 1]^3 that an operator got, and what it made of them."""
    task = make_task([0] * 3, [1] * 3)
    pool = make_pool(task, size)
    stage = operator._stage(task, pool, rate)
    before = pool.x[:, :size].copy()
    pool.chosen[:size] = np.arange(size)[::-1]
    operator._kernel()(pool, stage)
    return before, pool.x[:, :size]


def test_own_operators_solve_and_follow_the_seed_alone(tmp_path):
    state = np.random.get_state()[1].copy()
    result = solve(generations=1000)
    assert result.compiled and result.fun < -6900
    assert outcome(result) == outcome(solve(generations=1000))
    assert result.fun != solve(2, generations=1000).fun
    assert (np.random.get_state()[1] == state).all()
    solve(generations=30, checkpoint=tmp_path / "run")
    assert outcome(solve(generations=1000, checkpoint=tmp_path / "run")) == outcome(result)


def test_threads_share_an_operator():
    ga, options = GA(mutation=jitter), {"runs": 4, "seed": 1, "generations": 300, "polish": False}
    one, two = (fastga.experiment("G6", ga, workers=n, **options).results for n in (1, 2))
    assert list(map(outcome, one)) == list(map(outcome, two))


def test_a_crossover_gets_the_chosen_pairs_at_its_rate():
    def swap(a, b, lower, upper, rng):
        a[0], b[0] = b[0], a[0]

    before, after = applied(GA(crossover=swap).crossover, 2001, rate=0.25)
    parents = before[:, ::-1]
    swapped = np.flatnonzero(after[0] != parents[0])
    assert (after[1:] == parents[1:]).all() and (after[0, swapped] == parents[0, swapped ^ 1]).all()
    assert stats.binomtest(len(swapped) // 2, 1000, 0.25).pvalue > 1e-4


def test_rng_gives_numpys_distributions():
    def draw(x, lower, upper, rng):
        return np.array([rng.random(), 0.5 + rng.normal(0, 0.01), rng.integers(0, 5) / 4])

    _, (uniform, normal, integer) = applied(GA(mutation=draw).mutation, 10_000)
    assert stats.kstest(uniform, "uniform").pvalue > 1e-4
    assert stats.kstest(normal, stats.norm(0.5, 0.01).cdf).pvalue > 1e-4
    assert stats.chisquare(np.bincount((4 * integer).astype(int), minlength=5)).pvalue > 1e-4


def test_a_wild_point_is_brought_into_the_box():
    def wild(x, lower, upper, rng):
        x[0], x[1], x[2] = math.inf, -7, math.nan

    before, after = applied(GA(mutation=wild).mutation, 5)
    assert after.tolist() == [[1] * 5, [0] * 5, before[2].tolist()]


def test_a_changed_global_changes_the_run_and_the_label(monkeypatch, tmp_path):
    ga = GA(mutation=jitter)
    options = {"method": ga, "generations": 50, "seed": 1, "polish": False}
    first = fastga.solve("G6", checkpoint=tmp_path / "run", **options)
    monkeypatch.setitem(globals(), "SCALE", 0.2)
    second = fastga.solve("G6", **options)
    assert first.method != second.method and (first.x != second.x).any()
    with pytest.raises(ValueError, match="differ in method"):
        fastga.solve("G6", checkpoint=tmp_path / "run", **options)


def test_the_label_is_the_same_in_another_process():
    ga = GA(mutation=jitter)
    assert re.fullmatch(r"GA\(mutation=jitter@[0-9a-f]{8}\)", repr(ga))
    assert pickle.loads(pickle.dumps(ga)) == ga
    code = f"import pickle; print(pickle.loads({pickle.dumps(ga)!r}))"
    assert run_python("-c", code).stdout.strip() == repr(ga)


def test_lambdas_have_labels_of_their_own():
    same, other = (lambda x, lower, upper, rng: x), (lambda x, lower, upper, rng: lower)
    assert repr(GA(mutation=same)) != repr(GA(mutation=other))


def overruns(x, lower, upper, rng):
    x[len(x)] = 0


def moves_the_bounds(x, lower, upper, rng):
    lower[0] = 0


def raises(x, lower, upper, rng):
    raise ArithmeticError("mine")


@pytest.mark.parametrize(
    ("function", "error", "message"),
    [
        (overruns, IndexError, "in the mutation overruns, on points of 2 variables"),
        (moves_the_bounds, CompileError, "cannot compile the mutation moves_the_bounds"),
        (raises, ArithmeticError, "mine"),
        (lambda x, lower, upper, rng: x[:1], ValueError, "wrong length"),
        (lambda x, lower, upper, rng: x[0], CompileError, "returns float64"),
        (lambda x, lower, upper, rng: x + np.random.rand(), CompileError, "its rng argument"),
        (lambda x, lower, upper, rng: x + x.ctypes.data, CompileError, "uses ctypes"),
        (lambda x, lower, upper, rng: x + stats.norm.rvs(), CompileError, "cannot compile"),
        (lambda x, rng: x, TypeError, r"function\(x, lower, upper, rng\)"),
        (print, TypeError, "not a plain function"),
    ],
)
def test_a_faulty_mutation_gets_a_clear_error(function, error, message):
    with pytest.raises(error, match=message):
        fastga.solve("G6", method=GA(mutation=function), generations=2, seed=1, polish=False)


def test_a_crossover_must_return_both_children():
    with pytest.raises(CompileError, match="a tuple of two arrays"):
        GA(crossover=lambda a, b, lower, upper, rng: a)
