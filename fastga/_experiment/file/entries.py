"""The lines of an experiment's file, to and from strict JSON."""

import functools
import json
import math
import platform
from collections.abc import Callable
from importlib import metadata
from typing import Any

import numpy as np

from ..._run.result import History, Result
from ..._support.checks import flag, real, whole
from ..._version import __version__
from ...kernels.plumbing.arrays import Reals
from ..cell import Failure, Heading, Outcome, as_label

FORMAT = "fastga-experiment"
VERSION = 2

Record = dict[str, Any]


def to_line(record: Record) -> str:
    """Return a record as ASCII, which survives any editor's choice of code page."""
    return json.dumps(record, allow_nan=False, check_circular=False, separators=(",", ":"))


@functools.cache
def versions() -> dict[str, str]:
    """Return the versions that results depend on."""
    packages = {name: metadata.version(name) for name in ("numba", "numpy", "scipy")}
    return {"fastga": __version__, "python": platform.python_version(), **packages}


def _number(value: float) -> float | str | None:
    """JSON has no NaN or infinity."""
    if math.isfinite(value):
        return value
    return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"


def write_reals(values: Any) -> Any:
    """Return a number, or a flat sequence of them, as JSON can hold it."""
    array = np.asarray(values, float)
    if not array.ndim:
        return _number(float(array))
    items = array.tolist()
    for i in np.flatnonzero(~np.isfinite(array)).tolist():
        items[i] = _number(items[i])
    return items


def read_real(value: Any) -> float:
    """Undo `write_reals` for one number."""
    return math.nan if value is None else float(value)


def read_reals(values: Any) -> Reals:
    """Undo `write_reals` for a sequence."""
    array = np.array(values, float)
    if array.ndim != 1:
        raise ValueError(f"expected a list of numbers, not {values!r:.40}")
    return array


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError(f"expected text, not {value!r:.40}")
    return value


def read(record: Record, name: str, convert: Callable[[Any], Any] = _text) -> Any:
    """Return a field, or raise ``ValueError`` with its name."""
    if not isinstance(record, dict) or name not in record:
        raise ValueError(f"{name!r} is missing")
    try:
        return convert(record[name])
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"in {name!r}, {error}") from None


def read_count(value: Any) -> int:
    """Read a whole number from 0 up."""
    return whole("the value", value, 0)


def read_label(value: Any) -> str:
    """Read the label of a problem or method."""
    return as_label(_text(value))


def _best_known(value: Any) -> float | None:
    return None if value is None else real("the value", value)


def _flag(value: Any) -> bool:
    return flag("the value", value)


def _history(record: Record) -> History:
    generation, nfev, fun, violation = (read(record, name, read_reals) for name in History._fields)
    if not len(generation) == len(nfev) == len(fun) == len(violation):
        raise ValueError("the lists differ in length")
    if not np.isfinite(generation + nfev).all():
        raise ValueError("a count is not a number")
    return History(generation.astype(np.int64), nfev.astype(np.int64), fun, violation)


def _write_history(history: History) -> Record:
    return {
        name: column.tolist() if column.dtype.kind == "i" else write_reals(column)
        for name, column in history._asdict().items()
    }


# How each field of a result is written and read, in the order of the line.
_FIELDS: dict[str, tuple[Callable[[Any], Any], Callable[[Any], Any]]] = {
    "fun": (_number, read_real),
    "feasible": (bool, _flag),
    "violation": (_number, read_real),
    "success": (bool, _flag),
    "search_fun": (_number, read_real),
    "nfev": (int, read_count),
    "nit": (int, read_count),
    "elapsed": (float, read_real),
    "compiled": (bool, _flag),
    "message": (str, _text),
    "x": (write_reals, read_reals),
    "history": (_write_history, _history),
}


def write_outcome(outcome: Outcome) -> Record:
    """Return the fields of a line that say how its run ended."""
    if isinstance(outcome, Failure):
        return {"not_applicable" if outcome.out_of_scope else "error": outcome.text}
    return {name: write(getattr(outcome, name)) for name, (write, _) in _FIELDS.items()}


def read_outcome(record: Record, heading: Heading, seed: int) -> Outcome:
    """Undo `write_outcome`."""
    for name in ("not_applicable", "error"):
        if record.get(name) is not None:
            return Failure(read(record, name), out_of_scope=name == "not_applicable")
    fields = {name: read(record, name, convert) for name, (_, convert) in _FIELDS.items()}
    if len(fields["x"]) != heading.variables:
        raise ValueError(f"'x' must have {heading.variables} values")
    return Result(**fields, seed=seed, problem=heading.problem_name, method=heading.method_name)


def migrated(header: Record) -> Record:
    """Return a header of any version as one of today's."""
    if header["version"] == 1:  # Its variables are unnamed, and real or integer.
        plain: Record = {"names": None, "scales": []}
        problems = [plain | p if isinstance(p, dict) else p for p in read(header, "problems", list)]
        header = header | {"version": 2, "problems": problems}
    return header


def read_headings(header: Record) -> list[Heading]:
    """Return the cells that a header announces."""
    return [
        Heading(
            problem=read(problem, "label", read_label),
            method=read(method, "label", read_label),
            problem_name=read(problem, "name"),
            method_name=read(method, "name"),
            variables=read(problem, "bounds", len),
            maximize=read(problem, "maximize", _flag),
            best_known=read(problem, "best_known", _best_known),
        )
        for problem in read(header, "problems", list)
        for method in read(problem, "methods", list)
    ]
