import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest

import fastga


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_the_search_and_the_polish_are_drawn():
    result = fastga.solve("G6", generations=100, seed=1)
    ax = plt.subplots()[1]
    assert result.plot(ax) is ax
    search, polish = ax.lines
    assert np.array_equal(search.get_ydata(), result.history.fun, equal_nan=True)
    assert polish.get_xydata().tolist() == [[result.nfev, result.fun]]


def test_an_infeasible_run_shows_its_violation_and_a_name_stays_text():
    name = r"$5 to $\x"
    problem = fastga.Problem(sum, [(0, 1)], inequalities=lambda x: 2 - x, name=name, compile=False)
    ax = fastga.solve(problem, generations=3).plot()
    ax.figure.canvas.draw()
    assert ax.get_ylabel() == "least violation" and name in ax.get_title()


def test_a_missing_matplotlib_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        fastga.solve("G6", generations=1).plot()
