"""``bounds`` and ``integrality`` in every accepted form, read as a list of variables."""

import math
from collections.abc import Hashable, Mapping, Set
from typing import Any

import numpy as np

from .._support.sizes import is_one_pair
from .box import Box, Entry
from .variables import Choice, Integer, Permutation, Real, Variable, ends, width

_FORMS = "one (lower, upper) pair per variable, an (n, 2) array, or scipy.optimize.Bounds"
_SIDES = (
    {"lower", "low", "lo", "min", "minimum", "lb", "xl", "from"},
    {"upper", "high", "hi", "max", "maximum", "ub", "xu", "to"},
)


def make_box(bounds: Any, integrality: Any) -> Box:
    """Check bounds and integrality as a user wrote them."""
    names, given = _entries(bounds)
    entries: list[Entry] = []
    start = 0
    for k, item in enumerate(given):
        stop = start + (item.n if isinstance(item, Permutation) else 1)
        place = f"x[{start}]" if stop == start + 1 else f"x[{start}:{stop}]"
        label = place if names is None else f"{names[k]!r} ({place})"
        variable = entries[-1].variable if k and item is given[k - 1] else _read(label, item)
        entries.append(Entry(place if names is None else names[k], label, start, variable))
        start = stop
    box = Box(tuple(entries), _integer_mask(integrality, entries), names is not None)
    box.size_unknown = is_one_pair(bounds)
    return box


def _entries(bounds: Any) -> tuple[list[Hashable] | None, list[Any]]:
    names = None
    if hasattr(bounds, "columns") and hasattr(bounds, "iloc"):
        names, bounds = _from_frame(bounds)
    elif isinstance(bounds, Mapping) or hasattr(bounds, "iloc"):
        names, bounds = [name for name, _ in bounds.items()], [item for _, item in bounds.items()]
    elif hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        bounds = zip(*np.broadcast_arrays(np.ravel(bounds.lb), np.ravel(bounds.ub)), strict=True)
    elif isinstance(bounds, Variable):
        bounds = [bounds]
    if isinstance(bounds, str | Set) or not np.iterable(bounds):
        raise TypeError(f"bounds must be {_FORMS}, or a dict of such pairs, not {bounds!r}")
    given = list(bounds)
    if not given:
        raise ValueError(f"bounds is empty; give {_FORMS}")
    if names is not None and len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise ValueError(f"bounds names {twice!r} twice; give each variable a name of its own")
    return names, given


def _from_frame(frame: Any) -> tuple[list[Hashable], list[Any]]:
    def sides(labels: Any) -> list[int]:
        words = [str(label).strip().lower().removesuffix("bound").strip(" _") for label in labels]
        found = [k for side in _SIDES for k, word in enumerate(words) if word in side]
        return found if len(found) == len(words) == 2 else []

    if not sides(frame.columns) and sides(frame.index):
        frame = frame.T
    if len(frame.columns) != 2:
        raise ValueError(
            f"a DataFrame as bounds has a row per variable and two columns, not"
            f" {list(frame.columns)}; pick them, as in frame.set_index('name')[['lower', 'upper']]"
        )
    rows = frame.iloc[:, sides(frame.columns) or [0, 1]].itertuples(index=False, name=None)
    return list(frame.index), list(rows)


def _read(label: str, item: Any) -> Variable:
    if isinstance(item, Choice | Permutation):
        return item
    if isinstance(item, Set | Mapping | range):
        raise ValueError(
            f"the bounds of {label} are {item!r}, a {type(item).__name__}; write (lower, upper) for"
            " an interval, fastga.Integer(lower, upper) for whole numbers, or fastga.Choice([...])"
            " for one of some numbers"
        )
    try:
        if isinstance(item, str | bytes):
            raise TypeError
        variable = item if isinstance(item, Real | Integer) else Real(*item)
        lower, upper = ends(variable)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(
            f"the bounds of {label} are {item!r}; give {_FORMS}. For one of some numbers, write"
            " fastga.Choice([...])"
        ) from None
    shown = f"the bounds of {label} are ({variable.lower}, {variable.upper})"
    if not (lower < math.inf and upper > -math.inf):
        raise ValueError(
            f"{shown}; give finite bounds, or -inf and inf for open sides. In a DataFrame or an"
            " array, None becomes NaN"
        )
    if lower > upper:
        raise ValueError(
            f"the lower bound of {label}, {variable.lower}, is above its upper bound,"
            f" {variable.upper}; swap them"
        )
    most = 1e300 if math.isfinite(lower) and math.isfinite(upper) else 1e280
    if any(most < abs(end) < math.inf for end in (lower, upper)):
        raise ValueError(f"{shown}; give finite bounds within {most:g} of 0, or None for no bound")
    if isinstance(variable, Integer):
        return Integer(lower, upper)
    if variable.log and not 0 < lower <= upper < math.inf:
        raise ValueError(
            f"{shown}, but log=True needs finite bounds above 0; give the smallest and the largest"
            " value that matter, or leave out log=True"
        )
    return Real(lower, upper, log=bool(variable.log))


def _integer_mask(integrality: Any, entries: list[Entry]) -> np.ndarray:
    widths = [width(entry.variable) for entry in entries]
    size = sum(widths)
    mask = np.asarray(False if integrality is None else integrality)
    if mask.shape == (len(entries),):
        mask = np.repeat(mask, widths)
    if mask.shape not in ((), (1,), (size,)) or not np.isin(mask, (0, 1)).all():
        raise ValueError(
            f"integrality must be True, False, or one such flag for each of the {size} variables,"
            f" not {integrality!r}"
        )
    return np.broadcast_to(mask, size).astype(bool)
