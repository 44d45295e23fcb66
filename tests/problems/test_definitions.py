"""The built-in problems against stored values and against their own declarations.

data/cec2006.json was computed with pygmo 2.20.0 and agrees with the CEC 2006 organisers' C code.
"""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import nnls

from fastga.problems import CEC2006, DEFINITIONS, ENGINEERING, PAPER, truncated_sphere

REFERENCE = json.loads((Path(__file__).parent.parent / "data" / "cec2006.json").read_text())[
    "problems"
]

# Each optimum, with the positions of the constraints that are active there.
OPTIMA = {
    "speed_reducer": (
        [3.5, 0.7, 17, 7.3, 7.715319911478244, 3.3505409491057376, 5.286654464980222],
        [4, 5, 7, 10],
    ),
    "spring": ([0.05168905208732122, 0.3567175236079165, 11.28897842308433], [0, 1]),
    "pressure_vessel": ([13, 7, 42.09844559585492, 176.63659584243945], [0, 2]),
    "welded_beam": (
        [0.1988323072243255, 3.3373652986461524, 9.192024322481087, 0.19883230722432416],
        [0, 1, 2, 4],
    ),
    "three_bar_truss": ([(3 + 3**0.5) / 6, 6**-0.5], [0]),
}

# A point inside each box, with f and then g there by the CEC 2020 suite's MATLAB formulas.
SAMPLES = {
    "speed_reducer": (
        [3, 0.75, 20, 7.5, 8, 3.2, 5.25],
        [
            3495.294,
            -6.75,
            -277.5,
            -1.79827,
            -20.32658,
            160.0751,
            17.72063,
            -25,
            1,
            -8,
            -0.8,
            -0.325,
        ],
    ),
    "spring": (
        [0.1, 0.5, 8],
        [0.05, 0.8606951, -0.7914208, -6.0225, -0.6],
    ),
    "pressure_vessel": (
        [20, 9, 50, 120],
        [9312.097, -0.285, -0.0855, -170076.6, -120],
    ),
    "welded_beam": (
        [0.5, 4, 7, 0.8],
        [5.954198, -8269.244, -17142.86, -0.3, -0.166, -316485.1],
    ),
    "three_bar_truss": (
        [0.6, 0.3],
        [199.7056, 0.6429774, -1.309644, -0.04737854],
    ),
}

every_problem = pytest.mark.parametrize(
    "problem", [*DEFINITIONS.values(), truncated_sphere(3)], ids=lambda problem: problem.name
)


def evaluate(function, x):
    return np.array(function(np.array(x, dtype=float)) if function else ())


def constraints(problem, x):
    return np.concatenate([evaluate(problem.inequalities, x), evaluate(problem.equalities, x)])


def test_names_and_their_order():
    assert list(CEC2006) == [f"G{number}" for number in range(1, 25)]
    assert list(PAPER) == ["G1", "G2", "G4", "G6", "G7", "G8", "G9", "G10"]
    assert list(ENGINEERING) == list(OPTIMA)
    assert list(DEFINITIONS) == [*CEC2006, *ENGINEERING]


@pytest.mark.parametrize("name", REFERENCE)
def test_cec2006_bounds_and_best_known(name):
    problem, reference = DEFINITIONS[name], REFERENCE[name]
    assert list(problem.bounds) == list(zip(reference["lower"], reference["upper"], strict=True))
    if reference["best_known"] is None:
        assert np.isnan(problem.best_known)
    else:
        assert problem.best_known == reference["best_known"]


@pytest.mark.parametrize("name", REFERENCE)
def test_cec2006_values(name):
    problem, reference = DEFINITIONS[name], REFERENCE[name]
    functions = {"f": problem.objective, "g": problem.inequalities, "h": problem.equalities}
    for point in [reference["best"], *reference["samples"]]:
        for key, function in functions.items():
            values = evaluate(function, point["x"])
            assert values.shape == np.shape(point[key])
            assert_allclose(values, point[key], rtol=1e-9, atol=1e-8, err_msg=key)


def test_g12_measures_from_the_nearest_of_729_centres():
    centres = np.array(list(itertools.product(range(1, 10), repeat=3)))
    for x in np.random.default_rng(0).uniform(0, 10, (200, 3)):
        least = ((x - centres) ** 2).sum(axis=1).min() - 0.0625
        assert_allclose(DEFINITIONS["G12"].inequalities(x), [least])


@pytest.mark.parametrize(("x1", "rate1"), [(0, 30), (299.99, 30), (300, 31), (400, 31)])
@pytest.mark.parametrize(("x2", "rate2"), [(99.99, 28), (100, 29), (199.99, 29), (200, 30)])
def test_g17_prices_the_values_that_its_equalities_imply(x1, rate1, x2, rate2):
    x = np.array([x1, x2, 380, 400, 0, 0.1])
    h1, h2, _, _ = DEFINITIONS["G17"].equalities(x)
    assert DEFINITIONS["G17"].objective(x) == pytest.approx(rate1 * (x1 + h1) + rate2 * (x2 + h2))


@pytest.mark.parametrize("name", ENGINEERING)
def test_engineering_values(name):
    problem, (x, (f, *g)) = DEFINITIONS[name], SAMPLES[name]
    assert_allclose(evaluate(problem.objective, x), f, rtol=1e-6)
    assert_allclose(constraints(problem, x), g, rtol=1e-6)


@pytest.mark.parametrize("name", OPTIMA)
def test_engineering_optimum_is_feasible_and_has_the_best_known_value(name):
    problem, (x, active) = DEFINITIONS[name], OPTIMA[name]
    lower, upper = np.transpose(problem.bounds)
    g = constraints(problem, x)
    assert np.all((lower <= x) & (x <= upper))
    assert g.max() < 1e-8
    assert np.flatnonzero(g > -1e-7).tolist() == active
    assert evaluate(problem.objective, x) == pytest.approx(problem.best_known, rel=1e-9)


@pytest.mark.parametrize("name", OPTIMA)
def test_engineering_optimum_meets_the_kkt_conditions(name):
    problem, (x, active) = DEFINITIONS[name], OPTIMA[name]
    x = np.array(x)
    lower, upper = np.transpose(problem.bounds)
    continuous = ~np.array(problem.integrality or [False] * len(x))
    axes = np.eye(len(x))[continuous]

    def gradient(function):
        return np.array([function(x + 1e-30j * axis) for axis in axes]).imag / 1e-30

    slope = gradient(problem.objective)
    normals = [gradient(problem.inequalities)[:, active], -axes[:, x == lower], axes[:, x == upper]]
    _, residual = nnls(np.hstack(normals), -slope)
    assert residual < 1e-6 * np.linalg.norm(slope)


def test_only_the_pressure_vessel_has_integer_variables():
    integer = {name: p.integrality for name, p in DEFINITIONS.items() if p.integrality}
    assert integer == {"pressure_vessel": (True, True, False, False)}


@every_problem
def test_exactly_the_affine_constraints_are_declared_linear(problem):
    rng = np.random.default_rng(0)
    lower, upper = np.transpose(problem.bounds)
    ends = rng.uniform(lower, upper, (2, 50, len(lower)))
    a, b, middle = (
        np.array([constraints(problem, x) for x in points]) for points in (*ends, ends.mean(axis=0))
    )
    curvature = np.abs((a + b) / 2 - middle).max(axis=0) / np.abs(a - b).max(axis=0)
    assert list(problem.linear) == np.flatnonzero(curvature < 1e-12).tolist()


@every_problem
def test_the_edge_of_the_box_gives_floats_and_never_raises(problem):
    rng = np.random.default_rng(0)
    lower, upper = np.transpose(problem.bounds)
    corners = np.where(rng.random((50, len(lower))) < 0.5, lower, upper)
    with np.errstate(all="ignore"):
        for x in [lower, upper, *corners]:
            assert isinstance(problem.objective(x), float)
            for function in filter(None, [problem.inequalities, problem.equalities]):
                assert all(isinstance(value, float) for value in function(x))


@pytest.mark.parametrize("n", [1, 16])
def test_truncated_sphere_is_best_at_all_ones(n):
    problem = truncated_sphere(n)
    assert problem.name == f"sphere{n}"
    assert list(problem.bounds) == [(-5, 5)] * n
    assert problem.objective(np.ones(n)) == problem.best_known == {1: -0.5, 16: -0.2}[n]


def test_truncated_sphere_values():
    problem, x = truncated_sphere(2), np.array([3.0, -4.0])
    assert problem.objective(x) == pytest.approx(-1 / 6)
    assert list(problem.inequalities(x)) == [-2, 5]


@pytest.mark.parametrize(("n", "error"), [(0, ValueError), (-1, ValueError), (2.5, TypeError)])
def test_truncated_sphere_rejects_a_bad_dimension(n, error):
    with pytest.raises(error):
        truncated_sphere(n)
