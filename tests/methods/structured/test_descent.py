import itertools

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, brentq

import fastga
from fastga._methods.structured import newton, resumable
from tests.support import ROOT, outcome, run_python

from .support import Descend

ways = pytest.mark.parametrize("compile", [True, False])


def descend(problem, warm=False, **options):
    return fastga.solve(problem, method=Descend(warm), seed=1, **options)


def parabolas(size, scale=1.0, bounds=(-2, 2), **keywords):
    """Return the points of parabolas that are nearest to (1, 1), and the sum of the squares."""
    half, t = size // 2, brentq(lambda t: 2 * t**3 + 2 * t - 1, 0, 1)
    problem = fastga.Problem(
        lambda x: scale * np.sum((x - 1) ** 2),
        [bounds] * size,
        equalities=lambda x: x[:half] ** 2 + x[half:] - 0.5,
        **{"equality_tolerance": 1e-10} | keywords,
    )
    return problem, scale * half * ((t - 1) ** 2 + (t * t + 0.5) ** 2)


def rosenbrock(x):
    return np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)


def test_2000_variables_meet_1000_equalities_exactly_in_few_evaluations():
    problem, optimum = parabolas(2000, equality_tolerance=1e-4)
    result = descend(problem)
    assert result.success and result.fun == pytest.approx(optimum, rel=1e-5) and result.nfev < 100


@ways
@pytest.mark.parametrize(
    ("scale", "bounds"), [(1e-9, (-2, 2)), (1e12, (-1e10, 1e10)), (1.0, (None, None))]
)
def test_neither_the_objectives_scale_nor_the_bounds_matter(compile, scale, bounds):
    problem, optimum = parabolas(20, scale, bounds, compile=compile)
    result = descend(problem)
    assert result.success and result.fun == pytest.approx(optimum, rel=1e-7, abs=0)


@ways
def test_an_ill_conditioned_valley_is_followed_to_its_end(compile):
    result = descend(fastga.Problem(rosenbrock, [(-5, 5)] * 30, compile=compile))
    assert result.fun < 1e-7 and result.nit < 100


def chain(kind):
    def links(z):
        x, y = (np.concatenate([[0.0], z[k::2], [1.0 - k]]) for k in range(2))
        return np.diff(x) ** 2 + np.diff(y) ** 2 - 0.1**2

    return fastga.Problem(
        lambda z: z[1::2].sum(), [(-2, 2)] * 38, **{kind: links}, equality_tolerance=1e-12
    )


@pytest.mark.parametrize("kind", ["equalities", "inequalities"])
def test_a_tangled_chain_comes_to_hang(kind):
    weights = np.arange(20) - 9.5  # That each link carries. All have the same sideways pull.
    pull = brentq(lambda h: np.sum(0.1 * h / np.hypot(h, weights)) - 1, 1e-3, 1e3)
    optimum = np.cumsum(0.1 * weights / np.hypot(pull, weights)).sum()
    result = descend(chain(kind), x0=np.random.default_rng(0).uniform(-2, 2, 38))
    assert result.success and result.fun == pytest.approx(optimum, rel=1e-7)


@ways
def test_a_dense_hessian(compile):
    weights = np.linspace(1, 30, 60)
    problem = fastga.Problem(
        lambda x: weights @ (x - 1) ** 2 + x.sum() ** 2, [(-9, 9)] * 60, compile=compile
    )
    assert descend(problem).fun == pytest.approx(60**2 / (1 + np.sum(1 / weights)), rel=1e-7)


@ways
def test_it_stays_in_the_box_and_leaves_integers_alone(compile):
    seen = []

    def entropy(x):
        return np.sum(x[2:] * np.log(x[2:])) + x[0] * x[2:5].sum()

    bounds = [fastga.Integer(0, 90), (3, 3), *[(1e-300, 1)] * 20]
    problem = fastga.Problem(
        entropy if compile else lambda x: seen.append(x) or entropy(x),
        bounds,
        constraints=LinearConstraint([0, 0] + [1] * 20, 1, 1),
        equality_tolerance=1e-10,
        compile=compile,
    )
    result = descend(problem, x0=[40, 3] + [1] * 20)
    assert result.success and result.fun == pytest.approx(-np.log(17), abs=1e-6)
    for x in seen:
        assert x[:2].tolist() == [40, 3] and x[2:].min() >= 1e-300 and x[2:].max() <= 1


def test_a_small_problem_uses_the_tolerance():
    problem = fastga.Problem(np.sum, [(-2, 2)] * 9, equalities=lambda x: x @ x - 1)
    assert descend(problem).fun == pytest.approx(-3 * (1 + 1e-4) ** 0.5, abs=1e-7)


@pytest.mark.parametrize("offset", [0.0, 1.5e-4])
def test_redundant_equalities_that_agree_within_the_tolerance(offset):
    problem = fastga.Problem(
        np.sum, [(-2, 2)] * 225, equalities=lambda x: [x @ x - 1, x @ x - 1 - offset]
    )
    result = descend(problem)
    assert result.success and result.fun == pytest.approx(-15, abs=2e-3)


def test_it_ends_near_the_least_violation_if_nothing_is_feasible():
    result = descend(fastga.Problem(np.sum, [(-2, 2)] * 30, inequalities=lambda x: x @ x + 1))
    assert not result.success and result.violation < 1.01 and result.nit < 200


def test_an_objective_that_raises_outside_the_constraints():
    def objective(x):
        if x @ x > 1:
            raise ValueError
        return x.sum()

    problem = fastga.Problem(
        objective, [(-2, 3)] * 16, inequalities=lambda x: x @ x - 1, compile=False
    )
    assert descend(problem).fun == pytest.approx(-4, abs=1e-4)


def test_a_warm_descent_keeps_to_its_basin():
    problem = fastga.Problem(lambda x: np.sum(np.cos(40 * x) - x), [(0, 1)] * 10)
    assert descend(problem, True, x0=[0.07] * 10).x == pytest.approx(np.pi / 40, abs=1e-3)


def test_a_start_on_a_saddle_is_left():
    assert descend(fastga.Problem(lambda x: np.sum((x * x - 1) ** 2), [(-2, 2)] * 60)).fun < 1e-12


def test_a_start_is_not_pushed_out_of_a_thin_domain():
    problem = fastga.Problem(lambda x: -np.sum(np.log(x) + np.log(1e-3 - x)), [(0, 1)] * 60)
    assert descend(problem, x0=[1e-4] * 60).x == pytest.approx(5e-4, rel=1e-4)


def test_a_step_from_a_flat_region_is_limited():
    problem = fastga.Problem(lambda x: np.sum(np.exp(x) - 2 * x), [(None, None)] * 60)
    assert descend(problem, x0=[-30] * 60).x == pytest.approx(np.log(2), abs=1e-4)


def test_an_idle_variable_with_one_bound_does_not_run_away():
    problem = fastga.Problem(
        lambda x: rosenbrock(x[:30]),
        [(-5, 5)] * 30 + [(0, None)] * 30,
        inequalities=lambda x: x[:30] - x[30:],
    )
    result = descend(problem, x0=np.zeros(60))
    assert result.fun < 1e-12 and result.x.max() < 1e7


def test_curved_equalities_do_not_cut_the_steps_short():
    def circles(x):
        return x[:30] ** 2 + x[30:] ** 2 - 1

    problem = fastga.Problem(
        lambda x: np.sum(20 * circles(x) - x[:30]),
        [(-2, 2)] * 60,
        equalities=circles,
        equality_tolerance=1e-9,
    )
    result = descend(problem, x0=np.repeat([np.cos(2.5), np.sin(2.5)], 30))
    assert result.fun == pytest.approx(-30) and result.nfev < 600


def test_an_ill_conditioned_dense_hessian_is_measured_in_full():
    turned = np.linalg.qr(np.random.default_rng(0).normal(size=(150, 150)))[0]
    stretched = turned * np.logspace(0, 3, 150)
    problem = fastga.Problem(lambda x: np.sum(((x - 1) @ stretched) ** 2), [(-5, 5)] * 150)
    assert descend(problem).fun < 1e-12


def test_a_pattern_that_shows_only_later_is_found():
    aims = np.tile([3.0, -3.0], 30)

    def objective(x):  # Each pair is tied once it is 1 apart, and then moves best as one.
        apart = np.maximum(x[::2] - x[1::2] - 1, 0)
        return np.sum((x - aims - 1) ** 2) + 100 * np.sum(apart**2)

    result = descend(fastga.Problem(objective, [(-9, 9)] * 60), x0=-aims)
    assert result.fun == pytest.approx(30 * 25 / 2.01, rel=1e-8) and result.nit < 100


def test_a_users_jacobians_replace_the_differences():
    result = fastga.minimize(
        lambda x: np.sum(x**4 - x),
        bounds=[(-2, 2)] * 100,
        jac=lambda x: 4 * x**3 - 1,
        constraints=NonlinearConstraint(lambda x: x @ x, 0, 1, lambda x: 2 * x),
        method=Descend(),
        options={"compile": False},
    )
    assert result.fun == pytest.approx(0.01 - 10, abs=1e-7) and result.nfev < 200


def test_too_dense_a_problem_says_so(monkeypatch):
    monkeypatch.setattr(newton, "_MOST_ENTRIES", 3)
    assert "too large and dense" in descend(parabolas(20)[0]).message


@ways
def test_a_run_resumes_exactly_from_any_evaluation_or_pause(compile, tmp_path, monkeypatch):
    problem = fastga.Problem(
        rosenbrock, [(-2, 2)] * 36, inequalities=lambda x: x @ x - 27, compile=compile
    )
    whole = descend(problem)
    for limit in np.linspace(3, whole.nfev, 6)[:-1]:
        descend(problem, checkpoint=tmp_path / "run.npz", max_evaluations=int(limit))
        calls = itertools.count()

        def interrupt(*_, calls=calls):
            if next(calls) == 23:
                raise KeyboardInterrupt

        with monkeypatch.context() as patch:
            patch.setattr(resumable, "_SLICE", -1.0)
            patch.setattr("fastga._run.bar.RunBar.update", interrupt)
            descend(problem, checkpoint=tmp_path / "run.npz")
    assert outcome(descend(problem, checkpoint=tmp_path / "run.npz")) == outcome(whole)


def test_a_run_resumes_exactly_in_its_penalty_phase(tmp_path):
    problem, path = chain("equalities"), tmp_path / "run.npz"
    x0, penalties = np.random.default_rng(0).uniform(-2, 2, 38), []
    whole = descend(problem, True, x0=x0)
    for limit in np.linspace(3, whole.nfev, 12)[:-1]:
        descend(problem, True, x0=x0, checkpoint=path, max_evaluations=int(limit))
        with np.load(path) as saved:
            penalties += [saved[name] for name in saved if name.endswith("penalty")]
    assert any(penalties)
    assert outcome(descend(problem, True, x0=x0, checkpoint=path)) == outcome(whole)


def test_the_number_of_blas_threads_changes_nothing():
    script = (  # BLAS shares out a product of more than 10,000 terms.
        "import numpy as np, fastga; from tests.methods.structured.support import Descend;"
        "from fastga._methods.structured import curvature; curvature._search = lambda *_: ();"
        "f = lambda x: np.sum(np.linspace(1, 9, 10100) * (x - 1) ** 2) + np.sum(x) ** 2;"
        "r = fastga.solve(fastga.Problem(f, [(-2, 2)] * 10100), method=Descend(), generations=4);"
        "print(hash(tuple(r.x)))"
    )
    one, two = (run_python("-c", script, cwd=ROOT, OPENBLAS_NUM_THREADS=n) for n in "12")
    assert one.returncode == 0 and one.stdout == two.stdout


def test_the_polish_is_not_skipped_on_a_large_problem():
    problem, optimum = parabolas(400)
    result = fastga.solve(problem, method="differential", seed=1, generations=0)
    assert result.success and result.fun == pytest.approx(optimum, rel=1e-7)
