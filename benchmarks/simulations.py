"""Problems solved within 50 calls a variable, when the values are exact, rounded, noisy or NaN.

    python -m benchmarks.simulations [--suite tuning] [--seeds 3] [--solvers fastga COBYQA]

It needs the extra "simulations". One call gives the objective and all constraints. A peer works
on the box scaled to 1, and starts again from a random point if it stops early. Its answer is the
best point by the values that it saw.
"""

import argparse
import contextlib
import functools
import itertools
import json
import warnings
from collections.abc import Callable

import numpy as np
from scipy.optimize import NonlinearConstraint, minimize
from tabulate import tabulate

import fastga
from benchmarks.dirty_problems import DIRTS, FEASIBLE, STORE, Dirt, Small, load, suites

CALLS = 50  # For each variable.


class Spent(BaseException):
    """Ends a peer's run from inside its functions."""


class Simulation:
    """Dirty values by the unit box. A point that was asked for lately is not paid for again."""

    def __init__(self, problem: Small, dirt: Dirt, seed: int) -> None:
        self.problem, self.size, self.split = problem, len(problem.lower), 1 + problem.inequalities
        self.dirty = functools.partial(dirt, rng=np.random.default_rng([seed, 1]))
        self.best: tuple[float, np.ndarray | None] = np.inf, None
        self.left, self._seen = CALLS * self.size, {}

    def __call__(self, z: np.ndarray) -> np.ndarray:
        if (key := np.array(z, float).tobytes()) not in self._seen:
            if not self.left:
                raise Spent
            self.left -= 1
            x = self.problem.lower + (self.problem.upper - self.problem.lower) * np.clip(z, 0, 1)
            values = self._seen[key] = self.dirty(self.problem.values(x))
            if self.problem.violation(values) <= FEASIBLE and values[0] < self.best[0]:
                self.best = values[0], x
        return self._seen[key]

    def constraints(self, sizes: np.ndarray | float = 1.0) -> list[NonlinearConstraint]:
        """Return them in SciPy's form."""
        rows = len(self.problem.values(self.problem.lower))
        parts = (slice(1, self.split), -np.inf), (slice(self.split, rows), 0.0)
        return [
            NonlinearConstraint(lambda z, part=part: (self(z) / sizes)[part], lower, 0.0)
            for part, lower in parts
            if part.start < part.stop
        ]


def cobyqa(simulation: Simulation, start: np.ndarray, seed: int) -> None:
    """SciPy's, with a first radius that suits the unit box."""
    box = {"bounds": [(0, 1)] * simulation.size, "constraints": simulation.constraints()}
    options = {"initial_tr_radius": 0.25}
    minimize(lambda z: simulation(z)[0], start, method="COBYQA", options=options, **box)


def slsqp(simulation: Simulation, start: np.ndarray, seed: int, width: float = 1.5e-8) -> None:
    """SciPy's, with each function scaled by its size at the start."""
    sizes = np.fmax(abs(simulation(start)), 1.0)
    box = {"bounds": [(0, 1)] * simulation.size, "constraints": simulation.constraints(sizes)}
    options = {"eps": width, "ftol": 1e-10}
    minimize(lambda z: simulation(z)[0] / sizes[0], start, method="SLSQP", options=options, **box)


def nomad(simulation: Simulation, start: np.ndarray, seed: int) -> None:
    """NOMAD's defaults and its progressive barrier. An equality is held to its tolerance."""
    import PyNomad

    def evaluate(point: PyNomad.PyNomadEvalPoint) -> int:
        try:
            values = simulation(np.array([point.get_coord(k) for k in range(point.size())]))
        except Spent:
            return 0
        values = np.r_[values[: simulation.split], abs(values[simulation.split :]) - FEASIBLE]
        point.setBBO(" ".join(map(repr, values.tolist())).encode())
        return int(np.isfinite(values).all())

    rows = len(simulation(start)) - 1
    options = [f"BB_OUTPUT_TYPE OBJ{' PB' * rows}", f"MAX_BB_EVAL {simulation.left + 1}"]
    options += ["DISPLAY_DEGREE 0", f"SEED {seed % 1000}"]
    PyNomad.optimize(evaluate, start.tolist(), [0] * len(start), [1] * len(start), options)


def restarted(
    peer: Callable[..., None], problem: Small, dirt: Dirt, seed: int
) -> np.ndarray | None:
    """Return a peer's answer. Its first start is near the centre, as fastga's is."""
    simulation, rng = Simulation(problem, dirt, seed), np.random.default_rng(seed)
    with contextlib.suppress(Spent):
        for k in itertools.count():
            start = rng.uniform(*((0, 1) if k else (0.4, 0.6)), simulation.size)
            with contextlib.suppress(ValueError, np.linalg.LinAlgError):  # On NaN.
                peer(simulation, start, seed + k)
    return simulation.best[1]


def ours(problem: Small, dirt: Dirt, seed: int) -> np.ndarray:
    """Return the memetic method's answer, with no option but the limit."""
    dirty = Simulation(problem, dirt, seed).dirty

    def simulate(x: np.ndarray) -> tuple[np.ndarray, ...]:
        values = dirty(problem.values(x))
        return values[0], values[1 : 1 + problem.inequalities], values[1 + problem.inequalities :]

    joint = fastga.Problem.joint(simulate, np.c_[problem.lower, problem.upper], compile=False)
    calls = CALLS * len(problem.lower)
    return fastga.solve(joint, method="memetic", max_evaluations=calls, seed=seed).x


SOLVERS = {
    "fastga": ours,
    "COBYQA": functools.partial(restarted, cobyqa),
    "SLSQP": functools.partial(restarted, slsqp),
    "SLSQP, differences of 0.01": functools.partial(
        restarted, functools.partial(slsqp, width=0.01)
    ),
    "NOMAD": functools.partial(restarted, nomad),
}


def solved(solver: str, dirt: str, names: list[str], seed: int) -> list[str]:
    """Return the problems that a solver solves. A peer's results are kept for the next call."""
    path = STORE / f"{solver} {dirt} {seed}.json"
    known = json.loads(path.read_text()) if path.exists() and solver != "fastga" else {}
    for name in names:
        if name not in known:
            known[name] = load(name).is_solved_by(SOLVERS[solver](load(name), DIRTS[dirt], seed))
            path.write_text(json.dumps(known))
    return [name for name in names if known[name]]


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--suite", choices=suites(), default="held-out")
    parser.add_argument("--seeds", type=int, default=1, help="the counts are means over these")
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=list(SOLVERS))
    parser.add_argument("--most", type=int, help="problems")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    np.seterr(all="ignore")
    names = [name for name in suites()[arguments.suite][: arguments.most] if load(name)]
    rows = []
    for dirt in DIRTS:
        seeds = range(1, arguments.seeds + 1)
        counts = ([len(solved(s, dirt, names, seed)) for seed in seeds] for s in arguments.solvers)
        rows.append([dirt, *map(np.mean, counts)])
    print(tabulate(rows, [f"Of {len(names)}", *arguments.solvers], "github", floatfmt=".1f"))


if __name__ == "__main__":
    main()
