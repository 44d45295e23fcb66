"""The examples of the newer forms of problem run, and agree with another way to their answers."""

import itertools

import numpy as np
import pytest
from scipy import optimize

from tests.test_docs import example

pytestmark = pytest.mark.filterwarnings("error::fastga.CompileWarning")


def test_the_diode_fit_matches_a_descent_from_the_truth():
    found = example("diode_fit")
    local = optimize.least_squares(
        lambda logs: np.log(found["current"](np.exp(logs)) / found["AMPERES"]),
        np.log(found["TRUTH"]),
    )
    assert list(found["result"].variables.values()) == pytest.approx(np.exp(local.x), 1e-4, 0)


def test_the_buffer_stop_matches_the_closed_form():
    def force_times_stroke(ratio):  # For unit mass, speed and frequency.
        t, w = np.linspace(0, 4, 40_001), np.sqrt(1 - ratio**2)
        travel = np.exp(-ratio * t) * np.sin(w * t) / w
        speed = np.exp(-ratio * t) * np.cos(w * t) - ratio * travel
        return (travel + 2 * ratio * speed).max() * travel.max()

    least = optimize.minimize_scalar(force_times_stroke, bounds=(0.1, 0.9)).fun
    found = example("buffer_stop")
    gentlest = least * found["MASS"] * found["SPEED"] ** 2 / found["STROKE"]
    assert found["result"].success and found["result"].fun == pytest.approx(gentlest, 1e-3)


def test_the_floor_matches_an_enumeration():
    found, prices = example("floor_joists"), []
    for stock in itertools.product(found["BREADTHS"], found["DEPTHS"], range(6, 31)):
        *joists, boards = found["overload"]([*stock, 0.04])
        if max(*joists, boards) <= 0:  # The boards' sag falls with the cube of their thickness.
            prices.append(found["price"]([*stock, max(0.04 * np.cbrt(boards + 1), 0.012)]))
    assert found["result"].fun == pytest.approx(min(prices))


def test_the_switch_from_scipy_finds_the_corners_and_the_centre():
    result = example("from_scipy")["result"]
    assert result.success and -result.fun == pytest.approx(0.5**0.5, 1e-3)
