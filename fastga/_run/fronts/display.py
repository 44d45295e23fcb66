"""A front as text and as HTML: the range of each objective, and a few points."""

from typing import Any

import numpy as np

from ..._support.text import html_block, html_note, html_table, printable
from ..display import cost, show_value

_POINTS = 5  # That are spread over the front, besides the knee.
_COLUMNS = 8  # Variables are shown while there is room among so many.
_INDENT = " " * 10


def _facts(front: Any) -> dict[str, str]:
    points = f"{len(front):,} point{'s' * (len(front) != 1)}"
    return {
        "problem": front.problem,
        "method": f"{front.method}, seed {front.seed}",
        "front": points if front.feasible else f"none feasible, violation {front.violation:.6g}",
        "cost": cost(front),
        "message": front.message,
    }


def _ranges(front: Any) -> tuple[list[str], list[list[str]]]:
    rows = []
    for name, values, maximize in zip(front.names, front.fun.T, front.maximize, strict=True):
        best, worst = (values.max(), values.min()) if maximize else (values.min(), values.max())
        rows.append([name, "maximise" if maximize else "minimise", f"{best:.6g}", f"{worst:.6g}"])
    return ["objective", "goal", "best", "worst"], rows


def _points(front: Any) -> tuple[list[str], list[list[str]], str]:
    knee, room = front._knee(), max(_COLUMNS - len(front.names), 0)
    shown = sorted({knee, *np.linspace(0, len(front) - 1, _POINTS).round().astype(int).tolist()})
    names = [*front._places] if len(front._places) <= room else []
    rows = [
        [
            f"{k} (knee)" if k == knee and len(front) > 2 else str(k),
            *(f"{value:.6g}" for value in front.fun[k]),
            *(show_value(front._variables(k)[name], 6) for name in names),
        ]
        for k in shown
    ]
    rest = f"and {len(front) - len(shown):,} more" if len(shown) < len(front) else ""
    return ["point", *front.names, *map(str, names)], rows, rest


def _lines(headers: list[str], rows: list[list[str]], words: int) -> list[str]:
    """The first ``words`` columns are text, and the others are numbers."""
    table = [list(map(printable, row)) for row in (headers, *rows)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return [
        _INDENT
        + "  ".join((c.ljust if k < words else c.rjust)(widths[k]) for k, c in enumerate(row))
        for row in table
    ]


def as_text(front: Any) -> str:
    """Return a line for each fact, and two small tables."""
    facts = [f"{name:>8}: {printable(text)}" for name, text in _facts(front).items()]
    headers, rows, rest = _points(front)
    tables = (
        *_lines(*_ranges(front), 2),
        "",
        *_lines(headers, rows, 1),
        *[_INDENT + rest] * bool(rest),
    )
    return "\n".join([*facts[:3], *tables, *facts[3:]])


def as_html(front: Any) -> str:
    """Return the same as three tables."""
    headers, rows, rest = _points(front)
    return html_block(
        html_table((), _facts(front).items(), "ll"),
        html_table(*_ranges(front), "llrr"),
        html_table(headers, rows, "l" + "r" * (len(headers) - 1)),
        *[html_note(rest)] * bool(rest),
    )
