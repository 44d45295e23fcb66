"""The program of a step, against the conditions that make a point its optimum."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastga.kernels.descent import quadratic
from fastga.kernels.descent.quadratic import limits_changed, new_program, solve
from fastga.kernels.descent.uncompiled import with_attributes


def random_program(rng, n, m, cap):
    """Its rows may be repeated, contradictory, or more than the variables. The last n are a box."""
    program = new_program(1 + m + n, n)
    slopes, rows = program.slopes, program.rows
    slopes[: 1 + m], slopes[1 + m :] = rng.integers(-2, 3, (1 + m, n)), np.eye(n)
    program.factor[:] = np.eye(n) + 0.2 * rng.standard_normal((n, n))
    rows["norm"], rows["tolerance"] = np.abs(slopes).sum(axis=1), 1e-12
    rows["penalty"] = np.r_[0, cap * (rows["norm"][1 : 1 + m] > 0), np.full(n, np.inf)]
    rows["multiplier"][0] = 1
    return program


def set_limits(rng, program, m, n):
    low = rng.standard_normal(m)
    program.rows["lower"][1:] = np.r_[np.where(np.arange(m) % 3 == 1, -np.inf, low), -rng.random(n)]
    program.rows["upper"][1:] = np.r_[low + rng.random(m) * (rng.random(m) < 0.6), rng.random(n)]


@given(st.integers(0, 10**6), st.integers(1, 5), st.integers(0, 9), st.sampled_from([0.5, 1e4]))
def test_the_step_is_optimal_from_cold_and_after_a_shift(seed, n, m, cap):
    rng = np.random.default_rng(seed)
    program = random_program(rng, n, m, cap)
    inverse = program.factor.T @ program.factor
    for _ in range(3):
        set_limits(rng, program, m, n)
        limits_changed(with_attributes(program))
        assert solve(with_attributes(program))
        step, rows = program.vectors[0], program.rows[1:]
        pull = program.rows["multiplier"] @ program.slopes
        assert step == pytest.approx(-inverse @ pull, abs=1e-7)
        assert program.factor.T @ program.factor == pytest.approx(inverse)
        for value, row in zip(program.slopes[1:] @ step, rows, strict=True):
            multiplier, cap_ = row["multiplier"], row["penalty"]
            assert abs(multiplier) <= cap_ * (1 + 1e-12)
            if multiplier < cap_ * (1 - 1e-12) and cap_:
                assert value <= row["upper"] + 1e-7
            if multiplier > -cap_ * (1 - 1e-12) and cap_:
                assert value >= row["lower"] - 1e-7
            if abs(multiplier) > 1e-9:
                assert (
                    value >= row["upper"] - 1e-7 if multiplier > 0 else value <= row["lower"] + 1e-7
                )


def test_pauses_do_not_change_the_solution(monkeypatch):
    steps, pauses = [], 0
    for work in 10**9, 1:
        monkeypatch.setattr(quadratic, "_LONG", work)
        rng = np.random.default_rng(0)
        program = random_program(rng, 4, 7, 1e4)
        set_limits(rng, program, 7, 4)
        while not solve(with_attributes(program)):
            pauses += 1
        steps.append(program.vectors[quadratic.STEP].tolist())
    assert steps[0] == steps[1] and pauses > 2
