"""The subproblem, the merit function and the search along the step, by their invariants."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fastga.kernels.descent import corrections, iteration, quadratic
from fastga.kernels.descent.state import LINE_SEARCH

from .bench import Bench


def random_bench(seed):
    """A convex objective, two balls that overlap, and a plane through both."""
    rng = np.random.default_rng(seed)
    goal, x0, normal = 3 * rng.standard_normal((3, 3))
    balls = [lambda x, c=c: (x - c) @ (x - c) - 4 for c in rng.uniform(-0.5, 0.5, (2, 3))]
    return Bench(lambda x: np.cosh(x - goal).sum(), np.clip(x0, -9, 9), balls, [normal.__matmul__])


@given(st.integers(0, 10**6))
def test_the_full_step_meets_the_linearised_rows_and_its_merit_is_the_formula(seed):
    bench = random_bench(seed).run_to(LINE_SEARCH)
    rows, program = bench.arrays.rows[1:4], bench.arrays.program
    step = bench.points[-1] - bench.x
    assert step == pytest.approx(program.vectors[quadratic.STEP], abs=1e-7)
    linearised = rows["value"] + program.slopes[1:4] @ step
    if not bench.descent.subproblem[0].inconsistent:
        assert (rows["lower"] - 1e-7 <= linearised).all()
        assert (linearised <= rows["upper"] + 1e-7).all()
    assert (rows["weight"] >= abs(program.rows["multiplier"][1:4]) * (1 - 1e-12)).all()
    violations = abs(
        rows["value"] - np.clip(rows["value"], rows["target_lower"], rows["target_upper"])
    )
    merit = bench.objective(bench.x) + rows["weight"] @ violations
    assert bench.descent.search[0].merit == pytest.approx(merit)


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_every_step_that_is_taken_lowers_the_merit_or_ends_a_restoration(seed):
    bench, accept, gains = random_bench(seed), iteration._update_iterate, []

    def watched(descent):
        if not (bench.status.restoring and descent.best[0].violation == 0):
            gains.append(descent.search[0].merit - descent.best[0].merit)
        return accept(descent)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(iteration, "_update_iterate", watched)
        list(bench.steps())
    assert len(gains) > 2 and min(gains) > 0 and bench.report.violation == 0


def test_corrections_overcome_the_maratos_effect(monkeypatch):
    """Powell's example, as in Nocedal and Wright (2006), with a steeper circle."""

    def iterations():
        circle, start = (lambda x: x @ x - 1), [np.cos(2.0), np.sin(2.0)]
        bench = Bench(lambda x: 100 * circle(x) - x[0], start, equalities=[circle])
        next((None for _ in bench.steps() if abs(bench.x - [1, 0]).max() < 1e-4), None)
        return bench.report.iterations

    corrected = iterations()
    monkeypatch.setattr(corrections, "_MOST", 0)
    assert 3 * corrected < iterations()


def test_a_short_first_step_is_lengthened_to_the_minimum_of_a_parabola():
    bench = Bench(lambda x: (x[0] - 1) ** 2, [0.0], first_step=1e-4)
    next(None for _ in bench.steps() if bench.report.iterations)
    assert bench.x == pytest.approx([1], abs=1e-3)
