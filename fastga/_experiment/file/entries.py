"""The values in an experiment's file, to and from strict JSON."""

import functools
import json
import math
import platform
from collections.abc import Callable
from importlib import metadata
from typing import Any

import numpy as np

from ..._support.checks import flag, whole
from ..._version import __version__
from ...kernels.plumbing.arrays import Reals
from ..cell import as_label

FORMAT = "fastga-experiment"
VERSION = 2

Record = dict[str, Any]


def to_line(record: Record) -> str:
    """Return a record as ASCII, which survives any editor's choice of code page."""
    return json.dumps(record, allow_nan=False, check_circular=False, separators=(",", ":"))


@functools.cache
def versions() -> dict[str, str]:
    """Return the versions that results depend on."""
    packages = {name: metadata.version(name) for name in ("highspy", "numba", "numpy", "scipy")}
    return {"fastga": __version__, "python": platform.python_version(), **packages}


def write_real(value: float) -> float | str | None:
    """JSON has no NaN or infinity."""
    if math.isfinite(value):
        return value
    return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"


def write_reals(values: Any) -> Any:
    """Return a number, or a flat sequence of them, as JSON can hold it."""
    array = np.asarray(values, float)
    if not array.ndim:
        return write_real(float(array))
    items = array.tolist()
    for i in np.flatnonzero(~np.isfinite(array)).tolist():
        items[i] = write_real(items[i])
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


def read_text(value: Any) -> str:
    """Read a string."""
    if not isinstance(value, str):
        raise TypeError(f"expected text, not {value!r:.40}")
    return value


def read(record: Record, name: str, convert: Callable[[Any], Any] = read_text) -> Any:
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
    return as_label(read_text(value))


def read_flag(value: Any) -> bool:
    """Read true or false."""
    return flag("the value", value)
