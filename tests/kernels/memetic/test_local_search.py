"""What the method makes of a descent's reports."""

import numpy as np
import pytest

from fastga.kernels.descent.interface import START
from fastga.kernels.descent.uncompiled import with_attributes
from fastga.kernels.memetic import local_search
from fastga.kernels.memetic.archive import NOWHERE
from fastga.kernels.memetic.state import OVER

from .bench import Bench


def descending(independent=False):
    """The best point is the origin, where f is 0, and a descent has begun from three others."""
    bench = Bench().admit([0, 0, 0])
    bench.batch.x[:, :3], batch = np.diag([3.0, 1.0, 2.0]), with_attributes(bench.batch)
    local_search.ask_descent(bench.view, batch, 3, NOWHERE, 0.1)
    bench.local.independent, bench.evidence.descents = independent, 1
    bench.evaluate()
    local_search.begin_descent(bench.view, batch)
    return bench


def test_it_starts_from_the_best_of_its_points():
    bench = descending()
    assert bench.report.phase == START
    assert bench.batch.x[:, 0].tolist() == [0, 1, 0] and bench.batch.f[0] == 1


def dropped_at(bench, estimates, predicted_gain):
    for bench.report.iterations, bench.report.estimate in enumerate(estimates, 1):
        bench.report.predicted_gain = predicted_gain
        if local_search.review_progress(bench.view):
            return bench.report.iterations
    return None


@pytest.mark.parametrize(
    ("estimates", "predicted_gain", "independent", "expected"),
    [
        (np.ones(30), 0.01, False, 2),
        (np.ones(30), 0.01, True, None),  # It may yet show that there is one basin.
        (0.99 ** np.arange(30), 0.1, False, 26),  # After its second window.
        (0.9 ** np.arange(30), 0.1, False, None),
        (-np.ones(30), 0.0, False, None),
    ],
)
def test_a_descent_that_trails_is_dropped(estimates, predicted_gain, independent, expected):
    assert dropped_at(descending(independent), estimates, predicted_gain) == expected


@pytest.mark.parametrize(
    ("end", "independent", "agreements", "other_optima", "best"),
    [
        ([1e-5, 0, 0], True, 1, 0, 0),
        ([1e-5, 0, 0], False, 0, 0, 0),
        ([1, -1, 0], True, 0.2, 0, 0),
        ([1, 1, 1], True, 0, 1, 0),
        ([-1, -1, -1], False, 0, 1, -3),
    ],
)
def test_its_end_is_evidence(end, independent, agreements, other_optima, best):
    bench = descending(independent)
    bench.shared.interface.x[:, 0], bench.report.f, bench.report.violation = end, sum(end), 0.0
    local_search.conclude_descent(bench.view, False)
    assert (bench.evidence.agreements, bench.evidence.other_optima) == (agreements, other_optima)
    assert bench.shared.archive.entries["f"][bench.shared.archive.best[0]] == best
    assert bench.shared.turn["stage"] == OVER and bench.evidence.descents == 2
