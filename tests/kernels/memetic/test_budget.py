"""The sharing of the budget, against the weights that it is to follow."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastga.kernels.descent.uncompiled import with_attributes
from fastga.kernels.memetic import budget as module
from fastga.kernels.memetic.budget import ALWAYS_FIRST, note_failure, note_gain, weight


def new(*shares):
    return with_attributes(module.new_budget(shares, len(shares) - 1))


def turns(budget, costs, count, passing=()):
    """Return the effort of each arm over some turns."""
    spent = np.zeros(len(costs))
    for _ in range(count):
        while (arm := module.next_in_line(budget)) in passing:
            budget.accounts[arm].passed = True
        module.grant_turn(budget, arm)
        module.charge(budget, arm, costs[arm])
        spent[arm] += costs[arm]
    return spent


@given(st.integers(0, 10**6))
def test_effort_follows_the_shares_whatever_a_turn_costs(seed):
    rng = np.random.default_rng(seed)
    shares, costs = rng.uniform(0.1, 1, 4) * [1, 0, 1, 1], rng.integers(1, 50, 4)
    budget = new(*shares)
    spent = turns(budget, costs, 300)
    clocks = spent[shares > 0] / shares[shares > 0]
    assert np.ptp(clocks) <= max(costs[shares > 0] / shares[shares > 0]) + 1e-9
    assert spent[1] == 0 and budget.effort[0] == spent.sum()


def test_an_arm_cannot_save_up_the_turns_that_it_passes():
    budget = new(1, 1)
    assert turns(budget, [1, 1], 100, passing=[0]).tolist() == [0, 100]
    assert turns(budget, [1, 1], 10).tolist() == pytest.approx([5, 5], abs=1)


def test_an_arm_that_is_always_first_gets_every_turn_that_it_wants():
    budget = new(ALWAYS_FIRST, 1, 1)
    turns(budget, [9, 1, 1], 20, passing=[0])
    assert turns(budget, [9, 1, 1], 5).tolist() == [45, 0, 0]


def test_gains_raise_a_weight_and_failures_lower_all_but_the_populations():
    budget = new(1, 1, 1)
    note_gain(budget, 0)
    assert [weight(budget, arm) for arm in range(3)] == [5, 1, 1]
    note_gain(budget, 2)
    assert 1 < weight(budget, 0) < 5 and weight(budget, 2) == 2
    for count, expected in (8, 0.5), (2000, 0.08):
        for _ in range(count):
            note_failure(budget, 1)
            note_failure(budget, 2)
        assert weight(budget, 1) == expected and weight(budget, 2) >= 1
