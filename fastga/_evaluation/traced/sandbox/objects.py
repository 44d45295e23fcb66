"""Stand-ins for the objects of SciPy and pandas that models hold as data."""

import functools
import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from ...._support.reach.holdings import attribute, attributes
from ..rules.dispatch import call
from ..rules.products import times_rows
from ..rules.reductions import finite
from ..symbols.arrays import Array, as_array, from_items, settled
from ..symbols.opaque import Partial
from ..symbols.scalars import guard
from ..symbols.series import Series
from ..tape.record import current, refuse
from .watch import Watch

Copy = Callable[[Any], Any]


class _Sparse(Partial):
    __array_ufunc__ = None

    def __init__(self, matrix: Any) -> None:
        super().__init__(type(matrix), _real=matrix, shape=matrix.shape)

    T = property(lambda self: _Sparse(self._real.T))
    _rows = functools.cached_property(lambda self: self._real.astype(float).tocsr())

    def dot(self, vector: Any) -> Array:
        matrix, vector = self._rows, call(np.asarray, vector)
        if vector.shape != self.shape[1:] or (self._real.dtype.kind != "f" and vector.may_be_whole):
            refuse("it multiplies a sparse matrix by something other than a vector of floats")
        product = self._real @ np.ones(vector.shape, vector.dtype)
        if (product.shape, product.dtype) != (self.shape[:1], np.float64):
            refuse("its product with a sparse matrix is no vector of floats")
        if self._real.format == "dia":  # Its zeros are not among the rows, and would give NaN.
            finite(vector)
        vector = vector.astype(float)
        spans = map(slice, matrix.indptr[:-1], matrix.indptr[1:])
        rows = ((matrix.indices[span], matrix.data[span]) for span in spans)
        return from_items(times_rows(rows, vector.entries()), self.shape[:1], float)

    __matmul__ = dot

    def __rmatmul__(self, vector: Any) -> Array:
        return self.T.dot(vector)


def _reals(value: Any) -> Array:
    """Return an argument that SciPy would take as floats of double precision."""
    array = call(np.asarray, value)
    if array.dtype not in (np.float64, np.int_):
        refuse(f"it hands one of SciPy's objects an array of {array.dtype}")
    return call(np.asarray, array, float)


class _Spline(Partial):
    """A polynomial on each interval. Python takes the points outside, unless it goes on there."""

    def __init__(self, real: Any, breaks: Any, powers: Any, extrapolates: Any) -> None:
        breaks, powers = Array(np.array(breaks, float)), Array(np.array(powers, float))
        super().__init__(type(real), _breaks=breaks, _powers=powers, _extrapolates=extrapolates)

    def __call__(self, x: Any, nu: int = 0) -> Array:
        x, breaks, powers = _reals(x), self._breaks, self._powers
        if nu < 0 or (nu and self.stands_for.__name__ == "interp1d"):
            refuse("it takes a derivative that the curve lacks")
        for _ in range(nu):
            powers = powers * np.arange(len(powers))[::-1, None]
            powers = powers[: max(len(powers) - 1, 1)]
        finite(x)
        if not self._extrapolates:
            guard("not", np.all((x >= breaks[0]) & (x <= breaks[-1])))
        k = np.clip(np.searchsorted(breaks, x, "right") - 1, 0, len(breaks) - 2)
        step, y = x - breaks[k], powers[0][k]
        for row in powers[1:]:
            y = y * step + row[k]
        return as_array(y)


def _spline(real: Any, interpolate: Any) -> _Spline | None:
    curve, outside = real, getattr(real, "extrapolate", None) is True
    if type(real) is interpolate.interp1d and real.y.ndim == 1:
        curve, outside = getattr(real, "_spline", None), real._extrapolate
        if real.y.dtype != np.float64 or real.x.dtype not in (np.float64, np.int_):
            return None
        if real._kind == "linear":
            with np.errstate(all="ignore"):
                powers = np.array([np.diff(real.y) / np.diff(real.x), real.y[:-1]])
            curve = interpolate.PPoly.construct_fast(powers, real.x * 1.0)
        elif curve is not None and curve.k and not getattr(real, "_rewrite_nan", False):
            curve = interpolate.BSpline(curve.t, curve.c.ravel(), curve.k)
        else:
            return None
    if isinstance(curve, interpolate.BSpline) and curve.c.ndim == 1 and curve.c.dtype == float:
        inner = slice(curve.k, len(curve.t) - curve.k)
        pieces = interpolate.PPoly.from_spline(curve)
        curve = interpolate.PPoly.construct_fast(pieces.c[:, inner][:, :-1], pieces.x[inner])
    if not isinstance(curve, interpolate.PPoly) or curve.c.ndim != 2 or curve.c.dtype != float:
        return None
    regular = np.isfinite(curve.c).all() and np.isfinite(curve.x).all()
    if not (regular and curve.x[0] < curve.x[1] and curve.x[-2] < curve.x[-1]):
        return None
    return _Spline(real, curve.x, curve.c, outside)


class _Polynomial(Partial):
    def __init__(self, real: Any, powers: Any, offset: Any = None, scale: Any = None) -> None:
        super().__init__(type(real), _powers=Array(powers.copy()), _offset=offset, _scale=scale)

    def __call__(self, x: Any) -> Any:
        if self._scale is not None:
            x = self._offset + self._scale * call(np.asarray, x)
        return call(np.polyval, self._powers, x)


def _standard_normal(special: Any) -> dict[str, Callable[[Any], Any]]:
    return {
        "logpdf": lambda z: z * z * -0.5 - math.log(2 * math.pi) / 2,
        "cdf": lambda z: call(special.ndtr, z),
        "sf": lambda z: call(special.ndtr, -z),
        "logcdf": lambda z: call(special.log_ndtr, z),
        "logsf": lambda z: call(special.log_ndtr, -z),
    }


def _parameters(loc: Any = 0.0, scale: Any = 1.0) -> tuple[Any, Any]:
    return loc, scale


class _Normal(Partial):
    """``scipy.stats.norm``, frozen or not."""

    def __init__(self, stands_for: type, *args: Any, **options: Any) -> None:
        _parameters(*args, **options)
        super().__init__(stands_for, _args=args, _options=options)

    def __call__(self, *args: Any, **options: Any) -> "_Normal":
        return _Normal(sys.modules["scipy.stats"].distributions.rv_frozen, *args, **options)

    def __getattr__(self, name: str) -> Any:
        special = sys.modules["scipy.special"]
        formulas = _standard_normal(special)
        if name not in (*formulas, "pdf", "ppf"):
            return super().__getattr__(name)

        def method(x: Any, *args: Any, **options: Any) -> Any:
            loc, scale = _parameters(*self._args + args, **self._options | options)
            x, loc, scale = map(_reals, (x, loc, scale))
            finite(loc, scale)
            scale = np.where(as_array(scale) > 0, scale, np.nan)
            if name == "ppf":
                return settled(as_array(call(special.ndtri, x) * scale + loc))
            z = (as_array(x) - loc) / scale
            if name == "pdf":
                return np.exp(formulas["logpdf"](z)) / scale
            return formulas[name](z) - np.log(scale) if name == "logpdf" else formulas[name](z)

        return method


class _Frame(Partial):
    def __init__(self, frame: Any, reads: Watch) -> None:
        super().__init__(type(frame), _frame=frame, _reads=reads, _columns={})
        reads.add(lambda: (frame.index, frame.columns))

    def __len__(self) -> int:
        return len(self._frame)

    def __contains__(self, name: Any) -> bool:
        return name in self._frame if type(name) is str else self._unknown()

    def __getitem__(self, name: Any) -> Any:
        if type(name) not in (str, int) or name not in self._frame.columns:
            refuse("it selects from a DataFrame by something other than a column's name")
        if name not in self._columns:
            self._columns[name] = _series(lambda: self._frame[name], self._reads)
        return self._columns[name]

    def __getattr__(self, name: str) -> Any:
        is_column = name in self._frame.columns and not hasattr(type(self._frame), name)
        return self[name] if is_column else super().__getattr__(name)


def _series(read: Callable[[], Any], reads: Watch) -> Series:
    series = read()
    if (
        series.ndim != 1
        or not isinstance(series.dtype, np.dtype)
        or series.dtype.kind not in "biuf"
    ):
        refuse("it uses a Series that does not hold plain numbers")
    values = reads.snapshot(lambda: read().to_numpy())
    current().outer.add(id(values))
    return Series(Array(values), series.index)


def _watch_fields(value: Any, reads: Watch) -> None:
    """Watch a library's object through its attributes, and the arrays among them."""
    fields = attributes(value)
    reads.add(lambda: [attribute(value, name) for name in fields])
    for field in (
        part for f in fields.values() for part in (f if type(f) in (tuple, list) else [f])
    ):
        if type(field) is np.ndarray:
            reads.snapshot(field)
        elif type(field).__module__.startswith("scipy.interpolate"):
            _watch_fields(field, reads)


def library_object(value: Any, copy: Copy, reads: Watch) -> Any:
    """Return a stand-in for one of the objects that the tape knows, or None."""
    module, name = type(value).__module__, type(value).__name__
    found: Any = None
    if module.startswith("pandas") and name == "DataFrame":
        return _Frame(value, reads)
    if module.startswith("pandas") and name == "Series":
        reads.add(lambda: (value.index,))
        return _series(lambda: value, reads)
    if name == "norm_gen":
        return _Normal(type(value))
    if name == "rv_continuous_frozen" and type(value.dist).__name__ == "norm_gen":
        found = _Normal(type(value), *copy(value.args), **copy(value.kwds))
    elif module.startswith("scipy.sparse") and name[:3] in ("csr", "csc", "coo", "dia"):
        plain = value.ndim == 2 and value.dtype.kind != "c"
        found = _Sparse(value.copy()) if plain else None
    elif module.startswith("scipy.interpolate"):
        found = _spline(value, sys.modules["scipy.interpolate"])
    elif type(value) is np.poly1d:
        found = _Polynomial(value, value.coeffs)
    elif module.startswith("numpy.polynomial") and name == "Polynomial":
        found = _Polynomial(value, value.coef[::-1], *value.mapparms())
    if found is not None:
        _watch_fields(value, reads)
    return found
