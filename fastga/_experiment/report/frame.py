"""The runs of an experiment as a pandas DataFrame."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

from ..._support.checks import import_extra
from ..cell import Cell, run_seed

_FIGURES = ("feasible", "violation", "success", "search_fun", "nfev", "nit", "elapsed", "compiled")
_DETAILS = ("message", "x", "variables", "inequalities", "equalities")
_COLUMNS = (
    "problem",
    "method",
    "run",
    "seed",
    "fun",
    "gap",
    *_FIGURES,
    *_DETAILS,
    "error",
    "proven",
)


def run_frame(cells: list[Cell], seed: int) -> Any:
    """Return a row for each run."""
    rows = [row for cell in cells for row in _rows(cell, seed)]
    frame = import_extra("pandas", "pandas").DataFrame(rows, columns=list(_COLUMNS))
    if any(cell._has_fronts for cell in cells):
        frame["hypervolume"] = [
            max(0.0, -score) if cell._has_fronts else math.nan
            for cell in cells
            for score in cell._scores
        ]
    return frame


def _rows(cell: Cell, seed: int) -> Iterator[list[Any]]:
    numbers = itertools.count()  # Results are in order, but some runs may be missing.
    for result, score in zip(cell.results, cell._scores, strict=True):
        run = next(k for k in numbers if run_seed(seed, k) == result.seed)
        fields = (getattr(result, name, None) for name in (*_FIGURES, *_DETAILS))
        start = cell.problem, cell.method, run, result.seed, result.fun, cell._gap(score)
        yield [*start, *fields, cell.errors.get(run), getattr(result, "proven", False)]
