"""Small constrained problems from CUTEst, and the dirt that a simulation adds to their values.

They are all those of S2MPJ with an objective, 2 to 16 real variables that all have two bounds, and
1 to 60 constraints. In the order of their names, they go in turn to "tuning" and "held-out".
"""

import csv
import functools
import json
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import casadi
import numpy as np
from scipy.optimize import minimize

from benchmarks import cutest

FEASIBLE = 1e-4  # For any constraint. It is fastga's default for equalities.
CLOSE = 1e-3  # Of the optimum's magnitude,
LEAST_MAGNITUDE = 0.01  # which counts as at least this.
STORE = Path(".benchmarks")

Dirt = Callable[[np.ndarray, np.random.Generator], np.ndarray]
DIRTS: dict[str, Dirt] = {
    "exact": lambda values, rng: values,
    "single": lambda values, rng: values.astype(np.float32).astype(float),
    "five digits": lambda values, rng: np.array([float(f"{value:.4e}") for value in values]),
    "noisy": lambda values, rng: values * (1 + 1e-4 * rng.standard_normal(len(values))),
    "failing": lambda values, rng: values + (np.nan if rng.random() < 0.1 else 0.0),
}


class Small(NamedTuple):
    """A problem. Its values are f, then rows g <= 0, then rows h = 0."""

    values: Callable[[np.ndarray], np.ndarray]
    lower: np.ndarray
    upper: np.ndarray
    inequalities: int
    optimum: float = np.nan

    def violation(self, values: np.ndarray) -> float:
        """Return the largest, or NaN."""
        g, h = np.split(values[1:], [self.inequalities])
        return np.max(np.r_[g, abs(h)], initial=0.0)

    def is_solved_by(self, x: np.ndarray | None) -> bool:
        """Whether a point's true values are feasible and close to the optimum."""
        if x is None:
            return False
        values, close = self.values(x), CLOSE * max(abs(self.optimum), LEAST_MAGNITUDE)
        return bool(self.violation(values) <= FEASIBLE and values[0] <= self.optimum + close)


def suites() -> dict[str, list[str]]:
    """Return the names in each suite."""
    with open(cutest.folder() / "probinfo_python.csv", encoding="utf-8") as file:
        names = sorted(
            row["problem_name"]
            for row in csv.DictReader(file)
            if row["isfeasibility"] + row["xtype"] == "0r"
            and 2 <= int(row["dim"]) <= 16
            and int(row["mb"]) == 2 * int(row["dim"])
            and 1 <= int(row["mcon"]) <= 60
        )
    return {"tuning": names[::2], "held-out": names[1::2]}


def _optimum(problem: Small, jacobian: casadi.Function) -> float:
    """Return the best of 40 runs of SLSQP with exact derivatives, or NaN if none is feasible."""
    span, split, found = problem.upper - problem.lower, 1 + problem.inequalities, []

    def part(rows: slice | int, sign: float) -> dict:
        return {
            "fun": lambda z: sign * problem.values(problem.lower + span * z)[rows] / sizes[rows],
            "jac": lambda z: (
                sign * (jacobian(problem.lower + span * z).full() * span / sizes[:, None])[rows]
            ),
        }

    for seed in range(40):
        start = np.random.default_rng(seed).random(len(span)) ** (1 + 5 * (seed % 2))
        sizes = np.fmax(abs(problem.values(problem.lower + span * start)), 1.0) ** (seed % 4 // 2)
        rows = [
            {"type": "ineq"} | part(slice(1, split), -1),
            {"type": "eq"} | part(slice(split, None), 1),
        ]
        options = {"bounds": [(0, 1)] * len(span), "options": {"maxiter": 300, "ftol": 1e-14}}
        z = minimize(x0=start, method="SLSQP", constraints=rows, **part(0, 1), **options).x
        values = problem.values(problem.lower + span * z)
        if problem.violation(values) <= 1e-7:
            found.append(values[0])
    return float(min(found, default=np.nan))


@functools.cache
def load(name: str) -> Small | None:
    """Return a problem, or None if it has no formula or no feasible point is known."""
    path = STORE / f"{name}.small.json"
    if not path.exists():
        STORE.mkdir(exist_ok=True)
        path.write_text(json.dumps(_build(name)))
    if (stored := json.loads(path.read_text())) is None:
        return None
    function, (lower, upper) = casadi.Function.deserialize(stored["values"]), stored["bounds"]
    return Small(_fast(function), np.array(lower), np.array(upper), *stored["facts"])


def _build(name: str) -> dict | None:
    try:
        given = cutest.instance(cutest.from_s2mpj(name, []))
    except (RuntimeError, TypeError, AssertionError, AttributeError):  # It needs numbers.
        return None
    x = casadi.SX.sym("x", len(given.lower))
    jacobian = casadi.Function("jacobian", [x], [casadi.jacobian(given.values(x), x)])
    problem = Small(_fast(given.values), given.lower, given.upper, given.inequalities)
    if len(given.lower) < 2 or np.isnan(optimum := _optimum(problem, jacobian)):
        return None
    bounds = given.lower.tolist(), given.upper.tolist()
    return {
        "values": given.values.serialize(),
        "bounds": bounds,
        "facts": [given.inequalities, optimum],
    }


def _fast(function: casadi.Function) -> Callable[[np.ndarray], np.ndarray]:
    buffer, call = function.buffer()
    point, values = np.zeros(function.size1_in(0)), np.zeros(function.size1_out(0))
    buffer.set_arg(0, memoryview(point))
    buffer.set_res(0, memoryview(values))

    def evaluate(x: np.ndarray, alive: object = buffer) -> np.ndarray:
        point[:] = x
        call()
        return values.copy()

    return evaluate
