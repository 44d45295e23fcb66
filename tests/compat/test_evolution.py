"""`differential_evolution`, where SciPy's own tests do not look."""

import inspect
import math
import multiprocessing.dummy

import numpy as np
import pytest
from scipy import optimize
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import fastga
from fastga import differential_evolution

BOX = [(-5, 5)] * 3


def bowl(x, floor=1.0):
    return ((x - 0.5) ** 2).sum() + floor


def valley(x):
    return (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum()


def recorded(function):
    def recording(x, *args):
        recording.points.append(x.copy())
        return function(x, *args)

    recording.points = []
    return recording


def test_the_signature_is_scipys():
    def listed(function):
        parameters = inspect.signature(function).parameters.values()
        return [(p.name, p.kind, p.default) for p in parameters if p.name not in ("rng", "seed")]

    assert listed(differential_evolution) == listed(optimize.differential_evolution)
    assert list(inspect.signature(differential_evolution).parameters)[9] == "rng"


@pytest.mark.parametrize("keywords", [{}, {"constraints": LinearConstraint([1, 1, 1], 3)}])
def test_the_result_has_scipys_fields(keywords):
    ours, theirs = (
        library.differential_evolution(bowl, BOX, seed=1, tol=0.1, **keywords)
        for library in (fastga, optimize)
    )
    assert set(ours) == set(theirs) - ({"jac"} if keywords else set())
    assert all(np.shape(ours[name]) == np.shape(theirs[name]) for name in ours)
    assert (ours.success, ours.message) == (theirs.success, theirs.message)
    assert ours.fun == pytest.approx(1.75 if keywords else 1) == bowl(ours.x)


@pytest.mark.parametrize(("tol", "atol"), [(0.01, 0), (1e-9, 0), (0, 1e-3)])
def test_it_stops_at_the_first_generation_that_meets_scipys_rule(tol, atol):
    met = []

    def watch(intermediate_result):
        energies = intermediate_result.population_energies
        met.append(energies.std() <= atol + tol * abs(energies.mean()))

    result = differential_evolution(bowl, BOX, tol=tol, atol=atol, callback=watch, rng=1)
    assert result.success and met == [False] * (result.nit - 1) + [True]


@pytest.mark.parametrize("function", [valley, lambda x: abs(x).sum()])
def test_a_minimum_of_zero_is_reached_and_is_a_success(function):
    result = differential_evolution(function, [(-4, 6)] * 6, polish=False, rng=1)
    assert result.success and result.fun < 1e-20


@pytest.mark.parametrize("polish", [False, True])
def test_nfev_counts_the_calls_and_the_search_calls_only_at_feasible_points(polish):
    limit = NonlinearConstraint(lambda x: x[0] + x[1], 2, np.inf)
    objective = recorded(bowl)
    result = differential_evolution(objective, BOX, constraints=limit, polish=polish, rng=1)
    assert result.nfev == len(objective.points)
    assert polish or min(x[0] + x[1] for x in objective.points) >= 2
    compiled = differential_evolution(bowl, BOX, constraints=limit, polish=False, rng=1)
    assert polish or (compiled.nfev, compiled.nit) == (result.nfev, result.nit)


@pytest.mark.parametrize(("init", "size"), [("latinhypercube", 14), ("sobol", 16), ("halton", 14)])
def test_the_first_population(init, size):
    objective = recorded(bowl)
    keywords = {"init": init, "popsize": 7, "maxiter": 2, "polish": False, "rng": 1}
    result = differential_evolution(objective, [(0, 14), (0, 14), (3, 3)], **keywords)
    assert (result.population.shape, result.nfev, result.success) == ((size, 3), 3 * size, False)
    strata = np.sort(np.array(objective.points)[:size, 0] * size // 14)
    assert init == "halton" or strata.tolist() == list(range(size))


def test_a_given_population_is_clipped_and_x0_is_its_first_member():
    objective, init = recorded(bowl), np.arange(18.0).reshape(6, 3) - 8
    differential_evolution(objective, BOX, init=init, x0=[1, 2, 3], maxiter=0, polish=False)
    assert np.array_equal(objective.points, [[1, 2, 3], *np.clip(init[1:], -5, 5)])


def test_every_way_to_seed_repeats_and_leaves_the_global_state_alone():
    def solve(**how):
        return differential_evolution(bowl, BOX, maxiter=2, polish=False, **how).fun

    np.random.seed(1)
    first, second = solve(), solve()
    np.random.seed(1)
    for make in (int, np.random.default_rng, np.random.RandomState):
        assert solve(seed=make(3)) == solve(seed=make(3)) != solve(seed=make(4))
        assert solve(rng=make(3)) == solve(rng=make(3))
    assert solve() == first != second


def test_a_map_gets_the_objective_alone_and_changes_nothing():
    limit = NonlinearConstraint(lambda x: [x[0] + x[1], x[2]], 2, np.inf)
    keywords = {"args": [2.0], "constraints": limit, "rng": 1, "updating": "deferred"}
    alone = differential_evolution(recorded(bowl), BOX, **keywords)
    with multiprocessing.dummy.Pool(2) as pool:
        mapped = differential_evolution(
            bowl, BOX, workers=lambda f, xs: np.array(pool.map(f, xs), float), **keywords
        )
    assert (mapped.fun, mapped.nit) == (alone.fun, alone.nit)


def test_equalities_and_integers():
    circle = NonlinearConstraint(lambda x: x[0] ** 2 + x[1] ** 2, 4, 4)
    result = differential_evolution(
        bowl, Bounds(-5, 5), constraints=[circle, Bounds(0.7, 9)], integrality=[0, 0, 1], rng=1
    )
    assert result.success and result.maxcv <= 1e-8
    assert result.x == pytest.approx([2**0.5, 2**0.5, 1], abs=1e-5)


def test_the_objective_may_raise_where_an_equality_does_not_hold():
    def objective(x):
        return math.sqrt(x.sum()) + x @ x

    plane = LinearConstraint([1, 1, 1], 1, 1)
    for function in (objective, recorded(objective)):
        result = differential_evolution(function, BOX, constraints=plane, rng=1)
        assert result.success and result.fun == pytest.approx(4 / 3)


def test_an_infeasible_result_is_no_success_and_keeps_its_population_size():
    impossible = NonlinearConstraint(lambda x: x @ x, -np.inf, -1)
    with pytest.warns(UserWarning, match="didn't find"):
        result = differential_evolution(bowl, BOX, constraints=impossible, maxiter=300, rng=1)
    assert (result.success, result.fun, len(result.population)) == (False, np.inf, 45)
    assert result.maxcv == pytest.approx(1) and "MAXCV = 1" in result.message


def test_the_old_callback_and_disp(capsys):
    seen = []
    result = differential_evolution(
        bowl, BOX, callback=lambda x, *, convergence: seen.append(convergence), disp=True, rng=1
    )
    assert len(seen) == result.nit and seen[-2] < 1 <= seen[-1]
    assert capsys.readouterr().out.count("differential_evolution step") == result.nit


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_an_exception_reaches_the_caller(error):
    def fail(x):
        if len(objective.points) > 100:
            raise error
        return bowl(x)

    objective = recorded(fail)
    with pytest.raises(error):
        differential_evolution(objective, BOX)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"strategy": "best1bn"}, "did you mean 'best1bin'"),
        ({"mutation": (0.5, 2)}, "mutation constant"),
        ({"mutation": np.nan}, "mutation constant"),
        ({"init": "grid"}, "population initialization"),
        ({"init": np.zeros((4, 3))}, "at least 5"),
        ({"bounds": [(0, None)]}, "finite"),
        ({"bounds": [(0.2, 0.8)], "integrality": True}, "hold none"),
        ({"func": lambda x: x[1], "bounds": Bounds(0, 1)}, "number of variables is unknown"),
        ({"maxiter": -1}, "maxiter"),
        ({"rng": 1, "seed": 1}, "give only one"),
    ],
)
def test_bad_arguments(keywords, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        differential_evolution(**{"func": bowl, "bounds": BOX} | keywords)
