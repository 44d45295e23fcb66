"""How any descent is started, stepped and heard from.

Its caller has the start evaluated in column 0 of the batch, sets ``report.phase`` to `START`, and
calls the descent's step. From then on the descent asks for points, and is called again with their
values. It may pause. At its end it sets the phase to `ENDED` and asks for no points. The caller may
drop it between any two calls, and start it again elsewhere.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..plumbing.arrays import Fields, Reals
from ..plumbing.references import by_reference

START, RUNNING, ENDED = range(3)

_OPTIONS = np.dtype(
    [
        ("first_step", np.float64),  # Its mean move of a gene, as a share of the range.
        ("stencil", np.float64),  # Above 0, differences start at this share of the box.
        ("diagonal", np.int64),  # Whether the Hessian is diagonal, and not BFGS.
        ("strict_equalities", np.int64),  # Whether rows marked `strict` lose their tolerance.
        ("round", np.int64),  # Above 1, so many points at a time cost no more than one.
    ]
)
_REPORT = np.dtype(
    [
        ("phase", np.int64),
        ("iterations", np.int64),
        ("converged", np.int64),  # Whether the subproblem has predicted no more gain.
        ("f", np.float64),  # Of the best point since the start.
        ("violation", np.float64),
        ("estimate", np.float64),  # Of the iterate's objective, were it feasible; or NaN.
        ("predicted_gain", np.float64),  # Of the next step. Infinite if unknown.
        ("failed_trials", np.int64),  # In line searches in a row that have each had some.
        ("failure_f", np.float64),  # The objective at the last of them, which may be a number.
        ("has_margins", np.int64),  # Whether any descent so far has set `Interface.margins`.
        ("noise", np.float64),  # The standard deviation of the estimate.
    ]
)


@by_reference
class Interface(NamedTuple):
    """What a descent shares with its caller. It may ignore the options."""

    options: Fields
    report: Fields
    x: Reals  # (genes, 1) The best point since the start. Integer genes never move.
    sizes: Reals  # (genes,) Where above 0, a gene's scale, which is far below its range.
    margins: Reals  # (constraints,) By how much each must hold, to hold in spite of noise.
    feasible_only: NDArray[np.int64]  # (1,) If not 0, the objective is not to be called outside.


def new_interface(genes: int, constraints: int) -> Interface:
    """Return the interface of a descent that starts with the next batch."""
    options, report = np.zeros(1, _OPTIONS), np.zeros(1, _REPORT)
    options["first_step"] = 0.1
    report["estimate"] = report["failure_f"] = math.nan
    x, sizes, margins = np.zeros((genes, 1)), np.zeros(genes), np.zeros(constraints)
    return Interface(options, report, x, sizes, margins, np.zeros(1, np.int64))
