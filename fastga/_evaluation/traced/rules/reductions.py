"""Sums, extremes and statistics. Along a long axis they are loops on the tape."""

import functools
import itertools
import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..symbols.arrays import Array, as_array, cast, from_items, settled
from ..symbols.base import RULES
from ..symbols.broadcast import Selection
from ..symbols.cells import to_items
from ..symbols.complexes import Complex, is_complex, parts
from ..symbols.scalars import Scalar, apply, checked, convert, guard, is_whole, kind_of
from ..tape.record import current
from .dispatch import call, rule

_FEW = 12  # Terms from which one operation for a whole sum is quicker than a chain of them.


def is_term(value: Any) -> bool:
    """Whether a value can be an operand of a "dot"."""
    if type(value) is not Scalar:
        return False
    tape = current()
    return value.node not in tape.sampled and tape.nodes[value.node][0] != "const"


def weighted(nodes: Sequence[int], weights: Any) -> Any:
    """Return the sum of some nodes times numbers."""
    tape = current()
    if len(nodes) < 3:
        return sum(
            (Scalar(k, np.float64) * w for k, w in zip(nodes, weights, strict=True)), np.float64(0)
        )
    tape.make_room(0, len(nodes))
    return Scalar(tape.add("dot", tuple(nodes), tape.store(weights)), np.float64)


def total(items: Sequence[Any]) -> Any:
    """Return the sum of some numbers and symbols of one type."""
    if len(items) >= _FEW and kind_of(items[0]) is np.float64:
        nodes = [value.node for value in items if is_term(value)]
        items = [weighted(nodes, np.ones(len(nodes))), *itertools.filterfalse(is_term, items)]
    return functools.reduce(operator.add, items)


def _over_samples(name: str, value: Any, length: int) -> Any:
    if is_complex(value):
        return Complex(*(_over_samples(name, part, length) for part in (value.real, value.imag)))
    if type(value) is not Scalar or value.node not in current().sampled:
        return value * length if name == "total" else value
    found = apply(name, value.kind, value)
    return checked(found) if name == "total" and is_whole(value.kind) else found


def _reduce(
    fold: Callable[[list[Any]], Any], loop: Any, a: Array, axis: Any, keepdims: bool, empty: Any
) -> Any:
    axes = range(a.ndim) if axis is None else np.atleast_1d(axis).tolist()
    axes = sorted(range(a.ndim)[k] for k in axes)
    if a.long and a.long.axis + a.ndim in axes and not loop:
        a = a.written_out()
    long, kept = a.long, [k for k in range(a.ndim) if k not in axes]
    items = to_items(a.cells.transpose(*kept, *axes), a.dtype.type)
    shape = tuple(
        1 if k in axes else n for k, n in enumerate(a.cells.shape) if keepdims or k in kept
    )
    step = math.prod(a.cells.shape[k] for k in axes)
    lines = (items[k * step : (k + 1) * step] for k in range(math.prod(shape)))
    results = [fold(line or [a.dtype.type(empty)]) for line in lines]
    if long and long.axis + a.ndim in axes:
        results, long = [loop(value, long.length) for value in results], None
    elif long and not keepdims:
        long = long._replace(axis=kept.index(long.axis + a.ndim) - len(kept))
    return settled(from_items(results, shape, None, long))


def _filled(a: Any, neutral: Any) -> Any:
    """Return an array, with a neutral number for the items that a mask has dropped."""
    return np.where(a.mask, a.values, neutral) if type(a) is Selection else as_array(a)


def finite(*arrays: Any) -> None:
    """Leave to Python the points at which an item is infinite or NaN."""
    for array in map(as_array, arrays):
        if array.dtype.kind not in "fc":
            continue
        if not array.symbolic:
            guard("not", bool(np.isfinite(array.cells).all()))
            continue
        items = to_items(array.cells, array.dtype.type)
        for part in (part for item in items for part in parts(item)):
            guard("wild", part)


def _widened(a: Array, dtype: Any) -> Array:
    if dtype is None and a.dtype.kind not in "biu":
        return a
    return cast(a, dtype or np.zeros(0, a.dtype).sum().dtype)


@rule(np.sum)
def _sum(
    a: Any,
    axis: Any = None,
    dtype: Any = None,
    *,
    keepdims: bool = False,
    initial: Any = None,
    where: Any = True,
) -> Any:
    a = _filled(a, False) if where is True else call(np.where, where, a, False)
    loop = functools.partial(_over_samples, "total")
    found = _reduce(total, loop, _widened(a, dtype), axis, keepdims, 0)
    return found if initial is None else found + cast(as_array(initial), as_array(found).dtype)


@rule(np.prod)
def _prod(a: Any, axis: Any = None, dtype: Any = None, *, keepdims: bool = False) -> Any:
    fold = functools.partial(functools.reduce, operator.mul)
    return _reduce(fold, None, _widened(_filled(a, True), dtype), axis, keepdims, 1)


def _extreme(
    sign: int, a: Any, axis: Any = None, *, keepdims: bool = False, initial: Any = None
) -> Any:
    pair = np.maximum if sign > 0 else np.minimum
    if type(a) is Selection and initial is None:
        guard("not", np.any(a.mask))

    def loop(value: Any, length: int) -> Any:
        peak = _over_samples("peak", convert(value, np.float64) * sign, length)
        return convert(peak * sign, kind_of(value))

    def fold(items: list[Any]) -> Any:
        return functools.reduce(RULES[pair], items)

    filled = _filled(a, -sign * math.inf)
    if not filled.size:
        raise ValueError("the array is empty")
    found = _reduce(fold, loop, filled, axis, keepdims, 0)
    if type(a) is Selection and initial is None:
        return convert(found, a.values.dtype.type)
    return found if initial is None else pair(found, cast(as_array(initial), filled.dtype))


@rule(np.any)
def _any(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    fold, loop = (
        functools.partial(functools.reduce, operator.or_),
        functools.partial(_over_samples, "peak"),
    )
    return _reduce(fold, loop, cast(_filled(a, False), bool), axis, keepdims, False)


@rule(np.all)
def _all(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    return ~_any(call(np.logical_not, a), axis, keepdims=keepdims)


@rule(np.count_nonzero)
def _count_nonzero(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    return _sum(call(np.not_equal, a, 0), axis, keepdims=keepdims)


def _count(a: Any, axis: Any) -> Any:
    if type(a) is Selection:
        return _count_nonzero(a.mask)
    return np.int64(a.size if axis is None else math.prod(a.shape[k] for k in np.atleast_1d(axis)))


def kept(a: Any) -> Any:
    """As `as_array`, but a selection stays one."""
    return a if type(a) is Selection else as_array(a)


@rule(np.mean)
def _mean(a: Any, axis: Any = None, dtype: Any = None, *, keepdims: bool = False) -> Any:
    a = kept(a)
    return _sum(a, axis, dtype, keepdims=keepdims) / _count(a, axis)


def squares(a: Any) -> Any:
    """Return the square of each item's absolute value."""
    complex_items = (a.values if type(a) is Selection else a).dtype.kind == "c"
    return np.real(a) ** 2 + np.imag(a) ** 2 if complex_items else a * a


@rule(np.var)
def _var(a: Any, axis: Any = None, *, ddof: Any = 0, keepdims: bool = False) -> Any:
    a = kept(a)
    spread = squares(a - _mean(a, axis, keepdims=axis is not None))
    return _sum(spread, axis, keepdims=keepdims) / np.maximum(_count(a, axis) - ddof, 0)


@rule(np.average)
def _average(a: Any, axis: Any = None, weights: Any = None) -> Any:
    if weights is None:
        return _mean(a, axis)
    a, weights = as_array(a), as_array(weights)
    if weights.shape != a.shape:
        weights = weights[(..., *[None] * (a.ndim - 1 - axis % a.ndim))] * np.ones(a.shape)
    scale = np.sum(weights, axis)
    # NumPy raises where the weights sum to 0, which rounding decides if they nearly do.
    guard("ne", np.count_nonzero(abs(scale) <= 1e-12 * np.sum(abs(weights), axis)), 0)
    return np.sum(a * weights, axis) / scale


def along(function: Callable[[list[Any]], Sequence[Any]], a: Any, axis: int | None) -> Array:
    """Apply a function of a list to each line of an array, or to all of it flattened."""
    a = as_array(a).written_out()
    moved = call(np.ravel, a) if axis is None else call(np.moveaxis, a, axis, -1)
    items, step = moved.entries(), moved.shape[-1]
    results = [value for k in range(0, len(items), step) for value in function(items[k : k + step])]
    found = from_items(results, (*moved.shape[:-1], -1))
    return found if axis is None else call(np.moveaxis, found, -1, axis).copy()


def _accumulate(ufunc: Any, a: Any, axis: int | None = 0, dtype: Any = None) -> Array:
    step = {np.add: operator.add, np.multiply: operator.mul}.get(ufunc)
    a = _widened(as_array(a), dtype) if step else a
    return along(lambda line: [*itertools.accumulate(line, step or RULES[ufunc])], a, axis)


_max, _min = rule(np.max, np.amax)(functools.partial(_extreme, 1)), functools.partial(_extreme, -1)
rule(np.min, np.amin)(_min)


def _skipping_nan(function: Callable[..., Any], neutral: float) -> Callable[..., Any]:
    def reduce(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
        missing = np.isnan(as_array(a))
        found = function(np.where(missing, neutral, a), axis, keepdims=keepdims)
        if function is _mean:
            return found / _mean(~missing, axis, keepdims=keepdims)
        if math.isinf(neutral):
            guard("ne", np.any(np.all(missing, axis)), 0)
        return found

    return reduce


_OTHERS: dict[Any, Any] = {
    np.std: lambda *args, **options: np.sqrt(_var(*args, **options)),
    np.ptp: lambda a, axis=None: _max(a, axis) - _min(a, axis),
    np.cumsum: lambda a, axis=None, dtype=None: _accumulate(np.add, a, axis, dtype),
    np.cumprod: lambda a, axis=None, dtype=None: _accumulate(np.multiply, a, axis, dtype),
    np.nansum: _skipping_nan(_sum, 0.0),
    np.nanmean: _skipping_nan(_mean, 0.0),
    np.nanmax: _skipping_nan(_max, -math.inf),
    np.nanmin: _skipping_nan(_min, math.inf),
    np.trace: lambda a, offset=0: _sum(call(np.diagonal, a, offset), -1),
    np.array_equal: lambda a, b: as_array(a).shape == as_array(b).shape and _all(as_array(a) == b),
}
RULES.update(_OTHERS)
for _ufunc, _whole in (
    (np.add, _sum), (np.multiply, _prod), (np.maximum, _max), (np.minimum, _min),
    (np.logical_or, _any), (np.logical_and, _all),
):  # fmt: skip
    RULES[_ufunc.reduce] = lambda a, axis=0, whole=_whole, **options: whole(a, axis, **options)
    RULES[_ufunc.accumulate] = functools.partial(_accumulate, _ufunc)
