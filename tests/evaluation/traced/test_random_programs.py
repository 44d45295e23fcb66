"""The tape gives Python's values on random NumPy programs, or leaves the point to Python.

No probe and no comparison of the run's stands between the two. ``FASTGA_PROGRAMS=100000`` runs that
many programs, and ``100000:200000`` those seeds.
"""

import collections
import os
import random

import numpy as np
import pytest

import fastga
from fastga._evaluation.evaluator import Uncompilable
from fastga._evaluation.traced.routine import TapeRoutine
from fastga._evaluation.traced.tracing import trace
from fastga._problem.returns import as_floats
from fastga.kernels.core.batch import new_batch

from .forms import CHANGES
from .random_programs import defined, namespace, random_program, wobbler

pytestmark = pytest.mark.filterwarnings("ignore")
SEEDS, PARTS = range(*map(int, os.environ.get("FASTGA_PROGRAMS", "800").split(":"))), 4
EDGES = [0.0, -0.0, 1.0, -1.0, 0.5, 2.0, -2.0, 3.0, -3.0, 2.5]
FAR = [*EDGES, 127.0, -128.0, 200.0, 800.0, -750.0, 1e-20, 2.0**53, -1e19]


def box_and_points(rng):
    """The tape leaves out the checks that the bounds make needless, so those vary too."""
    whole = [[rng.randint(0, 3) for _ in range(4)] for _ in range(8)]
    kind = rng.choice(["integers", "near", "near", "open"])
    if kind == "integers":
        return [fastga.Integer(0, 3)] * 4, whole + [rng.choices([0, 1, 3], k=4) for _ in range(6)]
    inside = [[rng.uniform(-3, 3) for _ in range(4)] for _ in range(5)]
    edges = [rng.choices(EDGES if kind == "near" else FAR, k=4) for _ in range(9)]
    return [(-3, 3) if kind == "near" else (None, None)] * 4, inside + whole[:4] + edges


def in_python(function, point):
    """Return the rows at a point, or None if it raises."""
    try:
        with np.errstate(all="ignore"):
            return np.array(as_floats(function(np.array(point, float)), "it"))
    except Exception:
        return None


def on_tape(found, points):
    """Yield each point at which the tape vouches, with its rows."""
    batch, routine = (
        new_batch(4, len(points), len(found.layout.rows), 0, 0.0),
        TapeRoutine(found.program),
    )
    batch.x[:, : len(points)] = np.transpose(points)
    for i, point in enumerate(points):
        try:
            routine(batch, i, i + 1)
        except ArithmeticError:
            continue
        yield point, batch.g[:, i]


def close(a, b):
    return np.isclose(a, b, rtol=1e-13, atol=1e-300, equal_nan=True)


def is_rounding(source, scope, point, ours, theirs):
    """Whether Python's rows move as far when the last bits of each inexact line are changed."""
    shaken = defined(
        source[source.index("def function") :], dict(scope), wobbler(np.random.default_rng(0))
    )
    tries = [in_python(shaken, point) for _ in range(40)]
    if theirs is None or len(theirs) != len(ours):
        return any(rows is not None and len(rows) == len(ours) for rows in tries)
    tries = np.array([rows for rows in tries if rows is not None and len(rows) == len(ours)])
    if not len(tries):
        return False
    with np.errstate(all="ignore"):
        moves = np.where(close(tries, theirs), 0, np.nan_to_num(abs(tries - theirs), nan=np.inf))
        moves[moves > abs(theirs) / 10] = np.inf  # No digit is left.
        gaps = np.nan_to_num(abs(ours - theirs), nan=np.inf)
    return (close(ours, theirs) | (gaps / 30 <= moves.max(0))).all()


def try_program(seed, counts):
    """Compare one program, and again after its data have changed."""
    rng = random.Random(seed)
    bounds, points = box_and_points(rng)
    source = random_program(rng, points[0])
    scope, found, merging = namespace(source), None, rng.random() < 0.4
    changes = [CHANGES[name].replace("@", name) for name in sorted(CHANGES.keys() & scope.keys())]
    function = defined(source, scope)
    problem = fastga.Problem(lambda x: 0.0, bounds, inequalities=function)._statement
    for change in ["", *rng.sample(changes, bool(changes))]:
        exec(change, scope)
        try:
            found = trace(problem, merging) if not found or found.reads.changes() else found
        except Uncompilable as refusal:
            counts["refused"] += not change
            return str(refusal)
        counts["traced"] += not change
        counts["points"] += len(points)
        for point, ours in on_tape(found, points):
            theirs = in_python(function, point)
            counts["compared"] += 1
            if theirs is None or len(theirs) != len(ours) or not close(ours, theirs).all():
                counts["rounding"] += 1
                assert is_rounding(source, scope, point, ours, theirs), (
                    f"seed {seed}, x = {point}, after {change!r}:\n{source}\n{ours}\n{theirs}"
                )
    return None


@pytest.mark.parametrize("part", range(PARTS))
def test_the_tape_is_the_function(part):
    counts = collections.Counter()
    for seed in SEEDS[part::PARTS]:
        try_program(seed, counts)
    assert counts["traced"] > counts["refused"]
    assert counts["compared"] > 0.7 * counts["points"]
    assert counts["rounding"] < 0.05 * counts["compared"]
