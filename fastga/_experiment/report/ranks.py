"""Whether one method beats another: the Mann-Whitney U test, with Holm's correction."""

import itertools
import math

import numpy as np

from ..._support.tables import Table, figure
from ..cell import Cell

_LEVEL = 0.05
_COLUMNS = ("problem", "first", "second", "better", "first_wins", "p", "p_holm")
_HEADERS = ["problem", "first", "second", "better", "first wins", "p", "p (Holm)"]


def rank_table(problems: list[list[Cell]]) -> Table:
    """Return a row for each pair of methods that have runs on a problem."""
    rows, shown = [], []
    for cells in problems:
        pairs = list(itertools.combinations([cell for cell in cells if cell.results], 2))
        tests = [_mann_whitney(*pair) for pair in pairs]
        adjusted = holm([p for _, p in tests])
        for (a, b), (wins, p), p_holm in zip(pairs, tests, adjusted, strict=True):
            better = (a if wins > 0.5 else b).method if p_holm < _LEVEL else None
            labels = [a.problem, a.method, b.method]
            rows.append([*labels, better, wins, p, p_holm])
            figures = figure(wins, ".0%"), figure(p, ".2g"), figure(p_holm, ".2g")
            shown.append([*labels, "-" if better is None else better, *figures])
    return Table(_COLUMNS, rows, _HEADERS, shown, labels=4)


def _mann_whitney(a: Cell, b: Cell) -> tuple[float, float]:
    """Return the share of pairs of runs that ``a`` wins, a tie counting half, and the p-value."""
    from scipy.stats import mannwhitneyu

    first, second = _keys(a), _keys(b)
    places = {key: place for place, key in enumerate(sorted({*first, *second}))}
    if len(places) == 1:
        return 0.5, 1.0
    test = mannwhitneyu([places[key] for key in second], [places[key] for key in first])
    return float(test.statistic) / (len(first) * len(second)), float(test.pvalue)


def _keys(cell: Cell) -> list[tuple[float, float]]:
    """Order runs by objective, then infeasible ones by violation, then those that gave NaN."""
    return [
        (score, math.inf if score == math.inf and not result.violation > 0 else result.violation)
        for score, result in zip(cell._scores, cell.results, strict=True)
    ]


def holm(p: list[float]) -> list[float]:
    """Adjust p-values so that the chance of any false finding among them stays at the level."""
    order, adjusted = np.argsort(p), np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(np.sort(p) * np.arange(len(p), 0, -1))
    return np.minimum(adjusted, 1.0).tolist()
