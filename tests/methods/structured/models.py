"""Small mixed-integer linear models, and their optima by enumeration in exact arithmetic."""

import itertools
import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint

import fastga

# The powers of ten between which the coefficients lie.
ORDINARY, EXTREME = (-2, 4), (-9, 9)
TOLERANCE = 1e-4


class Model(NamedTuple):
    """Optimise ``cost @ x + constant`` where ``a @ x <= b``, or ``== b`` in the equal rows."""

    values: list  # Of each discrete variable. The continuous ones follow.
    ranges: list
    cost: np.ndarray
    constant: float
    a: np.ndarray
    b: np.ndarray
    equal: np.ndarray
    maximize: bool
    style: str
    hidden: float  # Added to both sides of the rows in the style "offsets".


def random_model(seed, powers):
    rng = np.random.default_rng(seed)

    def numbers(*shape):
        low, high = powers if rng.random() < 0.6 else np.sort(rng.uniform(*powers, 2))
        if rng.random() < 0.5:
            sizes = 10 ** rng.uniform(low, high, shape)
        else:
            sizes = rng.integers(1, 10, shape) * 10.0 ** np.floor(rng.uniform(low, high, shape))
        return sizes * rng.choice([-1, 0, 1], shape, p=[0.4, 0.1, 0.5])

    values, ranges = [], []
    for _ in range(rng.integers(1, 5)):
        first = int(rng.choice([0, 0, 0, -3, 1, 1000]))
        if rng.random() < 0.7:
            values.append(range(first, first + rng.integers(2, 8)))
        else:
            picked = rng.choice(30, rng.integers(2, 5), replace=False) * rng.choice([1, 0.1, 2.5])
            values.append(sorted((first + picked).tolist()))
    for _ in range(rng.choice([0, 0, 1, 1, 2])):
        first = float(rng.choice([0, 0, 0, -5, 0.3, 1000]))
        ranges.append((first, first + float(rng.choice([1, 1, 10, 1e-3, 1e3, 1e6]))))

    count, size = rng.integers(1, 5), len(values) + len(ranges)
    a, equal = numbers(count, size), rng.random(count) < 0.15
    inside = [low + rng.choice([0, 1, rng.random()]) * min(high - low, 10) for low, high in ranges]
    b = a @ np.array([*map(rng.choice, values), *inside], float)
    least = np.where(a != 0, np.abs(a), 1e4).min(axis=1)
    for row in range(count):  # Tight, nearly tight on either side, or loose.
        nudges = [0, 1, -1, least[row] / 2, -least[row] / 2, 1e-7 * b[row], -1e-7 * b[row]]
        nudges += [rng.random() * np.abs(a[row]).sum()] * 3
        b[row] += 0 if equal[row] and rng.random() < 0.8 else rng.choice(nudges)
    constant = float(rng.choice([0, 0, 1, 1e6, -1e9]))
    style = rng.choice(["matrix", "sums", "declared", "offsets"])
    hidden = 10 ** rng.uniform(0, powers[1])
    maximize = bool(rng.random() < 0.5)
    return Model(values, ranges, numbers(size), constant, a, b, equal, maximize, style, hidden)


def as_problem(model):
    cost, constant, a, b, equal, hidden = *model[2:7], model.hidden
    cancels = model.style == "offsets"

    def objective(x):
        if cancels:
            return (cost + hidden) @ x - hidden * x.sum() + constant
        return cost @ x + constant

    def rows(a, b):
        if model.style == "sums":
            return lambda x: [
                sum(w * v for w, v in zip(row, x, strict=True)) - limit
                for row, limit in zip(a.tolist(), b.tolist(), strict=True)
            ]
        if cancels:
            return lambda x: (a @ x + hidden) - (b + hidden)
        return lambda x: a @ x - b

    if model.style == "declared":
        given = {"constraints": LinearConstraint(a, np.where(equal, b, -np.inf), b)}
    else:
        kinds = {"inequalities": ~equal, "equalities": equal}
        given = {name: rows(a[mask], b[mask]) for name, mask in kinds.items() if mask.any()}
    variables = [
        fastga.Integer(own[0], own[-1]) if isinstance(own, range) else fastga.Choice(own)
        for own in model.values
    ]
    return fastga.Problem(objective, variables + model.ranges, maximize=model.maximize, **given)


def vertices(model, point, band):
    """Yield the vertices of what is left for the continuous variables, as exact fractions."""
    count, size = len(point), len(model.ranges)
    faces = []  # Each is slopes @ y <= limit.
    for row, limit, equal in zip(model.a.tolist(), model.b.tolist(), model.equal, strict=True):
        slopes = [*map(Fraction, row[count:])]
        if any(slopes):
            fixed = sum(Fraction(w) * Fraction(v) for w, v in zip(row, point, strict=False))
            left, room = Fraction(limit) - fixed, Fraction(band if equal else 0)
            faces += [(slopes, left + room), ([-w for w in slopes], room - left)][: 1 + equal]
    for k, (low, high) in enumerate(model.ranges):
        unit = [Fraction(j == k) for j in range(size)]
        faces += [(unit, Fraction(high)), ([-w for w in unit], -Fraction(low))]
    for chosen in itertools.combinations(faces, size):
        if size == 2:
            ((p, q), s), ((u, v), t) = chosen
            if p * v == q * u:
                continue
            y = [(s * v - q * t) / (p * v - q * u), (p * t - s * u) / (p * v - q * u)]
        else:
            y = [limit / slopes[0] for slopes, limit in chosen]
        if all(sum(map(Fraction.__mul__, slopes, y)) <= limit for slopes, limit in faces):
            yield y


def optimum(model, problem, exact):
    """Return the best objective, in the minimised sign, or infinity if nothing is feasible.

    The problem's own functions judge the rows without a continuous variable, and give the
    objective. ``exact`` takes the tolerance from the other equalities.
    """
    discrete = ~model.a[:, len(model.values) :].any(axis=1)
    best, sign = math.inf, -1 if model.maximize else 1
    for point in itertools.product(*model.values):
        for y in vertices(model, point, 0 if exact else TOLERANCE):
            f, g, h = problem.evaluate([*point, *map(float, y)])
            holds = (g[discrete[~model.equal]] <= 0).all()
            if holds and (np.abs(h[discrete[model.equal]]) <= TOLERANCE).all():
                best = min(best, sign * f)
    return best


def is_false(model, problem, result):
    """Whether a result claims more than is true, at the tolerance that the docs give."""
    if not result.proven:
        return False
    best = optimum(model, problem, "met exactly" in result.message)
    if not result.feasible:
        return best < math.inf
    f = -result.fun if model.maximize else result.fun
    size = min(abs(result.fun), abs(result.fun - model.constant))
    slopes = np.abs(model.cost) + 2 * model.hidden * (model.style == "offsets")
    rounding = 4e-15 * (slopes @ np.abs(result.x) + abs(model.constant))
    return f - best > 1e-9 * max(size, min(np.abs(model.cost).max(), 1)) + rounding
