"""The expressions and statements of which random NumPy programs are made, and their data.

A field names what may stand there:

    s a real number    i an integer    b a truth value    z any number    l a list
    v a vector         m a matrix      a any array        n a number or an array
    k an integer array                 q a mask           p a pandas Series
    t a dtype          o an order      d an axis          c a small constant

A field that is repeated in capitals stands for the same thing again.
"""

import bisect
import cmath
import collections
import contextlib
import copy
import functools
import math
import statistics
from fractions import Fraction

import numpy as np
import pandas as pd
import scipy.fft
import scipy.integrate
import scipy.interpolate
import scipy.linalg
import scipy.sparse
import scipy.spatial.distance
import scipy.special
import scipy.stats

MODULES = {"np": np, "sp": scipy, "math": math, "cmath": cmath, "statistics": statistics}
MODULES |= {"bisect": bisect, "contextlib": contextlib, "copy": copy, "functools": functools}
MODULES |= {"deque": collections.deque, "Fraction": Fraction}
_rng = np.random.default_rng(0)
_GRID = np.array([-2.0, 0.0, 1.0, 3.0])
_HEIGHTS = np.array([1.0, -1.0, 2.0, 0.5])
_MATRIX = _rng.normal(size=(4, 4))
_LONG = np.linspace(-2, 2, 33)
_TALL = _rng.normal(size=(33, 4))

# Each program gets its own copies of those that it names.
DATA = {
    "K": lambda: 1.5,
    "N": lambda: 2,
    "W": _HEIGHTS.copy,
    "GRID": _GRID.copy,
    "GAPS": lambda: np.array([2.0, np.nan, 1.0, np.inf]),
    "SINGLE": lambda: np.array([0.1, 0.2, 1.0, 3.0], np.float32),
    "BYTES": lambda: np.array([127, -128, 3, 0], np.int8),
    "UNSIGNED": lambda: np.array([200, 1, 0, 100], np.uint8),
    "PLACES": lambda: np.array([2, 0, 0, 3], np.int32),
    "COUNTS": lambda: np.array([3, 1, 0, 2]),
    "HUGE": lambda: np.array([2**53 + 1, 2**62, 1, 0]),
    "FLAGS": lambda: np.array([True, False, True, True]),
    "WAVES": lambda: np.array([1j, -1, 2 + 1j, 0]),
    "EMPTY": lambda: np.zeros(0),
    "LONG": _LONG.copy,
    "STEPS": lambda: np.arange(33) % 4,
    "TALL": _TALL.copy,
    "WIDE": lambda: _TALL.T,
    "SQUARE": _MATRIX.copy,
    "COLUMNS": lambda: np.asfortranarray(_MATRIX[:2, :2]),
    "SCORES": lambda: np.array([[1, 0, 2, 2], [3, 3, 0, 1], [0, 0, 0, 0], [2, 1, 3, 0]]),
    "MIXED": lambda: [1, 0.5, 2, 0],
    "SIZES": lambda: (0.5, 1.0, 2.0, 3.0),
    "ROWS": lambda: [[1, 2.5], [0, 3], [2, 2], [0.5, 1]],
    "LINES": lambda: [[(j * k) % 5 for j in range(9)] for k in range(4)],
    "PRICES": lambda: {0: 2, 1: 0.5, 2.0: 3.0, -1: 0},
    "TALLY": lambda: collections.Counter({0: 2, 1: 5}),
    "SERIES": lambda: pd.Series(_HEIGHTS.copy(), index=[3, 0, 17, 1]),
    "HOLES": lambda: pd.Series([1.0, np.nan, 2.0, 0.0]),
    "FRAME": lambda: pd.DataFrame({"a": _HEIGHTS, "b": [1, 0, 2, 3]}),
    "COO": lambda: scipy.sparse.coo_matrix(([-1.0, 2.0, 1.0], ([0, 1, 1], [0, 3, 3])), (2, 4)),
    "CSR": lambda: scipy.sparse.csr_array(np.array([[1, 0, 2, 0], [0, 0, 0, 3]])),
    "DIA": lambda: scipy.sparse.diags([1.0, -2.0], [-1, 0], (4, 4)),
    "SPLINE": lambda: scipy.interpolate.CubicSpline(_GRID.copy(), _HEIGHTS),
    "PCHIP": lambda: scipy.interpolate.PchipInterpolator(_GRID, _HEIGHTS, extrapolate=False),
    "BASIS": lambda: scipy.interpolate.make_interp_spline(_GRID, _HEIGHTS, 2),
    "JOINED": lambda: scipy.interpolate.interp1d(_GRID, _HEIGHTS, fill_value="extrapolate"),
    "BROKEN": lambda: scipy.interpolate.interp1d(_GRID, [1, 2, 3, np.nan], bounds_error=False),
    "CUBIC": lambda: scipy.interpolate.interp1d(_GRID, _HEIGHTS, "cubic"),
    "STAIRS": lambda: scipy.interpolate.interp1d(_GRID, _HEIGHTS, "zero"),
    "POLY": lambda: np.poly1d([1, -2, 3]),
    "FITTED": lambda: np.polynomial.Polynomial([1.0, 2.0, -1.0], domain=[0, 4]),
}
# What the user may do to them between two solves.
CHANGES = {
    **dict.fromkeys(("W", "GRID", "GAPS", "SINGLE", "BYTES", "COUNTS", "LONG"), "@[3] = 9"),
    **dict.fromkeys(("TALL", "SQUARE", "COLUMNS", "SCORES", "ROWS", "LINES"), "@[1][0] = 3"),
    **dict.fromkeys(("MIXED", "PRICES", "TALLY", "SERIES", "HOLES"), "@[1] = 7"),
    **dict.fromkeys(("SPLINE", "PCHIP", "BASIS"), "@.c[0] += 1"),
    "K": "K = 2",
    "N": "N = 1.0",
    "FLAGS": "FLAGS[0] = False",
    "FRAME": "FRAME.loc[1, 'a'] = 4.0; FRAME['b'] = 1",
    "COO": "COO.col[0] = 1",
    "CSR": "CSR.indices[0] = 1",
    "DIA": "DIA.offsets[0] = 1",
    "JOINED": "JOINED.y[1] = 5",
    "POLY": "POLY[1] = 5",
    "FITTED": "FITTED.domain[0] = -1",
}
# Definitions that come before a program that names them.
HELPERS = {
    "window": """
def window(a, limit):
    if a.flat[0] > limit:
        a.flat[1] = limit
        return a[:1]
    a.flat[0] = 1
    return a[-1:]
""",
    "root": """
def root(value):
    if value < 0:
        raise ValueError(f"{value} is negative")
    return value if value > 1 else 0
""",
    "Store": """
class Store:
    def __init__(self, level):
        self.level, self.log = level, {"full": 0}

    def take(self, amount):
        self.level += amount
        if self.level > 2:
            self.level = 2
            self.log["full"] += 1
        return self

    @property
    def state(self):
        return [self.level, self.log["full"], 1 / self.level]
""",
    "tally": """
def tally(items, limit):
    count, kept = 0, []

    def look(item):
        nonlocal count
        count += 1
        return item > limit

    if all(look(item) for item in items):
        kept.append(limit)
    return [count, sum(kept)]
""",
    "rate": """
@functools.cache
def rate(k):
    return K * k
""",
}
ATOMS = {
    "s": "x[0] x[1] x[2] x[3] x[-1] float(x[0]) K 0.0 0.5 2.0 (-1.0) 0 1 2 np.float32(0.1)",
    "i": "int(x[0]) int(x[1]) round(x[2]) np.int64(x[3]) N 0 1 2 (-1) 3 200",
    "b": "(x[0]>0) (x[1]<=x[2]) (float(x[3])==1) (x[2]>=1) (float(x[0])<1) True",
    "z": "(x[0]+1j*x[1]) complex(x[2],1) 2j",
    "l": "[x[0],x[1]] [x[2],1,x[0],0.5] x.tolist() list(x) [max(0,x[0]),min(x[1],1)] MIXED SIZES",
    "v": "x x x x[::-1] x[:2] x[::2] x[:1] W GRID GAPS SINGLE WAVES EMPTY LONG (x[0]*LONG)",
    "m": "x.reshape(2,2) x.reshape(2,2).T (SQUARE*x) (COLUMNS*x[0]) x[:,None] SQUARE SCORES TALL"
    " WIDE (TALL*x[1]) (WIDE+x[2]) np.diag(x)",
    "k": "x.astype(int) np.argsort(x) x.astype(np.int8) BYTES UNSIGNED PLACES COUNTS HUGE STEPS",
    "q": "(x>0) (x<=x[0]) (x==1) FLAGS (LONG>x[0]) (x.reshape(2,2)>0)",
    "p": "SERIES HOLES FRAME['a'] FRAME.b (SERIES*x[0]) (x[1]+HOLES) (x*SERIES)",
    "t": "float int bool complex np.float32 np.int8 np.uint8 np.int32 np.float64 'd'",
    "o": "'C' 'F' 'A' 'K'",
    "d": "0 0 1 -1 None",
    "c": "0 1 1 2 3 -1",
}
ATOMS = {field: words.split() for field, words in ATOMS.items()}


def each(form, words):
    return [form.replace("@", word) for word in words.split()]


# These are exact, but for the sign of a zero.
EXACT = [
    *each("{s} @ {s}", "+ - * / // % < <= == != > and or"),
    *each("{i} @ {i}", "+ - * / // % ** & <"),
    *each("{b} @ {b}", "+ - * // ** & | ^ and or =="),
    *each("{a} @ {n}", "+ - * // % < >= == & |"),
    *each("{n} @ {a}", "+ - * >"),
    *each("(float({s}) * 0.1) @ SINGLE", "< == +"),
    *each("{s} @ {l}", "+ * < == in"),
    *each("{p} @ {n}", "+ * - // % > =="),
    *each("@({s})", "- + ~ abs float int bool round not np.float64 np.int8 np.float32"),
    *each("@({b})", "- ~ abs int float not"),
    *each("@({a})", "- ~ len copy.copy copy.deepcopy list any all"),
    *each("@({s}, {s})", "min max min max divmod math.copysign math.fmod math.isclose"),
    *each("@({l})", "min max sorted any all np.array np.sort np.max np.argmin np.stack np.abs"),
    *each("math.@({s})", "floor ceil trunc fabs sqrt isnan isinf isfinite"),
    *each("math.@", "factorial({i}%30) comb({i},{c}) gcd({i},6) isqrt({i})"),
    *each("np.@({n})", "floor ceil trunc rint fix sign signbit fabs isnan isinf isfinite round"),
    *each("np.@({n})", "negative positive real imag conj invert logical_not nan_to_num ravel"),
    *each("np.@({n})", "asarray array copy squeeze transpose atleast_1d atleast_2d flip ndim size"),
    *each("np.@({n})", "zeros_like ones_like ascontiguousarray isscalar iterable iscomplexobj"),
    *each("np.@({n}, {n})", "maximum minimum fmax fmin fmod heaviside copysign floor_divide mod"),
    *each("np.@({n}, {n})", "logical_and logical_xor less isclose allclose array_equal append"),
    *each("np.@({n}, {n})", "subtract.outer isin full_like divmod broadcast_arrays meshgrid"),
    *each("np.@({a})", "diag diagflat diagonal tril triu rot90 fliplr unique nonzero argwhere"),
    *each("np.@({a}, {d})", "max min argmax argmin any all count_nonzero ptp sort flip argsort"),
    *each("np.@({a}, {d})", "nanmax nanmin maximum.accumulate logical_or.reduce expand_dims"),
    *each("np.@({a}, {c})", "roll tile repeat resize delete pad diff round array_split take"),
    *each("np.@([{a}, {a}])", "concatenate stack vstack hstack column_stack block array"),
    *each("np.@({a}, {o})", "ravel copy"),
    *each("np.@({a}, order={o})", "array asarray"),
    *each("np.@({n}, dtype={t})", "array asarray zeros_like"),
    *each("np.@({v}, {n})", "searchsorted"),
    *each("np.searchsorted(@, {n}, 'right')", "GRID LONG GAPS"),
    *each("np.@({n}, GRID)", "digitize"),
    *each("{a}.@", "T real imag size ndim dtype.itemsize flat[{i}] flat[1:3] item({c}) tolist()"),
    *each("{a}.@()", "copy ravel flatten conj squeeze max argmin any round nonzero"),
    *each("{a}.@({o})", "copy ravel flatten"),
    *each("{s}.@", "real imag conjugate() item() copy() is_integer() size round(1) max()"),
    *each("{a}.reshape(@)", "-1 -1,2 2,-1 -1,order={o} 2,-1,order={o} 1,-1"),
    *each("{a}[@]", "{i} {c} {k} {b} ::-1 1: :{i} ::2 ... None {c},... :,{i} :,{k} {i},{i}"),
    *each("{a}[@]", "{k},{k} [{i},0] {i},1: ...,{c} {q} {q},0 :,{q} () {i},None (0,{i}),"),
    *each("{a}[{q}].@", "size max() min(initial={s}) any() astype(float).sum(0)"),
    *each("@({a}[{q}])", "len max np.count_nonzero np.all"),
    *each("@[{i}]", "MIXED SIZES ROWS PRICES TALLY {l} LINES SCORES"),
    *each("@[{i}][{i}]", "ROWS LINES SCORES TALL"),
    *each("{s} in @", "PRICES SERIES HOLES range(3) {a} (0,1) [Fraction(1,2)] FRAME"),
    *each("isinstance({n}, @)", "float int np.ndarray np.floating bool (int,float) np.generic"),
    *each("hasattr({n}, '@')", "__len__ __array__ shape __float__ values __index__ __iter__"),
    *each("{p}.@", "max() min() values to_numpy() size abs() to_numpy(float)"),
    *each("np.@({p})", "asarray max argmax sort round diff abs isnan flip"),
    *each("np.pad({a}, 1, @)", "'edge' 'wrap' 'reflect' 'reflect',reflect_type='odd' 'mean'"),
    "{a}.astype({t})",
    "{a}.astype({t}, copy=False)",
    "{a}.astype(float, order={o})",
    "{a}.clip({s}, {s})",
    "{b} is True",
    *["window({w}, {s})", "root({s})", "tally({l}, {s})", "rate({c}) * {s}"] * 3,
    *["Store({s}).take({s}).take({s}).state", "[root(t) for t in {l}]"] * 3,
    "({s} if {b} else {s})",
    "({n} if {b} else {n})",
    "({b} if {b} else {s})",
    "{s} < {s} <= {s}",
    "{s} == Fraction(1, 2)",
    "type({s}) is float",
    "{n}.__class__ is np.ndarray",
    "getattr({n}, 'size', 7)",
    "[{s}, {s}, {s}]",
    "[{n}, {N}]",
    "round({s}, {c})",
    "max({l}, key=abs)",
    "sorted({l}, reverse=True)",
    "bisect.bisect(SIZES, {s})",
    "PRICES.get({s}, {s})",
    "{p}[{c}]",
    "any(t > {s} for t in {v})",
    "all({l}[j] < {s} for j in range(5))",
    "np.where({q}, {n}, {n})",
    "np.where({b}, {s}, {s})",
    "np.clip({n}, {n}, {n})",
    "np.clip({n}, None, {s})",
    "np.max({a}, initial={s})",
    "np.max({a}, {d}, keepdims=True)",
    "np.max(deque({l}))",
    "np.nan_to_num({n}, {c})",
    "np.nan_to_num({n}, nan={s}, posinf={s})",
    "np.select([{q}, {q}], [{n}, {n}], {s})",
    "np.choose({k}, [{n}, {n}, {n}])",
    "np.take({a}, {k}, {d})",
    "np.take({a}, {q})",
    "np.take_along_axis({a}, np.argsort({A}, 0, kind='stable'), 0)",
    "np.insert({a}, {c}, {n})",
    "np.full((2, 2), {s}, {t})",
    "np.pad({a}, 1, constant_values=0.5)",
    "np.diff({a}, prepend={s})",
    "np.bincount({k}, minlength=4)",
    "np.less({a}, {n}, dtype=bool)",
    "np.add({n}, {n}, dtype={t})",
    "np.einsum('ij->ji', {m})",
    "np.einsum('ii->i', {m})",
    "np.broadcast_to({n}, (2, 4))",
    "np.r_[{n}, {s}, 0:2]",
    "np.c_[{a}, {a}]",
    "np.fromiter((t for t in {v}), {t}, {c})",
    "np.vectorize(lambda t: max(t, {s}))({a})",
    "np.vectorize(lambda t: 0 if t < 1 else t / 2)({a})",
    "np.vectorize(lambda t: 1 / t, otypes=[float])({a})",
    "np.apply_along_axis(lambda r: 0 if r[0] < 0 else r[0] / 2, {c}, {m})",
    "np.apply_along_axis(lambda r: r[::-1], {c}, {m})",
    "np.piecewise({a}, [{A} > {s}], [lambda t: t * len(t), {s}])",
    "np.piecewise({a}, [{A} < 0, {A} > 1], [-1, lambda t: t - t.max(), lambda t: t / 2])",
    "np.lib.stride_tricks.sliding_window_view({v}, 2)",
    "sp.linalg.toeplitz({v})",
    "sp.linalg.block_diag({m}, {n})",
]
# These may differ in the last bits of each item,
ROUNDED = [
    *each("{n} ** @", "2 3 -1 0.5 -2 {s} 0"),
    *each("{a} @ {n}", "/ **"),
    *each("math.@({s})", "exp log log1p sin cos tan asin acosh atanh tanh erf gamma radians"),
    *each("math.@({s}, {s})", "atan2 hypot pow log"),
    *each("np.@({n})", "sqrt exp exp2 log log10 expm1 sin cos arcsin arctan sinh tanh cbrt"),
    *each("np.@({n})", "square reciprocal abs angle rad2deg"),
    *each("np.@({n}, {n})", "power float_power hypot arctan2 outer kron"),
    *each("np.@({a}, {d})", "prod cumprod"),
    *each("sp.special.@({n})", "erf erfc expit log_expit gamma factorial j0 ndtri logit"),
    *each("sp.special.@({n}, {n})", "xlogy xlog1py huber comb binom jv gammainc"),
    *each("sp.stats.norm.@({n}, {s}, {s})", "pdf cdf sf logcdf"),
    *each("@({z})", "abs cmath.phase np.angle"),
    "math.fsum([1e16, {s}, {s}, -1e16])",
    "math.fsum({l})",
    "math.prod({v})",
    "math.dist({v}, {v})",
    "np.vander({v}, 3)",
    "np.geomspace({s}, {s}, 3)",
]
# and these in the last bits of their largest term.
SUMMED = [
    *each("{z} @ {z}", "+ * / ** =="),
    *each("{z} @ {s}", "- * / **"),
    *each("cmath.@({z})", "exp log sqrt sin tanh"),
    *each("{z}.@", "real imag conjugate()"),
    *each("np.@({a}, {d})", "sum mean var std cumsum nansum nanmean median average add.reduce"),
    *each("np.@({n})", "sum mean sinc trace gradient cov corrcoef ediff1d linalg.norm"),
    *each("np.@({l})", "sum mean cumsum median linalg.norm"),
    *each("np.@({p})", "sum mean std cumsum median prod"),
    *each("{p}.@", "sum() mean() std() var() dot({v})"),
    *each("np.@({a}, {a})", "dot matmul inner vdot cross convolve correlate polyadd polymul"),
    *each("np.@({n}, {n})", "logaddexp dot polyval polynomial.polynomial.polyval linspace"),
    *each("np.@({a}[{q}])", "sum mean std prod linalg.norm"),
    *each("np.linalg.norm({a}, @)", "1 2 3 0 np.inf -np.inf 'fro' axis=0 -1"),
    *each("np.fft.@({v})", "fft rfft ifft fftshift"),
    *each("sp.fft.@({v})", "dct rfft"),
    *each("sp.integrate.@({a})", "trapezoid cumulative_trapezoid simpson"),
    *each("sp.special.@({a})", "logsumexp softmax log_softmax gammaln"),
    *each("sp.spatial.distance.@({v}, {v})", "euclidean sqeuclidean cityblock chebyshev"),
    *each("sp.spatial.distance.cdist({m}, {m}, '@')", "euclidean chebyshev"),
    *each("statistics.@({l})", "mean fmean median variance pstdev"),
    *each("np.einsum('@', {m}, {v})", "ij,j ij,i->j ij,k-> ii,i"),
    *each("np.interp({n}, @)", "GRID,{v} {v},W GRID,GAPS LONG,{v} [0,1,1,2],W GRID,W,{s},{s}"),
    *each("@({n})", "SPLINE PCHIP BASIS JOINED BROKEN CUBIC STAIRS POLY FITTED"),
    *each("@.dot({v})", "COO CSR DIA COO.T"),
    *each("sum(@)", "{l} {a} {a}[{q}] {a},{s} {p}"),
    "{a} @ {a}",
    "{p} @ {a}",
    "{v} @ DIA",
    "SPLINE({n}, {c})",
    "sum(t for t in {v} if t > {s})",
    "sp.stats.norm({s}, 2).logpdf({n})",
    "sp.stats.norm.ppf({n}, scale={s})",
    "sp.special.logsumexp({a}, b={n})",
    "np.sum({a}, dtype={t})",
    "np.sum({a}, initial={s})",
    "np.sum({a}, {d}, where={q})",
    "np.sum({a}[{q}], 0, keepdims=True)",
    "np.var({a}, ddof={c})",
    "np.average({a}, {d}, {a})",
    "np.quantile({a}, 0.5, {d})",
    "np.percentile({a}, [0, 30, 100])",
    "np.gradient({v}, GRID)",
    "np.cov({v}, {v})",
    "np.linspace({s}, {s}, {c}, endpoint=False)",
    "np.bincount({k}, {v}, 4)",
    "np.tensordot({m}, {a}, 1)",
    "sp.integrate.trapezoid({a}, {v})",
    "sp.optimize.rosen({v})",
]
# These magnify the last bits of a matrix.
SOLVED = [
    *each("np.linalg.@({m})", "det inv slogdet cholesky eigvalsh pinv cond"),
    *each("sp.linalg.@({m})", "det inv cholesky eigvalsh expm norm"),
    *each("@.linalg.solve({m}, {a})", "np sp"),
    "np.linalg.lstsq(np.fmin(np.fmax({m}, -1e9), 1e9), {v}, rcond=None)[0]",  # LAPACK hangs on NaN.
    "np.linalg.matrix_power({m}, {c})",
    "np.polyfit({v}, {v}, {c})",
    "sp.linalg.solve_triangular({m}, {v})",
    "sp.linalg.cho_solve(({m}, {b}), {v})",
]
# In these, w is an array that the program has made, or x.
WRITES = [
    *each("{w}[@] = {s}", "0 -1 {i} {i} {k} {q} 1: ... 0,{i} {i},: {k},{k}") * 3,
    "{w}[{b}] = {s}",
    *each("{w}[@] = {a}", ": ::-1 {k} {q} {i}"),
    *each("{w}[@] += {s}", "0 {i} {k} ::2"),
    *each("{w} @= {n}", "+ - * //"),
    *each("{w}.@[{c}] = {s}", "flat ravel() T real imag reshape(-1) flatten() T.ravel() conj()"),
    *each("{w}.@", "sort() fill({s})"),
    *each("np.@", "copyto({w},{n}) fill_diagonal({w},{n}) put({w},0,{s}) putmask({w},{q},1)"),
    "{w}[{q}] = -{W}[{Q}]",
    "{w}[1:] = {W}[:-1]",
    "{w}[0], {W}[1] = {W}[1], {W}[0]",
    "{w}[{q}].sort()",
    "np.add.at({w}, {k}, {n})",
    "np.add.at({w}, {q}, {s})",
    "np.maximum({n}, {n}, out={w})",
    "np.negative({n}, out={w}, where={q})",
    "np.clip({a}, 0, 1, out={w})",
    "np.nan_to_num({w}, copy=False)",
    "any({w}.fill(t) or t > 0 for t in list(x))",
]
HANDLERS = [
    *each("except @:", "Exception Exception BaseException ValueError TypeError IndexError"),
    *each("except @:", "ZeroDivisionError KeyError (OverflowError,AttributeError) NameError"),
    "except np.linalg.LinAlgError:",
    "except:",
]
