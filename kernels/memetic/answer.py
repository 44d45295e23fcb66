"""A point to report in place of the lowest value seen, which noise or a tolerance may flatter."""

import math
from typing import NamedTuple

import numpy as np

from ..core.batch import Batch
from ..plumbing.arrays import Fields, Reals, copy_point
from ..plumbing.jit import seldom
from ..plumbing.references import by_reference

_STATUS = np.dtype([("valid", np.int64), ("f", np.float64)])


@by_reference
class Answer(NamedTuple):
    """A feasible point and its values."""

    status: Fields
    x: Reals  # (genes, 1)
    g: Reals  # (constraints, 1)


def new_answer(genes: int, constraints: int) -> Answer:
    """Return an answer that is not valid yet."""
    status = np.array([(0, math.inf)], _STATUS)
    return Answer(status, np.zeros((genes, 1)), np.zeros((constraints, 1)))


@seldom
def keep_answer(answer: Answer, batch: Batch, i: int, f: float) -> None:
    """Make a feasible point of the batch the answer, worth ``f``."""
    answer.status[0].valid = True
    answer.status[0].f = f
    copy_point(batch.x, i, answer.x, 0)
    copy_point(batch.g, i, answer.g, 0)


@seldom
def keep_sure_point(sure: Answer, margins: Reals, batch: Batch) -> None:
    """Keep the best point that holds each constraint by its margin. Margins may change."""
    status = sure.status[0]
    status.valid &= _holds(margins, sure.g, 0, batch)
    for i in range(batch.request[0].size):
        is_better = batch.f[i] < (status.f if status.valid else math.inf)
        if is_better and batch.violation[i] == 0.0 and _holds(margins, batch.g, i, batch):
            keep_answer(sure, batch, i, batch.f[i])


@seldom
def _holds(margins: Reals, g: Reals, i: int, batch: Batch) -> bool:
    for row in range(len(margins)):
        value = g[row, i] if row < batch.inequalities else abs(g[row, i]) - batch.tolerance
        if not value + margins[row] <= 0.0:
            return False
    return True
