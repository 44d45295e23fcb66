"""Stand-ins for the objects of SciPy and pandas that models hold as data."""

import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from ..rules.dispatch import call
from ..rules.products import times_rows
from ..symbols.arrays import Array, as_array, from_items, settled
from ..symbols.base import Symbol
from ..symbols.scalars import guard
from ..tape.record import refuse
from .watch import Watch

Copy = Callable[[Any], Any]


class _Partial:
    """Offers some of what a library's object does."""

    fixed = True  # Traced code cannot change it.

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        refuse(f"it uses {name} of a library's object, which the tape lacks")


class _Sparse(_Partial):
    __array_ufunc__ = None

    def __init__(self, matrix: Any) -> None:
        self._matrix, self.shape = matrix, matrix.shape

    T = property(lambda self: _Sparse(self._matrix.T.tocsr()))

    def dot(self, vector: Any) -> Array:
        matrix, vector = self._matrix, as_array(vector) * 1.0
        if vector.shape != self.shape[1:] or vector.dtype.kind == "c":
            refuse("it multiplies a sparse matrix by something other than a real vector")
        spans = map(slice, matrix.indptr[:-1], matrix.indptr[1:])
        rows = ((matrix.indices[span], matrix.data[span]) for span in spans)
        return from_items(times_rows(rows, vector.entries()), self.shape[:1], float)

    __matmul__ = dot

    def __rmatmul__(self, vector: Any) -> Array:
        return self.T.dot(vector)


def _piecewise(breaks: Array, powers: Array, x: Any) -> Any:
    """Evaluate a polynomial on each interval, the outermost continued."""
    x = as_array(x)
    k = np.clip(np.searchsorted(breaks, x, "right") - 1, 0, len(breaks) - 2)
    step, y = x - breaks[k], powers[0][k]
    for row in powers[1:]:
        y = y * step + row[k]
    return y


class _Spline(_Partial):
    """Python takes the points outside, unless the curve goes on there."""

    def __init__(self, breaks: Any, powers: Any, extrapolates: Any) -> None:
        self._breaks, self._powers, self._extrapolates = breaks, powers, extrapolates

    def __call__(self, x: Any, nu: int = 0) -> Array:
        x, powers = as_array(x), self._powers
        for _ in range(nu):
            powers = powers * np.arange(len(powers))[::-1, None]
            powers = powers[: max(len(powers) - 1, 1)]
        if not self._extrapolates:
            guard("not", np.all((x >= self._breaks[0]) & (x <= self._breaks[-1])))
        return as_array(_piecewise(self._breaks, powers, x))


def _spline(curve: Any, interpolate: Any) -> _Spline | None:
    outside = getattr(curve, "extrapolate", None) is True
    if type(curve) is interpolate.interp1d and curve.y.ndim == 1:
        outside = curve._extrapolate
        if curve._kind == "linear":
            powers = np.array([np.diff(curve.y) / np.diff(curve.x), curve.y[:-1]])
            return _Spline(Array(curve.x * 1.0), Array(powers), outside)
        curve = getattr(curve, "_spline", None)
    if isinstance(curve, interpolate.BSpline) and curve.c.size == len(curve.c):
        inner = slice(curve.k, len(curve.t) - curve.k)
        pieces = interpolate.PPoly.from_spline((curve.t, curve.c.ravel(), curve.k))
        return _Spline(Array(pieces.x[inner]), Array(pieces.c[:, inner][:, :-1]), outside)
    if isinstance(curve, interpolate.PPoly) and curve.c.ndim == 2 and curve.x[0] < curve.x[-1]:
        return _Spline(Array(curve.x.copy()), Array(curve.c.copy()), outside)
    return None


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


class _Normal(_Partial):
    """``scipy.stats.norm``, frozen or not."""

    def __init__(self, *args: Any, **options: Any) -> None:
        self._args, self._options = args, options

    def __call__(self, *args: Any, **options: Any) -> "_Normal":
        return _Normal(*args, **options)

    def __getattr__(self, name: str) -> Any:
        special = sys.modules["scipy.special"]
        formulas = _standard_normal(special)
        if name not in (*formulas, "pdf", "ppf"):
            return super().__getattr__(name)

        def method(x: Any, *args: Any, **options: Any) -> Any:
            loc, scale = _parameters(*self._args + args, **self._options | options)
            scale = np.where(as_array(scale) > 0, scale, np.nan)
            if name == "ppf":
                return settled(as_array(call(special.ndtri, x) * scale + loc))
            z = (as_array(x) - loc) / scale
            if name == "pdf":
                return np.exp(formulas["logpdf"](z)) / scale
            return formulas[name](z) - np.log(scale) if name == "logpdf" else formulas[name](z)

        return method


class _Series(Symbol, _Partial, NDArrayOperatorsMixin):
    """A pandas column. Many functions skip its NaNs, so Python takes the points that have any."""

    def __init__(self, values: Array, index: Any) -> None:
        self.values, self._index = values, index
        self.shape, self.size = values.shape, values.size

    def as_array(self) -> Array:
        guard("ne", np.any(np.isnan(self.values)), 0)
        return self.values

    def to_numpy(self, dtype: Any = None) -> Array:
        return self.values if dtype is None else self.values.astype(dtype)

    def __getitem__(self, label: Any) -> Any:
        if not isinstance(label, int | str | np.integer) or not self._index.is_unique:
            refuse("it selects from a Series by something other than one label")
        return self.values[self._index.get_loc(label)]

    def _summary(self, name: str) -> Any:
        if name in ("std", "var"):
            return getattr(np, name)(self.as_array(), ddof=1)
        return getattr(np, f"nan{name}")(self.values)

    def __len__(self) -> int:
        return len(self.values)

    def __iter__(self) -> Any:
        return iter(self.values.tolist())

    def __bool__(self) -> bool:
        refuse("it takes the truth of a Series")

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        others = [part._index for part in inputs if type(part) is _Series]
        if options or method != "__call__" or not all(map(self._index.equals, others)):
            refuse("it changes a Series, or combines two with different indices")
        found = call(ufunc, *(part.values if type(part) is _Series else part for part in inputs))
        return _Series(found, self._index) if type(found) is Array else found

    def __getattr__(self, name: str) -> Any:
        if name in ("abs", "pow", "dot"):
            return {"abs": self.__abs__, "pow": self.__pow__, "dot": self.__matmul__}[name]
        if name not in ("sum", "mean", "max", "min", "std", "var"):
            return _Partial.__getattr__(self, name)
        return lambda: self._summary(name)


class _Frame(_Partial):
    def __init__(self, frame: Any, copy: Copy, reads: Watch) -> None:
        self._frame, self._reads, self._columns = frame, reads, dict[Any, _Series]()
        reads.add(lambda: (frame.index, frame.columns))

    def __len__(self) -> int:
        return len(self._frame)

    def __getitem__(self, name: Any) -> Any:
        if not isinstance(name, str | int) or name not in self._frame.columns:
            refuse("it selects from a DataFrame by something other than a column's name")
        if name not in self._columns:
            self._columns[name] = _series(lambda: self._frame[name], self._reads)
        return self._columns[name]

    def __getattr__(self, name: str) -> Any:
        is_column = name in self._frame.columns and not hasattr(type(self._frame), name)
        return self[name] if is_column else super().__getattr__(name)


def _series(read: Callable[[], Any], reads: Watch) -> _Series:
    series = read()
    if (
        series.ndim != 1
        or not isinstance(series.dtype, np.dtype)
        or series.dtype.kind not in "biuf"
    ):
        refuse("it uses a Series that does not hold plain numbers")
    return _Series(Array(reads.snapshot(lambda: read().to_numpy())), series.index)


def _watch_fields(value: Any, reads: Watch) -> None:
    """Watch a library's object through its attributes, and the arrays among them."""
    names = [
        *getattr(value, "__dict__", ()),
        *(n for k in type(value).__mro__ for n in vars(k).get("__slots__", ())),
    ]
    reads.add(lambda: [getattr(value, name, None) for name in names])
    for field in (getattr(value, name, None) for name in names):
        if type(field) is np.ndarray:
            reads.snapshot(field)
        elif type(field).__module__.startswith("scipy.interpolate"):
            _watch_fields(field, reads)


def library_object(value: Any, copy: Copy, reads: Watch) -> Any:
    """Return a stand-in for one of the objects that the tape knows, or None."""
    module, name = type(value).__module__, type(value).__name__
    found: Any = None
    if module.startswith("pandas") and name == "DataFrame":
        return _Frame(value, copy, reads)
    if module.startswith("pandas") and name == "Series":
        reads.add(lambda: (value.index,))
        return _series(lambda: value, reads)
    if name == "norm_gen":
        return _Normal()
    if name == "rv_continuous_frozen" and type(value.dist).__name__ == "norm_gen":
        found = _Normal(*copy(value.args), **copy(value.kwds))
    elif module.startswith("scipy.sparse") and name[:3] in ("csr", "csc", "coo", "dia"):
        plain = value.ndim == 2 and value.dtype.kind != "c"
        found = _Sparse(value.astype(float).tocsr(copy=True)) if plain else None
    elif module.startswith("scipy.interpolate"):
        found = _spline(value, sys.modules["scipy.interpolate"])
    elif type(value) is np.poly1d:
        powers = Array(value.coeffs.copy())
        found = lambda x: call(np.polyval, powers, x)  # noqa: E731
    elif module.startswith("numpy.polynomial") and name == "Polynomial":
        powers, (offset, scale) = Array(value.coef[::-1].copy()), value.mapparms()
        found = lambda x: call(np.polyval, powers, offset + scale * as_array(x))  # noqa: E731
    if found is not None:
        _watch_fields(value, reads)
    return found
