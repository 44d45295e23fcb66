"""What every surveyed method promises of a whole run."""

import dataclasses
import math
import pickle

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import LinearConstraint

import fastga
from fastga._methods.surveyed import HANDLINGS
from tests.support import outcome, run_python

NAMES = [name for name in HANDLINGS if name != "ranking"]
GENERAL = [name for name in NAMES if name not in ("genocop", "boundary")]


def distance(x):
    return (x[0] - 3) * (x[0] - 3) + (x[1] - 2) * (x[1] - 2) + x[2]


def ball(x):
    return x[0] * x[0] + x[1] * x[1] + x[2] * x[2] - 4


def slab(x):
    return x[0] - 1.5


def problem_for(name, objective=distance, **settings):
    """Return a problem with two constraints, in the method's scope."""
    if name == "genocop":
        constraint = LinearConstraint([[1, 1, 0], [1, 0, 0]], ub=[2.5, 1.5])
        return fastga.Problem(objective, [(0, 4)] * 3, constraints=constraint, **settings)
    return fastga.Problem(objective, [(0, 4)] * 3, inequalities=[ball, slab], **settings)


def solve(problem, name, population=20, **options):
    method = fastga.GA(population, handling=name)
    return fastga.solve(problem, method=method, **{"seed": 1, "polish": False} | options)


def test_every_method_is_exported_and_its_settings_survive_pickle_and_repr():
    assert sorted(kind.__name__ for kind in HANDLINGS.values()) == fastga.handling.__all__
    for kind in HANDLINGS.values():
        numbers = {f.name: f.default for f in dataclasses.fields(kind) if type(f.default) is float}
        settings = kind(**{name: 0.75 * value for name, value in numbers.items()})
        assert pickle.loads(pickle.dumps(settings)) == settings
        assert eval(repr(settings), vars(fastga.handling)) == settings


@pytest.mark.parametrize("name", NAMES)
def test_it_solves_a_problem_in_its_scope(name):
    result = fastga.solve(problem_for(name), method=name, generations=1500, seed=1, polish=False)
    optimum = 3.25 if name == "genocop" else 1.5**2 + (2 - math.sqrt(1.75)) ** 2
    assert result.feasible and result.compiled and result.method == name
    assert result.fun == approx(optimum, rel=0.02)


def test_no_method_is_another_under_a_new_name():
    """From one seed, any two ask for different points on a problem that both take."""

    def course(name, problem):
        optimizer, asked = fastga.Optimizer(problem, fastga.GA(20, handling=name), 1), []
        for _ in range(30):
            asked.append(optimizer.ask())
            optimizer.tell([distance(x) for x in asked[-1]])
        return np.vstack(asked).tobytes()

    curved, flat = problem_for("boundary"), problem_for("genocop")
    courses = [course(name, curved) for name in HANDLINGS if name != "genocop"]
    assert len(set(courses)) == len(courses)
    # Genocop II and III are Genocop plus a rule for the constraints that are not linear.
    others = [name for name in HANDLINGS if name not in ("genocop", "boundary", "annealing")]
    assert course("genocop", flat) not in [course(name, flat) for name in others]


@pytest.mark.parametrize("name", NAMES)
def test_resumed_interpreted_and_told_runs_equal_an_unbroken_compiled_one(name, tmp_path):
    problem, path = problem_for(name), tmp_path / "run.npz"
    whole = solve(problem, name, generations=15)
    for stop in (7, whole.nfev // 3, whole.nfev // 2 + 1):
        solve(problem, name, max_evaluations=stop, checkpoint=path)
    interpreted = solve(problem_for(name, compile=False), name, generations=15)
    assert whole.compiled and not interpreted.compiled
    assert outcome(solve(problem, name, generations=15, checkpoint=path)) == outcome(whole)
    assert outcome(interpreted) == outcome(whole)

    optimizer = fastga.Optimizer(problem, fastga.GA(20, handling=name), 1)
    while optimizer.tell([distance(x) for x in optimizer.ask()]) or optimizer.result.nit < 15:
        pass
    assert outcome(optimizer.result) == outcome(whole)


@pytest.mark.parametrize("name", [*GENERAL, "boundary"])
def test_every_call_is_counted_and_inside_the_box(name):
    seen, violations = [], []

    def constraints(x):
        seen.append(x)
        return ball(x), slab(x)

    def objective(x):
        violations.append(max(ball(x), slab(x)))
        return distance(x)

    bounds = [(0, 4), (0.5, 3), (0.25, 0.25)]
    problem = fastga.Problem(objective, bounds, inequalities=constraints, compile=False)
    result = solve(problem, name, population=7, generations=12, x0=[0.5, 0.5, 0.25])
    assert result.feasible and result.nit == 12 and result.nfev == len(seen)
    assert ((problem.bounds[:, 0] <= seen) & (seen <= problem.bounds[:, 1])).all()
    spared = ["death", "genocop3", "behavioral-memory", "boundary", "homomorphous", "coevolution"]
    assert (max(violations) <= 0) == (name in spared)


@pytest.mark.parametrize("name", GENERAL)
def test_a_run_without_a_feasible_point_ends_at_the_least_violation(name):
    problem = fastga.Problem(lambda x: x[0], [(0, 1)], inequalities=lambda x: 2 - x, compile=False)
    result = solve(problem, name, generations=60)
    assert not result.success and result.nit == 60
    assert result.violation == approx(1, abs=1e-2)


@pytest.mark.parametrize("name", GENERAL)
def test_nan_ranks_last(name):
    problem = fastga.Problem(
        lambda x: x[0] + x[1] if x[1] >= 0 else math.nan,
        [(-1, 3)] * 2,
        inequalities=lambda x: -math.log(x[0]) if x[0] > 0 else math.nan,
        compile=False,
    )
    found = sorted(solve(problem, name, generations=60, seed=seed).fun for seed in range(1, 6))
    assert min(found) >= 1 and found[2] == approx(1, abs=0.15)
    nowhere = fastga.Problem(lambda x: math.nan, [(0, 1)], compile=False)
    assert not solve(nowhere, name, population=2, generations=3).success


@pytest.mark.parametrize("name", [*GENERAL, "genocop"])
def test_maximising_over_integers_without_constraints(name):
    problem = fastga.Problem(
        lambda x: 5 - (x[0] - 3) ** 2 - (x[1] + 6) ** 2,
        [(-9, 9)] * 2,
        integrality=True,
        maximize=True,
        compile=False,
    )
    result = solve(problem, name, generations=40)
    assert result.x.tolist() == [3, -6] and result.fun == 5


@pytest.mark.parametrize("name", NAMES)
def test_a_feasible_start_is_not_lost(name):
    start = [1.49, 1.0, 0.0]
    result = solve(problem_for(name), name, population=4, generations=1, x0=start)
    assert result.feasible and result.fun <= distance(start)


@pytest.mark.parametrize("name", [name for name in NAMES if name != "boundary"])
def test_it_breeds_with_the_operators_that_it_is_given(name):
    kind = HANDLINGS[name]
    handling = kind(own_operators=False) if hasattr(kind, "own_operators") else kind()
    niching = None if name == "comoga" else "clearing"
    results = []
    for operators in ({}, {"crossover": "arithmetic"}, {"mutation": "log-normal"}):
        ga = fastga.GA(handling=handling, niching=niching, **operators)
        results.append(fastga.solve(problem_for(name), method=ga, generations=200, seed=1))
    assert all(result.feasible for result in results)
    assert len({result.history.fun.tobytes() for result in results}) == 3


@pytest.mark.parametrize("name", ["dynamic", "annealing", "adaptive", "segregated", "boundary"])
def test_a_curved_equality_is_followed(name):
    problem = fastga.Problem(distance, [(0, 4)] * 3, equalities=ball)
    result = fastga.solve(problem, method=name, seed=1, polish=False)
    assert result.feasible and result.fun == approx((math.sqrt(13) - 2) ** 2, rel=0.05)


@pytest.mark.parametrize("name", ["behavioral-memory", "homomorphous", "comoga", "coevolution"])
def test_a_method_that_needs_room_warns_of_equalities(name):
    problem = fastga.Problem(distance, [(0, 4)] * 3, equalities=ball, compile=False)
    with pytest.warns(UserWarning, match=f'"{name}" cannot follow equality'):
        solve(problem, name, generations=2)


@pytest.mark.parametrize(
    ("name", "problem", "goal"),
    [
        ("genocop", "G1", -14.999),
        ("annealing", "G1", -14.99),
        ("boundary", "G2", -0.80),
        ("genocop3", "G9", 681),
        ("homomorphous", "G4", -30600),
    ],
)
def test_it_reaches_its_published_level(name, problem, goal):
    study = fastga.experiment(problem, name, runs=9, seed=2, max_evaluations=350_000, polish=False)
    assert study.cells[0].median <= goal


def test_a_run_compiles_only_its_own_method():
    script = """
import sys, fastga
for method in ("ga", "static"):
    fastga.Optimizer("G9", method)
    modules = [m for name, m in sys.modules.items() if name.startswith("fastga.kernels.surveyed.")]
    kernels = [v for m in modules for v in vars(m).values() if hasattr(v, "py_func")]
    used = {v for v in kernels if "for_address" in vars(v)}
    print(*sorted(v.__name__ for v in used if ".surveyed." in v.__module__))
"""
    after_ga, after_static = run_python("-c", script).stdout.splitlines()
    assert (after_ga, after_static) == ("", "_breed _rank static")
