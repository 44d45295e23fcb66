"""Each arm by itself, compiled, and the turns among them."""

import collections
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastga.kernels.descent.interface import ENDED
from fastga.kernels.memetic.archive import NOWHERE
from fastga.kernels.memetic.arms.table import ARMS, NUMBERS, STRUCTURE
from fastga.kernels.memetic.state import OVER
from fastga.kernels.memetic.turns import take_turn
from fastga.kernels.plumbing.jit import address, invoke, kernel

from .bench import Bench

OPTIMA = [0.0, 1.0, 2.0], [1.0, 3.0, -0.5], [4.0, -1.0, 2.5]
ASKING = [name for name, arm in ARMS.items() if hasattr(arm.module, "ask")]


def squares(x):
    return x @ x


@kernel
def _step(step, shared, batch):
    invoke(step, shared, batch)


@given(st.integers(0, 10**6))
def test_every_arm_stays_in_the_box_and_keeps_permutations(seed):
    rng = np.random.default_rng(seed)
    lower = np.r_[rng.standard_normal(2) * 10.0 ** rng.integers(-6, 9, 2), 7, -3, 0, 0, 0]
    upper = np.r_[lower[:2] + 10.0 ** rng.integers(-3, 9, 2), 7, 10 ** rng.integers(8), 2, 2, 2]
    box = {"lower": lower, "upper": upper, "integer": np.arange(7) > 2, "permutations": ((4, 3),)}
    bench = Bench(squares, 7, seed, **box)
    bench.admit(*(np.r_[rng.uniform(lower, upper)[:4], rng.permutation(3)] for _ in range(3)))
    bench.evidence.other_optima = 5
    for name in ASKING * 3:
        points = bench.ask(name)
        assert (lower <= points).all() and (points <= upper).all()
        assert name == "restart" or (np.sort(points[:, 4:]) == [0, 1, 2]).all()


def test_restarts_are_independent_and_spread_over_the_box():
    bench = Bench(squares).admit(*OPTIMA)
    points = np.vstack([bench.ask("restart") for _ in range(300)])
    assert bench.descends and bench.local.independent and bench.local.parent == NOWHERE
    assert np.histogram(points, 5, (-5, 5))[0].min() > 0.15 * points.size


def test_a_hop_changes_a_few_genes_of_an_optimum_and_mostly_of_the_best():
    bench, parents, changes = Bench(squares, 12).admit(*np.tile(OPTIMA, 4)), [], []
    for _ in range(200):
        (point,) = bench.ask("hop")
        parents.append(bench.local.parent)
        changes.append(np.sum(point != bench.shared.archive.x[:, parents[-1]]))
    assert bench.descends and min(changes) > 0 and np.median(changes) <= 3
    assert 100 < parents.count(bench.shared.archive.best[0]) < 200


@pytest.mark.parametrize("converged", [False, True])
def test_filtering_has_a_wide_stencil_or_a_diagonal_hessian(converged):
    bench, diagonal = Bench(squares).admit(*OPTIMA), []
    bench.shared.archive.entries["converged"] = converged
    for _ in range(20):
        bench.ask("filtering")
        assert bench.options.diagonal != (0.1 <= bench.options.stencil <= 0.25)
        diagonal.append(bench.options.diagonal)
    assert any(diagonal) != converged


def test_confirmations_go_on_until_they_suffice_or_another_optimum_shows():
    bench, asked = Bench(squares).admit(OPTIMA[0]), []
    for bench.evidence.agreements, bench.evidence.other_optima in (0, 0), (7, 0), (8, 0), (0, 1):
        asked.append(bench.ask("confirm").size > 0)
    assert asked == [True, True, False, False]


def test_the_best_point_is_refined_once():
    bench = Bench(squares).admit(*OPTIMA)
    bench.shared.archive.entries["unrefined"] = True
    assert bench.ask("refine").tolist() == [OPTIMA[0]] and bench.descends
    assert not bench.ask("refine").size


def test_a_leader_starts_a_descent_once_the_population_is_grown_and_has_advanced():
    bench = Bench(squares).admit(*OPTIMA)
    for _ in range(6):
        assert not bench.ask("leader").size
        bench.ask("population")
        bench.take()
    population = bench.shared.scratch_evolution.population
    assert bench.ask("leader")[0].tolist() in population.x[:, population.order[:3]].T.tolist()
    assert bench.descends and not bench.ask("leader").size


def test_filtering_has_a_wide_stencil_and_among_many_optima_starts_from_a_mixture():
    optima = np.random.default_rng(0).uniform(-5, 5, (12, 6))
    bench = Bench(squares, 6).admit(*optima)
    assert not np.isin(bench.ask("filtering"), optima).any()
    assert 0.1 <= bench.options.stencil <= 0.25
    bench.evidence.other_optima = 3
    children = np.vstack([bench.ask("filtering") for _ in range(300)])
    inherited = children[:, np.newaxis] == optima
    assert bench.descends and inherited.all(axis=2).any(axis=1).mean() < 0.05
    assert 0.2 < inherited.any(axis=1).all(axis=1).mean() < 0.4  # A third is uniform crossover.


def test_tweaks_alone_solve_a_problem_in_integers():
    bench = Bench(lambda x: squares(np.rint(x) - [1, -2, 3]), integer=np.ones(3, bool)).admit(
        [5] * 3
    )
    for _ in range(30):
        bench.ask("tweak")
        bench.take()
    assert np.rint(bench.shared.archive.x[:, bench.shared.archive.best[0]]).tolist() == [1, -2, 3]


def test_the_populations_children_wait_while_another_arm_has_the_batch():
    bench = Bench(squares).admit(*OPTIMA)
    bench.ask("population")
    children = bench.take()
    assert bench.shared.turn["stage"] == OVER
    bench.ask("restart")
    assert bench.ask("population").tolist() == children.tolist()


@pytest.mark.parametrize("deviation", [0.0, 1e-3])
def test_the_noise_test_repeats_the_best_point_and_measures_any_noise(deviation):
    rng, counts = np.random.default_rng(0), []
    bench = Bench(lambda x: squares(x) + deviation * rng.standard_normal()).admit(*OPTIMA)
    while len(points := bench.ask("noise_test")):
        assert (points == OPTIMA[0]).all()
        counts.append(len(points))
        bench.take()
    assert counts == ([1, 7] if deviation else [3])
    assert bench.shared.noise["deviation"][0] == pytest.approx(deviation, rel=0.5)


@pytest.mark.parametrize("failure", [1e6, math.nan])
def test_a_repeat_that_fails_is_no_noise(failure):
    bench = Bench(squares).admit(*OPTIMA)
    failures = iter([True, False, False, True, False, False, True, True, False, False])
    bench.objective = lambda x: failure if next(failures) else squares(x)
    while len(bench.ask("noise_test")):
        bench.take()
    assert bench.shared.noise["deviation"][0] == 0


def test_the_edge_arm_flattens_its_steps_across_an_edge_and_follows_it():
    normal = np.array([1, 2, 2]) / 3
    bench = Bench(lambda x: squares(x - 3) if x @ normal <= 0 else math.nan).admit([0, 0, 0])
    assert not bench.ask("edge").size
    bench.shared.archive.entries["blocked"][0] = True
    for _ in range(5):
        bench.ask("edge")
        while bench.shared.turn["stage"] != OVER:
            bench.take()
    thinnest = np.linalg.svd(bench.shared.own.edge.factor)[0][:, -1]
    assert abs(thinnest @ normal) > 0.99
    assert bench.shared.archive.x[:, 0] == pytest.approx(3 - 5 * normal, abs=0.01)


def test_an_audit_follows_a_population_that_is_lost_in_the_noise():
    rng = np.random.default_rng(0)
    bench = Bench(lambda x: squares(x) + 0.1 * rng.standard_normal()).admit(*OPTIMA)
    bench.shared.noise["deviation"] = 0.1
    while not len(bench.ask("audit")):
        bench.ask("population")
        bench.take()
    bench.take()
    assert len(bench.ask("audit")) == 16  # After the archive's best point.
    bench.take()
    answer = bench.shared.answer
    assert squares(answer.x[:, 0]) < 0.05 and abs(answer.status["f"][0]) < 0.15
    assert answer.status["valid"] and np.ptp(bench.ask("population")) > 8  # It has restarted.


@pytest.mark.parametrize("solved", [False, True])
def test_the_linear_arm_pauses_until_python_has_ended(solved):
    bench = Bench().admit([0, 0, 0])
    bench.shared.turn["arm"], bench.shared.budget.effort[0] = NUMBERS["linear"], 7
    assert not bench.take().size and bench.shared.turn["stage"] != OVER
    bench.shared.interface.x[:], bench.report.f = -5, -15
    bench.report.phase, bench.report.converged = ENDED, solved
    bench.take()
    best = bench.shared.archive.entries[bench.shared.archive.best[0]]
    assert (best["f"], best["unrefined"], bench.evidence.modelled_at) == (
        -15,
        not solved,
        7 * solved,
    )


@pytest.mark.parametrize("noise", [0.0, 0.1])
def test_every_arm_that_is_of_use_gets_turns_and_all_effort_is_counted(noise):
    rng, spent = np.random.default_rng(0), collections.Counter()
    bench = Bench(lambda x: squares(x) - 9 * np.cos(4 * x).sum() + noise * rng.standard_normal())
    step, names = address(take_turn, bench.shared, bench.batch), list(ARMS)
    while spent.total() < 8000:
        spent[names[bench.shared.turn["arm"][0]]] += bench.request["size"]
        bench.evaluate()
        _step(step, bench.shared, bench.batch)
    expected = {name for name, arm in ARMS.items() if 0 < arm.share < math.inf}
    expected -= {name for name, arm in ARMS.items() if arm.needs == STRUCTURE}
    expected = expected - {"refine", "edge"} | {"noise_test"} | ({"audit"} if noise else set())
    assert set(spent) - {"refine", "confirm"} == expected
    assert bench.shared.budget.effort[0] == spent.total()
