"""Pictures of an experiment, with a panel for each problem."""

import math
import textwrap
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._run.fronts.plots import label as objective_label
from ..._run.result import Result
from ..._support.checks import import_extra
from ..._support.text import printable
from ...kernels.plumbing.arrays import Reals
from ..cell import SUCCESS, Cell

_STEPS = 400  # Along a curve.
_DASHES = ("-", "--", ":", "-.")  # For when the ten colours run out.
_LINEAR_GAP = SUCCESS / 1e4  # A gap's axis is logarithmic above this,
_WIDE = 30  # if the largest gap is this many times the smallest.
_CROWD = 5  # With more methods, panels are wider and legends stand beside them.


def draw(problems: list[list[Cell]], panel: Callable[[Any, list[Cell], list[int]], None]) -> Any:
    """Return a figure on which ``panel`` has drawn each problem's cells."""
    pyplot = import_extra("matplotlib.pyplot", "plot")
    columns = math.ceil(math.sqrt(len(problems)))
    rows, methods = math.ceil(len(problems) / columns), max(map(len, problems))
    # A file may hold other methods for each problem. Each then keeps its colour by its label.
    labels = list(dict.fromkeys(cell.method for cells in problems for cell in cells))
    size = (7 if methods > _CROWD else 5.2) * columns, max(3.4, 1.2 + 0.3 * methods) * rows
    figure = pyplot.figure(figsize=size, layout="constrained")
    for position, cells in enumerate(problems, 1):
        ax = figure.add_subplot(rows, columns, position)
        ax.set_title(_label(cells[0].problem, 50), parse_math=False)
        panel(ax, cells, [labels.index(cell.method) for cell in cells])
    return figure


def _label(name: str, width: int = 30) -> str:
    return textwrap.fill(printable(name), width)


def _quartiles(values: Reals) -> Reals:
    """Return the three quartiles of each column. An infinity spreads only to those it touches."""
    ordered, places = np.sort(values, axis=0), np.array([0.25, 0.5, 0.75]) * (len(values) - 1)
    with np.errstate(invalid="ignore"):
        return ordered[np.floor(places).astype(int)] / 2 + ordered[np.ceil(places).astype(int)] / 2


def _counts(result: Result) -> Reals:
    """Return the evaluations at each entry of the history, and at the result after the polish."""
    searched = result.history.nfev
    return np.r_[searched, np.maximum(searched[-1:], result.nfev)]


def _course(result: Result, sign: float | None, grid: Reals) -> Reals:
    """Return a run's best score at each count of evaluations, or without a sign its violation."""
    if sign is None:
        values = np.r_[result.history.violation, result.violation]
    else:
        values = sign * np.r_[result.history.fun, result.fun if result.feasible else math.nan]
    values = np.r_[math.inf, np.where(np.isnan(values), math.inf, values)]
    return values[np.searchsorted(_counts(result), grid, side="right")]


def _bands(cell: Cell, sign: float | None) -> tuple[Reals, Reals]:
    counts = np.concatenate([_counts(result) for result in cell.results])
    grid = np.linspace(counts.min(), counts.max(), _STEPS) if len(counts) else np.zeros(1)
    return grid, _quartiles(np.array([_course(result, sign, grid) for result in cell.results]))


def convergence(ax: Any, cells: list[Cell], colours: list[int]) -> None:
    """Draw the best objective so far, or the violation if no method's median is ever feasible."""
    if cells[0]._has_fronts:
        return _median_fronts(ax, cells, colours)
    sign, best_known = cells[0]._sign, cells[0]._best_known
    bands = {k: _bands(cell, sign) for k, cell in enumerate(cells) if cell.results}
    feasible = any(np.isfinite(quartiles[1]).any() for _, quartiles in bands.values())
    as_gap = feasible and not math.isnan(best_known)
    lines, labels = [], []
    for k, (cell, colour) in enumerate(zip(cells, colours, strict=True)):
        style = {"color": f"C{colour % 10}", "linestyle": _DASHES[colour // 10 % len(_DASHES)]}
        grid, values = np.empty(0), np.empty((3, 0))
        if cell.results:
            grid, values = bands[k] if feasible else _bands(cell, None)
            values = values - sign * best_known if as_gap else sign * values if feasible else values
            values = np.where(np.isfinite(values), values, math.nan)
        lines += ax.plot(
            grid, values[1], drawstyle="steps-post", marker=".", markevery=[-1], **style
        )
        ax.fill_between(grid, *values[::2], step="post", color=style["color"], alpha=0.2, lw=0)
        drawn = np.isfinite(values[1]).any()
        labels.append(_label(cell.method + ("" if drawn else f" ({_absence(cell)})")))
    if as_gap:
        _gap_scale(ax, "y", np.concatenate([line.get_ydata() for line in lines]))
    else:
        ax.ticklabel_format(axis="y", useOffset=False)
        ax.set_ylabel("best feasible objective" if feasible else "least violation")
    ax.set_xlabel("evaluations")
    ax.ticklabel_format(axis="x", scilimits=(0, 4))
    _legend(ax, lines, labels)


def _median_fronts(ax: Any, cells: list[Cell], colours: list[int]) -> None:
    """Draw the first and the last objective of each method's median run."""
    lines, labels = [], []
    for cell, colour in zip(cells, colours, strict=True):
        middle = np.argsort(cell._scores)[len(cell._scores) // 2 :][:1]
        fronts = [cell.results[k] for k in middle if cell._scores[k] < math.inf]
        values = fronts[0].fun if fronts else np.empty((0, 1))
        lines += ax.plot(values[:, 0], values[:, -1], ".", color=f"C{colour % 10}", alpha=0.7)
        labels.append(_label(cell.method + ("" if fronts else f" ({_absence(cell)})")))
        for front in fronts:
            ax.set_xlabel(objective_label(front, 0), parse_math=False)
            ax.set_ylabel(objective_label(front, -1), parse_math=False)
    _legend(ax, lines, labels)


def _legend(ax: Any, lines: list[Any], labels: list[str]) -> None:
    beside = {"loc": "center left", "bbox_to_anchor": (1, 0.5)} if len(lines) > _CROWD else {}
    legend = ax.legend(lines, ["method"] * len(lines), fontsize="small", **beside)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False)  # A legend would drop a label that starts with "_".


def _absence(cell: Cell) -> str:
    if cell.not_applicable is not None:
        return "not applicable"
    if not cell.results:
        return "no runs"
    return "failed" if 2 * len(cell.errors) >= len(cell.results) else "median infeasible"


def _gap_scale(ax: Any, axis: str, gaps: Reals) -> None:
    """Make an axis logarithmic if the gaps call for it, with room for those of 0 or less."""
    sizes = np.maximum(np.abs(gaps[np.isfinite(gaps)]), _LINEAR_GAP)
    if sizes.max() / _WIDE < sizes.min():
        ax.ticklabel_format(axis=axis, useOffset=False)
        ax.locator_params(axis=axis, nbins=5)
    elif (gaps < _LINEAR_GAP).any():
        getattr(ax, f"set_{axis}scale")("symlog", linthresh=_LINEAR_GAP)
        getattr(ax, f"{axis}axis").get_major_locator().set_params(numticks=6)
    else:
        getattr(ax, f"set_{axis}scale")("log")
    getattr(ax, f"set_{axis}label")("gap to the best known objective")


def boxes(ax: Any, cells: list[Cell], colours: list[int]) -> None:
    """Draw quartiles and extremes. Runs that count as worst lie at a line beyond all others."""
    sign, best_known = cells[0]._sign, cells[0]._best_known
    as_gap = not math.isnan(best_known)
    samples = [np.array(cell._scores) for cell in cells]
    samples = [scores - sign * best_known if as_gap else sign * scores for scores in samples]
    values = np.concatenate(samples)
    finite = values[np.isfinite(values)]
    if as_gap and len(finite):
        _gap_scale(ax, "x", finite)
    else:
        ax.set_xlabel("hypervolume" if cells[0]._has_fronts else "objective")
        ax.ticklabel_format(axis="x", useOffset=False)
        ax.locator_params(axis="x", nbins=4)
    walls = _walls(ax, finite)
    for wall, infinity in zip(walls, (-math.inf, math.inf), strict=True):
        if infinity in values:
            worst = infinity * (1 if as_gap else sign) > 0
            ax.axvline(wall, color="0.4", linestyle=":", linewidth=1)
            text = "infeasible or failed" if worst else "unbounded"
            place = {"xycoords": ("data", "axes fraction"), "textcoords": "offset points"}
            style = {"rotation": 90, "va": "center", "color": "0.4", "fontsize": "small"}
            ax.annotate(text, (wall, 0.5), (4 if infinity > 0 else -12, 0), **place, **style)
    for k, sample in enumerate(samples):
        if len(sample):
            _box(ax, k, sample, walls, f"C{colours[k] % 10}")
        else:
            middle = {"transform": ax.get_yaxis_transform(), "ha": "center", "va": "center"}
            ax.text(0.5, k, _absence(cells[k]), color="0.4", fontsize="small", **middle)
    if not len(finite):
        ax.set_xticks([])
    ax.set_yticks(range(len(cells)), [_label(cell.method) for cell in cells], parse_math=False)
    ax.set_ylim(len(cells) - 0.5, -0.5)
    ax.margins(x=0.08)


def _walls(ax: Any, finite: Reals) -> Reals:
    """Return a place on either side of the values, a little way off on the axis's own scale."""
    scale = ax.xaxis.get_transform()
    low, high = scale.transform(np.array([finite.min(), finite.max()]) if len(finite) else [0, 0])
    room = 0.15 * (high - low or abs(high) or 1.0)
    return scale.inverted().transform(np.array([low - room, high + room]))


def _box(ax: Any, position: int, sample: Reals, walls: Reals, colour: str) -> None:
    low, median, high = np.clip(_quartiles(sample), *walls)
    points = np.clip(sample, *walls)
    ax.hlines(position, points.min(), points.max(), color=colour, linewidth=1)
    ax.fill_between([low, high], position - 0.28, position + 0.28, color=colour, alpha=0.3)
    ax.vlines(median, position - 0.28, position + 0.28, color=colour, linewidth=2.5)
    offsets = np.linspace(-0.2, 0.2, len(points) + 2)[1:-1]  # So that equal runs all show.
    ax.plot(points, position + offsets, ".", color=colour, markersize=3)
