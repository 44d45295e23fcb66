"""Ordinary pure functions of four variables in [0.1, 2], by the kind of code that they use."""

import abc
import bisect
import cmath
import collections
import copy
import dataclasses
import enum
import functools
import itertools
import math
import operator
import statistics
import types
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy.integrate
import scipy.interpolate
import scipy.linalg
import scipy.sparse
import scipy.spatial.distance
import scipy.stats
from numpy import exp
from scipy import special

RNG = np.random.default_rng(3)
T = np.linspace(0.05, 3, 301)
Y = 1.3 * np.exp(-0.7 * T) + 0.05 * RNG.standard_normal(301)
FEATURES, LABELS = RNG.standard_normal((300, 4)), RNG.integers(0, 2, 300)
COUNTS = RNG.poisson(3, 301)
MATRIX = RNG.standard_normal((4, 4)) + 3 * np.eye(4)
DISTANCES = RNG.integers(1, 50, (5, 5))
ROWS, WIDE = DISTANCES.tolist(), RNG.random((3, 12)).tolist()
SIZES, GRADES = (0.5, 0.8, 1.25, 2.0, 3.2), {0: 1.0, 1: 2.5, 2: 7.0}
RECORDS = np.array(list(zip(T[:9], Y[:9], strict=True)), [("t", float), ("y", float)])
FRAME = pd.DataFrame({"t": T, "y": Y})
SPARSE = scipy.sparse.diags([1.0, -2.0, 1.0], [-1, 0, 1], (4, 4)).tocsr()
SPLINE = scipy.interpolate.CubicSpline(T[::30], Y[::30])
LINES = scipy.interpolate.interp1d(T[::30], Y[::30])
CUBIC = scipy.interpolate.interp1d(T[::30], Y[::30], "cubic")
POLYNOMIAL, FITTED = np.poly1d([1, -2, 3]), np.polynomial.Polynomial.fit(T, Y, 3)


class Finish(enum.Enum):
    RAW = 1.0
    PAINTED = 1.4


class Grade(enum.IntEnum):
    LOW, HIGH = 1, 3


class Alloy(enum.Enum):
    BRASS, BRONZE = (8.5, 100), (8.8, 110)

    def __init__(self, density, modulus):
        self.density, self.modulus = density, modulus

    @property
    def ratio(self):
        return self.modulus / self.density


class Load(NamedTuple):
    force: float
    arm: float = 2.0

    def moment(self):
        return self.force * self.arm


@dataclasses.dataclass(frozen=True, slots=True)
class Material:
    modulus: float
    finish: Finish = Finish.PAINTED


class Section(abc.ABC):
    count = 2

    def __init__(self, width):
        if width <= 0:
            raise ValueError(f"width {width:.3f} is not positive")
        self.width = width

    @property
    @abc.abstractmethod
    def area(self): ...

    @classmethod
    def unit(cls):
        return cls(1.0, 1.0)

    @staticmethod
    def half(value):
        return value / 2


class Plate(Section):
    def __init__(self, width, depth):
        super().__init__(width)
        self.depth = depth

    @property
    def area(self):
        return self.width * self.depth

    @functools.cached_property
    def inertia(self):
        return self.area * self.depth**2 / 12


@dataclasses.dataclass
class Vector:
    x: float
    y: float
    tags: list = dataclasses.field(default_factory=list)

    def __add__(self, other):
        return Vector(self.x + other.x, self.y + other.y)

    def __abs__(self):
        return math.hypot(self.x, self.y)


STEEL, WIND, BASE = Material(210.0), Load(3.0), Plate(0.5, 0.7)
OPTIONS = types.SimpleNamespace(inner=types.SimpleNamespace(gain=2), finish=Finish.RAW, log=None)
DEFAULTS = {"a": 1.0, "nested": {"b": [1, 2, 3]}}


def scaled(factor):
    def decorate(function):
        @functools.wraps(function)
        def wrapper(*args, **kwargs):
            return factor * function(*args, **kwargs)

        return wrapper

    return decorate


@functools.cache
def fibonacci(n):
    return n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)


MODELS = {}


def model(function):
    MODELS[function.__name__] = function
    return function


@model
def objects(x):
    plate = Plate(x[0], x[1])
    own = plate.inertia * STEEL.modulus * STEEL.finish.value + BASE.inertia + Plate.unit().area
    return own + Load(x[2]).moment() + WIND._replace(arm=x[3]).moment() + plate.half(plate.count)


@model
def replaced(x):
    softer, settings = dataclasses.replace(STEEL, modulus=x[0]), copy.deepcopy(DEFAULTS)
    settings["nested"]["b"].append(x[1])
    other = copy.copy(BASE)
    other.depth = x[2]
    return softer.modulus * sum(settings["nested"]["b"]) + other.area + vars(BASE)["width"]


@model
@scaled(3)
def decorated(x, *, power=2):
    gain = OPTIONS.inner.gain if OPTIONS.finish is Finish.RAW and OPTIONS.log is None else 0
    return gain * abs(Vector(*x[:2]) + Vector(*x[2:])) ** power + fibonacci(9)


@model
def checked_arguments(x):
    assert isinstance(x, np.ndarray) and x.dtype == np.float64 and x.shape == (4,)
    x = np.atleast_1d(np.array(x, dtype=float))
    if x.ndim != 1 or not np.all(np.isfinite(x)) or (x < 0).any():
        raise ValueError(f"bad point {x}")
    if not isinstance(x[0], float | int) or type(float(x[0])) is not float:
        raise TypeError
    return x.sum() ** 2


@model
def generators(x):
    def steps(level):
        for rate in x:
            level *= 1 + rate
            yield level

    window = collections.deque(steps(1.0), maxlen=3)
    totals = collections.defaultdict(float)
    for k, (a, b) in enumerate(itertools.pairwise(window)):
        totals[k % 2] += b / a
    return functools.reduce(operator.mul, totals.values()) + statistics.fmean(map(float, x))


@model
def tariffs(x):
    total = 0
    for hour in range(24):
        demand = x[hour % 4] * (1 + 0.1 * hour)
        if demand > 3:
            total += 2 * demand - 3
        elif 1 < demand <= 3 and hour != 5:
            total += demand
        else:
            continue
        total *= 1.01
    return total


def friction(reynolds):
    if reynolds < 2300:
        return 64 / reynolds
    return 0.316 * reynolds**-0.25


@model
def helpers_that_branch(x):
    flows = np.outer(x, [1000, 2000, 3000]).ravel()
    some = sum(v * v for v in flows if v > 2000) + sum([1 / v if v > 900 else 0 for v in flows])
    return sum(map(friction, flows)) + some * 1e-7 + np.vectorize(friction)(flows).sum()


@model
def battery(x):
    levels, state, bought = np.zeros(13), {"cycles": 0}, []
    for k in range(12):
        flow = x[k % 4] - 1 + 0.3 * math.sin(k)
        if levels[k] + flow > 1.5:
            levels[k + 1] = 1.5
            state["cycles"] += 1
        elif levels[k] + flow < 0:
            levels[k + 1] = 0
        else:
            levels[k + 1] = levels[k] + flow
        bought.append(max(0, -flow - levels[k]))
    return sum(bought) + levels.mean() + state["cycles"]


@model
def newton(x):
    root = 1.0
    for _ in range(25):
        step = (root**3 + x[0] * root - x[1]) / (3 * root**2 + x[0])
        root -= step
        if abs(step) < 1e-13:
            break
    return root


@model
def runge_kutta(x):
    def slope(state):
        prey, hunters = state
        return np.array(
            [x[0] * prey - x[1] * prey * hunters, x[2] * prey * hunters - x[3] * hunters]
        )

    state, path = np.array([1.0, 0.5]), []
    for _ in range(8):
        a = slope(state)
        state = state + 0.1 * slope(state + 0.05 * a)
        if (size := np.linalg.norm(state)) > 1.5:
            state = state / size
        path.append(state)
    return np.square(np.array(path) - [1, 0.4]).mean()


@model
def truss(x):
    stiffness = np.zeros((6, 6))
    for area, (i, j), angle in zip(
        x, [(0, 1), (1, 2), (0, 2), (0, 1)], [0, 1, 2, 0.5], strict=True
    ):
        along = np.array([math.cos(angle), math.sin(angle)])
        block, free = area * np.outer(along, along), [2 * i, 2 * i + 1, 2 * j, 2 * j + 1]
        stiffness[np.ix_(free, free)] += np.block([[block, -block], [-block, block]])
    stiffness += 0.1 * np.eye(6)
    return np.abs(np.linalg.solve(stiffness[2:, 2:], [0, -1, 0, -1])).max()


@model
def matrices(x):
    a = MATRIX + np.diag(x)
    symmetric = a @ a.T
    inverse = np.trace(np.linalg.inv(a)) + np.linalg.det(a) + np.linalg.slogdet(symmetric)[1]
    roots = np.linalg.cholesky(symmetric).sum() + np.linalg.eigvalsh(symmetric)[0]
    others = scipy.linalg.solve(a, x)[1] + np.linalg.matrix_power(a, 3)[0, 1] + np.kron(x, x)[6]
    return inverse + roots + others + np.linalg.norm(a, 2) + np.cross(x[:3], x[1:])[0]


@model
def circuit(x):
    s = 2j * np.pi * T
    impedance = x[0] + 1 / (1 / x[1] + (s * x[2]) ** (x[3] / 2))
    one = cmath.exp(1j * x[0]) * complex(x[1], x[2]) ** 2 / cmath.sqrt(x[3] + 1j)
    gain = np.sum(np.abs(impedance - Y) ** 2) + np.angle(impedance).mean() + impedance.imag.max()
    return gain + abs(one) + one.conjugate().imag + cmath.phase(one)


@model
def antenna(x):
    pattern = np.exp(1j * np.outer(np.cos(T), x)).sum(axis=1)
    network = np.linalg.solve(MATRIX + 1j * np.diag(x), np.ones(4))
    return 20 * np.log10(np.abs(pattern).max()) + abs(np.fft.rfft(x)[1]) + network.real.sum()


@model
def peaks(x):
    curve = np.zeros_like(T)
    for height, middle in x.reshape(2, 2):
        curve += height * exp(-((T - middle) ** 2) / 0.3)
    residuals = curve - Y
    residuals -= residuals.mean()
    return (
        residuals @ residuals
        + scipy.integrate.trapezoid(curve, T)
        + np.diff(curve).std()
        + curve[7]
    )


@model
def masks(x):
    residuals, curve = x[0] * T - Y * x[1], np.empty(len(T))
    early = x[2] > T
    curve[early] = x[0] * T[early]
    curve[~early] = x[3]
    clipped = x - 1
    clipped[clipped < 0] = 0
    return residuals[residuals > 0].sum() + curve.sum() + clipped.sum() + np.mean(T[x[3] < T] ** 2)


@model
def logistic(x):
    chance = special.expit(FEATURES @ (x - 1))
    loss = -np.mean(LABELS * np.log(chance) + (1 - LABELS) * np.log1p(-chance))
    return loss + np.logaddexp(0, FEATURES.dot(x)).sum() + np.tanh(FEATURES * x).sum(axis=0).prod()


@model
def likelihoods(x):
    rate = x[0] + x[1] * T
    poisson = np.sum(special.xlogy(COUNTS, rate) - rate - special.gammaln(COUNTS + x[2]))
    normal = scipy.stats.norm.logpdf(Y, loc=x[0], scale=x[1]).sum() + scipy.stats.norm.cdf(x[3])
    return poisson + normal + special.logsumexp(x * 3) + special.softmax(x)[0] + math.gamma(x[0])


@model
def frames(x):
    errors = FRAME["y"] - x[0] * np.exp(-x[1] * FRAME.t)
    return (errors**2).sum() + errors.std() + np.sum(FRAME["t"].values * x[2])


@model
def quiet(x):
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            return np.divide(x, x - 0.1, out=np.zeros(4), where=x > 0.1).sum() + math.log(x[0])
        except (ValueError, ZeroDivisionError):
            return math.inf


@model
def tour(x):
    stops = (2 * x).astype(int)
    nested = sum(ROWS[a][b] + DISTANCES[b][a] for a, b in itertools.pairwise(stops))
    loads = np.zeros(5)
    for stop, weight in zip(stops, x, strict=True):
        loads[stop] += weight
    counted = np.bincount(stops, minlength=5).max() + DISTANCES[:, stops[0]].sum()
    return DISTANCES[stops, np.roll(stops, -1)].sum() + nested + loads.max() + counted


MODELS |= {
    "enumerations": lambda x: (
        sum(a.ratio * v for a, v in zip(Alloy, x[:2], strict=True))
        + Grade.HIGH * x[2] * Finish(1.4).value
        + x[Grade["LOW"]]
    ),
    "projection": lambda x: (
        np.linalg.lstsq(np.column_stack([exp(-x[0] * T), T]), Y, rcond=None)[0][0]
        + np.polyfit(T[:4], x, 1)[0]
    ),
    "vibration": lambda x: (
        scipy.linalg.eigh(MATRIX @ MATRIX.T, np.diag(x))[0][0]
        + np.linalg.eigh(np.outer(x, x) + MATRIX)[0][1]
    ),
    "exponential": lambda x: (
        scipy.linalg.expm(-MATRIX[:2, :2] * x[:2])[0, 1]
        + scipy.linalg.cho_solve((scipy.linalg.cholesky(np.diag(x) + 1), False), x)[0]
    ),
    "einsum": lambda x: (
        np.einsum("ij,j,i->", FEATURES, x, LABELS)
        + np.einsum("ij,k->kji", MATRIX, x)[1, 2, 3]
        + np.einsum("ii", MATRIX * x)
    ),
    "choosing": lambda x: (
        np.choose((x > 1).astype(int), [x, x**2]).sum()
        + np.take_along_axis(x, np.argsort(x**2 - x, kind="stable"), 0)[0]
        + GRADES.get(int(2 * x[0]), x[1])
    ),
    "series": lambda x: (
        np.geomspace(x[0], x[1], 4)[1] + special.factorial(x[2]) + SPLINE(x[3], 1) + FRAME["y"][3]
    ),
    "pieces of data": lambda x: (
        np.piecewise(T, [T < 1], [lambda t: x[0] * t, x[1]]).sum()
        + np.apply_along_axis(lambda row: row @ x, 1, MATRIX)[2]
    ),
    "rows": lambda x: (
        WIDE[int(x[0])][int(4 * x[1])]
        + max(WIDE[int(x[2])])
        + (FEATURES[int(99 * x[3])] * x).sum()
        + FEATURES[int(x[0])].max()
    ),
    "tables": lambda x: SIZES[int(x[0] * 2)] * GRADES[round(x[1])] + [3, 1, 2][int(x[2])] * x[3],
    "whole numbers": lambda x: (
        int(9 * x[0]) % 4 + 7 // math.ceil(x[1]) + 2 ** int(x[2]) + x[3] % 0.3
    ),
    "rounding": lambda x: round(x[0], 1) + np.round(x, 2).sum() + np.sign(x - 1) @ x + x[1] // 0.3,
    "factorial": lambda x: math.factorial(int(3 * x[0])) + math.comb(int(4 * x[1]), 2) * x[2],
    "sorting": lambda x: np.sort(x) @ SIZES[:4] + sorted(x, reverse=True)[1] + np.median(x),
    "keys": lambda x: (
        max(x, key=math.sin) + x[np.argmin(x * x - x)] + x[x.argsort(kind="stable")][2]
    ),
    "quantiles": lambda x: np.percentile(x[0] * T[:20] - Y[:20] * x[1], 90) + np.ptp(x),
    "any and all": lambda x: x[0] + any(v > 1.5 for v in x) + all(x > 0.3) + (x[1] > 1) * x[2],
    "bisect": lambda x: SIZES[bisect.bisect(SIZES, x[0])] + np.searchsorted(T, x[1]) + x[2],
    "interpolation": lambda x: (
        np.interp(T[:40] * 9, [0, 1, 2, 3], x).sum() + np.interp(x, T, Y).sum()
    ),
    "long interpolation": lambda x: np.sum((np.interp(T * x[0] - x[1], T, Y, left=0) - Y) ** 2),
    "splines": lambda x: SPLINE(x).sum() + LINES(x[0]) + float(CUBIC(x[1])) + POLYNOMIAL(x[2]),
    "polynomials": lambda x: FITTED(x[0]) + np.polynomial.polynomial.polyval(T, x).max(),
    "sparse": lambda x: x @ SPARSE @ x + SPARSE.T.dot(x**2).max(),
    "records": lambda x: np.sum((x[0] * RECORDS["t"] - RECORDS["y"]) ** 2) + RECORDS[2]["y"],
    "distances": lambda x: (
        scipy.spatial.distance.cdist(x.reshape(2, 2), FEATURES[:, :2]).min(0).sum()
    ),
    "broadcasting": lambda x: np.linalg.norm(
        FEATURES[:, None, :2] - x.reshape(2, 2), axis=2
    ).mean(),
    "design matrix": lambda x: np.sum(
        (np.column_stack([exp(-x[0] * T), T]) @ x[1:3] - Y)[::2] ** 2
    ),
    "joining": lambda x: np.r_[0, x, 1:3].cumsum() @ np.pad(np.append(x, 2), 1) + np.tile(x, 2)[5],
    "calculus": lambda x: np.gradient(x**2, 0.5)[1] + scipy.integrate.simpson(x**3, x=T[:4]),
    "convolution": lambda x: np.convolve(x, [1, 2, 1], "same").prod() + np.linspace(*x[:2], 5)[3],
    "selection": lambda x: np.select([x < 0.5, x < 1], [x, x**2], 2).sum() + x.clip(0.5, 1).var(),
    "pieces": lambda x: np.piecewise(x, [x < 1], [np.sqrt, lambda v: v**3]).sum(),
    "statistics": lambda x: np.average(x, weights=SIZES[:4]) + np.corrcoef(T ** x[0], Y)[0, 1],
    "missing values": lambda x: np.nansum(np.sqrt(x - 1)) + np.nan_to_num(np.log(x[0] - 1.03)),
    "axes": lambda x: np.apply_along_axis(np.prod, 0, MATRIX * x).sum() + (x * MATRIX).T.min(1)[2],
    "trigonometry": lambda x: np.sum(
        np.tan(x / 2) + np.arcsin(x / 3) * np.arccos(x / 3) + np.sinc(x)
    ),
    "hyperbolic": lambda x: np.sum(np.sinh(x) / np.cosh(x[0]) + np.arcsinh(x) + np.arctanh(x / 3)),
    "angles": lambda x: (
        math.atan2(x[0], x[1]) + math.atan(x[2]) + math.acosh(1 + x[3]) + math.erfc(x[0])
    ),
    "powers": lambda x: x[0] ** x[1] + math.pow(x[2], -3) + np.cbrt(x[3]) + math.log(x[0], 3),
    "logarithms": lambda x: np.log2(x[0]) + np.expm1(x[1]) + math.dist(x[:2], x[2:]) + math.fsum(x),
    "lists": lambda x: max(x.tolist()) + x[::-1].copy().item(0) + math.degrees(min(*x, 1)),
}
# SciPy's compiled functions have no derivatives on the tape.
FOREIGN = {
    "bessel": lambda x: special.j0(x).sum() + special.jv(2, x[0]) + special.betainc(2, *x[:2] / 2)
}
