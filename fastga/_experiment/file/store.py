"""An experiment's file: headers that announce cells, and a line for each finished run."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..._run.result import Result
from ..._support.checks import warn
from ..cell import Failure, Outcome, run_seed
from ..plan import Pairing
from ..schedule import Ticket, raised
from .cells import StoredCell, migrated, read_cells
from .entries import (
    FORMAT,
    VERSION,
    Record,
    read,
    read_count,
    read_label,
    to_line,
    versions,
)
from .header import Stored, changed_function, difference, joined, with_probes
from .json_lines import read_lines
from .runs import read_outcome, write_outcome

_OPENING = to_line({"format": FORMAT})[:-1]


def as_path(name: str, path: Any) -> Path:
    """Return the path of a file in a folder that exists."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"{name} must be a path, not {path!r}")
    file = Path(path).expanduser()
    if file.is_dir():
        raise IsADirectoryError(f"{name} must be a file, but '{file}' is a folder")
    if not file.parent.is_dir():
        raise FileNotFoundError(f"the folder of '{file}' does not exist")
    return file


def _stamp(path: Path) -> tuple[int, int] | None:
    return (path.stat().st_size, path.stat().st_mtime_ns) if path.exists() else None


class Store:
    """What a file holds. It is read when this object is made; an absent file is an empty one."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.header: Record | None = None  # All of the file's headers as one.
        self.cells: dict[tuple[str, str], StoredCell] = {}
        self.outcomes: Stored = {}
        self.runs: dict[tuple[str, str], int] = {}  # How many have been asked for.
        self.seed = 0
        self._makers: dict[int, str] = {}  # The fastga that did a run, by the id of its outcome.
        if path.exists() and not path.is_file():  # Reading a pipe or a device might never end.
            raise self._refusal("is not a regular file")
        self._stamp = _stamp(path)
        data = path.read_bytes() if self._stamp else b""
        try:
            lines = read_lines(data)
        except ValueError as error:
            ours = FORMAT.encode() in data[:65536].replace(b"\0", b"")
            raise self._refusal(
                f"is damaged: {error}" if ours else "is not a fastga experiment"
            ) from None
        if lines.values:
            self._read(lines.values)
        elif not (_OPENING.startswith(lines.torn) or lines.torn.startswith(_OPENING)):
            raise self._refusal("is not a fastga experiment")
        self.torn = bool(lines.torn)
        self._end = lines._replace(values=[])

    def _refusal(self, reason: str) -> ValueError:
        return ValueError(f"'{self.path}' {reason}. It is left as it is")

    def _read(self, values: list[tuple[int, Any]]) -> None:
        headers = [(line, value) for line, value in values if _is_header(value)]
        if isinstance(values[0][1], list) and any(map(_is_header, values[0][1])):
            raise self._refusal("has become one JSON array; it must have one value to a line")
        if not headers:
            raise self._refusal("is not a fastga experiment, or has lost its first line")
        for line, header in headers:  # An addition brings its own, and so does a joined file.
            with self._reading(line):
                version = read(header, "version", read_count)
            if not 1 <= version <= VERSION:
                raise self._refusal(
                    f"has format version {version}, but this fastga reads 1 to {VERSION}"
                )
            with self._reading(line):
                self._read_header(migrated(header))
        assert self.header is not None
        self.cells = {cell.heading.labels: cell for cell in read_cells(self.header)}
        self.outcomes = {labels: {} for labels in self.cells}
        for line, record in values:
            if not _is_header(record):
                with self._reading(line):
                    self._read_run(record)

    def _read_header(self, header: Record) -> None:
        self.seed, runs = read(header, "seed", read_count), read(header, "runs", read_count)
        for heading, _ in read_cells(header):
            self.runs[heading.labels] = max(self.runs.get(heading.labels, 0), runs)
        read(header, "options", dict)
        if self.header and (setting := difference(self.header, header)):
            raise ValueError(f"another experiment starts, which differs in {setting}")
        self.header = joined(self.header or header, header)

    @contextlib.contextmanager
    def _reading(self, line: int) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            raise self._refusal(f"is damaged: on line {line}, {error}") from None

    def _read_run(self, record: Record) -> None:
        assert self.header is not None
        labels = read(record, "problem", read_label), read(record, "method", read_label)
        run, seed = read(record, "run", read_count), read(record, "seed", read_count)
        if labels not in self.cells:
            raise ValueError(f"{labels[1]!r} on {labels[0]!r} is not part of the experiment")
        if seed != run_seed(self.seed, run):
            raise ValueError(f"the seed is not that of run {run}")
        if read(record, "options", dict) != self.header["options"]:
            raise ValueError("the options are not those of the experiment")
        cell = self.outcomes[labels]
        outcome = read_outcome(record, self.cells[labels], seed)
        if run not in cell or raised(cell[run]):
            cell[run] = outcome
            if not isinstance(outcome, Failure):  # It is never replaced, so its id stays its own.
                self._makers[id(outcome)] = _maker(record)
        if run >= self.runs[labels]:  # More runs for the whole file need no new header.
            self.runs = {key: max(runs, run + 1) for key, runs in self.runs.items()}

    def maker_of(self, result: Result) -> str:
        """Return the version of fastga that did a run: this one, unless the file held the run."""
        return self._makers.get(id(result), versions()["fastga"])

    def check(self, header: Record, plan: list[Pairing]) -> None:
        """Refuse a file from other settings, and name the one that differs."""
        if self.header is None:
            return
        with self._reading(1):
            setting = difference(self.header, header)
            setting = setting or changed_function(self.header, plan, self.outcomes)
            stored = read(self.header, "versions", dict).get("fastga")
        if setting:
            refusal = self._refusal(f"is from other settings: they differ in {setting}")
            cure = "; choose another path" + (", or another name" if "'" in setting else "")
            raise ValueError(f"{refusal}{cure}")
        if stored != versions()["fastga"]:
            warn(f"'{self.path}' was begun by fastga {stored}, whose runs may differ from ours")

    def _is_news(self, header: Record, plan: list[Pairing]) -> bool:
        """Whether the plan adds a cell, or adds runs to only some of the file's cells."""
        cells = {pairing.heading.labels for pairing in plan}
        if cells == self.runs.keys():
            return False
        return any(self.runs.get(labels, 0) < header["runs"] for labels in cells)

    @contextlib.contextmanager
    def appending(self, header: Record, plan: list[Pairing]) -> Iterator[Any]:
        """Mend the end of the file, and yield a function that adds a run to it."""
        end = self._end
        opening = to_line(with_probes(header, plan)) if self._is_news(header, plan) else ""

        def write(line: str) -> None:
            data = (line + end.newline).encode(end.encoding)
            try:
                while data:
                    data = data[file.write(data) :]
            except OSError as error:
                reason = f"cannot add to '{self.path}': {error.strerror}. The runs in it are safe"
                raise OSError(error.errno, reason) from None

        def append(ticket: Ticket, outcome: Outcome) -> None:
            heading = plan[ticket.cell].heading
            record = {
                "problem": heading.problem,
                "method": heading.method,
                "run": ticket.run,
                "seed": ticket.seed,
                "options": header["options"],
                "versions": versions(),
            }
            write(to_line(record | write_outcome(outcome)))

        if self.header is None:
            end = end._replace(encoding="utf-8")
        with self._sole_writer(), self.path.open("ab", buffering=0) as file:
            file.truncate(end.size)
            write(end.newline + opening if self.header and opening else opening)
            yield append
            os.fsync(file.fileno())

    @contextlib.contextmanager
    def _sole_writer(self) -> Iterator[None]:
        """Keep other experiments off the file. The system frees the lock of a killed process."""
        from filelock import FileLock, Timeout

        busy = BlockingIOError(
            f"another experiment is writing '{self.path}'; wait for it, or choose another path"
        )
        lock = FileLock(f"{self.path.resolve()}.lock")
        try:
            lock.acquire(timeout=0)
        except Timeout:
            raise busy from None
        try:
            if _stamp(self.path) != self._stamp:
                raise busy
            yield
        finally:
            with contextlib.suppress(OSError):  # On Windows, the release removes it.
                os.unlink(lock.lock_file)
            lock.release()


def _is_header(value: Any) -> bool:
    return isinstance(value, dict) and value.get("format") == FORMAT


def _maker(record: Record) -> str:
    """A line that has lost its versions still opens."""
    stored = record.get("versions")
    return str(stored.get("fastga", "unknown")) if isinstance(stored, dict) else "unknown"
