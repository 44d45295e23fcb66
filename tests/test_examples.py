"""The examples of the newer forms of problem run, and agree with another way to their answers."""

import itertools

import numpy as np
import pytest
from scipy import integrate, optimize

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


def test_the_fin_matches_a_descent_on_its_equation(tmp_path, monkeypatch):
    def watts(millimetres):
        length, root, tip = np.divide(millimetres, 1000)

        def slope(s, conductance):
            return 12 - conductance**2 / (20 * (tip + (root - tip) * s / length))

        return 80 * integrate.solve_ivp(slope, (0, length), [6 * tip], rtol=1e-11).y[0, -1]

    monkeypatch.chdir(tmp_path)
    result = example("cooling_fin")["result"]
    local = optimize.minimize(
        lambda x: 0.135 * x[0] * (x[1] + x[2]),
        [60, 2, 0.5],
        bounds=[(10, 150), (0.5, 6), (0.3, 4)],
        constraints={"type": "ineq", "fun": lambda x: watts(x) - 40},
    )
    assert result.failures and result.fun == pytest.approx(local.fun, 1e-3)
    assert len((tmp_path / "fin.csv").read_text().splitlines()) == 1 + result.nfev
