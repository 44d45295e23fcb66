"""The evaluations that earlier runs have made, and those of this run as they end."""

import contextlib
import csv
import os
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...._problem.constraints import Layout
from ...._problem.statement import Statement
from ...._problem.variables import Permutation
from ...._support.checks import warn
from ...._support.tables import csv_text
from ....kernels.plumbing.arrays import Reals
from ..attempt import Attempt
from . import record
from .identity import Evaluate, Model, gives_logged_values, shape_of
from .sheet import RECORD, Sheet

_LONGEST_FAILURE = 1000  # Characters in its cell.
_TAIL = ["seconds", "failure", RECORD]

# A model may change its own data, such as a count of its calls. This leads from its digest at the
# end of a run to the one that the run has logged, so that the next run need not test its values.
_data_logged_as: dict[str, str] = {}


class Log:
    """Making one reads the file, or refuses it. ``evaluate(x, level)`` may be needed for that."""

    seed = 0  # Of this run, for its rows.
    recalled = 0  # Attempts that it has not had to pay for.

    def __init__(
        self,
        path: str | os.PathLike[str],
        problem: Statement,
        evaluate: Evaluate,
    ) -> None:
        self._path, self._problem = Path(path).expanduser().absolute(), problem
        self._variables = _variable_names(problem)
        self._shape, model = shape_of(problem), Model.of(problem)
        self._model = model._replace(data=_data_logged_as.get(model.data, model.data))
        self._has_changed = False
        self._fault, self._has_warned = "", False  # Why the latest row could not be written.
        records = self._read(evaluate)
        self.earlier_seed = records[-1].seed if records else None
        self._has_sizes = any(r.attempt.sizes is not None for r in records)
        self._names: list[str] = []
        self._attempts: dict[bytes, deque[Attempt]] = {}
        self._used: dict[bytes, Attempt] = {}
        # After an edit, or where nothing has worked, the cause of a failure may have been mended.
        unmended = self._unedited if any(r.attempt.f is not None for r in records) else set()
        for known in (r for r in records if r.attempt.failure is None or r.model in unmended):
            self._attempts.setdefault(known.x.tobytes(), deque()).append(known.attempt)
        self._path.open("ab").close()  # A file that cannot be written is refused before any cost.

    def _rejection(self, reason: str) -> ValueError:
        return ValueError(f"log '{self._path}' {reason}. It is left as it is; choose another path")

    def _read(self, evaluate: Evaluate) -> list[record.Record]:
        if not self._path.parent.is_dir():
            raise FileNotFoundError(f"the folder of log '{self._path}' does not exist")
        if self._path.exists() and not self._path.is_file():
            raise self._rejection("is not a file")
        try:
            sheet = self._sheet = Sheet(self._path)
        except csv.Error:
            raise self._rejection("is not a log of fastga's") from None
        if version := next((w[1] for w in sheet.words if int(w[1]) != record.VERSION), None):
            raise self._rejection(f"has format version {version}, which this fastga cannot read")
        records = [record.read(word[0]) for word in sheet.words]
        if not records and not self._has_only_our_header():
            if RECORD in sheet.header:
                raise self._rejection(
                    "is from another problem, or its last column has been changed"
                )
            raise self._rejection(f"is not a log of fastga's: it has no column {RECORD}")
        if any(known.shape != self._shape for known in records):
            raise self._rejection(
                "is from another problem: the variables, their bounds, the constraints or"
                " maximize differ"
            )
        models = {word: Model.read(word) for word in {known.model for known in records}}
        self._unedited = {word for word, m in models.items() if self._model.has_program_of(m)}
        is_known = any(models[word].data == self._model.data for word in self._unedited)
        if not (is_known or gives_logged_values(records, evaluate, not self._unedited)):
            raise self._rejection("is from another problem: one of its points has other values now")
        return records

    @property
    def _first_columns(self) -> list[str]:
        """Several objectives are rows, and get their columns when the constraints do."""
        return self._variables + ["objective"] * (not self._problem.has_objective_rows)

    def _has_only_our_header(self) -> bool:
        """Whether the file is empty, or a run of this problem was killed before its first row."""
        sheet, start = self._sheet, self._first_columns
        if sheet.is_empty:
            ours, theirs = ",".join(start).replace('"', ""), sheet.torn.replace('"', "")
            return ours.startswith(theirs) or theirs.startswith(ours)
        return sheet.header[: len(start)] == start and not sheet.has_rows

    def recall(self, x: Reals, holds: Callable[[Attempt], bool], reuse: bool) -> Attempt | None:
        """Return the next logged attempt at a point that still holds, if there is one.

        A replay thus meets noise and failures in their first order. With ``reuse``, the last one
        stands for further ones too.
        """
        key = x.tobytes()
        waiting = self._attempts.get(key, deque())
        while waiting and not holds(waiting[0]):
            waiting.popleft()
        if waiting:
            known = self._used[key] = waiting.popleft()
        elif not reuse or key not in self._used or not holds(known := self._used[key]):
            return None
        self.recalled += 1
        return known

    def add(self, x: Reals, ended: Attempt, layout: Layout) -> None:
        """Write a row. If that fails, the run goes on, and the next row brings it along."""
        problem, failure = self._problem, ended.failure
        whole = problem.box.whole.tolist()
        values: list[Any] = [int(v) if w else v for v, w in zip(x.tolist(), whole, strict=True)]
        if not problem.has_objective_rows:
            values.append(None if ended.f is None else problem.sign * ended.f)
        with self._noting_faults():
            self._name_columns(ended, layout)
        rows = len(self._names) - len(values) - len(_TAIL)
        values += _shown(ended.g, layout) if ended.sizes is not None else [None] * rows
        values.append(None if np.isnan(ended.seconds) else round(ended.seconds, 6))
        values.append(failure and csv_text(failure.summary[:_LONGEST_FAILURE]))
        values.append(
            record.spell(record.Record(self._shape, self._model.spell(), self.seed, x, ended))
        )
        with self._noting_faults():
            self._sheet.add(self._names, values)

    def _name_columns(self, ended: Attempt, layout: Layout) -> None:
        """The constraints get theirs once some attempt has shown how many they are."""
        is_news = ended.sizes is not None and not self._has_sizes
        if self._names and not is_news:
            return
        self._has_sizes |= is_news
        start, sheet = self._first_columns, self._sheet
        rows = [csv_text(label) for label in layout.labels] if self._has_sizes else []
        self._names = _distinct([*start, *rows, *_TAIL])
        if is_news and rows and sheet.header and len(sheet.header) == len(start) + len(_TAIL):
            sheet.insert_columns(len(start), self._names[len(start) : -len(_TAIL)])

    @contextlib.contextmanager
    def _noting_faults(self) -> Iterator[None]:
        try:
            yield
            self._fault = ""
        except OSError as error:
            self._fault = f"The log '{self._path}' could not be written: {error.strerror}."
            if not self._has_warned:
                self._has_warned = True
                with contextlib.suppress(Warning):  # Raised as an error, it would cost the answer.
                    warn(f"{self._fault} The run goes on, and tries again with each row.")

    def sentences(self) -> list[str]:
        """Return what a result's message says of the log."""
        with self._noting_faults():
            self._sheet.flush()
        recalled = f"The log gave {self.recalled:,} of the evaluations." if self.recalled else ""
        return [*filter(None, (recalled, self._fault))]

    def has(self, x: Reals, f: float, g: list[float]) -> bool:
        """Whether an earlier run has logged these values at a point."""
        return any(a.g == g and a.f == f for a in self._attempts.get(x.tobytes(), ()))

    def note_changed_data(self) -> None:
        """A callback has made this another model, which no digest should vouch for."""
        self._has_changed = True
        self._model = self._model._replace(data="0" * len(self._model.data))

    def note_end(self) -> None:
        """Remember what the model has made of its own data."""
        if not self._has_changed:
            _data_logged_as[Model.of(self._problem).data] = self._model.data


def _shown(g: list[float], layout: Layout) -> list[float]:
    """Give the objectives among the rows their own signs."""
    values = list(g)
    for k in range(layout.inequalities - layout.objectives, layout.inequalities):
        values[k] = layout.rows[k].sign * g[k] + 0.0
    return values


def _variable_names(problem: Statement) -> list[str]:
    names = []
    for entry in problem.box.entries:
        if not isinstance(entry.variable, Permutation):
            names.append(str(entry.name))
        elif problem.box.named:
            names += [f"{entry.name}[{k}]" for k in range(entry.variable.n)]
        else:
            names += [f"x[{entry.start + k}]" for k in range(entry.variable.n)]
    return [csv_text(name).strip() for name in names]


def _distinct(names: list[str]) -> list[str]:
    """Number the repeats of a name."""
    counts: dict[str, int] = {}
    for place, name in enumerate(names):
        count = counts[name] = counts.get(name, 0) + 1
        names[place] = name if count == 1 else f"{name} ({count})"
    return names
