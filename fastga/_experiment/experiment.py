"""What an experiment returns."""

import itertools
from collections.abc import Callable
from typing import Any

from .._run.result import Result
from .._support.tables import Table
from .._support.text import html_block, html_note, printable
from .cell import Cell, Heading, as_label, gist
from .reference import reference_point
from .report.frame import run_frame
from .report.ranks import rank_table
from .report.summary import summary_table
from .schedule import Outcomes


class Experiment:
    """The runs of some methods on some problems. It shows as its summary, in a notebook as HTML.

    Attributes
    ----------
    results
        Every run's `Result`, in the order problem, method, run.
    cells
        The runs and statistics of each method on each problem, in the same order.
        ``study["G6", "ga"]`` picks one by its labels.
    seed, runs
        The seed that replays the whole experiment, and the most runs asked for in a cell.
    complete
        False if runs are missing, as after Ctrl-C.
    """

    _lost: str | None = None  # Why an executor has left runs undone.
    _makers: list[list[str]] | None = None  # Each cell's versions of fastga, unless all are one.

    def __init__(
        self, headings: list[Heading], outcomes: Outcomes, seed: int, runs: int | list[int]
    ) -> None:
        asked = runs if isinstance(runs, list) else [runs] * len(headings)
        self.seed, self.runs = seed, max(asked, default=0)
        self.cells: list[Cell] = []
        pairs = zip(headings, outcomes, strict=True)
        for _, group in itertools.groupby(pairs, lambda pair: pair[0].problem):
            row = list(group)
            reference = reference_point(o for _, cell in row for o in cell.values())
            self.cells += [Cell(*pair, seed, reference) for pair in row]
        self.results = [result for cell in self.cells for result in cell.results]
        self._wanted = sum(
            count
            for count, cell in zip(asked, self.cells, strict=True)
            if cell.not_applicable is None
        )
        self.complete = len(self.results) == self._wanted

    def __getitem__(self, labels: tuple[str, str]) -> Cell:
        wanted = isinstance(labels, tuple) and tuple(as_label(str(label)) for label in labels)
        for cell in self.cells:
            if (cell.problem, cell.method) == wanted:
                return cell
        known = ", ".join(repr((cell.problem, cell.method)) for cell in self.cells)
        raise KeyError(f"there is no cell {labels!r}; the (problem, method) pairs are {known}")

    __iter__ = None  # Python would otherwise try study[0].

    def summary(self) -> Table:
        """Return a row of statistics for each problem and method."""
        return summary_table(self.cells, self._makers)

    def rank_test(self) -> Table:
        """Compare each pair of methods on each problem, by the Mann-Whitney U test."""
        return rank_table(self._rows())

    def to_frame(self) -> Any:
        """Return a pandas DataFrame with a row for each run, in the order of ``results``."""
        return run_frame(self.cells, self.seed)

    def plot_convergence(self) -> Any:
        """Return a Matplotlib figure of each method's median and quartiles, polish included.

        For several objectives it shows the front of each method's median run.
        """
        from .report.plots import convergence, draw

        return draw(self._rows(), convergence)

    def plot_boxes(self) -> Any:
        """Return a Matplotlib figure with a box plot of each method's final objectives."""
        from .report.plots import boxes, draw

        return draw(self._rows(), boxes)

    def _note_makers(self, maker_of: Callable[[Result], str]) -> None:
        # A run that raised has no evaluations, and no numbers for a version to affect.
        makers = [sorted({maker_of(r) for r in cell.results if r.nfev}) for cell in self.cells]
        if len(set().union(*makers)) > 1:
            self._makers = makers

    def _rows(self) -> list[list[Cell]]:
        return [list(row) for _, row in itertools.groupby(self.cells, lambda cell: cell.problem)]

    def _shortfall(self) -> str:
        return f"{len(self.results):,} of {self._wanted:,} runs are done"

    def _errors(self) -> str | None:
        """Return a report of the runs that raised, with the first traceback."""
        for cell in self.cells:
            for run, text in cell.errors.items():
                count = sum(len(other.errors) for other in self.cells)
                return (
                    f"{count:,} of {len(self.results):,} runs raised, and count as worst. The first"
                    f" is run {run} of {cell.method!r} on {cell.problem!r}:\n"
                ) + "\n".join(map(printable, text.split("\n")))
        return None

    def _notes(self) -> list[str]:
        notes = [f"Seed {self.seed}."]
        if not self.complete:
            cause = f" The executor failed: {self._lost}" if self._lost else ""
            notes.append(f"Incomplete: {self._shortfall()}.{cause}")
        if self._makers:
            versions = " and ".join(sorted(set().union(*self._makers)))
            notes.append(f"The runs are from fastga {versions}; versions may search differently.")
        for cell, *_ in self._rows():
            if cell.reference is not None:
                point = ", ".join(f"{value:.6g}" for value in cell.reference)
                notes.append(f"The figures of {cell.problem!r} are hypervolumes up to ({point}).")
        for cell in self.cells:
            where = f"{cell.method!r} on {cell.problem!r}"
            if cell.not_applicable is not None:
                notes.append(f"{where} is not applicable: {cell.not_applicable}")
            for run, text in itertools.islice(cell.errors.items(), 1):
                notes.append(f"{where}: {len(cell.errors)} raised; run {run} with {gist(text)}")
        return notes

    def __repr__(self) -> str:
        return "\n".join([repr(self.summary()), "", *map(printable, self._notes())])

    def _repr_html_(self) -> str:
        return html_block(self.summary()._html(), *map(html_note, self._notes()))
