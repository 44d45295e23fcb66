"""Compiled evaluators against Python: built-in problems skip the comparison that a user's get."""

import numpy as np
import pytest

import fastga
from fastga._evaluation.choice import compile_problem
from fastga._problem.catalog import as_statement
from fastga._problem.values import Interpreter
from fastga.kernels.core.batch import new_batch
from fastga.problems import DEFINITIONS


def spoiling(x):
    x[1:] = 9.0
    return x[0]


def long_problem(size):
    """Points this long are read through a transposed block, on the stack or on the heap."""
    weights = np.arange(size) / size
    return fastga.Problem(
        lambda x: np.sum(weights * x),
        [(-5, 5)] * size,
        inequalities=[spoiling, lambda x: x[-1] - x[-2]],
        integrality=np.arange(size) % 3 == 0,
        compile=True,
    )


@pytest.mark.parametrize("name", [*DEFINITIONS, "sphere16", 67, 600])
@pytest.mark.parametrize("level", [0.0, np.inf])
def test_the_compiled_evaluator_matches_python(name, level):
    problem = as_statement(long_problem(name) if isinstance(name, int) else name)
    box, evaluator = problem.box, compile_problem(problem)
    layout, count = evaluator.layout, 150
    genes = np.random.default_rng(1).uniform(box.lower, box.upper, (count, len(box.lower)))
    genes[1], genes[2] = box.lower, box.upper
    batch = new_batch(len(box.lower), count, layout.inequalities, layout.equalities, 1e-4)
    batch.x[:, :count], batch.request["level"] = genes.T, level
    evaluator.open()(batch, 1, count)

    assert not batch.g[:, 0].any(), "a point before the start was evaluated"
    with np.errstate(all="ignore"):
        expected = [Interpreter(problem)(x, level) for x in box.decode(genes[1:])]
    rows = np.array([[values.f, values.violation, *values.g] for values in expected]).T
    found = np.vstack([batch.f, batch.violation, batch.g])[:, 1:count]
    for ours, theirs in zip(found, rows, strict=True):
        typical = np.max(np.abs(theirs), where=np.isfinite(theirs), initial=0)
        assert ours == pytest.approx(theirs, rel=1e-10, abs=1e-13 * typical, nan_ok=True)
