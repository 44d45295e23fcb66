"""Tables as text, Markdown, LaTeX, CSV and HTML, in which names stay text."""

import csv
import io
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from .checks import choose, import_extra
from .text import html_block, html_table, printable

_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # They could extend a row's \\.
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "|": r"\textbar{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
}
# What a spreadsheet would take for a formula, a number, a date or a truth value.
_NOT_TEXT = re.compile(
    r"\s*[=+\-@].*|[\t\r].*|[\s($€£]*[.,]?\d[\d\s.,:/%)e+\-]*|\s*(true|false|nan|inf|infinity)\s*",
    re.IGNORECASE | re.DOTALL,
)


def figure(value: float, style: str) -> str:
    """Format a number, with a dash where it is not defined."""
    return "-" if math.isnan(value) else format(value, style)


def _markdown(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|$&~]", r"\\\g<0>", text)


def _latex(text: str) -> str:
    return re.sub("-(?=-)", "-{}", text.translate(str.maketrans(_LATEX)))


# The format in tabulate, and how text is escaped for it.
STYLES: dict[str, tuple[str, Callable[[str], str]] | None] = {
    "text": ("simple", str),
    "markdown": ("pipe", _markdown),
    "latex": ("latex_raw", _latex),
    "csv": None,
}


class Table:
    """A table that prints as text, and shows as HTML in a notebook.

    Attributes
    ----------
    rows
        A dict for each row, with the exact values.
    """

    def __init__(
        self,
        columns: Sequence[str],
        values: list[list[Any]],
        headers: list[str],
        shown: list[list[str]],
        labels: int,
    ) -> None:
        self.rows = [dict(zip(columns, row, strict=True)) for row in values]
        self._columns, self._headers, self._shown = columns, headers, shown
        self._alignment = ["left"] * labels + ["right"] * (len(headers) - labels)

    def format(self, style: str = "text") -> str:
        """Return the table as ``"text"``, ``"markdown"``, ``"latex"`` or ``"csv"``."""
        from tabulate import tabulate

        chosen = choose("format", style, STYLES)
        if chosen is None:
            return self._csv()
        name, escape = chosen
        rows = [[escape(printable(text)) for text in row] for row in self._shown]
        alignment = self._alignment if rows else None
        return tabulate(rows, self._headers, name, disable_numparse=True, colalign=alignment)

    def to_frame(self) -> Any:
        """Return the exact values as a pandas DataFrame."""
        return import_extra("pandas", "pandas").DataFrame(self.rows, columns=list(self._columns))

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return iter(self.rows)

    def _html(self) -> str:
        return html_table(self._headers, self._shown, "".join(side[0] for side in self._alignment))

    def _repr_html_(self) -> str:
        return html_block(self._html())

    def _csv(self) -> str:
        return as_csv(self._columns, (row.values() for row in self.rows))

    def __repr__(self) -> str:
        return self.format()


def as_csv(headers: Sequence[str], rows: Iterable[Iterable[Any]]) -> str:
    """Return a table in which text stays text, and NaN is an empty cell."""
    file = io.StringIO()
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(headers)
    writer.writerows(map(_csv_field, row) for row in rows)
    return file.getvalue()


def csv_text(text: str) -> str:
    """Return a cell that a spreadsheet shows as text, on one line."""
    return ("'" if _NOT_TEXT.fullmatch(text) else "") + printable(text)


def _csv_field(value: Any) -> Any:
    if isinstance(value, str):
        return csv_text(value)
    return None if isinstance(value, float) and math.isnan(value) else value
