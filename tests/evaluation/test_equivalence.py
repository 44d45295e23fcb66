"""Every way of evaluating gives Python's value, or leaves the point to Python.

The engine gives Python each point at which a routine raises, so an exception is always Python's.
``FASTGA_EQUIVALENCE=40`` makes the run that many times as long.
"""

import linecache
import os
import random
import textwrap

import pytest
from hypothesis import Phase, given, reject, settings
from hypothesis import strategies as st

from fastga._evaluation.evaluator import Uncompilable
from fastga._evaluation.traced.evaluator import Traced
from fastga._evaluation.traced.routine import TapeRoutine
from fastga._evaluation.traced.tracing import trace

from .jitted.support import EDGES, defined, in_python, jitted, outcomes, packed, same, statement
from .random_functions import DATA, plain, random_body, wobble, wobbly

pytestmark = pytest.mark.filterwarnings("ignore")
LENGTH = int(os.environ.get("FASTGA_EQUIVALENCE", "1"))
_rng = random.Random(1)
POINTS = [
    *([_rng.uniform(-3, 3) for _ in range(3)] for _ in range(16)),
    *(_rng.choices(EDGES[:8], k=3) for _ in range(24)),
    *(_rng.choices(EDGES, k=3) for _ in range(24)),
]


def problem_of(body, reach=3):
    """Return the body as a problem, with a source that the tracer can find."""
    source = "def function(x):\n" + textwrap.indent(body, "    ")
    linecache.cache["random.model"] = len(source), None, source.splitlines(True), "random.model"
    return statement(
        defined(compile(source, "random.model", "exec"), wobble=wobble, **DATA), 3, reach
    )


def compare(body, points, found):
    """Check one function's values at the points. Return how many it gave, and how many exist."""
    problem, expected = problem_of(plain(body)), 0
    for point, ours in zip(points, found, strict=True):
        theirs = in_python(problem, point)
        expected += not isinstance(theirs, Exception)
        if ours is not None and not same(ours, theirs):
            shaken = problem_of(wobbly(body))
            is_rounding = any(not same(in_python(shaken, point), theirs) for _ in range(30))
            assert is_rounding, f"at x = {point}, {ours!r} and not {theirs!r}:\n{plain(body)}"
    return sum(ours is not None for ours in found), expected


def test_numba_agrees_with_python():
    counts = []

    @settings(
        max_examples=2 * LENGTH, phases=[Phase.generate]
    )  # Shrinking would compile for hours.
    @given(st.integers())
    def check(seed):
        rng = random.Random(seed)
        bodies = [random_body(rng, vectors=k < 1) for k in range(6)]
        try:
            routine = jitted(statement(packed(map(plain, bodies), **DATA), 4)).open()
        except Uncompilable:  # Such as an integer constant beyond 64 bits.
            reject()
        for k, body in enumerate(bodies):
            counts.append(
                compare(body, POINTS, outcomes(routine, [[*point, k] for point in POINTS]))
            )

    check()
    assert_mostly_vouched(counts)


def assert_mostly_vouched(counts):
    given_values, existing = map(sum, zip(*counts, strict=True))
    assert given_values > 0.7 * existing


def test_the_tape_agrees_with_python_and_its_machine_code_with_its_replay():
    counts, refused = [], []

    @settings(max_examples=150 * LENGTH)
    @given(st.randoms(use_true_random=True))
    def check(rng):
        body = random_body(rng)
        reach = rng.choice([3, 1e300])  # The tape leaves out checks that the bounds make needless.
        points = [point for point in POINTS if max(map(abs, point)) <= reach]
        problem = problem_of(plain(body), reach)
        try:  # The second way, which joins branches again, is usually kept for many of them.
            routines = Traced(problem).open(), TapeRoutine(trace(problem, merging=True).program)
        except Uncompilable:
            refused.append(body)
            return
        for routine in routines:
            routine.use_replay()
            replayed = outcomes(routine, points)
            counts.append(compare(body, points, replayed))
        if rng.randrange(3) == 0:
            assert routine.use_machine_code()
            assert repr(outcomes(routine, points)) == repr(replayed), plain(body)

    check()
    assert_mostly_vouched(counts)
    assert len(refused) < len(counts) / 4
