"""What a callback's answer means, through every function that takes one."""

import warnings

import numpy as np
import pytest
from scipy import optimize

import fastga

BOX = [(-3, 3)] * 2
LIMITS = {"generations": 3, "polish": False}


def bowl(x):
    return x @ x


def in_experiment(answer):
    """Compiled problems run in threads, whose stacks hold no line of this file."""
    study = fastga.experiment(["G6", "G8"], runs=3, workers=2, callback=lambda _: answer, **LIMITS)
    (nit,) = {result.nit for result in study.results}
    return nit


def in_minimize(callback):
    return fastga.minimize(bowl, bounds=BOX, callback=callback, compile=False, **LIMITS).nit


def through_scipy(answer):
    given = {"callback": lambda x: answer, "options": LIMITS | {"compile": False}}
    return optimize.minimize(bowl, [1, 1], method=fastga.minimize, bounds=BOX, **given).nit


CALLS = {
    "solve": lambda answer: fastga.solve("G6", callback=lambda best: answer, **LIMITS).nit,
    "experiment": in_experiment,
    "x": lambda answer: in_minimize(lambda x: answer),
    "state": lambda answer: in_minimize(lambda x, state: answer),
    "result": lambda answer: in_minimize(lambda intermediate_result: answer),
    "scipy": through_scipy,
}
every_call = pytest.mark.parametrize("generations_with", CALLS.values(), ids=CALLS)


@every_call
def test_a_true_boolean_of_any_kind_stops(generations_with):
    for answer in True, np.True_, np.array(True), np.array([True]), np.array([[True]]):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            assert generations_with(answer) == 0


@every_call
def test_what_is_not_true_goes_on_in_silence(generations_with):
    for answer in None, False, np.array([False]), 0, "", np.array([1.0, 2.0]):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            assert generations_with(answer) == 3


@every_call
@pytest.mark.parametrize("answer", [1, "converged", np.array([2.0]), [True]], ids=repr)
def test_another_true_value_goes_on_with_one_warning(generations_with, answer):
    with pytest.warns(UserWarning, match="return True") as caught:
        assert generations_with(answer) == 3
    assert [warning.filename for warning in caught] == [__file__]


def test_the_rule_travels_to_a_worker_process():
    problem = fastga.Problem(bowl, BOX, compile=False)
    study = fastga.experiment(
        problem, runs=2, workers=2, callback=lambda best: np.array([best.nit == 1]), **LIMITS
    )
    assert [result.nit for result in study.results] == [1, 1]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("answer", [1, "converged", np.array([True])], ids=repr)
def test_differential_evolution_keeps_scipys_rule(answer):
    assert fastga.differential_evolution(bowl, BOX, callback=lambda x, _: answer, rng=1).nit == 1
