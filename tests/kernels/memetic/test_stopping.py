"""The stopping rule, case by case, in 3 genes and with a patience of 2."""

import pytest

from fastga.kernels.memetic import stopping
from fastga.kernels.memetic.stopping import AGREED, EXHAUSTED, LOOKS_LINEAR, NOISY, SEARCHING

from .bench import Bench


def reason(effort, best=None, **evidence):
    bench = Bench().admit([0, 0, 0])
    for name, value in evidence.items():
        bench.shared.stopping.evidence[name] = value
    for name, value in (best or {}).items():
        bench.shared.archive.entries[name] = value
    return stopping.reason_to_stop(bench.view.stopping, bench.view.archive, effort, True)


@pytest.mark.parametrize(
    ("expected", "effort", "evidence"),
    [
        (AGREED, 800, {"agreements": 8}),
        (SEARCHING, 799, {"agreements": 8}),
        (SEARCHING, 800, {"agreements": 7}),
        (SEARCHING, 800, {"agreements": 8, "best": {"converged": False}}),
        (SEARCHING, 800, {"agreements": 8, "best": {"unrefined": True}}),
        (SEARCHING, 800, {"agreements": 15, "other_optima": 1}),
        (AGREED, 800, {"agreements": 32, "other_optima": 60}),
        (SEARCHING, 800, {"agreements": 32, "other_optima": 70}),
        (EXHAUSTED, 2000, {"population_spent": True, "gained_at": 1000}),
        (SEARCHING, 1999, {"population_spent": True, "gained_at": 1000}),
        (SEARCHING, 60_000, {}),
        (EXHAUSTED, 60_001, {}),
        (SEARCHING, 10, {"audits": 1}),
        (NOISY, 10, {"audits": 2}),
        (SEARCHING, 410, {"modelled_at": 10, "population_spent": True}),
        (LOOKS_LINEAR, 411, {"modelled_at": 10}),
    ],
)
def test_the_reason(expected, effort, evidence):
    assert reason(effort, **evidence) == expected


def test_a_gain_reopens_the_search():
    bench = Bench().admit([0, 0, 0])
    bench.shared.stopping.evidence[["agreements", "modelled_at", "reason"]] = 9, 5, AGREED
    stopping.forget_evidence(bench.view.stopping, 5000)
    assert bench.evidence.reason == SEARCHING
    assert stopping.reason_to_stop(bench.view.stopping, bench.view.archive, 9000, True) == SEARCHING
