"""The five promises, over random problems and settings."""

import math
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastga
from tests.support import outcome

pytestmark = pytest.mark.filterwarnings("ignore:the GA's ranking cannot follow")


class Model:
    """Random quadrics in the unit cube, which is stretched to the box. It records its calls."""

    def __init__(self, seed, size, inequalities, equalities, scale, hole):
        rng = np.random.default_rng(seed)
        self.integer = rng.random(size) < 0.2
        self.lower = np.where(self.integer, -2, rng.normal(size=size) * scale)
        self.width = np.where(self.integer, 5, rng.random(size) * scale) * (rng.random(size) < 0.9)
        self.upper = self.lower + self.width
        self.rows = rng.normal(size=(1 + inequalities + equalities, 2 * size + 1))
        self.split, self.hole = 1 + inequalities, hole
        self.calls, self.objective_calls, self.fail_at = [], [], None

    def values(self, x):
        u = (x - self.lower) / np.where(self.width > 0, self.width, 1)
        values = self.rows @ np.r_[1, u, u * u]
        if u[0] > 0.7 and self.hole is not None:
            values[self.hole % len(values)] = math.nan
        return values

    def violation(self, x):
        values = self.values(x)
        excesses = np.r_[values[1 : self.split], np.abs(values[self.split :]) - 1e-4]
        return np.maximum(excesses, 0).sum()

    def objective(self, x):
        self.objective_calls.append(x.copy())
        return self.values(x)[0]

    def inequalities(self, x):
        if len(self.calls) == self.fail_at:
            raise LookupError("the model failed")
        self.calls.append(x.copy())
        return self.values(x)[1 : self.split]

    def problem(self, maximize):
        has_equalities = len(self.rows) > self.split
        return fastga.Problem(
            self.objective,
            np.c_[self.lower, self.upper],
            inequalities=self.inequalities,
            equalities=(lambda x: self.values(x)[self.split :]) if has_equalities else None,
            integrality=self.integer,
            maximize=maximize,
            compile=False,
        )


MODELS = st.builds(
    Model,
    seed=st.integers(0, 10**6),
    size=st.integers(1, 5),
    inequalities=st.integers(0, 3),
    equalities=st.sampled_from([0, 0, 1, 2]),
    scale=st.sampled_from([1e-6, 1.0, 1e6]),
    hole=st.none() | st.integers(0, 5),
)
RATES = st.floats(0, 1)
METHODS = st.builds(fastga.GA, st.integers(2, 40), RATES, RATES) | st.builds(
    fastga.Differential, population=st.integers(6, 30)
)
RUNS = st.fixed_dictionaries(
    {"method": METHODS, "seed": st.integers(0, 2**70), "generations": st.integers(0, 12)}
)


@settings(max_examples=100)
@given(MODELS, st.booleans(), RUNS)
def test_calls_and_results_are_honest(model, maximize, run):
    problem, sign = model.problem(maximize), -1 if maximize else 1
    plain = fastga.solve(problem, polish=False, **run)
    assert len(model.calls) == plain.nfev
    violations = np.array([model.violation(x) for x in model.calls])
    if not problem._statement.has_equalities:
        searched = model.objective_calls[: None if plain.feasible else -1]  # The last is for fun.
        assert all(model.violation(x) == 0 for x in searched)
    if not np.isnan(violations).all():
        assert plain.violation == pytest.approx(np.nanmin(violations), rel=1e-12, abs=0)
    seen = [sign * model.values(x)[0] for x in np.array(model.calls)[violations == 0]]
    if not np.isnan(seen).all():
        assert sign * plain.fun == np.nanmin(seen)

    polished = fastga.solve(problem, **run)
    points = np.array(model.calls + model.objective_calls)
    assert ((model.lower <= points) & (points <= model.upper)).all()
    assert (points[:, model.integer] % 1 == 0).all()
    assert not polished.violation > plain.violation
    assert not (plain.feasible and sign * polished.fun > sign * plain.fun)
    for result in (plain, polished):
        expected = model.values(result.x)[0], model.violation(result.x)
        assert (result.fun, result.violation) == pytest.approx(expected, 1e-12, 0, nan_ok=True)
        assert result.feasible == (result.violation == 0)
        assert result.success == (result.feasible and math.isfinite(result.fun))


@given(MODELS, RUNS, st.integers(1, 300))
def test_a_seed_gives_one_result_however_the_run_is_watched_or_broken(model, run, stop):
    problem = model.problem(False)
    before = np.random.get_state()[1].copy()
    expected = outcome(fastga.solve(problem, **run))
    assert outcome(fastga.solve(problem, callback=lambda progress: None, **run)) == expected
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "run")
        assert fastga.solve(problem, checkpoint=path, max_evaluations=stop, **run).nfev <= stop
        assert outcome(fastga.solve(problem, checkpoint=path, **run)) == expected
    assert np.array_equal(np.random.get_state()[1], before)


@given(MODELS, RUNS, st.floats(0, 1, exclude_max=True))
def test_an_exception_in_the_search_reaches_the_caller(model, run, when):
    problem = model.problem(False)
    evaluations = fastga.solve(problem, polish=False, **run).nfev
    model.fail_at = evaluations + int(when * evaluations)
    with pytest.raises(LookupError, match="the model failed"):
        fastga.solve(problem, **run)


@pytest.mark.parametrize("name", ["G8", "G10", "G13", "pressure_vessel"])
@settings(max_examples=15)
@given(run=RUNS, stop=st.integers(1, 300))
def test_compiled_runs_keep_the_promises_too(name, run, stop):
    problem = fastga.get_problem(name)
    result = fastga.solve(problem, **run)
    assert result.compiled and result.fun == problem.objective(result.x)
    assert ((problem.bounds[:, 0] <= result.x) & (result.x <= problem.bounds[:, 1])).all()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "run")
        fastga.solve(problem, checkpoint=path, max_evaluations=stop, workers=2, **run)
        assert outcome(fastga.solve(problem, checkpoint=path, **run)) == outcome(result)
