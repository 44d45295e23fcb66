"""The problems of the ablation, and the evaluations that the memetic method needs on them.

Only public names are used, so this also measures an earlier release. Run as a program, it prints
JSON: for each suite, each run's evaluations to its target, or null, and its budget. Its arguments
are a factor on the number of seeds, and the suites.
"""

import functools
import itertools
import json
import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from coco_solvers import GAP, optimum

import fastga
from fastga import Choice, Integer, Permutation, Problem
from fastga.problems import CEC2006, DEFINITIONS


class Case(NamedTuple):
    """A problem, the objective that counts as solving it, and the most evaluations of a run."""

    problem: Problem | str
    target: float
    budget: int
    runs: int
    options: dict[str, Any] | None = None  # Of `solve`, in place of the target and the budget.


def coco() -> Iterator[Case]:
    """``bbob-constrained`` in 10 variables, instances 1 to 5."""
    import cocoex

    for given in cocoex.Suite("bbob-constrained", "instances: 1-5", "dimensions: 10"):
        bounds = np.c_[given.lower_bounds, given.upper_bounds]
        problem = Problem(given, bounds, inequalities=given.constraint, compile=False)
        yield Case(problem, optimum(given) + GAP, 20_000, 1)


def _solvable() -> Iterator[tuple[str, float]]:
    for name in CEC2006:
        if (best := fastga.get_problem(name).best_known) is not None:
            yield name, best + 1e-4


def _black_box(name: str) -> Problem:
    given = DEFINITIONS[name]
    rows = {"inequalities": given.inequalities, "equalities": given.equalities}
    return Problem(given.objective, given.bounds, compile=False, **rows)


def cec() -> Iterator[Case]:
    """CEC 2006, as black boxes and with exact derivatives."""
    for name, target in _solvable():
        if name != "G2":
            yield from (Case(_black_box(name), target, 10_000, 10), Case(name, target, 5_000, 10))


def peaks() -> Iterator[Case]:
    """G2, whose many peaks take a long run."""
    yield Case("G2", dict(_solvable())["G2"], 300_000, 25)


def rough() -> Iterator[Case]:
    """CEC 2006 as black boxes, to within 5%: what a run with a tight limit returns."""
    for name, target in _solvable():
        yield Case(_black_box(name), target + 0.05 * abs(target), 1_000, 10)


def stopping() -> Iterator[Case]:
    """CEC 2006 with exact derivatives, in runs that end by themselves."""
    for name, target in _solvable():
        if name not in ("G2", "G22"):  # They would take most of the time.
            yield Case(name, target, 100_000, 5, {"method": "memetic"})


def polish() -> Iterator[Case]:
    """CEC 2006 and the fits, by the polish alone: one descent from the best of four points."""
    options = {"method": fastga.GA(4), "generations": 0}
    for name, target in _solvable():
        yield from (Case(p, target, 2_000, 10, options) for p in (name, _black_box(name)))
    yield from (case._replace(options=options) for case in _fits())


def _inside_only(objective: Callable[..., float], rows: Callable[..., Any], x: Any) -> float:
    return objective(x) if max(rows(x)) <= 0 else np.nan


def _fit(model: Callable[..., Any], truth: list[float], bounds: list[Any]) -> Case:
    data = model(*truth)
    scale = data @ data
    problem = Problem(lambda x: np.sum((model(*x) - data) ** 2) / scale, bounds, compile=False)
    return Case(problem, 1e-12, 5_000, 10)


def awkward() -> Iterator[Case]:
    """Objectives that are NaN outside the constraints, and fits in far too wide a box."""
    for name, target in _solvable():
        given = DEFINITIONS[name]
        if given.equalities is None and name != "G2":
            inside = functools.partial(_inside_only, given.objective, given.inequalities)
            problem = Problem(inside, given.bounds, inequalities=given.inequalities, compile=False)
            yield Case(problem, target, 5_000, 10)
    yield from _fits()


def _fits() -> Iterator[Case]:
    t, wide = np.linspace(0.1, 5, 30), (-1e3, 1e3)
    yield _fit(lambda a, b: a * (1 - np.exp(-100 * b * t)), [240, 5e-4], [(0, 1e4), (0, 1)])
    yield _fit(lambda a, b, c: a * np.exp(-b * t) + c, [3, 1.2, 0.5], [(None, None)] * 3)
    yield _fit(lambda a, b, c: a * t**b / (c + t), [200, 1.1, 0.06], [(0, 1e6), (0, 3), (0, 1e3)])
    yield _fit(lambda a, b, c: a / (1 + np.exp(b - c * t)), [70, 2.6, 1.4], [wide] * 3)
    yield _fit(lambda *x: np.polyval(x, t), [0.01, -0.2, 3, 40, 500], [wide] * 5)
    yield _fit(
        lambda a, b, c, d: a * np.exp(-b * t) + c * np.exp(-d * t), [5, 3, 1, 0.2], [(0, 100)] * 4
    )
    yield _fit(
        lambda a, b, c: a * np.exp(b / (50 + 15 * t + c)),
        [0.0056, 6181, 345],
        [(0, 1), (0, 1e4), (0, 1e3)],
    )


def _dirty(name: str, dirt: Callable[..., Any]) -> Problem:
    given, rng = _black_box(name), np.random.default_rng(0)

    def simulate(x: Any) -> tuple[Any, ...]:
        f, g, h = given.evaluate(x)
        return *dirt(f, g, rng), h

    return Problem.joint(simulate, given.bounds, compile=False)


def _fails_outside(problem: Problem, x: Any) -> float:
    f, g, _ = problem.evaluate(x)
    return f if max(g) <= 0 else np.nan


def dirty() -> Iterator[Case]:
    """CEC 2006 to within 0.1%: rounded, with noisy constraints, with outliers, or NaN outside."""
    dirts = (
        lambda f, g, rng: (float(f"{f:.4e}"), [float(f"{value:.4e}") for value in g]),
        lambda f, g, rng: (f, g + 1e-5 * rng.standard_normal(len(g))),
        lambda f, g, rng: (1e9 if rng.random() < 0.1 else f, g),
    )
    for name, target in _solvable():
        near = target + 1e-3 * abs(target)
        if name in ("G4", "G5", "G6", "G7", "G9", "G10", "G15", "G16", "G19", "G24"):
            yield from (Case(_dirty(name, dirt), near, 2_000, 5) for dirt in dirts)
        if name in ("G4", "G9", "G24"):
            hidden = functools.partial(_fails_outside, _black_box(name))
            yield Case(Problem(hidden, DEFINITIONS[name].bounds, compile=False), near, 5_000, 10)


def _lots(rng: np.random.Generator, n: int) -> Case:
    """Which plants to open, at a fixed and a quadratic cost, to meet a demand."""
    fixed, rate, demand = rng.uniform(1, 4, n), rng.uniform(0.5, 2, n), 0.8 * n
    choices = np.array(list(itertools.product([0, 1], repeat=n))[1:])
    best = np.min(choices @ fixed + demand**2 / (choices @ (1 / rate)))
    problem = Problem(
        lambda x: fixed @ x[:n] + rate @ x[n:] ** 2,
        [Integer(0, 1)] * n + [(0, demand)] * n,
        inequalities=lambda x: np.append(x[n:] - demand * x[:n], demand - x[n:].sum()),
    )
    return Case(problem, best + 1e-6, 20_000, 4)


def _lattice(rng: np.random.Generator, n: int) -> Case:
    """Least squares over whole numbers."""
    matrix, truth = rng.normal(size=(n + 4, n)), rng.integers(-8, 9, n)
    problem = Problem(lambda x: np.sum((matrix @ (x - truth)) ** 2), [Integer(-10, 10)] * n)
    return Case(problem, 1e-9, 20_000, 4)


def _sections(rng: np.random.Generator, n: int) -> Case:
    """The lightest catalogue sizes under a limit on deflection."""
    sizes, length, load = [1, 1.5, 2.2, 3.3, 4.7, 6.8], rng.uniform(1, 3, n), rng.uniform(1, 9, n)
    choices = np.array(list(itertools.product(sizes, repeat=n)))
    best = np.min(choices @ length, where=(1 / choices) @ load <= 1.5 * n, initial=np.inf)
    problem = Problem(
        lambda x: length @ x, [Choice(sizes)] * n, inequalities=lambda x: load @ (1 / x) - 1.5 * n
    )
    return Case(problem, best + 1e-9, 20_000, 4)


def integers() -> Iterator[Case]:
    """``bbob-mixint`` in 5 variables, the pressure vessel, and designs with enumerated optima."""
    import cocoex

    for given in cocoex.Suite("bbob-mixint", "instances: 1-2", "dimensions: 5"):
        bounds = np.c_[given.lower_bounds, given.upper_bounds]
        whole = np.arange(5) < given.number_of_integer_variables
        problem = Problem(given, bounds, integrality=whole, compile=False)
        yield Case(problem, optimum(given) + GAP, 5_000, 2)
    yield Case("pressure_vessel", 6059.72, 20_000, 12)
    rng = np.random.default_rng(0)
    for _ in range(3):
        yield from (_lots(rng, 8), _lots(rng, 14), _lattice(rng, 8), _lattice(rng, 14))
        yield _sections(rng, 7)


def _orders(rng: np.random.Generator, rows: int, columns: int) -> Iterator[tuple[Problem, float]]:
    """Yield problems of ``rows * columns`` items, each with its optimum."""
    n = rows * columns
    grid = rng.permutation([complex(i, k) for i in range(rows) for k in range(columns)])
    apart, order = np.abs(grid[:, None] - grid), [Permutation(n)]

    def tour(x: Any) -> float:
        stops = x[:n].astype(int)
        return apart[stops, np.roll(stops, 1)].sum()

    yield Problem(tour, order), n

    # Only neighbours on the grid have a flow, so none can be placed nearer than they are.
    one, other = np.nonzero(np.triu(apart == 1))
    flow = rng.integers(1, 10, len(one))

    def layout(x: Any) -> float:
        places = x.astype(int)
        return flow @ apart[places[one], places[other]]

    yield Problem(layout, order), flow.sum()

    # Weighted completion times, which Smith's rule minimises.
    time, weight = rng.uniform(1, 10, (2, n))

    def completion(x: Any) -> float:
        jobs = x[:n].astype(int)
        return weight[jobs] @ np.cumsum(time[jobs])

    least = completion(np.argsort(time / weight))
    yield Problem(completion, order), least

    def at_a_speed(x: Any) -> float:
        return completion(x) / x[n] + least * x[n] / 4

    yield Problem(at_a_speed, [*order, (0.5, 5)]), least


def permutations() -> Iterator[Case]:
    """Tours, layouts and schedules of 12 to 30 items, whose optima are known by construction."""
    rng = np.random.default_rng(0)
    for shape in (3, 4), (4, 5), (5, 6):
        for problem, best in _orders(rng, *shape):
            yield Case(problem, best * (1 + 1e-9), 100_000, 10)


_ALL = coco, cec, peaks, awkward, dirty, integers, permutations, rough, stopping, polish
SUITES = {suite.__name__: suite for suite in _ALL}


def measure(suite: str, repeats: int) -> list[tuple[int | None, int]]:
    """Return each run's evaluations to its target, or None, and its budget."""
    runs, seeds = [], itertools.count()
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for problem, target, budget, count, options in SUITES[suite]():
            usual = {"method": "memetic", "target": target, "max_evaluations": budget}
            for seed in itertools.islice(seeds, count * repeats):
                result = fastga.solve(problem, seed=seed, progress=False, **(options or usual))
                runs.append(
                    (result.nfev if result.feasible and result.fun <= target else None, budget)
                )
    return runs


if __name__ == "__main__":
    print(json.dumps({suite: measure(suite, int(sys.argv[1])) for suite in sys.argv[2:]}))
