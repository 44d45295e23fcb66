"""Effects stay real, Python settles what it would raise at, and changed data is noticed."""

import contextlib
import math
import types

import numpy as np
import pytest

import fastga
from fastga._evaluation.evaluator import Uncompilable
from fastga._evaluation.traced import routine
from fastga._evaluation.traced.evaluator import prepare
from fastga._evaluation.traced.symbols.base import RULES
from fastga._evaluation.traced.tape.record import LIMIT
from fastga._problem.catalog import as_statement
from fastga._problem.values import Interpreter
from tests.support import outcome

from .support import assert_as_in_python, batch_of, points_of, traced, vouched

SETTING = """
import collections, enum, heapq, logging, random, subprocess, types
import numpy as np
log, seen, array, queue, flag = [], {"n": 0}, np.zeros(2), collections.deque(), False
ticks, tally = iter(range(99)), collections.defaultdict(int)
class Model:
    calls = 0
class Kind(enum.Enum):
    A = 1
model, space, module = Model(), types.SimpleNamespace(), types.ModuleType("own")
def state():
    parts = log, seen, array, queue, flag, tally, vars(model), space, vars(Kind.A), vars(function)
    return repr([*parts, Model.calls, vars(module), ticks.__length_hint__(), random.getstate()])
def function(x):
    global flag
    {effect}
    return x[0]
"""


@pytest.mark.parametrize(
    "effect",
    [
        "log.append(x[0])",
        "heapq.heappush(log, 1)",
        "seen['n'] += 1",
        "tally[3]",
        "array[0] = x[0]",
        "np.add.at(array, 0, 1)",
        "np.exp(x[:2], out=array)",
        "queue.append(1)",
        "flag = True",
        "flag = True if x[0] > 1.9 else False",
        "model.last = x",
        "object.__setattr__(model, 'last', 1)",
        "Model.calls += 1",
        "Kind.A.last = x[0]",
        "space.last = x[0]",
        "module.last = x[0]",
        "function.last = x[0]",
        "next(ticks)",
        "random.random()",
        "np.random.normal()",
        "print(x)",
        "open('file', 'w')",
        "np.save('file', array)",
        "array.tofile('file')",
        "subprocess.run(['touch', 'file'])",
        "logging.warning('here')",
        "x[0] > 1.999 and log.append(1)",
        "try: log.append(1)\n    except BaseException: pass",
    ],
)
def test_an_effect_is_refused_without_happening(effect, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    scope = {"__name__": "user"}
    exec(SETTING.replace("{effect}", effect), scope)
    before = scope["state"]()
    with pytest.raises(Uncompilable) as refusal:
        traced(scope["function"])
    assert refusal.value.place[0] == "<string>"
    assert scope["state"]() == before
    assert not list(tmp_path.iterdir()) and capsys.readouterr() == ("", "")


def checked(x):
    if x[0] > x[1]:
        raise ValueError(f"{x[0]:.2f} is too large")
    return x[0]


@pytest.mark.parametrize(
    "function",
    [
        checked,
        lambda x: max(0.0, math.log(x[0] - 1)),
        lambda x: math.sqrt(x[0] - 1),
        lambda x: math.acos(x[0]),
        lambda x: math.exp(500 * x[0]),
        lambda x: 1 / float(int(x[0])),
        lambda x: 1000 % int(x[0]),
        lambda x: float(x[0]) ** 2000,
        lambda x: (float(x[0]) - 1) ** 0.3,
        lambda x: [1, 2, 3][int(3 * x[0])],
        lambda x: np.arange(3.0)[int(3 * x[0])],
        lambda x: {0: 5.0}[int(x[0])],
        lambda x: int(np.log(x[0] - 0.7)),
        lambda x: np.max(x[x > 1.5]),
        lambda x: np.linalg.cholesky(np.diag(x[:2] - 0.5))[1, 1],
        lambda x: x[1] if x[0] > 1 else None,
    ],
)
def test_the_routine_raises_exactly_where_python_does(function):
    evaluator = traced(function)
    points, works = points_of(evaluator, 60), []
    for i, x in enumerate(points):
        with np.errstate(all="ignore"), contextlib.suppress(Exception):
            Interpreter(evaluator.problem)(x, 0.0)
            works.append(i)
    assert 0 < len(works) < 60
    runner = evaluator.open()
    for switch in (runner.use_replay, runner.use_machine_code):
        switch()
        assert vouched(runner, batch_of(evaluator, points), 60) == works
    assert_as_in_python(evaluator, least=0.2)


def test_large_integers_are_left_to_python():
    evaluator = traced(lambda x: int(x[0]) ** 8 % 7, [(0, 130)])
    points = np.array([[98.0], [99.0]])
    assert 98**8 < 2**53 < 99**8
    assert vouched(evaluator.open(), batch_of(evaluator, points), 2) == [0]


def test_an_objective_that_is_not_wanted_does_not_raise():
    evaluator = traced(lambda x: math.sqrt(1 - x[0]), inequalities=lambda x: x[0] - 1)
    assert_as_in_python(evaluator, level=0.0, least=1)


def test_a_trace_that_differs_from_python_is_not_used(monkeypatch):
    monkeypatch.setitem(RULES, np.cbrt, RULES[np.sqrt])
    with pytest.raises(Uncompilable, match="another value compiled than in Python"):
        traced(lambda x: np.cbrt(x[0]))


class Holder:
    shared = 1.0
    __slots__ = ("own",)


@pytest.mark.parametrize(
    "change",
    [
        "array[1] = 5",
        "long[-1] = 5",
        "rows[0].append(5)",
        "given['k'] = 5",
        "holder.own = 5",
        "Holder.shared = 5",
        "space.k = 5",
        "module.k = 5",
        "scale = 5",
        "abs = lambda v: 5",
        "helper.__defaults__ = (5,)",
        "helper = lambda: 5",
        "cell.__closure__[0].cell_contents = 5",
    ],
)
def test_changed_data_is_noticed(change, monkeypatch):
    monkeypatch.setattr(Holder, "shared", 1.0)
    scope = {"__name__": "user", "np": np, "Holder": Holder, "types": types}
    exec(
        "array, long, rows, given, scale = np.ones(2), np.ones(10_000), [[1]], {'k': 1}, 1\n"
        "holder, space, module = Holder(), types.SimpleNamespace(k=1), types.ModuleType('own')\n"
        "holder.own, helper, cell = 1, lambda k=1: k, (lambda k: lambda: k)(1)\n"
        "function = lambda x, given: x[0] * (array[1] + long[-1] + sum(rows[0]) + given['k']"
        " + holder.own + holder.shared + space.k + getattr(module, 'k', 1) + abs(scale)"
        " + helper() + cell())",
        scope,
    )
    evaluator = traced(scope["function"], args=scope["given"])
    exec("unread = space.unread = 1", scope)
    assert evaluator.is_current() and prepare(evaluator.problem) is evaluator
    exec(change, scope)
    assert not evaluator.is_current()
    assert_as_in_python(prepare(evaluator.problem))


def test_a_long_tape_is_refused_before_it_is_written():
    with pytest.raises(Uncompilable, match=f"more than {LIMIT:,} operations"):
        traced(lambda x: np.outer(x, x).sum(), [(0, 1)] * 600)


def test_long_data_takes_no_more_tape_and_no_new_code():
    def fit(samples):
        t = np.linspace(0, 1, samples)
        return traced(lambda x: np.sum((x[0] * np.exp(-x[1] * t) - t**2) ** 2)).trace

    short, long = fit(100), fit(200_000)
    assert len(short.tape.nodes) == len(long.tape.nodes) < 20
    assert short.program.pieces == long.program.pieces


def test_turning_to_machine_code_changes_no_bit(monkeypatch):
    def solve():
        problem = fastga.Problem(lambda x: np.sum(np.cos(x) ** 3 / x**0.7), [(1, 9)] * 7)
        return outcome(fastga.solve(problem, seed=1, generations=60))

    monkeypatch.setattr(routine, "_linked", {})
    replayed = solve()
    assert not routine._linked
    monkeypatch.setattr(routine, "_FIXED_PRICE", 1000)
    monkeypatch.setattr(routine, "_UNIT_PRICE", 0)
    assert solve() == replayed and routine._linked


def test_variables_with_few_values_can_be_keys():
    bounds = [fastga.Choice([0.8, 1.25, 2.0]), fastga.Integer(1, 2)]
    evaluator = traced(lambda x: {0.8: 3, 1.25: 4, 2.0: 9}[x[0]] * {1: 1.5, 2: 7}[x[1]], bounds)
    assert_as_in_python(evaluator, least=1)


def test_a_refusal_lasts_until_the_data_changes():
    options = {"verbose": True}
    problem = fastga.Problem(lambda x: print(x) if options["verbose"] else x[0], [(0, 1)])
    with pytest.raises(Uncompilable) as first:
        prepare(as_statement(problem))
    with pytest.raises(Uncompilable) as second:
        prepare(as_statement(problem))
    assert first.value is second.value
    options["verbose"] = False
    assert prepare(as_statement(problem)).way == "traced"
