"""The restoration phase, and the order of the remedies."""

import math

import numpy as np
import pytest

from fastga.kernels.descent.restoration import recover
from fastga.kernels.descent.state import DONE, SLOPES, SUBPROBLEM

from .bench import Bench


def ball(x):
    return x @ x - 1


def test_a_start_without_an_objective_is_restored_first():
    bench = Bench(lambda x: x.sum() if ball(x) <= 0 else math.nan, [3.0, 4.0], [ball])
    phases = [bool(bench.status.restoring) for _ in bench.steps()]
    assert phases[0] and not phases[-1]
    assert bench.report.f == pytest.approx(-math.sqrt(2), abs=1e-7) and bench.report.violation == 0


def test_a_stall_outside_begins_a_restoration_that_gives_up_in_the_end():
    bench = Bench(np.sum, [3.0, 4.0], [ball]).start()
    stages = [recover(bench.descent) for _ in range(7)]
    assert bench.status.restoring and stages[0] == SUBPROBLEM and stages[-1] == DONE


def test_a_stall_inside_tries_central_differences_and_then_a_new_hessian():
    bench = Bench(np.sum, [0.1, 0.1], [ball]).start()
    hessian = bench.descent.hessian[0]
    hessian.reset = False
    assert recover(bench.descent) == SLOPES
    assert bench.descent.differences[0].central and not hessian.reset
    assert recover(bench.descent) == SUBPROBLEM and hessian.reset
    assert recover(bench.descent) == DONE and bench.report.converged


def test_a_wide_stencil_narrows_and_is_then_dropped():
    bench, widths = Bench(np.sum, [0.1, 0.1], stencil=0.2).start(), []
    for _ in range(3):
        assert recover(bench.descent) == SLOPES
        widths.append(bench.descent.differences[0].stencil)
    assert widths == pytest.approx([0.06, 0.018, 0])


def test_a_descent_that_crawls_ends_at_its_next_feasible_iterate():
    bench, violations = Bench(np.sum, [3.0, -4.0], [ball]), {}
    for _ in bench.steps():
        bench.report.iterations = max(bench.report.iterations, 1000)
        violations[bench.report.iterations] = bench.status.violation
    assert [v == 0 for v in violations.values()] == [False] * (len(violations) - 1) + [True]
