"""Users' text, made safe to show in a terminal or as HTML."""

import html
import unicodedata
from collections.abc import Iterable, Sequence

_HIDDEN = ("Cc", "Cs", "Zl", "Zp")
_TURNING = "\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"  # They reverse what follows.

# No colours, so that the notebook's own theme decides.
_CELL = "padding:0.25em 0.6em;vertical-align:top"
_WORDS = "text-align:left;white-space:pre-wrap;overflow-wrap:break-word;max-width:50em"
_FIGURES = "text-align:right;white-space:nowrap;font-variant-numeric:tabular-nums"


def printable(text: str) -> str:
    """Spell out line breaks and other control characters."""
    return "".join(
        ascii(c)[1:-1] if c in _TURNING or unicodedata.category(c) in _HIDDEN else c for c in text
    )


def html_table(headers: Sequence[str], rows: Iterable[Sequence[str]], alignment: str) -> str:
    """Return a table of plain texts. ``alignment`` has "l" or "r" for each column.

    Without headers, the first text of each row is that row's header.
    """

    def line(texts: Sequence[str], heads: int) -> str:
        cells = (
            _element(
                "th" if k < heads else "td", f"{_CELL};{_WORDS if side == 'l' else _FIGURES}", text
            )
            for k, (text, side) in enumerate(zip(texts, alignment, strict=True))
        )
        return f"<tr>{''.join(cells)}</tr>"

    head = f"<thead>{line(headers, len(headers))}</thead>" if headers else ""
    body = "".join(line(row, 0 if headers else 1) for row in rows)
    style = "border-collapse:collapse;table-layout:auto;margin:0 0 0.6em"
    return f'<table style="{style}">{head}<tbody>{body}</tbody></table>'


def html_note(text: str) -> str:
    """Return a paragraph of plain text."""
    return _element("p", f"margin:0.2em 0.6em;{_WORDS}", text)


def html_block(*parts: str) -> str:
    """Join tables and notes for ``_repr_html_``. MathJax leaves the dollar signs in it alone."""
    opening = '<div class="tex2jax_ignore mathjax_ignore" style="overflow-x:auto">'
    return f"{opening}{''.join(parts)}</div>"


def _element(tag: str, style: str, text: str) -> str:
    return f'<{tag} style="{style}">{html.escape(printable(text))}</{tag}>'
