"""The linear equalities that an answer meets exactly."""

import math

import numpy as np

from fastga.kernels.core.batch import new_batch
from fastga.kernels.descent.uncompiled import with_attributes
from fastga.kernels.memetic.exact import ExactRows, enforce_equalities

from .bench import Bench


def seen(bench, exact, sums):
    """Show points whose genes, which are also their objective, should sum to 1."""
    batch = with_attributes(new_batch(3, len(sums), 0, 1, 1e-4))
    batch.x[0, : len(sums)] = batch.f[: len(sums)] = sums
    batch.g[0] = batch.x[0] - 1
    enforce_equalities.py_func(exact, bench.view, batch)
    return batch.violation[: len(sums)].tolist()


def new():
    bench = Bench(equalities=1, plain=False)
    bench.options.strict_equalities = True
    return bench, ExactRows(np.zeros(1, int), np.ones((1, 3)), np.full(1, math.inf))


def test_a_point_within_the_tolerance_is_infeasible_and_the_exact_one_is_the_answer():
    bench, exact = new()
    loose, tight = seen(bench, exact, [1 - 5e-5, 1 + 1e-15])
    assert loose > 4e-5 and tight == 0
    assert bench.shared.answer.status[0].item() == (1, 1 + 1e-15) and exact.loose_f[0] == 1 - 5e-5


def test_it_gives_up_after_three_descents_that_needed_the_tolerance():
    bench, exact = new()
    violations = []
    for bench.evidence.descents in range(4):
        violations += seen(bench, exact, [1 - 5e-5])
    assert [v > 0 for v in violations] == [True, True, True, False]
