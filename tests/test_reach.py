"""What a function can read is found, and a change to it shows."""

import functools
import sys
import types

import numba
import numpy as np
import pytest

import fastga
from fastga._support.reach.holdings import MISSING, attribute, attributes, unwrapped, variables
from fastga._support.reach.origins import is_library_code, origin
from fastga._support.reach.walk import Reach

SETTING = """
import argparse, functools, types
import numba, numpy as np
scale, unread, array, rows, table = 1.0, 1.0, np.ones(2), [[1]], {"k": 1}
module, options = types.ModuleType("own"), argparse.Namespace(k=1)
class Model:
    shared = 1
    def __init__(self): self.own = scale
    @property
    def doubled(self): return 2 * self.shared
class Slotted:
    __slots__ = ("own",)
model, slotted = Model(), Slotted()
def helper(k=rows): return k
helper.last, slotted.own = 1, 1
enclosed = (lambda k: lambda: k)(1)
cached, jitted = functools.cache(lambda: scale), numba.njit(lambda: scale)
"""


def defined(expression):
    scope = {"__name__": "user"}
    exec(f"{SETTING}\nfunction = lambda x: {expression}", scope)
    return scope


@pytest.mark.parametrize(
    ("expression", "change"),
    [
        ("scale", "scale = 5"),
        ("late", "late = 5"),
        ("array[1]", "array[1] = 5"),
        ("table['k']", "table['k'] = 5"),
        ("helper()", "rows[0].append(5)"),
        ("helper.last", "helper.last = 5"),
        ("enclosed()", "enclosed.__closure__[0].cell_contents = 5"),
        ("module.k", "module.k = 5"),
        ("options.k", "options.k = 5"),
        ("model.doubled", "Model.shared = 5"),
        ("Model().own", "scale = 5"),
        ("slotted.own", "slotted.own = 5"),
        ("cached()", "scale = 5"),
        ("jitted()", "scale = 5"),
    ],
)
def test_only_a_change_within_reach_shows(expression, change):
    scope = defined(expression)
    reach = Reach([scope["function"]])
    before = reach.state()
    exec("unread = model.unread = 5", scope)
    assert reach.state() == before
    exec(change, scope)
    assert reach.state() != before


@pytest.mark.parametrize(
    ("expression", "complete"),
    [
        ("np.sum(array) * model.doubled + cached()", True),
        ("open('file').read()", False),
        ("getattr(model, x)", False),
        ("functools.reduce(max, x)", False),
    ],
)
def test_a_reach_says_whether_it_has_seen_everything(expression, complete):
    assert Reach([defined(expression)["function"]]).complete == complete


def test_a_long_chain_is_given_up():
    assert not Reach(functools.reduce(lambda rest, _: [rest], range(30_000), [])).complete


def test_a_joint_function_is_within_a_problems_reach():
    scope = defined("(array[0], None)")
    problem = fastga.Problem.joint(scope["function"], [(0, 1)])._statement
    assert id(scope["array"]) in Reach(problem.functions).objects


def test_one_step_runs_none_of_the_users_code():
    class Guarded:
        __slots__ = ("__dict__", "empty", "full")
        computed = property(pytest.fail)
        __getattr__ = pytest.fail

    guarded = Guarded()
    guarded.full, guarded.other = 1, 2
    assert attributes(guarded) == {"other": 2, "full": 1}
    assert attributes(guarded, {"full", "empty", "computed", "absent"}) == {"full": 1}
    assert attribute(guarded, "computed") is attribute(guarded, "empty") is MISSING


def test_variables_and_bound_arguments():
    shift = 2

    def function(a, b, c=3, *, d=4):
        return np.abs(len(a)) + shift

    assert variables(function) == ({"np": np}, {"shift": 2}, {"c": 3, "d": 4})
    wrapped = functools.partial(types.MethodType(numba.njit(function), "a"), "b", d=5)
    assert unwrapped(wrapped) == (function, ("a", "b"), {"d": 5})


def test_whose_code_it_is(monkeypatch):
    assert all(map(is_library_code, (np, np.sum, np.sin, len, numba.prange)))
    assert not any(map(is_library_code, (defined, functools.cache(defined), np.ones(1))))
    namesake = types.ModuleType("wave")
    namesake.__file__ = "wave.py"
    monkeypatch.setitem(sys.modules, "wave", namesake)
    assert origin(namesake) == "wave" and not is_library_code(namesake)
