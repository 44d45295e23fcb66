"""Ranges, and the models that tapes become, against NumPy and the problems' own functions."""

import itertools
import math
from dataclasses import dataclass, field

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastga
from fastga._methods.algebraic import intervals
from fastga._methods.algebraic.lifting import Lifted, read, smooth_model
from fastga._methods.algebraic.products import Products
from fastga._methods.algebraic.rewriting import select_choices
from fastga._methods.differential import Differential
from fastga._methods.integers.local import LocalSolver
from fastga._methods.integers.master import Master
from fastga._methods.integers.presolve import Presolve
from fastga._methods.integers.rows import packed
from fastga._methods.structured.certificates import Region
from fastga._methods.structured.matrix import Matrix
from tests.methods.structured.test_algebra import finish

from . import models
from .random_models import CURVES, PIECES, sample

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

NUMPY = {
    "sub": np.subtract, "mul": np.multiply, "div": np.divide, "neg": np.negative, "pow": np.power,
    "max": np.maximum, "min": np.minimum, "atan": np.arctan, "lt": np.less, "le": np.less_equal,
    "eq": np.equal,
    **{name: getattr(np, name) for name in ("add", "square", "abs", "fmod", "copysign", "floor")},
    **{n: getattr(np, n) for n in ("ceil", "trunc", "rint", "sqrt", "exp", "log", "sin", "cos")},
}  # fmt: skip
NUMBERS = st.sampled_from([0.0, 1.0, -1.0, 2.0, 0.5, -3.0]) | st.floats(-50, 50).map(
    lambda v: round(v, 3) + 0.0
)
AROUND = st.tuples(NUMBERS, *[st.sampled_from([0.0, 0.0, 1.0, 7.5, math.inf])] * 2)


@pytest.mark.parametrize("name", NUMPY)
@given(AROUND, AROUND, st.sampled_from([0.0, 1.0, math.inf]))
def test_ranges_hold_every_value_in_both_directions(name, first, second, room):
    cases = (first, second)[: NUMPY[name].nin]
    point, ranges = [v for v, _, _ in cases], [(v - below, v + above) for v, below, above in cases]
    value = float(NUMPY[name](*point))
    low, high = intervals.FORWARD[name](*ranges)
    assert not math.isfinite(value) or low <= value <= high
    if name in intervals.BACKWARD and math.isfinite(value):
        known = intervals.meet((low, high), (value - room, value + room))
        for v, (low, high) in zip(point, intervals.BACKWARD[name](known, *ranges), strict=True):
            assert low <= v <= high


@given(st.lists(st.tuples(AROUND, NUMBERS.filter(bool)), min_size=1, max_size=5))
def test_the_range_of_a_sum_keeps_each_of_its_terms(terms):
    ranges = [(v - below, v + above) for (v, below, above), _ in terms]
    weights, total = [w for _, w in terms], sum(v * w for (v, _, _), w in terms)
    low, high = intervals.weighted(ranges, weights)
    assert low <= total <= high
    found = intervals.addends((total, total), ranges, weights)
    assert all(low <= v <= high for ((v, _, _), _), (low, high) in zip(terms, found, strict=True))


@dataclass(frozen=True, repr=False)
class Spy(Differential):
    seen: list = field(default_factory=list)

    def _start(self, task):
        self.seen.append(task)
        return super()._start(task)


def task_of(problem):
    fastga.solve(problem, method=(spy := Spy()), generations=0, polish=False, seed=1)
    return spy.seen[0]


def lifted(task, products=False):
    model = smooth_model(task, read(task).formulas, 1e6)
    select_choices(model)
    if products:
        count = len(model.outputs)
        model.outputs[:count] = Products(model, 1e6, squares=True).rewrite(model.outputs[:count])
    return Lifted(task, model)


@pytest.mark.parametrize("seed", range(40))
def test_each_feasible_point_is_one_of_the_model_and_of_its_relaxation(seed):
    problem, source, _, feasible, values = sample(seed, PIECES + CURVES, reals=True)
    task = task_of(problem)
    space, plain = lifted(task, products=seed % 2), lifted(task)
    master = Master(plain)
    points = [plain.completed(x) for x in feasible[:30]]
    program = master.with_envelopes(master.cuts_at(points[0]) if points else packed([]))
    for x, f, smooth in zip(feasible, values, points, strict=False):
        z = space.completed(x)
        found = space.functions.values(z)
        assert found[0] == pytest.approx(f, abs=1e-9) and space.violation(found) < 1e-9, source
        assert (space.lower <= z + 1e-9).all() and (z <= space.upper + 1e-9).all(), source
        y = master.columns_at(smooth)
        if not any(
            term.has_cuts and not term.curve for term in master.terms
        ):  # Blocks are guessed.
            assert (program.matrix.times(y) <= program.high + 1e-6 * (1 + abs(y).max())).all(), (
                source
            )
        assert program.cost @ y + master.offset == pytest.approx(f, abs=1e-8), source


def test_a_quadratic_form_is_a_block_only_if_it_is_convex():
    for cross, is_convex in (1.0, True), (3.0, False):
        problem = fastga.Problem(
            lambda x, c=cross: x[0] ** 2 + c * x[0] * x[1] + x[1] ** 2 + x[2],
            [(-3, 3), (-3, 3), fastga.Integer(0, 4)],
        )
        assert Master(lifted(task_of(problem))).is_convex == is_convex


@given(st.integers(0, 10**6))
def test_the_presolve_loses_no_point(seed):
    rng = np.random.default_rng(seed)
    dense = rng.integers(-3, 4, (3, 4)) * (rng.random((3, 4)) < 0.6)
    limits, upper = rng.integers(-2, 4, 3).astype(float), rng.integers(0, 3, 4).astype(float)
    matrix = Matrix(*np.array(np.nonzero(dense)), dense[dense != 0].astype(float), dense.shape)
    region = Presolve(matrix, limits, np.zeros(3), np.arange(4) < 2)(Region(np.zeros(4), upper))
    grid = [np.arange(0, high + 0.1, 1 if k < 2 else 0.5) for k, high in enumerate(upper)]
    points = np.array([*itertools.product(*grid)])
    points = points[(points @ dense.T <= limits).all(axis=1)]
    assert not len(points) or ((region.lower <= points) & (points <= region.upper)).all()


@pytest.mark.parametrize("way", ["dense", "sparse"])
def test_a_local_solve_reaches_the_optimum_of_fixed_integers(way, monkeypatch):
    monkeypatch.setattr("fastga._methods.integers.local.is_small", lambda *_: way == "dense")
    problem, least = models.plants(6)
    local = LocalSolver(lifted(task_of(problem)))
    starts = (np.r_[on, np.zeros(6)] for on in itertools.product([0.0, 1.0], repeat=6))
    points = [finish(local.with_integers(x)) for x in starts if sum(x) < 5]
    assert None in points  # The presolve rules out too few plants.
    assert min(p.values[0] for p in points if p and p.is_feasible) == pytest.approx(least, rel=1e-7)
