"""Differences, integrals, polynomials, distances and transforms, in terms of the other rules."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..symbols.arrays import Array, as_array, settled
from ..symbols.base import RULES
from ..symbols.scalars import guard
from .dispatch import LATE, call, depends, on_objects, rule, unwrap
from .reductions import finite


def _ends(a: Array, axis: int) -> tuple[Array, Array]:
    """Return an array without its last item along an axis, and without its first."""
    lead = [slice(None)] * (axis % a.ndim)
    return a[(*lead, slice(-1))], a[(*lead, slice(1, None))]


@rule(np.diff)
def _diff(a: Any, n: int = 1, axis: int = -1, prepend: Any = None, append: Any = None) -> Any:
    a = as_array(a)
    if prepend is not None or append is not None:
        edge = tuple(1 if k == axis % a.ndim else length for k, length in enumerate(a.shape))
        parts = [as_array(part) for part in (prepend, a, append) if part is not None]
        a = np.concatenate([p if p.ndim else np.broadcast_to(p, edge) for p in parts], axis)
    for _ in range(n):
        before, after = _ends(a, axis)
        a = after != before if a.dtype == bool else after - before
    return a


def _strips(y: Any, x: Any, dx: Any, axis: int) -> Array:
    y = as_array(y)
    if x is not None:
        x = as_array(x)
        dx = (
            _diff(x)[(..., *[None] * (y.ndim - 1 - axis % y.ndim))]
            if x.ndim == 1
            else _diff(x, 1, axis)
        )
    before, after = _ends(y, axis)
    return dx * (after + before) / 2.0


@rule("trapz", "trapezoid")
def _trapezoid(y: Any, x: Any = None, dx: Any = 1.0, axis: int = -1) -> Any:
    return np.sum(_strips(y, x, dx, axis), axis)


def _cumulative_trapezoid(
    y: Any, x: Any = None, dx: Any = 1.0, axis: int = -1, initial: Any = None
) -> Any:
    sums = np.cumsum(_strips(y, x, dx, axis), axis)
    return sums if initial is None else np.insert(sums, 0, initial, axis)


@rule(np.correlate)
def _correlate(a: Any, v: Any, mode: str = "valid") -> Any:
    """On objects, NumPy leaves out the conjugation."""
    return on_objects(np.correlate, a, call(np.conjugate, v), mode)


def _linear(function: Callable[..., Any], a: Any, *args: Any, **options: Any) -> Any:
    """Apply a function that is linear in a vector, through what it does to the unit vectors."""
    a = as_array(a)
    if a.ndim != 1 or len(a) > 2048 or depends([*args, *options.values()]):
        raise ValueError("only a short vector may depend on x")
    if a.dtype == bool:
        raise TypeError("it is not linear in truth values")
    if options.get("overwrite_x") or any(value is True for value in args):
        raise ValueError("it may overwrite its argument")
    finite(a)
    options = {name: unwrap(value) for name, value in options.items()}
    images = np.array([function(unit, *unwrap(args), **options) for unit in np.eye(len(a))])
    finite(images)
    if images.dtype.kind == "c" and a.dtype.kind != "c":
        return a @ images.real + 1j * (a @ images.imag)
    return a @ images


def _linear_rules(module: Any, names: str) -> Callable[[str], Any]:
    def find(name: str) -> Any:
        function = getattr(__import__(module, fromlist=[name]), name)
        return functools.partial(_linear, function) if name in names.split() else None

    return find


@rule(np.gradient)
def _gradient(f: Any, *spacing: Any, **options: Any) -> Any:
    if any(as_array(step).ndim for step in spacing) or options:
        return _linear(np.gradient, f, *spacing, **options)
    (step,), f = spacing or (1.0,), as_array(f) * 1.0
    if f.ndim != 1:
        raise ValueError("only a vector may depend on x")
    return np.concatenate([f[1:2] - f[:1], (f[2:] - f[:-2]) / 2.0, f[-1:] - f[-2:-1]]) / step


@rule(np.polyval)
def _polyval(p: Any, x: Any) -> Any:
    x, (first, *rest) = as_array(x), as_array(p)
    finite(x)
    y = first * x if rest else first + np.zeros_like(x)
    for k, coefficient in enumerate(rest, 1):
        y = (y + coefficient) * x if k < len(rest) else y + coefficient
    return settled(as_array(y))


@rule(np.linspace)
def _linspace(start: Any, stop: Any, num: int = 50, endpoint: bool = True) -> Any:
    steps = np.arange(num, dtype=float).reshape(-1, *[1] * as_array(stop - start).ndim)
    points = steps * ((stop - start) / np.float64(max(num - endpoint, 1))) + start
    return call(np.where, steps == num - 1, stop, points) if endpoint and num > 1 else points


@rule(np.geomspace)
def _geomspace(start: Any, stop: Any, num: int = 50) -> Any:
    ratio = np.true_divide(stop, start)
    guard("not", (ratio > 0) & (ratio < math.inf))
    return start * call(np.power, ratio, np.linspace(0, 1, num))


@rule(np.vander)
def _vander(x: Any, N: int | None = None, increasing: bool = False) -> Any:
    powers = [as_array(x) ** k for k in range(len(x) if N is None else N)]
    return np.stack(powers if increasing else powers[::-1], 1)


@rule(np.cov)
def _cov(m: Any, y: Any = None, rowvar: bool = True, *, ddof: int = 1) -> Any:
    given = [as_array(part) for part in (m, y) if part is not None]
    if any(a.dtype.kind == "c" for a in given):
        raise TypeError("the data are complex")
    rows = [row for a in given for row in ([a] if a.ndim == 1 else a if rowvar else a.T)]
    rows = [row - np.mean(row) for row in rows]
    return np.squeeze(as_array([[a @ b for b in rows] for a in rows]) / max(len(rows[0]) - ddof, 0))


@rule(np.corrcoef)
def _corrcoef(x: Any, y: Any = None, rowvar: bool = True) -> Any:
    covariance = _cov(x, y, rowvar)
    spread = np.sqrt(np.diag(covariance))
    return np.clip(covariance / spread[:, None] / spread, -1, 1)


@rule(np.take_along_axis)
def _take_along_axis(arr: Any, indices: Any, axis: int = -1) -> Any:
    key: list[Any] = [*np.indices(as_array(arr).shape, sparse=True)]
    key[axis] = indices
    return as_array(arr)[tuple(map(as_array, key))]


def _cdist(XA: Any, XB: Any, metric: str = "euclidean") -> Any:
    return _distance(metric, as_array(XA)[:, None], as_array(XB))


def _pdist(X: Any, metric: str = "euclidean") -> Any:
    first, second = np.triu_indices(len(X), 1)
    return _distance(metric, as_array(X)[first], as_array(X)[second])


def _distance(metric: str, u: Any, v: Any) -> Any:
    gaps = as_array(u) * 1.0 - v
    if gaps.dtype.kind == "c":
        raise TypeError("the points are complex")
    finite(u, v)
    if metric == "sqeuclidean":
        return np.sum(gaps * gaps, -1)
    return np.linalg.norm(gaps, {"euclidean": 2, "cityblock": 1, "chebyshev": math.inf}[metric], -1)


def _rosen(x: Any) -> Any:
    x = as_array(x)
    return np.sum(100.0 * (x[1:] - x[:-1] ** 2.0) ** 2.0 + (1 - x[:-1]) ** 2.0, 0)


def _power_series(x: Any, c: Any) -> Any:
    if as_array(c).ndim != 1:
        raise ValueError("the coefficients must be a vector")
    return _polyval(as_array(c)[::-1] * 1.0, x)


_METRICS = "euclidean", "sqeuclidean", "cityblock", "chebyshev"
_DISTANCES: dict[str, Any] = {name: functools.partial(_distance, name) for name in _METRICS}
_DISTANCES |= {"cdist": _cdist, "pdist": _pdist}
_INTEGRALS = {"trapezoid": _trapezoid, "cumulative_trapezoid": _cumulative_trapezoid}
_simpson = _linear_rules("scipy.integrate", "simpson")
RULES[np.logspace] = lambda start, stop, num=50: 10.0 ** _linspace(start, stop, num)
LATE |= {
    "numpy.fft": _linear_rules("numpy.fft", "fft ifft rfft fftshift ifftshift"),
    "scipy.fft": _linear_rules("scipy.fft", "fft ifft rfft dct idct"),
    "numpy.polynomial.polynomial": {"polyval": _power_series}.get,
    "scipy.integrate": lambda name: _INTEGRALS.get(name) or _simpson(name),
    "scipy.optimize": {"rosen": _rosen}.get,
    "scipy.spatial.distance": _DISTANCES.get,
}
