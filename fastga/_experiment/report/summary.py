"""The table of each cell's statistics."""

import math
from typing import Any

from ..._support.tables import Table, figure
from ..cell import Cell

_OBJECTIVES = ("best", "median", "worst", "mean")
_FIGURES = (*_OBJECTIVES, "deviation", "feasible_rate", "success_rate", "gap")
_COLUMNS = ("problem", "method", "runs", *_FIGURES, "errors", "not_applicable")


def summary_table(cells: list[Cell], makers: list[list[str]] | None = None) -> Table:
    """Return a row for each cell. ``makers`` are the versions of fastga to show for each."""
    headers = ["problem", "method", "runs", *(name.removesuffix("_rate") for name in _FIGURES)]
    shown = [_shown(cell) for cell in cells]
    if any(cell.errors for cell in cells):
        headers.append("errors")
        shown = [[*row, str(len(cell.errors))] for row, cell in zip(shown, cells, strict=True)]
    if makers:
        headers.append("fastga")
        shown = [[*row, ", ".join(versions)] for row, versions in zip(shown, makers, strict=True)]
    return Table(_COLUMNS, [_values(cell) for cell in cells], headers, shown, labels=2)


def _values(cell: Cell) -> list[Any]:
    figures = [getattr(cell, name) for name in _FIGURES]
    last = len(cell.errors), cell.not_applicable
    return [cell.problem, cell.method, len(cell.results), *figures, *last]


def _shown(cell: Cell) -> list[str]:
    if cell.not_applicable is not None:
        return [cell.problem, cell.method, "", "not applicable", *[""] * (len(_FIGURES) - 1)]
    return [
        cell.problem,
        cell.method,
        str(len(cell.results)),
        *(_objective(cell, getattr(cell, name)) for name in _OBJECTIVES),
        figure(cell.deviation, ".3g"),
        _rate(cell.feasible_rate),
        _rate(cell.success_rate),
        figure(cell.gap if math.isfinite(cell.gap) else math.nan, ".3g"),
    ]


def _objective(cell: Cell, value: float) -> str:
    """Where a statistic is the worst possible, say what has made it so."""
    if cell._sign * value == math.inf:
        if sum(not result.feasible for result in cell.results) > len(cell.errors):
            return "infeasible"
        return "failed" if cell.errors else "not finite"
    return figure(value, ".9g")


def _rate(share: float) -> str:
    """Round to a percentage, but to 0 or 100 only if that is exact."""
    return figure(min(max(share, 0.01), 0.99) if 0 < share < 1 else share, ".0%")
