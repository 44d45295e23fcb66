"""The sparse descent beside IPOPT and Uno: one local solve of each large problem in cutest.py.

    python -m benchmarks.interior_point

All solvers call the same functions from Python, and get the same first derivatives. A peer's
Hessian is fastga's own, by differences of gradients; or the peer's L-BFGS; or exact, which fastga
could not give it. A problem is solved if the last point misses no constraint by more than 1e-6, and
is within 1e-4 of the best such point of any solver, relatively if that is above 1. So a worse local
optimum counts as a failure. It needs the "interior-point" extra, and a system that can fork.
"""

import argparse
import functools
import json
import multiprocessing
import time
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

import casadi
import numpy as np
import unopy
from tabulate import tabulate

import fastga
from benchmarks import cutest
from fastga._methods.base import Task
from fastga._methods.structured.descent import SparseDescent
from fastga._methods.structured.hessian import Pattern, find_pattern, hessian
from fastga._methods.structured.matrix import EPSILON, Matrix
from fastga._methods.structured.nlp import Nlp
from fastga._methods.structured.resumable import Journal, Work
from fastga._methods.structured.space import Space
from fastga.kernels.core.batch import new_batch

FEASIBLE, OPTIMAL = 1e-6, 1e-4
DIVERGED = -1e12  # Below this, a problem is taken to be unbounded, and nobody solves it.
BATCH = 256
# No bound is relaxed, as fastga allows no excess. The adaptive rule did better on "tuning".
IPOPT_OPTIONS = {"bound_relax_factor": 0.0, "constr_viol_tol": FEASIBLE, "mu_strategy": "adaptive"}
UNO_OPTIONS = {"bound_relaxation_factor": 0.0}
CACHE = Path(__file__).parent.parent / ".benchmarks" / "cutest"


def numeric(function: casadi.Function) -> Callable[..., np.ndarray]:
    """Return a function of arrays that gives the nonzeros, without CasADi's slow conversions."""
    buffer, call = function.buffer()

    def nonzeros(*arguments: np.ndarray) -> np.ndarray:
        inputs, result = [np.array(a, float) for a in arguments], np.empty(function.nnz_out(0))
        for k, array in enumerate(inputs):
            buffer.set_arg(k, memoryview(array))
        buffer.set_res(0, memoryview(result))
        call()
        return result

    return nonzeros


class Oracle:
    """What fastga knows of a problem. It counts the points, and knows the last one again."""

    def __init__(self, problem: cutest.Instance, start: np.ndarray, black_box: bool) -> None:
        self.problem, self.start, self.black_box = problem, start, black_box
        self.size, self.constraints = len(start), problem.values.size1_out(0) - 1
        self.columns, self.rows = np.array(problem.jacobian.sparsity_out(0).get_triplet())
        self.evaluations = 0
        self._values, self._jacobian = numeric(problem.values), numeric(problem.jacobian)
        self._last_values = self._last_jacobian = b"", np.empty(0)

    def values(self, x: np.ndarray) -> np.ndarray:
        if x.tobytes() != self._last_values[0]:
            self.evaluations += 1
            self._last_values = x.tobytes(), self._values(x)
        return self._last_values[1]

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        """Return the entries. A peer gets their places for nothing, even of a black box."""
        if x.tobytes() != self._last_jacobian[0]:
            entries = self._differences(x) if self.black_box else self._jacobian(x)
            self._last_jacobian = x.tobytes(), entries
        return self._last_jacobian[1]

    def _differences(self, x: np.ndarray) -> np.ndarray:
        steps = EPSILON**0.5 * np.maximum(np.abs(x), 1)
        steps = np.where(x + steps <= self.problem.upper, steps, -steps)
        here = self.values(x)
        changes = np.array([self.values(point) for point in x + np.diag(steps)]) - here
        return changes[self.columns, self.rows] / steps[self.columns]

    def task(self) -> Task:
        """Return the problem as fastga's methods see it, with x for its genes."""
        lower, upper, inequalities = self.problem[1:4]
        none = np.zeros(self.size, bool)
        box = SimpleNamespace(encode=np.array, decode=np.array, whole=none, straight=~none)
        box.bounds = np.column_stack([lower, upper])
        counts = inequalities, self.constraints - inequalities
        return Task(lower, upper, none, *counts, FEASIBLE, None, None, None, box=box)

    def lend_derivatives(self, space: Space) -> None:
        shape = self.constraints + 1, self.size
        if not self.black_box:
            space.derivatives = True
            space.differentiate = lambda x: Matrix(self.rows, self.columns, self.jacobian(x), shape)

    def finish(self, work: Work[Any]) -> Any:
        """Serve one of fastga's generators until it returns."""
        try:
            points = next(work)
            while True:
                points = work.send(
                    None if points is None else np.array([*map(self.values, points)])
                )
        except StopIteration as end:
            return end.value


class SecondDerivatives(NamedTuple):
    """An upper triangle, in the order of its columns."""

    rows: np.ndarray
    columns: np.ndarray
    entries: Callable[[np.ndarray, np.ndarray], np.ndarray]  # Of x and the values' weights.


def exact(oracle: Oracle) -> SecondDerivatives:
    function = oracle.problem.hessian
    return SecondDerivatives(*np.array(function.sparsity_out(0).get_triplet()), numeric(function))


def differences(oracle: Oracle) -> SecondDerivatives:
    """Return the Hessian as the sparse descent measures it. A dense one is measured in full."""
    space, size = Space(oracle.task()), oracle.size
    oracle.lend_derivatives(space)
    nlp = Nlp(space, Journal(BATCH, []), oracle.start)
    places = oracle.finish(find_pattern(nlp, oracle.start, True, 0))
    pattern = Pattern(np.flatnonzero(np.tri(size).T) if places is None else places, size)
    rows, columns = np.divmod(pattern.places, size)
    order = np.lexsort((rows, columns))

    def entries(x: np.ndarray, weights: np.ndarray) -> np.ndarray:
        nlp, x = Nlp(space, Journal(BATCH, []), x), np.clip(x, space.lower, space.upper)
        gradient = space.differentiate(x).weighted(weights)
        return oracle.finish(hessian(nlp, pattern, x, weights, gradient)).entries[order]

    return SecondDerivatives(rows[order], columns[order], entries)


def by_fastga(oracle: Oracle, seconds: float) -> np.ndarray:
    task, deadline = oracle.task(), time.process_time() + seconds
    descent = SparseDescent(task)
    oracle.lend_derivatives(descent.space)
    batch = new_batch(oracle.size, BATCH, task.inequalities, task.equalities, FEASIBLE)
    descent.begin(oracle.start)
    while not descent.finished and time.process_time() < deadline:
        descent.turn(batch)
        for k in range(batch.request["size"][0]):
            values = oracle.values(batch.x[:, k].copy())
            batch.f[k], batch.g[:, k] = values[0], values[1:]
    return descent.best[0]


class Callback(casadi.Callback):
    """A function in Python that CasADi can call. It returns the nonzeros of one matrix."""

    def __init__(
        self, function: Callable[..., Any], sizes: list[int], out: casadi.Sparsity
    ) -> None:
        super().__init__()
        self._function, self._sizes, self._out = function, sizes, out
        self.construct("callback", {})

    def get_n_in(self) -> int:
        return len(self._sizes)

    def get_sparsity_in(self, k: int) -> casadi.Sparsity:
        return casadi.Sparsity.dense(self._sizes[k])

    def get_sparsity_out(self, k: int) -> casadi.Sparsity:
        return self._out

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, arguments: Any, results: Any) -> int:
        if self._out.nnz():
            np.frombuffer(results[0])[:] = self._function(*map(np.frombuffer, arguments))
        return 0


def row_limits(oracle: Oracle) -> tuple[np.ndarray, np.ndarray]:
    inequality = np.arange(oracle.constraints) < oracle.problem.inequalities
    return np.where(inequality, -np.inf, 0.0), np.zeros(oracle.constraints)


def by_ipopt(oracle: Oracle, seconds: float, second: Any = None) -> np.ndarray:
    size, count, problem = oracle.size, oracle.constraints, oracle.problem
    x, p = casadi.MX.sym("x", size), casadi.MX.sym("p", 0)
    values = Callback(oracle.values, [size], casadi.Sparsity.dense(count + 1))
    jacobian = Callback(oracle.jacobian, [size], problem.jacobian.sparsity_out(0))
    f, g, transposed = values(x)[0], values(x)[1:, :], jacobian(x)
    ipopt = {"print_level": 0, "sb": "yes", "max_cpu_time": seconds, **IPOPT_OPTIONS}
    options = {
        "grad_f": casadi.Function("grad_f", [x, p], [f, casadi.densify(transposed[:, 0])]),
        "jac_g": casadi.Function("jac_g", [x, p], [g, transposed[:, 1:].T]),
        **{"ipopt": ipopt, "print_time": False, "show_eval_warnings": False},
        **{"no_nlp_grad": True, "calc_lam_p": False},
    }
    if second:
        rows, columns, entries = second(oracle)
        places = casadi.Sparsity.triplet(size, size, rows.tolist(), columns.tolist())
        triangle = Callback(entries, [size, count + 1], places)
        weights = casadi.MX.sym("objective"), casadi.MX.sym("rows", count)
        upper = triangle(x, casadi.vertcat(*weights))
        options["hess_lag"] = casadi.Function("hess_lag", [x, p, *weights], [upper])
    else:
        ipopt |= {"hessian_approximation": "limited-memory", "limited_memory_max_history": 12}
    solver = casadi.nlpsol("solver", "ipopt", {"x": x, "f": f, "g": g}, options)
    low, high = row_limits(oracle)
    found = solver(x0=oracle.start, lbx=problem.lower, ubx=problem.upper, lbg=low, ubg=high)
    return found["x"].full()[:, 0]


def by_uno(oracle: Oracle, seconds: float, second: Any = None) -> np.ndarray:
    problem, top = oracle.problem, oracle.rows == 0

    def gradient(x: np.ndarray, out: np.ndarray) -> None:
        out[:] = np.bincount(oracle.columns[top], oracle.jacobian(x)[top], oracle.size)

    def constraints(x: np.ndarray, out: np.ndarray) -> None:
        out[:] = oracle.values(x)[1:]

    def jacobian(x: np.ndarray, out: np.ndarray) -> None:
        out[:] = oracle.jacobian(x)[~top]

    def triangle(x: np.ndarray, weight: float, multipliers: np.ndarray, out: np.ndarray) -> None:
        out[:] = entries(x, np.r_[weight, multipliers])

    box = problem.lower, problem.upper
    model = unopy.Model(unopy.PROBLEM_NONLINEAR, oracle.size, *box, unopy.ZERO_BASED_INDEXING)
    model.set_objective(unopy.MINIMIZE, lambda x: oracle.values(x)[0], gradient)
    if oracle.constraints:
        places = (~top).sum(), oracle.rows[~top] - 1, oracle.columns[~top]
        limits = row_limits(oracle)
        model.set_constraints(oracle.constraints, constraints, *limits, *places, jacobian)
    model.set_initial_primal_iterate(oracle.start)
    options = {"logger": "SILENT", "time_limit": seconds, "max_iterations": 3000, **UNO_OPTIONS}
    if second:
        rows, columns, entries = second(oracle)
        model.set_lagrangian_hessian(len(rows), unopy.UPPER_TRIANGLE, rows, columns, triangle)
        model.set_lagrangian_sign_convention(unopy.MULTIPLIER_POSITIVE)
    else:
        options |= {"hessian_model": "LBFGS", "quasi_newton_memory_size": 12}
    solver = unopy.UnoSolver()
    solver.set_preset("ipopt")
    for name, value in options.items():
        solver.set_option(name, value)
    return np.array(solver.optimize(model).primal_solution)[: oracle.size]


SOLVERS = {
    "fastga": by_fastga,
    "IPOPT, differences": functools.partial(by_ipopt, second=differences),
    "Uno, differences": functools.partial(by_uno, second=differences),
    "IPOPT, L-BFGS": by_ipopt,
    "Uno, L-BFGS": by_uno,
    "IPOPT, exact": functools.partial(by_ipopt, second=exact),
}
TRIALS = {  # The solvers in each.
    "usual start": list(SOLVERS),
    "random start": ["fastga", "IPOPT, differences", "Uno, differences", "Uno, L-BFGS"],
    "black box": ["fastga", "IPOPT, L-BFGS", "Uno, L-BFGS"],
}


class Outcome(NamedTuple):
    f: float
    violation: float  # The largest.
    evaluations: int
    seconds: float  # Of the processor.

    @property
    def is_feasible(self) -> bool:
        return self.violation <= FEASIBLE and bool(np.isfinite(self.f))


def scattered(problem: cutest.Instance) -> np.ndarray:
    """Return a random point of the box, with open sides closed near the usual start."""
    reach = np.maximum(np.abs(problem.start), 1)
    lower = np.where(np.isfinite(problem.lower), problem.lower, problem.start - reach)
    upper = np.where(np.isfinite(problem.upper), problem.upper, problem.start + reach)
    return np.random.default_rng(1).uniform(lower, upper)


def attempt(solver: Callable[..., np.ndarray], oracle: Oracle, seconds: float) -> Outcome:
    started = time.process_time()
    with np.errstate(all="ignore"):
        x = solver(oracle, seconds)
    costs = oracle.evaluations, time.process_time() - started
    values, problem = oracle.values(x), oracle.problem
    low, high = row_limits(oracle)
    excess = np.r_[low - values[1:], values[1:] - high, problem.lower - x, x - problem.upper]
    return Outcome(float(values[0]), float(excess.max(initial=0)), *costs)


def in_a_process(solver: Callable[..., np.ndarray], oracle: Oracle, seconds: float) -> Outcome:
    """Return the outcome, or a failure if the solver crashes or hangs."""
    context = multiprocessing.get_context("fork")
    reader, writer = context.Pipe(duplex=False)
    process = context.Process(target=lambda: writer.send(attempt(solver, oracle, seconds)))
    process.start()
    process.join(3 * seconds + 2)
    process.kill()
    return reader.recv() if reader.poll() else Outcome(np.inf, np.inf, 0, seconds)


def load_kernels() -> None:
    problem = fastga.Problem(lambda x: x @ x, [(-1, 2)] * 201, inequalities=np.cumsum)
    fastga.solve(problem, method="memetic", seed=1, max_evaluations=100)
    casadi.load_nlpsol("ipopt")


Outcomes = dict[str, dict[str, Outcome]]  # Of one problem, by trial and solver.


def solved(outcomes: Outcomes, trial: str, solver: str) -> bool:
    """Whether a run is as good as the best from the same start."""
    alike = [trial] if trial == "random start" else outcomes.keys() - {"random start"}
    found = [o.f for t in alike for o in outcomes[t].values() if o.is_feasible]
    best, own = min(found, default=np.inf), outcomes[trial][solver]
    return own.is_feasible and DIVERGED < best <= own.f <= best + OPTIMAL * max(abs(best), 1)


def summary(results: dict[str, Outcomes], trial: str, solver: str) -> list[Any]:
    """Return a row of the table. Costs are over fastga's, on the problems that both solve."""
    ours, its = ({n for n in results if solved(results[n], trial, s)} for s in ("fastga", solver))
    both = [results[name][trial] for name in ours & its]
    ratios = [np.divide(runs[solver][2:], runs["fastga"][2:]) for runs in both]
    feasible = sum(outcomes[trial][solver].is_feasible for outcomes in results.values())
    costs = np.exp(np.log(ratios).mean(axis=0)) if ratios else [None, None]
    wins, losses = ", ".join(sorted(its - ours)), ", ".join(sorted(ours - its))
    return [trial, solver, feasible, len(its), *costs, wins, losses]


def run(name: str, runs: list[tuple[str, str]], seconds: float, folder: Path | None) -> Outcomes:
    """Return a problem's outcomes. Those that the folder holds are not repeated."""
    path = folder / f"{name}-{seconds}.json" if folder else None
    known = json.loads(path.read_text()) if path and path.exists() else {}
    problem, outcomes = cutest.load(name, CACHE), {}
    for trial, solver in runs:
        if solver not in known.setdefault(trial, {}):
            start = scattered(problem) if trial == "random start" else problem.start
            oracle = Oracle(problem, start, black_box=trial == "black box")
            known[trial][solver] = in_a_process(SOLVERS[solver], oracle, seconds)
        outcomes.setdefault(trial, {})[solver] = Outcome(*known[trial][solver])
    if path:
        path.write_text(json.dumps(known))
    return outcomes


def main() -> None:
    suites = cutest.suites()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--suite", choices=suites, default="held-out")
    parser.add_argument("--trials", nargs="+", choices=TRIALS, default=list(TRIALS))
    parser.add_argument("--peers", nargs="*", choices=SOLVERS, default=list(SOLVERS))
    parser.add_argument("--seconds", type=float, default=2.0, help="of the processor, for each run")
    parser.add_argument("--keep", type=Path, help="a folder for the outcomes, to resume from")
    flags = parser.parse_args()
    runs = [(t, s) for t in flags.trials for s in TRIALS[t] if s in ("fastga", *flags.peers)]
    if flags.keep:
        flags.keep.mkdir(parents=True, exist_ok=True)
    load_kernels()
    results = {name: run(name, runs, flags.seconds, flags.keep) for name in suites[flags.suite]}
    headers = "Trial", "Solver", "Feasible", "Solved", "Evaluations", "Time", "Wins", "Losses"
    print(f"{len(results)} problems\n")
    print(tabulate([summary(results, *pair) for pair in runs], headers, "pipe", floatfmt=".2f"))


if __name__ == "__main__":
    main()
