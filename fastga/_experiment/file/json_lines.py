"""JSON Lines as editors and crashes leave them."""

import codecs
import json
import re
from typing import Any, NamedTuple

from ..._support.files import BYTE_ORDER_MARKS

# A power cut can leave zeros, DOS tools end with Ctrl-Z, and joined files have marks inside.
_FILLER = " \t\r\n\0\x1a\ufeff"
_GAP = re.compile(f"[{_FILLER}]*")
_NEWLINE = re.compile("\r\n?|\n")


class Lines(NamedTuple):
    """The values in a file, and how to go on writing it."""

    values: list[tuple[int, Any]]  # With the number of the line on which each starts.
    torn: str  # A last line that was cut short.
    size: int  # The bytes up to the end of the last whole value.
    encoding: str
    newline: str


def read_lines(data: bytes) -> Lines:
    """Parse a file, or raise ``ValueError`` with the number of a line that is not JSON."""
    encoding = _encoding(data)
    try:  # Incremental, because the file may end in the middle of a character.
        text = codecs.getincrementaldecoder(encoding)().decode(data)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ValueError(f"line {line} is not {encoding.upper()} text") from None
    found = _NEWLINE.search(text)
    newline = found[0] if found else "\n"
    parse, values, torn = json.JSONDecoder().raw_decode, [], ""
    line, start, end = 1, 0, 0
    while (position := _GAP.match(text, end).end()) < len(text):  # type: ignore[union-attr]
        line, start = line + text.count(newline[-1], start, position), position
        try:
            value, end = parse(text, start)
        except (ValueError, RecursionError) as error:
            torn = text[start:].rstrip(_FILLER)
            if not torn.startswith("{") or _NEWLINE.search(torn) or not _ran_out(error):
                raise ValueError(f"line {line} is not JSON") from None
            break
        values.append((line, value))
    return Lines(values, torn, len(text[:end].encode(encoding)), encoding, newline)


def _ran_out(error: Exception) -> bool:
    """Whether parsing failed for want of the rest, and not at a slip in a whole line."""
    return isinstance(error, json.JSONDecodeError) and (
        error.msg.startswith("Unterminated string") or "}" not in error.doc[error.pos :]
    )


def _encoding(data: bytes) -> str:
    marked = (name for mark, name in BYTE_ORDER_MARKS.items() if data.startswith(mark))
    unmarked = {b"{\0": "utf-16-le", b"\0{": "utf-16-be"}.get(data[:2], "utf-8")
    return next(marked, unmarked if data[2:4].strip(b"\0") else "utf-8")
