"""A CSV file that grows by rows, in whatever dialect and encoding a spreadsheet has left it."""

import codecs
import collections
import csv
import io
import itertools
import os
import re
import time
from collections.abc import Iterator
from pathlib import Path

from ...._support.files import BYTE_ORDER_MARKS, replacing
from .record import WORD, is_whole

RECORD = "fastga_record"  # The name of the column of `record`'s words.

_DELIMITERS = ",;\t|"
_NEWLINE = re.compile("\r\n?|\n")
_DECIMAL_COMMA = re.compile(r"\s*-?[\d.]+,\d+(e[-+]?\d+)?", re.IGNORECASE)
_SYNC_EVERY = 1.0  # Seconds. A killed process loses no row, and a power cut those since then.


class Sheet:
    """The file is read when this is made, and is not changed before `add`."""

    def __init__(self, path: Path) -> None:
        self._path, self._unwritten, self._synced = path, b"", -_SYNC_EVERY
        data = path.read_bytes() if path.exists() else b""
        self._encoding, text = _decoded(data)
        self.words = [word for word in WORD.finditer(text) if is_whole(word)]
        self._newline = found[0] if (found := _NEWLINE.search(text)) else "\n"

        whole = self._without_torn_line(text)
        # Where the next write is to cut the file, if it still has the size that it has now.
        self._cut: tuple[int, int] | None = len(whole.encode(self._encoding)), len(data)
        self._learn_dialect(whole)

    def _without_torn_line(self, text: str) -> str:
        last_line = max(text.rfind("\n"), text.rfind("\r")) + 1
        if self.words and self.words[-1].start() >= last_line:  # Only its end is missing.
            whole = text.rstrip("\0\x1a")
            self._ending = '"' * (whole.count('"') % 2) + self._newline
        else:
            whole, self._ending = text[:last_line], ""
        self.torn = text[len(whole) :].strip("\0\x1a\ufeff")
        self.is_empty = not whole.strip('\ufeff \t\r\n",;')
        return "\ufeff" * text.startswith("\ufeff") if self.is_empty else whole

    def _learn_dialect(self, whole: str) -> None:
        lines = _NEWLINE.split(whole.removeprefix("\ufeff"))
        header = next((line for line in lines if RECORD in line), "")
        self.has_rows = bool(header and any(lines[lines.index(header) + 1 :]))
        row = next((line for line in lines if WORD.search(line)), "")
        self._delimiter = max(_DELIMITERS, key=(header or row).count)
        self.header = [name.strip() for name in self._cells(header)]
        self._decimal_comma = any(map(_DECIMAL_COMMA.fullmatch, self._cells(WORD.sub("", row))))

    def _cells(self, line: str) -> list[str]:
        return next(csv.reader([line], delimiter=self._delimiter, skipinitialspace=True), [])

    def _line(self, cells: list[str]) -> str:
        line = io.StringIO()
        csv.writer(line, delimiter=self._delimiter, lineterminator=self._newline).writerow(cells)
        return line.getvalue()

    def add(self, names: list[str], values: list[str | float | None]) -> None:
        """Append a row. After an `OSError` it waits, and is written with the next."""
        text = ""
        if self.is_empty:
            self.is_empty, self.header = False, names
            text = self._line(names)
        cells = [self._cell(value) for value in values]
        by_name = dict(zip(_keys(names), cells, strict=True))
        header = _keys(self.header)
        # Columns may have been moved or added. If they are only renamed, they keep their order.
        if header and (by_name.keys() <= {*header} or len(header) != len(names)):
            cells = [by_name.get(name, "") for name in header]
        text, self._ending = self._ending + text + self._line(cells), ""
        self._unwritten += text.encode(self._encoding, "backslashreplace")
        self.flush()

    def _cell(self, value: str | float | None) -> str:
        if value is None or isinstance(value, str):
            return value or ""
        return repr(value).replace(".", "," if self._decimal_comma else ".")

    def flush(self) -> None:
        """Write the rows that wait. The file is opened anew, as someone may have replaced it."""
        if not self._unwritten:
            return
        with self._path.open("ab", buffering=0) as file:
            if self._cut and self._cut[0] < self._cut[1] == file.tell():
                file.truncate(self._cut[0])
            self._cut = None
            while self._unwritten:
                self._unwritten = self._unwritten[file.write(self._unwritten) :]
            if time.monotonic() - self._synced >= _SYNC_EVERY:
                os.fsync(file.fileno())
                self._synced = time.monotonic()

    def insert_columns(self, place: int, names: list[str]) -> None:
        """Rewrite the file with further, empty columns."""
        self.flush()
        text = (
            self._path.read_bytes()[: self._cut and self._cut[0]].decode(self._encoding)
            + self._ending
        )
        mark = "\ufeff" * text.startswith("\ufeff")
        rows = csv.reader(io.StringIO(text.removeprefix(mark), ""), delimiter=self._delimiter)
        lines = [
            self._line(row[:place] + (names if RECORD in row else [""] * len(names)) + row[place:])
            for row in rows
        ]
        with replacing(self._path) as file:
            file.write((mark + "".join(lines)).encode(self._encoding, "backslashreplace"))
        self.header = self.header[:place] + names + self.header[place:]
        self._cut, self._ending = None, ""


def _keys(names: list[str]) -> list[tuple[str, int]]:
    """Return what is left of names in any encoding and spreadsheet, numbered where it repeats."""
    counts: dict[str, Iterator[int]] = collections.defaultdict(itertools.count)
    plain = (re.sub(r"[^ -~]|[?']", "", name) for name in names)
    return [(name, next(counts[name])) for name in plain]


def _decoded(data: bytes) -> tuple[str, str]:
    """Return the encoding, and the text without a last character that is cut short."""
    marked = (name for mark, name in BYTE_ORDER_MARKS.items() if data.startswith(mark))
    unmarked = (name for name in BYTE_ORDER_MARKS.values() if RECORD.encode(name) in data)
    # Without a mark, the two orders of bytes differ only in where the text starts.
    order = "be" if data.startswith(b"\0") else "le"
    likeliest = next(marked, None) or next((n for n in unmarked if n.endswith(order)), "utf-8")
    for encoding in likeliest, "cp1252":
        try:
            return encoding, codecs.getincrementaldecoder(encoding)().decode(data)
        except UnicodeDecodeError:
            continue
    return "latin-1", data.decode("latin-1")
