"""The promises on problems that are ill posed in every way, judged by the user's own functions.

``FASTGA_EXAMPLES=1000`` makes a long run.
"""

import math
import os
import tempfile
import warnings
from pathlib import Path

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint

import fastga
from tests.support import outcome

EXAMPLES = int(os.environ.get("FASTGA_EXAMPLES", 40))
VARIABLES = [
    (-3.0, 4.0),
    (0.0, 1.0),
    (2.5, 2.5),
    (1.0, 1.0 + 1e-13),
    (0.0, 1e-200),
    (-1e150, 1e150),
    (0.0, None),
    (None, None),
    fastga.Integer(-2, 5),
    fastga.Integer(3, 3),
    fastga.Integer(0, None),
    fastga.Real(1e-9, 10.0, log=True),
    fastga.Choice([0.5, 1.0, 7.0]),
]


class Odd:
    """Random rows, which may be curved, repeat or contradict one another, or be NaN in places."""

    def __init__(self, variables, seed, kinds, curved, exponents, hole, tolerance, maximize):
        rng, size = np.random.default_rng(seed), len(variables)
        self.variables, self.hole, self.tolerance = variables, hole, tolerance
        self.maximize, self.linear = maximize, not curved and hole is None and seed % 2
        rows = [rng.normal(size=2 * size + 1) for _ in range(1 + len(kinds))]
        for k, kind in enumerate(kinds, 1):
            if kind.endswith(("repeated", "contradictory")):
                rows[k] = rows[k - 1].copy()
                rows[k][0] += kind.endswith("contradictory")
        self.rows = np.array(rows) * 10.0 ** rng.choice(exponents, (len(rows), 1))
        self.rows[1:, 1 + size :] *= curved
        self.inequality = [k for k, kind in enumerate(kinds, 1) if kind.startswith("<")]
        self.equality = [k for k, kind in enumerate(kinds, 1) if kind.startswith("=")]

    def __repr__(self):
        return f"Odd({vars(self)})"

    def value(self, x, k):
        size = len(x)
        value = (
            self.rows[k, 0] + self.rows[k, 1 : 1 + size] @ x + self.rows[k, 1 + size :] @ (x * x)
        )
        return value + 0.0 * np.sqrt(0.7 - x[0]) if k == self.hole else value

    def problem(self, compile, record=lambda function, calls: function):
        size, rows = len(self.variables), self.rows
        self.objective_calls, self.calls = [], []
        given = {}
        for name, ks in (("inequalities", self.inequality), ("equalities", self.equality)):
            if ks and self.linear:
                lower = -rows[ks, 0] if name == "equalities" else -np.inf
                form = LinearConstraint(rows[ks, 1 : 1 + size], lower, -rows[ks, 0])
                given.setdefault("constraints", []).append(form)
            elif ks:
                given[name] = record(lambda x, ks=ks: [self.value(x, k) for k in ks], self.calls)
        return fastga.Problem(
            record(lambda x: self.value(x, 0), self.objective_calls),
            self.variables,
            equality_tolerance=self.tolerance,
            maximize=self.maximize,
            compile=compile,
            **given,
        )

    def holds(self, x):
        for value, variable in zip(x, self.variables, strict=True):
            if isinstance(variable, fastga.Choice):
                assert value in variable.numbers
                continue
            lower, upper = variable if type(variable) is tuple else (variable.lower, variable.upper)
            assert (lower is None or value >= lower) and (upper is None or value <= upper)
            assert math.isfinite(value)
            assert value % 1 == 0 or not isinstance(variable, fastga.Integer)


KINDS = ["<", "<", "<repeated", "=", "=", "=repeated", "=contradictory"]
MODELS = st.builds(
    Odd,
    st.lists(st.sampled_from(VARIABLES[:2] * 4 + VARIABLES), min_size=1, max_size=5),
    st.integers(0, 10**6),
    st.lists(st.sampled_from(KINDS), max_size=8),
    st.booleans(),
    st.sampled_from([[0], [0], [-12, 0, 12], [100], [-100]]),
    st.none() | st.integers(0, 2),
    st.sampled_from([1e-4, 1e-4, 1e-10, 0.0, 1.0]),
    st.booleans(),
)
OPTIONS = st.fixed_dictionaries(
    {
        "method": st.sampled_from(["memetic", "memetic", "differential", "ga", "auto", "death"]),
        "seed": st.integers(0, 2**64),
        "max_evaluations": st.sampled_from([1, 7, 150, 600, 1500]),
        "polish": st.booleans(),
        "target": st.sampled_from([None, None, 0.0]),
    }
)


def recorded(function, calls):
    return lambda x: calls.append(x.copy()) or function(x)


def judge(model, problem, result):
    model.holds(result.x)
    f, g, h = problem.evaluate(result.x)
    feasible = bool((g <= 0).all() and (np.abs(h) <= model.tolerance).all())
    assert result.feasible == feasible
    assert np.array_equal(np.r_[g, h], np.r_[result.inequalities, result.equalities], True)
    assert result.fun == f or (math.isnan(f) and math.isnan(result.fun))
    assert not result.success or (feasible and math.isfinite(f))


@settings(max_examples=EXAMPLES)
@given(MODELS, OPTIONS, st.sampled_from([True, False]))
def test_odd_problems(model, options, compile):
    with (
        warnings.catch_warnings(),
        np.errstate(all="ignore"),
        tempfile.TemporaryDirectory() as folder,
    ):
        warnings.filterwarnings("ignore", ".*equality constraints")
        problem = model.problem(True) if compile else model.problem(False, recorded)
        result = fastga.solve(problem, **options)
        assert result.nfev <= options["max_evaluations"]
        for x in model.calls + model.objective_calls:
            model.holds(x)
        if not (compile or model.equality or options["polish"] or options["method"] == "memetic"):
            searched = model.objective_calls[: None if result.feasible else -1]
            assert all((problem.evaluate(x).inequalities <= 0).all() for x in searched)
        judge(model, problem, result)

        path = Path(folder, "run")
        early = {"max_evaluations": max(result.nfev // 3, 1), "polish": False}
        fastga.solve(problem, checkpoint=path, **options | early)
        resumed = fastga.solve(problem, checkpoint=path, callback=lambda best: None, **options)
        assert outcome(resumed) == outcome(result)


def test_where_everything_is_nan_the_search_stays_in_the_box():
    calls = []
    limit = recorded(lambda x: math.nan, calls)
    problem = fastga.Problem(
        np.sum, [(3, 4), (5, 5)], inequalities=limit, integrality=[0, 1], compile=False
    )
    assert not fastga.solve(problem, method="memetic", max_evaluations=2000, seed=1).success
    assert (np.min(calls, axis=0) >= [3, 5]).all() and (np.max(calls, axis=0) <= [4, 5]).all()
