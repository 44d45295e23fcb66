"""The program of a step, against the conditions that make a point its optimum."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastga.kernels.descent.quadratic import FRESH, SHIFTED, SOLVED, new_program, solve
from fastga.kernels.descent.uncompiled import with_attributes


def random_program(rng, n, m, cap):
    """Its rows may be repeated, contradictory, or more than the variables. The last n are a box."""
    program = new_program(1 + m + n, n)
    slopes, rows = program.slopes, program.rows
    slopes[: 1 + m], slopes[1 + m :] = rng.integers(-2, 3, (1 + m, n)), np.eye(n)
    program.factor[:] = np.eye(n) + 0.2 * rng.standard_normal((n, n))
    rows["length"], rows["slack"] = np.abs(slopes).sum(axis=1), 1e-12
    rows["cap"] = np.r_[0, cap * (rows["length"][1 : 1 + m] > 0), np.full(n, np.inf)]
    rows["multiplier"][0] = 1
    return program


def set_limits(rng, program, m, n):
    low = rng.standard_normal(m)
    program.rows["low"][1:] = np.r_[np.where(np.arange(m) % 3 == 1, -np.inf, low), -rng.random(n)]
    program.rows["high"][1:] = np.r_[low + rng.random(m) * (rng.random(m) < 0.6), rng.random(n)]


@given(st.integers(0, 10**6), st.integers(1, 5), st.integers(0, 9), st.sampled_from([0.5, 1e4]))
def test_the_step_is_optimal_from_cold_and_after_a_shift(seed, n, m, cap):
    rng = np.random.default_rng(seed)
    program = random_program(rng, n, m, cap)
    inverse = program.factor.T @ program.factor
    for start in FRESH, SHIFTED, SHIFTED:
        set_limits(rng, program, m, n)
        program.status["entering"], program.status["turns"] = start, 0
        with np.errstate(all="ignore"):
            solve(with_attributes(program))
        assert program.status["entering"] == SOLVED
        step, rows = program.vectors[0], program.rows[1:]
        pull = program.rows["multiplier"] @ program.slopes
        assert step == pytest.approx(-inverse @ pull, abs=1e-7)
        assert program.factor.T @ program.factor == pytest.approx(inverse)
        for value, row in zip(program.slopes[1:] @ step, rows, strict=True):
            multiplier, cap_ = row["multiplier"], row["cap"]
            assert abs(multiplier) <= cap_ * (1 + 1e-12)
            if multiplier < cap_ * (1 - 1e-12) and cap_:
                assert value <= row["high"] + 1e-7
            if multiplier > -cap_ * (1 - 1e-12) and cap_:
                assert value >= row["low"] - 1e-7
            if abs(multiplier) > 1e-9:
                assert value >= row["high"] - 1e-7 if multiplier > 0 else value <= row["low"] + 1e-7
