"""A tape that is wrong where the probes and the result do not look is found out in the run."""

import numpy as np
import pytest

import fastga
from fastga._evaluation import audit
from fastga._evaluation.traced.routine import TapeRoutine
from fastga._evaluation.traced.rules.dispatch import RULES
from tests.support import outcome


@pytest.fixture
def wrong_rule(monkeypatch):
    """On the tape, np.cbrt is 100 too large for a negative number."""
    right = RULES[np.cbrt]
    monkeypatch.setitem(RULES, np.cbrt, lambda a: right(a) + 100.0 * (a < 0))


def solved(cost, **options):
    with pytest.warns(fastga.CompileWarning, match="another value compiled than in Python"):
        result = fastga.solve(fastga.Problem(cost, [(0, 1)] * 2), seed=1, **options)
    assert result.evaluation.startswith("interpreted")
    return result


@pytest.mark.parametrize("options", [{"method": "memetic"}, {"generations": 200, "workers": 2}])
def test_on_a_rare_side_of_a_branch(wrong_rule, options):
    def cost(x):
        return np.cbrt(-8 - x[1]) if x[0] < 1e-3 else x[0] + x[1]

    assert solved(cost, **options).fun < -2


def test_in_a_region_that_it_makes_look_bad(wrong_rule):
    assert solved(lambda x: np.cbrt(x.sum() - 0.01), generations=200).fun < -0.2


def branching(x):
    total = 0.0
    for k, v in enumerate(x):
        total += v**2 if v > -0.99 else (k + 1) * np.sin(9 * v)
    return total


@pytest.mark.parametrize("method", ["ga", "differential", "memetic"])
def test_comparing_changes_no_bit_and_grows_rare(method, monkeypatch):
    problem, compared = fastga.Problem(branching, [(-1, 1)] * 3), []
    options = {"method": method, "seed": 2, "max_evaluations": 40_000}
    compare = audit.compare
    monkeypatch.setattr(audit, "compare", lambda *args: compared.append(compare(*args)))
    audited = fastga.solve(problem, **options)
    assert audited.evaluation == "traced" and 5 <= len(compared) <= 15
    monkeypatch.setattr(audit, "_FIRST", 10**9)
    monkeypatch.setattr(TapeRoutine, "alarm_at", lambda *_: None)
    assert outcome(fastga.solve(problem, **options)) == outcome(audited)
