"""Small random models with integers, written as a user's source code, and their enumeration."""

import itertools
import math
from typing import NamedTuple

import numpy as np

import fastga

# A and B are expressions, C a condition, I a whole variable, K a whole number and R a real one.
PIECES = [
    "(A + B)", "(A - B)", "(R * A)", "(K * A + R)", "max(A, B)", "min(A, B, R)", "np.maximum(A, R)",
    "abs(A)", "(A if C else B)", "np.where(C, A, R)", "(I * A)", "((C) * A)", "TABLE[int(I) % 5]",
    "np.clip(A, -2, K + 4)", "(I // 2)", "(I % 3)", "np.floor(I / 3)", "math.ceil(I / 4)",
    "np.sign(A)", "round(I * 0.7)", "np.max(np.array([A, B, I]))",
]  # fmt: skip
CURVES = [
    "(A * B)", "(A) ** 2", "(A) ** 3", "np.exp(0.3 * I)", "np.log(abs(A) + 1)", "np.sqrt(abs(A))",
    "np.sin(A)", "np.cos(R * I)", "(A / (1 + (B) ** 2))", "np.tanh(0.3 * I)", "1.5 ** I",
    "np.hypot(A, R)", "(abs(I) + 1) ** 1.3",
]  # fmt: skip
HAZARDS = [
    "(R / I)", "np.log(I)", "np.sqrt(I)", "np.where(I > 0, np.log(I), R)", "(1 / (1 + 1 / I))",
    "(np.inf if C else A)", "(A / I if I != 0 else R)", "(I * np.log(I))", "FORBIDDEN[int(I) % 5]",
    "np.exp(-1 / abs(I))", "(R if np.sqrt(I) > 1 else A)", "max(R, np.log(I))",
    "(A / B)", "np.log(A)", "np.sqrt(A)", "np.where(A > 0, np.sqrt(A), R)", "(A // 2)", "(A % 3)",
]  # fmt: skip
CONDITIONS = [
    "A > B",
    "A <= R",
    "I == K",
    "I >= K",
    "I != K",
    "(I > K and A < R)",
    "(I < K or A > R)",
]


class Sample(NamedTuple):
    problem: fastga.Problem
    source: str
    least: float  # Among the points of the grid. Infinite if none is feasible.
    feasible: np.ndarray
    values: np.ndarray  # The objective at each of those.


def _expression(rng, forms, whole, size, depth):
    if depth == 0 or rng.random() < 0.15:
        return f"x[{rng.integers(size)}]"
    integer = f"x[{rng.choice(whole)}]"
    fill = {
        "A": lambda: _expression(rng, forms, whole, size, depth - 1),
        "B": lambda: _expression(rng, forms, whole, size, depth - 1),
        "C": lambda: written(rng.choice(CONDITIONS)),
        "I": lambda: integer,
        "K": lambda: f"({rng.integers(-3, 4)})",
        "R": lambda: f"({rng.uniform(-3, 3):.2f})",
    }

    def written(form):
        words = ("".join(run) for _, run in itertools.groupby(form, str.isalpha))
        return "".join(fill[word]() if word in fill else word for word in words)

    return written(rng.choice(forms))


def _variable(rng, is_whole):
    low = int(rng.integers(-4, 2))
    if not is_whole and rng.random() < 0.5:
        return (low, low + 4.0), np.linspace(low, low + 4, 9)
    if not is_whole:
        values = np.unique(rng.uniform(-3, 5, 4).round(1))
        return fastga.Choice(values.tolist()), values
    low, high = (0, 1) if rng.random() < 0.3 else (low, low + int(rng.integers(2, 8)))
    return fastga.Integer(low, high), np.arange(low, high + 1.0)


def sample(seed, forms, reals=False, decades=0):
    """Rows and objective are scaled by up to so many ``decades``. Real variables get a grid."""
    rng = np.random.default_rng(seed)
    size = int(rng.integers(2, 5))
    whole = [0, *(k for k in range(1, size) if rng.random() < 0.7)]
    drawn = [_variable(rng, k in whole) for k in range(size)]
    while not reals and any(isinstance(bounds, tuple) for bounds, _ in drawn):
        drawn = [_variable(rng, k in whole) for k in range(size)]
    points = np.array([*itertools.product(*(values for _, values in drawn))])
    table = rng.uniform(-5, 5, 5).round(2)
    names = {"np": np, "math": math, "TABLE": table, "FORBIDDEN": np.r_[table[:4], np.inf]}

    def function(terms):
        text = " + ".join(_expression(rng, forms, whole, size, 2) for _ in range(terms))
        text = f"{10.0 ** rng.integers(-decades, decades + 1)} * ({text})"
        compiled = eval(f"lambda x: {text}", names)
        with np.errstate(all="ignore"):
            return text, np.array([compiled(x) for x in points], float)

    objective, f = function(3)
    rows, is_feasible = {"inequalities": [], "equalities": []}, np.ones(len(points), bool)
    for _ in range(rng.integers(0, 4)):
        (text, values), is_equality = function(2), not reals and rng.random() < 0.15
        usable = values[np.isfinite(values)]
        limit = float(rng.choice(usable)) if len(usable) else 0.0  # Some point is on the limit.
        limit = limit if is_equality or rng.random() < 0.3 else float(f"{limit:.2g}")
        rows["equalities" if is_equality else "inequalities"].append(f"{text} - ({limit!r})")
        is_feasible &= np.abs(values - limit) <= 1e-4 if is_equality else values - limit <= 0
    source = f"lambda x: {objective}" + "".join(
        f", {kind}=lambda x: [{', '.join(texts)}]" for kind, texts in rows.items() if texts
    )
    bounds = [bounds for bounds, _ in drawn]
    names |= {"fastga": fastga, "BOUNDS": bounds}
    problem = eval(f"fastga.Problem({source}, bounds=BOUNDS)", names)
    least = np.min(f[is_feasible & ~np.isnan(f)], initial=math.inf)
    return Sample(
        problem, f"{source}, bounds={bounds}", float(least), points[is_feasible], f[is_feasible]
    )


def fault(result, least):
    """Return what a result claims that the enumeration refutes, if anything."""
    slack = 2e-6 * abs(least) if math.isfinite(least) else 0.0
    if result.bound is not None and result.bound > least + slack + 1e-14:
        return f"the bound {result.bound} is above {least}"
    value = result.fun if result.feasible else math.inf
    if result.proven and value > least + slack + 1e-14 + 1e-6 * (result.bound < result.fun):
        return f"{value} is proven, but there is {least}"
    return ""
