"""The tests that ship with SciPy, run with fastga's function in the place of its own.

Those that call the public function run here. `SCIPY_TESTS=all` adds the slow ones.
"""

import inspect
import os
from unittest import mock

import pytest

import fastga


class NoMarks:
    """SciPy's marks are not registered here."""

    def __getattr__(self, name):
        return lambda *given, **_: given[0] if given and callable(given[0]) else lambda test: test


with mock.patch.object(pytest, "mark", NoMarks()):
    theirs = pytest.importorskip("scipy.optimize.tests.test__differential_evolution")

SUITE = theirs.TestDifferentialEvolutionSolver
PUBLIC = [
    name
    for name, test in vars(SUITE).items()
    if name.startswith("test")
    and " differential_evolution(" in inspect.getsource(test)
    # Older releases pin the point at which SciPy's own search gives up.
    and '"MAXCV = 0.414" in' not in inspect.getsource(test)
]
SLOW = [
    "test_L1",
    "test_L2",
    "test_L3",
    "test_L4",
    "test_L8",
    "test_integrality",
    "test_strategy_fn",
]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "name", [name for name in PUBLIC if name not in SLOW or os.environ.get("SCIPY_TESTS") == "all"]
)
def test_of_scipys(name, monkeypatch):
    monkeypatch.setattr(theirs, "differential_evolution", fastga.differential_evolution)
    suite = SUITE()
    suite.setup_method()
    try:
        getattr(suite, name)()
    finally:
        suite.teardown_method()
