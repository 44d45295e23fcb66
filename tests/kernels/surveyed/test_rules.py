"""Worked examples of behavioural memory, the homomorphous mapping and the hybrids."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import fastga
from fastga.handling import BehavioralMemory, Coevolution, Comoga, Homomorphous
from tests.kernels.surveyed.support import ByHand

CORNERS = [[0, 0], [0, 1], [1, 0], [1, 1]]


def test_behavioral_memory_takes_the_constraints_in_turn_and_then_the_objective():
    run, f = ByHand(BehavioralMemory(threshold=0.75), 4, 2, x0=CORNERS), [4, 3, 2, 1]
    assert run.step(f, [[2, 0], [1, 0], [0, 9], [3, 0]]).order == [2, 1, 0, 3]
    run.batch.x[:, :4] = np.transpose(CORNERS)
    assert run.step(f, [[0, 3], [0, 1], [0, 2], [0.1, 0]]).order == [1, 2, 0, 3]
    assert run.pool.selection["eligible"] == 3 and 3 not in run.parents
    assert run.step(f, [[0, 0], [0, 0], [0, 0], [0, 1]]).order == [2, 1, 0, 3]
    assert run.step(f, [[0, 0], [1, 0], [2, 0], [0, 1]]).parents == [0] * 4  # It never goes back.


def test_behavioral_memory_shares_fitness_in_a_niche():
    run = ByHand(BehavioralMemory(radius=0.2), 4, 1, x0=[[0, 0], [0, 0.1], [1, 0], [1, 1]])
    assert run.step([0] * 4, [1, 2, 1.2, 0]).scores == approx([1.5, 3, 1.2, -1])


def test_behavioral_memory_follows_the_given_order():
    run = ByHand(BehavioralMemory(order=[1]), 4, 2, x0=CORNERS)
    assert run.step([0] * 4, [[1, 4], [2, 3], [3, 2], [4, 1]]).order == [3, 2, 1, 0]
    with pytest.raises(ValueError, match="order names a constraint"):
        ByHand(BehavioralMemory(order=[2]), 2, 2).step([0, 0], [[0, 0]] * 2)
    with pytest.raises(ValueError, match="must not repeat"):
        BehavioralMemory(order=[1, 1])


def decoded(cube, constraint):
    """Return the points that ``cube`` maps to from the reference (0, 0), and the probes' number."""
    run = ByHand(Homomorphous(), len(cube), 1, x0=[[0, 0]], bounds=(-10, 10))
    run.pool.x[:, : len(cube)] = np.transpose(cube)
    probes = 0
    while run.step(0, [constraint(x) for x in run.points]).request["level"] < 0:
        probes += run.request["size"]
    return run.points, probes


def test_the_mapping_lays_a_rays_feasible_pieces_end_to_end():
    cube = [[0.25, 0], [0.5, 0], [1, 0], [-0.5, 0.25], [0, 0]]
    points, probes = decoded(cube, lambda x: 2.2 < x[0] < 6.1 or x[0] > 8.3)  # 4.4 is feasible.
    assert points[[0, 2, 3, 4]] == approx(
        np.array([[1.1, 0], [8.3, 0], [-5, 2.5], [0, 0]]), abs=1e-4
    )
    assert min(abs(points[1, 0] - np.array([2.2, 6.1]))) < 1e-4
    assert probes == 5 * 20 + 3 * 3 * 16


@given(st.lists(st.tuples(st.floats(-1, 1), st.floats(-1, 1)), min_size=2, max_size=5))
def test_the_mapping_takes_the_cube_onto_a_disc(cube):
    cube = np.round(cube, 6)
    points, _ = decoded(cube, lambda x: x @ x - 9)
    directions = cube / np.maximum(np.linalg.norm(cube, axis=1, keepdims=True), 1e-9)
    assert points == approx(3 * abs(cube).max(axis=1, keepdims=True) * directions, abs=1e-4)
    assert (np.linalg.norm(points, axis=1) <= 3 + 1e-12).all()


@given(st.lists(st.tuples(*[st.integers(-1, 2)] * 3), min_size=2, max_size=20))
def test_comogas_pareto_rank_counts_the_dominating_points(g):
    v = np.maximum(g, 0)
    expected = [sum((other <= own).all() and (other < own).any() for other in v) for own in v]
    assert ByHand(Comoga(), len(g), 3).step(0, g).state.scratch_dominators.tolist() == expected


@pytest.mark.parametrize("probability", [0, 0.3, 1])
def test_comogas_tournaments_compare_the_objective_with_its_probability(probability):
    run = ByHand(Comoga(probability=probability, rate=0), 2000, 1).step(
        [1, 0] * 1000, [0, 1] * 1000
    )
    assert np.mean(np.array(run.parents) % 2) == approx(0.25 + 0.5 * probability, abs=0.04)


def test_comogas_probability_steers_the_feasible_share():
    run = ByHand(Comoga(feasible=0.5), 2, 1)
    course = [run.step(0, g).state.probability[0] for g in ([1, 1], [0, 1], [0, 0])]
    assert course == approx([0.45, 0.45, 0.505])


def test_comoga_refuses_niching():
    with pytest.raises(ValueError, match="no niching"):
        fastga.Optimizer("G9", fastga.GA(handling="comoga", niching="clearing"))


def test_coevolution_comes_to_favour_the_points_that_meet_the_hard_constraint():
    run = ByHand(Coevolution(encounters=200), 50, 2)
    g = [[0, 0], [0, 0], [0, 9]] + [[0.1, 0]] * 47  # Point 2 alone breaks the easy one, and by far.
    for _ in range(10):
        run.step([2, 1] + [0] * 48, g)
    hard, easy = run.state.fitness
    assert [hard, easy] == run.state.history.sum(axis=1).tolist()
    assert hard > 150 and easy < 20
    assert run.order[:3] == [1, 0, 2]
    assert run.pool.violation[3:50].mean() == approx(0.75 * 200, rel=0.03)


@pytest.mark.parametrize("handling", ["comoga", "behavioral-memory", Homomorphous(10_000)])
def test_absurd_sizes_are_refused(handling):
    with pytest.raises(ValueError, match="must be at most 100,000,000"):
        fastga.Optimizer("G9", fastga.GA(100_000, handling=handling))
