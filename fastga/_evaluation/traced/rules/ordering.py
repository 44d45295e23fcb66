"""Sorting and searching without branches. NaN has its own order, so Python takes it."""

import functools
import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..symbols.arrays import as_array, from_items, settled
from ..symbols.base import RULES
from ..symbols.broadcast import each
from ..symbols.scalars import Scalar, convert, guard, select
from .dispatch import call, depends, rule
from .indexing import look_up, pick, position
from .reductions import along, finite


def exchanges(count: int) -> Iterator[tuple[int, int]]:
    """Yield the pairs of Batcher's odd-even merge sort."""
    for p in (1 << k for k in range((count - 1).bit_length())):
        for k in (p >> j for j in range(p.bit_length())):
            for j in range(k % p, count - k, 2 * k):
                for i in range(j, min(j + k, count - k)):
                    if i // (2 * p) == (i + k) // (2 * p):
                        yield i, i + k


def without_nan(items: list[Any]) -> list[Any]:
    """Return a copy of some numbers and symbols, and leave the points with NaN to Python."""
    for value in items:
        if type(value) is Scalar or value != value:
            guard("ne", value, value)
    return list(items)


def _sorted(items: list[Any]) -> list[Any]:
    items, low, high = without_nan(items), RULES[np.minimum], RULES[np.maximum]
    for i, j in exchanges(len(items)):
        items[i], items[j] = low(items[i], items[j]), high(items[i], items[j])
    return items


def sorting_order(items: list[Any], stable: bool = True) -> list[Any]:
    """Return the indices that sort some numbers and symbols. Ties are kept in order, or guarded."""
    pairs = [(value, float(k)) for k, value in enumerate(without_nan(items))]
    for i, j in exchanges(len(pairs)):
        (a, first), (b, second) = pairs[i], pairs[j]
        swaps = (b < a) | ((b == a) & (second < first)) if stable else b < a
        pairs[i] = select(swaps, b, a), select(swaps, second, first)
        pairs[j] = select(swaps, a, b), select(swaps, first, second)
    if not stable:
        for (a, _), (b, _) in itertools.pairwise(pairs):
            guard("eq", a, b)
    return [convert(index, np.int64) for _, index in pairs]


@rule(np.sort)
def _sort(a: Any, axis: int | None = -1, kind: Any = None) -> Any:
    return along(_sorted, a, axis)


@rule(np.argsort)
def _argsort(a: Any, axis: int | None = -1, kind: Any = None, *, stable: Any = None) -> Any:
    stable = bool(stable) or kind in ("stable", "mergesort")
    return along(functools.partial(sorting_order, stable=stable), a, axis)


def _arg_extreme(beats: np.ufunc, a: Any, axis: int | None = None) -> Any:
    def first(items: list[Any]) -> list[Any]:
        best, index = without_nan(items)[0], np.int64(0)
        for k, value in enumerate(items[1:], 1):
            better = RULES[beats](value, best)
            best, index = select(better, value, best), select(better, np.int64(k), index)
        return [index]

    return settled(np.squeeze(along(first, a, axis), axis))


@rule(np.quantile)
def _quantile(a: Any, q: Any, axis: int | None = None) -> Any:
    finite(a)
    ordered = np.moveaxis(_sort(a, axis), axis or 0, 0)

    def one(share: float) -> Any:
        place = share * (len(ordered) - 1)
        low, high = ordered[math.floor(place)], ordered[math.ceil(place)]
        return low * 1.0 if place % 1 == 0 else low + (high - low) * (place % 1)

    shares = np.asarray(q, float)
    if not ((shares >= 0) & (shares <= 1)).all():
        raise ValueError("a quantile is out of range")
    return call(np.stack, [*map(one, shares)]) if shares.ndim else one(float(shares))


@rule(np.searchsorted)
def _searchsorted(a: Any, v: Any, side: str = "left") -> Any:
    a = as_array(a)
    before = {"left": np.less, "right": np.less_equal}[side]
    guard("not", np.all(a[:-1] <= a[1:]) & np.all(a[:1] == a[:1]))
    if depends(a) or len(a) < 5:
        count = np.sum(before(a, as_array(v)[..., None]), -1)
        return settled(np.where(call(np.isnan, v), len(a), count))
    levels = len(a).bit_length()
    table = np.full(1 << levels, np.nan)  # Nothing comes after NaN.
    table[: len(a)] = np.asarray(a)

    def search(value: Any) -> Any:
        count: Any = np.float64(0)
        for step in (1 << k for k in reversed(range(levels))):
            count = count + before(look_up(table, count + (step - 1)), value) * float(step)
        return convert(select(value != value, float(len(a)), count), np.int64)

    return each(search, v)


@rule(np.interp)
def _interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    x, xp, fp = as_array(x), as_array(xp) * 1.0, as_array(fp) * 1.0
    if xp.shape != fp.shape or len(xp) < 2:
        raise ValueError("xp and fp must be equally long")
    guard("not", np.all(xp[:-1] <= xp[1:]))
    k = np.clip(np.searchsorted(xp, x, "right") - 1, 0, len(xp) - 2)
    slopes = np.diff(fp) / np.diff(xp)
    y = call(np.where, x >= xp[-1], fp[-1], slopes[k] * (x - xp[k]) + fp[k])
    if depends(slopes) or not (np.all(np.isfinite(slopes)) and np.all(np.isfinite(xp))):
        finite(call(np.where, x < xp[0], 0.0, y))  # NumPy mends what a gap in the data spoils.
    y = y if right is None else call(np.where, x > xp[-1], right, y)
    return settled(call(np.where, x < xp[0], fp[0] if left is None else left, y))


@rule(np.select)
def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for test, choice in reversed([*zip(condlist, choicelist, strict=True)]):
        default = call(np.where, test, choice, default)
    return default


def _chosen(index: Any, items: Any) -> Any:
    guard("lt", index, 0)
    return pick(items, position(index, len(items)))


RULES |= {
    np.argmax: functools.partial(_arg_extreme, np.greater),
    np.argmin: functools.partial(_arg_extreme, np.less),
    np.choose: lambda a, choices: each(lambda k, *items: _chosen(k, items), a, *choices),
    np.median: lambda a, axis=None: _quantile(a, 0.5, axis),
    np.percentile: lambda a, q, axis=None: _quantile(a, np.asarray(q) / 100, axis),
    np.digitize: lambda x, bins, right=False: _searchsorted(bins, x, "left" if right else "right"),
    np.isin: lambda a, b: np.any(
        as_array(a)[..., None] == from_items(as_array(b).entries(), (-1,)), -1
    ),
}
