"""Whether a problem is still the same one, told by its values at a few points.

Its source could not tell: a harmless edit changes that, and an edit to its data does not.
"""

import math
import time
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .._problem.comparison import OBJECTIVE, OTHER_CODE, SAME_CODE, differences
from .._problem.statement import Statement
from .._problem.values import Interpreter, Values
from .._run.result import Result
from ..kernels.plumbing.arrays import Reals

_POINTS = 8  # Probed at a time,
_SECONDS = 1.0  # unless they take longer than this.


class Probe(NamedTuple):
    """What a problem gave at one point. The objective is called only where it is feasible."""

    x: Reals
    fun: float  # NaN where the point is infeasible.
    violation: float
    rows: list[float] | None  # The constraints' values, if they were kept.


def take_probes(problem: Statement) -> list[Probe]:
    """Evaluate fixed points, and leave out those that raise."""
    box, probes = problem.box, []
    genes = np.random.default_rng(1).uniform(box.lower, box.upper, (_POINTS, len(box.lower)))
    deadline = time.perf_counter() + _SECONDS
    for x in box.decode(np.clip(genes, box.lower, box.upper)):
        if probe := _probe(problem, x):
            probes.append(probe)
        if time.perf_counter() > deadline:
            break
    return probes


def as_probe(result: Result) -> Probe:
    """Return what a result says of its problem."""
    return Probe(result.x, result.fun if result.feasible else math.nan, result.violation, None)


def changed_part(problem: Statement, probes: Iterable[Probe]) -> str | None:
    """Name what gives other values now. Noisy functions get the benefit of the doubt."""
    deadline = time.perf_counter() + _SECONDS
    for then, _ in zip(probes, range(_POINTS), strict=False):
        x = np.clip(then.x, *problem.bounds.T)
        now = _probe(problem, x)
        if now and (part := _difference(then, now)):
            again = (_probe(problem, x) for _ in range(_POINTS))
            return part if all(probe and not _difference(now, probe) for probe in again) else None
        if time.perf_counter() > deadline:
            break
    return None


def _probe(problem: Statement, x: Reals) -> Probe | None:
    try:
        with np.errstate(all="ignore"):
            values = Interpreter(problem)(x, 0.0)
    except (Exception, SystemExit):  # The runs will report it.
        return None
    fun = problem.sign * values.f if values.violation == 0 else math.nan
    return Probe(x, fun, values.violation, values.g)


def _difference(a: Probe, b: Probe) -> str | None:
    """Name what differs. A result has only its violation, and may lie on a constraint."""
    first, second = (Values(probe.fun, probe.violation, [probe.violation]) for probe in (a, b))
    found = differences(first, second, OTHER_CODE)
    if a.rows is not None and b.rows is not None:
        if len(a.rows) != len(b.rows):
            return "constraints"
        found += differences(first._replace(g=a.rows), second._replace(g=b.rows), SAME_CODE)
    if not found:
        return None
    return "objective" if {*found} == {OBJECTIVE} else "constraints"
