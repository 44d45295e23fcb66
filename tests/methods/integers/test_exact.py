"""``method="exact"``, against enumeration and known optima."""

import _thread
import math
import os
import pickle
import sys
import threading

import numpy as np
import psutil
import pytest
import scipy.special

import fastga
from fastga import Choice, Integer, Problem
from fastga._methods.exact import process

from . import models
from .random_models import CURVES, HAZARDS, PIECES, fault, sample

pytest.importorskip("pyscipopt")
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def solve(problem, **options):
    return fastga.solve(problem, **{"method": "exact", "seed": 1} | options)


@pytest.fixture
def no_search(monkeypatch):
    """SCIP gets its turn at once, so that no point of the search can cover for a wrong model."""
    monkeypatch.setattr("fastga._methods.memetic.assistant._SHORT_SEARCH", 0.0)


def workers():
    children = psutil.Process().children(recursive=True)
    return [p for p in children if p.status() != "zombie" and "worker.py" in " ".join(p.cmdline())]


@pytest.mark.parametrize("name", ["G1", "G6", "G10", "G11", "G12", "pressure_vessel"])
def test_built_in_optima_are_proven(name):
    result, best = solve(name), fastga.get_problem(name).best_known
    assert result.proven and result.success and "gap" in result.message
    assert result.bound <= result.fun == pytest.approx(best, rel=1e-6)
    assert result.bound == pytest.approx(best, rel=2e-6) and not workers()


@pytest.mark.usefixtures("no_search")
@pytest.mark.parametrize(
    ("kind", "forms", "options", "share"),
    [
        ("whole", PIECES + 2 * CURVES, {}, 0.9),
        ("scaled", PIECES + 2 * CURVES, {"reals": True, "decades": 6}, 0.8),
        ("singular", PIECES + CURVES + HAZARDS, {"reals": True}, 0.5),
    ],
    ids=["whole", "scaled", "singular"],
)
def test_no_false_proof(kind, forms, options, share):
    count, first = int(os.environ.get("FASTGA_MODELS", 16)), 10**7 + 10**5 * len(kind)
    proven, faults = 0, []
    for seed in range(first, first + count):
        model = sample(seed, forms, **options)
        try:
            result = solve(model.problem, max_evaluations=30_000, time_limit=20)
        except fastga.ScopeError:
            continue
        faults += [(seed, found, model.source)] if (found := fault(result, model.least)) else []
        proven += result.proven
    print(f"{kind}: {proven} of {count} proven, {len(faults)} false")
    assert not faults and proven >= share * count


class Beam:
    heights = (0.2, 0.3, 0.45)

    def cost(self, x):
        total = 0.0
        for k in range(2):
            total += self.heights[int(x[0])] * x[1 + k] if x[1 + k] > 1 else 0.5
        return total + abs(x[1] - x[2]) + math.exp(-x[2])


@pytest.mark.usefixtures("no_search")
@pytest.mark.parametrize(
    ("problem", "best"),
    [
        (models.synthesis(), 6.00976),
        models.plants(8, 1, concave=True),
        (Problem(Beam().cost, [Integer(0, 2), (0, 3), (0, 3)]), 0.4 + math.exp(-1)),
        (
            Problem(
                lambda x: x[0] * (3 - x[0]) + x[1],
                [Integer(None, None), Choice([1, 4])],
                maximize=True,
            ),
            6,
        ),
        (Problem(lambda x: np.sum(np.where(x > 0, x * np.log(x), 0)), [(-1, 2)]), -1 / math.e),
        (Problem(lambda x: 7 / x[0] + x[0] + x[1] / x[0], [Integer(0, 500), (1, 2)]), 8 / 3 + 3),
        (Problem(lambda x: -np.sqrt(x[0]) if x[0] < 3 else np.inf, [Integer(-99, 99)]), -(2**0.5)),
        (Problem(lambda x: 1e-9 * ((1e9 * x[0] - 3) ** 2 + 1), [(0, 1e-8)]), 1e-9),
        (
            Problem(lambda x: -abs(x[0]), [(None, None)], inequalities=lambda x: np.exp(x**2) - 3),
            -(math.log(3) ** 0.5),
        ),
    ],
)
def test_ordinary_python_is_proven(problem, best):
    result = solve(problem)
    assert result.proven and result.fun == pytest.approx(best, rel=2e-6)
    assert result.bound == pytest.approx(best, rel=3e-6)
    assert result.bound >= result.fun if problem.maximize else result.bound <= result.fun


@pytest.mark.usefixtures("no_search")
def test_a_point_that_only_scips_tolerance_allows_is_not_the_answer():
    result = solve(
        Problem(
            lambda x: -x[0] * x[1], [Integer(0, 9)] * 2, inequalities=lambda x: x @ x - 50 + 1e-9
        )
    )
    assert result.proven and result.fun == -20


@pytest.mark.usefixtures("no_search")
@pytest.mark.parametrize("seed", [1500289, 1500522, 1501002])
def test_an_optimum_that_scips_presolve_loses_is_found(seed):
    model = sample(seed, PIECES + 2 * CURVES)
    result = solve(model.problem)
    assert result.proven and result.fun == pytest.approx(model.least)


def test_infeasibility_is_proven():
    result = solve(Problem(lambda x: x[0], [Integer(0, 9)] * 2, equalities=lambda x: x @ x - 3))
    assert result.proven and not result.success and result.bound == math.inf


@pytest.mark.usefixtures("no_search")
@pytest.mark.parametrize(
    "objective",
    [lambda x: x[1] + 1 / (1 + 1 / (x[0] * x[1])), lambda x: np.fmax(np.sqrt(x[0] - x[1] - 1), 0)],
)
def test_values_that_pass_through_infinity_or_nan_leave_no_claim(objective):
    result = solve(Problem(objective, [(0, 3), (0, 3)]))
    assert not result.proven and result.bound is None
    assert f"test_exact.py, line {objective.__code__.co_firstlineno}" in result.message


@pytest.mark.parametrize(
    ("objective", "variable", "least"),
    [
        (lambda v: -np.floor(np.log10(v)) - 1, Integer(1, 10), -2),
        (lambda v: -np.floor(np.log10(v)) - 1, Integer(1, 1000), -4),
        (lambda v: np.floor(0.03 * v * v) - 0.03 * v * v - 1, Integer(0, 35), -2),
        (lambda v: -np.floor(0.07 * v * v), Integer(0, 100), -np.floor(0.07 * 100 * 100)),
        (lambda v: -1e-12 * v - 1, (0, 1e14), -101),
        (lambda v: -1e-10 * v - 1, (1e9, 1e12), -101),
        (lambda v: -np.tanh(100 * v) - v, (0, 5), -6),
        (lambda v: 1 / (1 + np.exp(100 * v)) - v, (0, 5), -5),
    ],
)
def test_last_digits_and_extreme_scales_give_no_false_bound(objective, variable, least):
    def hidden(x):
        return np.where((x[1] == 4321) & (x[2] == 1234), objective(x[0]), 0.0)

    result = solve(Problem(hidden, [variable, Integer(0, 9999), Integer(0, 9999)]))
    assert not fault(result, least) and (result.proven or "nothing is claimed" in result.message)


def test_a_long_chain_of_conditions_is_translated():
    problem = Problem(
        lambda x: np.where(np.all(x > 0), x[0], 5.0) + x.sum(), [Integer(0, 9)] * 1100
    )
    assert solve(problem).bound == pytest.approx(5)


def test_nothing_is_claimed_if_a_point_beats_the_bound(monkeypatch):
    honest = process.Scip.solve

    def lying(*arguments):
        ending = yield from honest(*arguments)
        return ending._replace(bound=ending.bound + 1)

    monkeypatch.setattr(process.Scip, "solve", lying)
    result = solve("G6")
    assert not result.proven and result.bound is None and "refutes" in result.message


def test_a_tiny_value_among_whole_points_is_not_taken_for_zero():
    result = solve(Problem(lambda x: (1 / 6.931 - x[0] / x[1] / x[2]) ** 2, [Integer(1, 40)] * 3))
    grid = np.arange(1, 41.0)
    least = ((1 / 6.931 - np.multiply.outer(grid, 1 / np.outer(grid, grid))) ** 2).min()
    assert result.bound <= least * (1 + 1e-6)
    assert not result.proven or result.fun == pytest.approx(least, rel=1e-6)


@pytest.mark.parametrize(
    ("objective", "words"),
    [
        (lambda x: math.erf(x[0]), "erf"),
        (lambda x: np.arctan(x[0]), "atan"),
        (lambda x: math.gamma(x[0]), "gamma"),
        (lambda x: scipy.special.j0(x[0]), "scipy.special"),
        (lambda x: x[0] % x[1], "remainder"),
        (lambda x: float(f"{x[0]:.3f}"), "cannot trace"),
    ],
)
def test_what_scip_cannot_take_is_named_with_its_line(objective, words):
    line = objective.__code__.co_firstlineno
    with pytest.raises(fastga.ScopeError, match=rf"{words}.*test_exact.py, line {line}\)"):
        solve(Problem(objective, [(1, 2), (1, 2)]))
    assert not workers()


def test_runs_without_a_tape_are_refused():
    for problem, options, words in (
        (models.synthesis(compile=False), {}, "compile=False"),
        (models.synthesis(), {"timeout": 5}, "timeout"),
        (Problem(lambda x: x[0], [fastga.Permutation(3)]), {}, "permutation"),
    ):
        with pytest.raises(fastga.ScopeError, match=words):
            solve(problem, **options)
    with pytest.raises(fastga.ScopeError, match="only their values"):
        fastga.Optimizer(models.synthesis(), method="exact")


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    with pytest.raises(ImportError, match=r"pip install \"\.\[exact\]\""):
        solve("G6")


def when_scip_has_a_bound(monkeypatch, action):
    honest, once = process.Scip.solve, threading.Lock()

    def watched(self, translation, parameters, deadline, take, note=lambda bound: None):
        def noting(bound):
            note(bound)
            if bound > -math.inf and once.acquire(blocking=False):
                action(self)

        return honest(self, translation, parameters, deadline, take, noting)

    monkeypatch.setattr(process.Scip, "solve", watched)


def test_ctrl_c_gives_the_best_point_and_the_bound(monkeypatch):
    when_scip_has_a_bound(monkeypatch, lambda _: _thread.interrupt_main())
    result = solve(models.hard())
    assert "Interrupted" in result.message and "gap" in result.message
    assert result.feasible and result.bound < result.fun and not result.proven and not workers()


def test_a_time_limit_gives_them_too_and_the_bar_shows_the_bound(capsys):
    result = solve(models.hard(12), time_limit=3, progress=True)
    assert result.feasible and result.bound < result.fun and "gap" in result.message
    assert "bound" in capsys.readouterr().err and not workers()


def test_a_crash_of_scip_costs_only_a_second_solve(monkeypatch):
    when_scip_has_a_bound(monkeypatch, lambda scip: scip._process.kill())
    assert solve("G10").proven


def test_a_checkpoint_goes_on_to_the_proof_and_keeps_it(tmp_path):
    path = tmp_path / "run.npz"
    assert not solve("G6", max_evaluations=20, checkpoint=path).proven
    first, again = solve("G6", checkpoint=path), solve("G6", checkpoint=path)
    assert first.proven and (again.proven, again.bound, again.nfev) == (
        True,
        first.bound,
        first.nfev,
    )


def test_the_bound_is_kept_in_pickles_and_experiment_files(tmp_path):
    fastga.experiment(["G6"], ["exact"], runs=1, seed=1, out=tmp_path / "runs.jsonl")
    (result,) = fastga.load(tmp_path / "runs.jsonl")["G6", "exact"].results
    assert result.proven and result.bound == pytest.approx(result.fun, rel=1e-6)
    assert pickle.loads(pickle.dumps(result)).bound == result.bound
    assert fastga.minimize(lambda x: np.cos(x[0]), bounds=[(0, 6)], method="exact").proven
