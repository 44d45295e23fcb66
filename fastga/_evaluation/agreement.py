"""The checks that compiling has changed no answer."""

import time

import numpy as np

from .._problem.constraints import Layout
from .._problem.statement import Statement
from .._problem.values import Interpreter, Values, agree
from ..kernels.core.batch import new_batch
from ..kernels.plumbing.arrays import Reals
from .evaluator import Evaluator, Uncompilable

_PROBES = 32  # Points at which new code is compared with Python,
_PROBE_SECONDS = 1.0  # unless Python takes longer than this over them.

Probes = list[tuple[Reals, Values]]


def probe(problem: Statement) -> tuple[Layout, Probes]:
    """Evaluate fixed points in Python. Where it raises, the search will see that for itself."""
    box, interpreter = problem.box, Interpreter(problem)
    genes = np.random.default_rng(0).uniform(box.lower, box.upper, (_PROBES, len(box.lower)))
    probes, failures = [], []
    deadline = time.perf_counter() + _PROBE_SECONDS
    for x in box.decode(np.clip(genes, box.lower, box.upper)):
        try:
            probes.append((x, interpreter(x, 0.0)))
        except Exception as error:
            failures.append(error)
        if time.perf_counter() > deadline:
            break
    if not probes:
        raise failures[0]
    return interpreter.layout, probes


def verify(evaluator: Evaluator, probes: Probes) -> None:
    """Learn the usual size of each value from the probes, and compare them all."""
    sizes = np.abs([[values.f, *values.g] for _, values in probes]).T
    finite = [row[np.isfinite(row)] for row in sizes]
    evaluator.typical = [float(np.median(row)) if len(row) else 1.0 for row in finite]
    for x, values in probes:
        _compare(evaluator, x, 0.0, values)


def check(evaluator: Evaluator, x: Reals, level: float) -> Values:
    """Return Python's values at ``x``, or raise `Uncompilable` if ours differ beyond rounding.

    An exception in the user's function passes through.
    """
    with np.errstate(all="ignore"):
        expected = Interpreter(evaluator.problem, evaluator.layout)(x, level)
    _compare(evaluator, x, level, expected)
    return expected


def _compare(evaluator: Evaluator, x: Reals, level: float, expected: Values) -> None:
    if evaluator.typical is None:
        return
    layout = evaluator.layout
    batch = new_batch(
        len(x), 1, layout.inequalities, layout.equalities, evaluator.problem.tolerance
    )
    batch.x[:, 0], batch.request["level"] = x, level
    try:
        evaluator.open()(batch, 0, 1)
    except IndexError:
        raise  # An already jitted function reads past its array without a word.
    except Exception as error:
        raise Uncompilable(f"at x = {x.tolist()}, {error}") from None
    ours, theirs = [batch.f[0], *batch.g[:, 0]], [expected.f, *expected.g]
    both_have_f = batch.violation[0] <= level and expected.violation <= level
    for row in range(0 if both_have_f else 1, len(ours)):
        if not agree(float(ours[row]), theirs[row], evaluator.typical[row]):
            label = layout.label(row - 1) if row else "the objective"
            raise Uncompilable(
                f"{label} gives another value compiled than in Python, at x = {x.tolist()}"
            )
